"""One answer seen several ways: a range, four percentiles and a curve, made to agree.

Each is calibrated or fitted by itself, so they could disagree. The range is never changed. A
percentile is widened, or moved to an end of the range where the range already implies it. The
curve is then bent just enough to satisfy every bound shown.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.notes.note import Note, clauses

LOWER_LEVELS, UPPER_LEVELS = (0.10, 0.25), (0.75, 0.90)
Claims = list[tuple[float, float]]


@dataclass(frozen=True)
class Range:
    """A calibrated interval, and whatever limits it."""

    lower: float
    upper: float
    notes: tuple[Note, ...] = ()

    @property
    def note(self) -> str:
        """The notes as text."""
        return clauses(self.notes)

    def has(self, *kinds: str) -> bool:
        """Whether a note is of one of these kinds."""
        return any(each.kind in kinds for each in self.notes)


@dataclass(frozen=True)
class Outlook:
    """``percentiles`` at or past ``end`` lie beyond the follow-up; NaN could not be calibrated."""

    tau: float
    end: float
    range: Range
    percentiles: dict[float, float]
    times: Floats  # from τ to the end
    survival: Floats  # the share without the event up to each time
    competing: Floats | float = 0.0  # the part of it in which a competing exit came first

    def alive_at(self, time: float) -> float:
        """The share expected to be alive at ``time``, within the follow-up."""
        return float(self.survival[np.searchsorted(self.times, time).clip(max=len(self.times) - 1)])


def agreeing_percentiles(
    found: dict[float, float], interval: Range, alpha: float, below: float, open_by_data: bool
) -> dict[float, float]:
    """``below`` is the part of α that the range leaves under its lower end."""
    q = dict(found)
    for p in (p for p in LOWER_LEVELS if not math.isnan(q[p])):
        q[p] = max(q[p], interval.lower) if alpha <= p + 1e-9 else q[p]
        q[p] = min(q[p], interval.lower if below >= p - 1e-9 else interval.upper)
    for p in (p for p in UPPER_LEVELS if not math.isnan(q[p])):
        q[p] = min(q[p], interval.upper) if alpha <= 1 - p + 1e-9 else q[p]
        outer = alpha - below >= 1 - p - 1e-9 or (open_by_data and p == UPPER_LEVELS[-1])
        q[p] = max(q[p], interval.upper if outer else interval.lower)
    known = [p for p in q if not math.isnan(q[p])]
    return q | {
        p: min(q[o] for o in known if o >= p) if p < 0.5 else max(q[o] for o in known if o <= p)
        for p in known
    }


def agreeing_curve(
    times: Floats, dead: Floats, at_most: Claims, at_least: Claims, quoted: Sequence[float] = ()
) -> Floats:
    """The survival curve from the model's share ``dead`` before each of the ``times``.

    A claim (t, p) says that at most p die before t, or that at least p have died by t. At the
    ``quoted`` times, whose chances are shown by themselves, it moves only as far as it must.
    """
    most, least = np.ones(len(times)), np.zeros(len(times))
    for time, share in at_most:
        most = np.where(times <= time, np.minimum(most, share), most)
    for time, share in at_least:
        least = np.where(times > time, np.maximum(least, share), least)
    # Stretching the curve through its corrected points avoids the flat steps of clipping alone.
    edges = np.flatnonzero(np.diff(most, append=2) != 0), np.flatnonzero(np.diff(least) != 0) + 1
    at = np.unique(np.concatenate([*edges, np.flatnonzero(np.isin(times, quoted))]))
    corrected = np.minimum(np.maximum(dead, least), most)[at]
    stretched = np.interp(dead, np.r_[0, dead[at], 1], np.r_[0, corrected, 1])
    return 1 - np.maximum.accumulate(np.minimum(np.maximum(stretched, least), most))
