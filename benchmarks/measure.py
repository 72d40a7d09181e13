"""Timing, the yardstick, and a line of the results."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

from haps_core import simulate


@dataclass(frozen=True)
class Figure:
    """A measured ``value`` in ``unit``, and the most, or the least, that it should be."""

    work: str
    value: float
    unit: str
    most: float | None = None
    least: float | None = None

    def __str__(self) -> str:
        target, met = "", ""
        if self.most is not None:
            target, met = f"≤ {self.most:g}", "yes" if self.value <= self.most else "**no**"
        if self.least is not None:
            target, met = f"≥ {self.least:g}", "yes" if self.value >= self.least else "**no**"
        return f"| {self.work} | {self.value:.3g} {self.unit} | {target} | {met} |"


def seconds(work: Callable[[], object]) -> float:
    """The time of one call."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def warm(work: Callable[[], object], repeats: int) -> float:
    """The median time, after one call that is not counted."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def yardstick() -> float:
    """Y: lifelines' time for the four Cox fits of one Setup A replication, on 500 patients."""
    from lifelines import CoxPHFitter, CoxTimeVaryingFitter

    train = simulate("dgm1", 500)
    rows = train.to_frame()
    rows["event"] = rows["id"].ne(rows["id"].shift(-1)) & (rows["event"] == 0)
    landmarks = [train.landmark(tau).drop(columns="id") for tau in (0, 3, 6)]

    def fits() -> None:
        CoxTimeVaryingFitter().fit(rows, id_col="id", event_col="event")
        for frame in landmarks:
            CoxPHFitter().fit(frame, "time", "event")

    return warm(fits, 9)
