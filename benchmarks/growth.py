"""Time and peak memory as the cohort grows. Each size runs in a process of its own."""

import io
import resource
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.library import AUTOMATIC
from benchmarks.measure import Figure, seconds
from haps_core import Cohort, Haps, read_cohort, simulate
from haps_core.fitting.settings import RECOMMENDED

CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("Default mode", 10_000, {}),
    ("Automatic, by risk", 10_000, AUTOMATIC),
    ("Recommended", 10_000, RECOMMENDED),
    ("HAPS-A", 1000, {"methods": "haps-a"}),
    ("The forest", 1000, {"predictor": "rsf"}),
    ("DDH", 1000, {"predictor": "ddh"}),
]


def growth(y: float) -> Iterator[Figure]:
    """Ten times the patients: fitting, and everyone's held-out intervals."""
    for name, n, options in CASES:
        (small, _), (large, memory) = (_alone(_simulated, size, options) for size in (n, 10 * n))
        yield Figure(
            f"{name}, {n:,} to {10 * n:,} patients",
            large / small,
            "×",
            12 if options is AUTOMATIC else 15,
        )
        yield Figure(f"{name}, {10 * n:,} patients: time", large / y, "Y")
        yield Figure(f"{name}, {10 * n:,} patients: peak memory", memory, "GB", 2)
    million, memory = _alone(_simulated, 1_000_000, RECOMMENDED)
    yield Figure("Recommended, 1,000,000 patients: time", million / y, "Y", 250)
    yield Figure("Recommended, 1,000,000 patients: peak memory", memory, "GB", 2)
    (plain, _), (wide, memory) = (_alone(_million_rows, levels) for levels in (0, 100))
    yield Figure("A million rows: 100 levels against none", wide / plain, "×", 3)
    yield Figure("A million rows and 100 levels: peak memory", memory, "GB", 1)


def wide_table(y: float) -> Iterator[Figure]:
    """Reading 1,000 patients' measurements from CSV, as the columns grow tenfold."""
    rng, times = np.random.default_rng(0), []
    for columns in (70, 700):
        frame = pd.DataFrame(rng.normal(size=(1000, columns)).round(3)).add_prefix("gene_")
        frame = frame.assign(time=rng.integers(1, 3000, 1000), status=rng.integers(0, 2, 1000))
        times.append(seconds(partial(read_cohort, io.StringIO(frame.to_csv(index=False)))))
    yield Figure("Reading 700 columns against 70", times[1] / times[0], "×", 15)
    yield Figure("Reading 700 columns", times[1] / y, "Y")


def registry(y: float, folder: Path) -> Iterator[Figure]:
    """``nafld``, from its two files to everyone's intervals."""
    reading, fitting, memory = _alone(_nafld, folder)
    yield Figure("nafld: reading 17,549 patients and 400,123 lab rows", reading / y, "Y")
    yield Figure("nafld: fitting, and held-out intervals at three landmarks", fitting / y, "Y")
    yield Figure("nafld: peak memory", memory, "GB", 2)


def _alone(work: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn"), warnings.simplefilter, ("ignore",)) as pool:
        return pool.submit(work, *arguments).result()


def _peak() -> float:
    """The most memory that this process has held, in GB."""
    if sys.platform == "linux":
        # Here ru_maxrss starts from the parent's peak, which would hide a smaller one.
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def _simulated(n: int, options: dict[str, Any]) -> tuple[float, float]:
    cohort, model = simulate("dgm1", n), Haps([0, 3, 6], **options)
    model.fit(simulate("dgm1", 300)).held_out().intervals()
    return seconds(lambda: model.fit(cohort).held_out().intervals()), _peak()


def _million_rows(levels: int) -> tuple[float, float]:
    """20,000 patients with 50 visits each, so that the regressions take most of the time."""
    n, visits, rng = 20_000, 50, np.random.default_rng(0)
    z, site = rng.standard_normal(n), rng.integers(max(levels, 1), size=n)
    risk = z / 2 + rng.normal(0, 0.3, max(levels, 1))[site]
    event, censoring = rng.exponential(8 * np.exp(-risk)), rng.exponential(12, n)
    edges = np.minimum(event, censoring)[:, None] * np.linspace(0, 1, visits + 1)
    who = np.repeat(np.arange(n), visits)
    frame = pd.DataFrame({"id": who, "start": edges[:, :-1].ravel(), "stop": edges[:, 1:].ravel()})
    frame["event"] = ((event < censoring)[who] & (np.diff(who, append=n) > 0)).astype(int)
    frame["z"] = z[who] + rng.normal(0, 0.3, len(who))
    if levels:
        frame["site"] = pd.Categorical(site[who])
    cohort, model = Cohort.from_intervals(frame), Haps([0, 3, 6])
    model.fit(simulate("dgm1", 300))
    return seconds(lambda: model.fit(cohort)), _peak()


def _nafld(folder: Path) -> tuple[float, float, float]:
    files, read = (folder / "nafld1.csv.gz", folder / "nafld2.csv.gz"), []
    reading = seconds(lambda: read.append(read_cohort(*files, convert_to="years")))
    return reading, seconds(lambda: Haps([0, 3, 6]).fit(read[0]).held_out().intervals()), _peak()
