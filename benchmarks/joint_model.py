"""Held-out forecasts of the recommended model beside a joint model's, on four real cohorts.

For each cohort the folder holds ``NAME.csv``, start-stop rows with each patient's ``fold``, and
``NAME-joint-model.csv``, the joint model's held-out ``survival`` by ``id``, ``tau`` and ``time``.
"""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Figure
from haps_core import Cohort, Haps
from haps_core.base.arrays import Floats

COHORTS = ("pbcseq", "aids", "prothro", "heartvalve")
RESAMPLES = 1000


def compare(y: float, folder: Path) -> Iterator[Figure]:
    """Our Brier score over the joint model's, and our AUC less its own, with 95% intervals."""
    found = {name: _differences(folder, name) for name in COHORTS}
    found["Mean"] = np.mean(list(found.values()), axis=0)
    for name, (brier, auc) in found.items():
        most, least = (1, -0.005) if name == "Mean" else (None, None)
        yield Figure(f"{name}: Brier ratio {_interval(brier)}", brier[0], "×", most)
        yield Figure(f"{name}: AUC difference {_interval(auc)}", auc[0], "", least=least)


def _interval(values: Floats) -> str:
    return "({:.3f} to {:.3f})".format(*np.quantile(values[1:], [0.025, 0.975]))


def _differences(folder: Path, name: str) -> Floats:
    """(2, resamples + 1), the first for the cohort itself."""
    rows, theirs = (pd.read_csv(folder / f"{name}{end}.csv") for end in ("", "-joint-model"))
    fold, cohort = rows.pop("fold"), Cohort.from_intervals(rows)
    population = "followed" if cohort.enters_late else "alive"
    model = Haps.recommended(theirs["tau"].unique(), population=population)
    ours = pd.concat(
        model.fit(Cohort.from_intervals(rows[fold != k])).survival(rows[fold == k], theirs["time"])
        for k in fold.unique()
    )
    both = theirs.merge(ours, on=["id", "tau", "time"], suffixes=("_theirs", "_ours"))
    n = len(cohort)
    counts = np.vstack(
        [np.ones(n), np.random.default_rng(0).multinomial(n, [1 / n] * n, RESAMPLES)]
    )
    scores = np.zeros((2, 2, len(counts)))
    cells = both.groupby(["tau", "time"])
    for ((_, time), own), (k, side) in product(cells, enumerate(("ours", "theirs"))):
        who, survival = pd.Index(cohort.ids).get_indexer(own["id"]), own[f"survival_{side}"]
        outcomes = cohort.time[who], cohort.event[who]
        scores[k] += _scores(survival.to_numpy(), *outcomes, float(str(time)), counts[:, who])
    (brier, auc), (their_brier, their_auc) = scores / len(cells)
    return np.array([brier / their_brier, auc - their_auc])


def _scores(
    survival: Floats, exit: Floats, event: np.ndarray, time: float, counts: Floats
) -> Floats:
    """The Brier score and the AUC at ``time``, weighted by the Kaplan-Meier curve of censoring, for
    each row of ``counts`` of the patients. A resample with no case keeps the cohort's AUC."""
    lost = np.unique(exit[~event & (exit <= time)])
    leaves = (exit[:, None] == lost) & ~event[:, None]
    stays = 1 - counts @ leaves / np.maximum(counts @ (leaves | (exit[:, None] > lost)), 1)
    followed = np.cumprod(np.pad(stays, ((0, 0), (1, 0)), constant_values=1), axis=1)
    weight = counts / np.maximum(followed[:, np.searchsorted(lost, exit)], 1e-12)
    cases, controls = weight * (event & (exit <= time)), weight * (exit > time)
    brier = (cases @ survival**2 + controls @ (1 - survival) ** 2) / counts.sum(axis=1)
    ordered = (np.sign(survival - survival[:, None]) + 1) / 2
    pairs = cases.sum(axis=1) * controls.sum(axis=1)
    auc = (cases @ ordered * controls).sum(axis=1) / np.maximum(pairs, 1e-300)
    return np.array([brier, np.where(pairs > 0, auc, auc[0])])
