"""Time and peak memory as the cohort grows. Each size runs in a process of its own."""

import resource
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks.measure import Figure, seconds
from haps_core import Haps, read_cohort, simulate

CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("Default mode", 10_000, {}),
    ("HAPS-A", 1000, {"methods": "haps-a"}),
    ("The forest", 1000, {"predictor": "rsf"}),
    ("DDH", 1000, {"predictor": "ddh"}),
]


def growth(y: float) -> Iterator[Figure]:
    """Ten times the patients: fitting, and everyone's held-out intervals."""
    for name, n, options in CASES:
        (small, _), (large, memory) = (_alone(_simulated, size, options) for size in (n, 10 * n))
        yield Figure(f"{name}, {n:,} to {10 * n:,} patients", large / small, "×", 15)
        yield Figure(f"{name}, {10 * n:,} patients: time", large / y, "Y")
        yield Figure(f"{name}, {10 * n:,} patients: peak memory", memory, "GB", 2)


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
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def _simulated(n: int, options: dict[str, Any]) -> tuple[float, float]:
    cohort, model = simulate("dgm1", n), Haps([0, 3, 6], **options)
    model.fit(simulate("dgm1", 300)).held_out().intervals()
    return seconds(lambda: model.fit(cohort).held_out().intervals()), _peak()


def _nafld(folder: Path) -> tuple[float, float, float]:
    files, read = (folder / "nafld1.csv.gz", folder / "nafld2.csv.gz"), []
    reading = seconds(lambda: read.append(read_cohort(*files, convert_to="years")))
    return reading, seconds(lambda: Haps([0, 3, 6]).fit(read[0]).held_out().intervals()), _peak()
