"""AUC and Brier score at one time, with their uncertainty."""

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats
from haps_core.diagnostics.accuracy import brier_contributions, outcomes_by, share, weighted_auc
from haps_core.diagnostics.comparison import CELLS, DRAWS
from haps_core.diagnostics.evaluation import Evaluation

FEWEST = 5  # cases, and controls


def performance(here: Evaluation) -> pd.DataFrame:
    """For one landmark and method, at its ``risk_time``: ``auc``, ``brier`` and, with no
    covariates, ``brier_km``. The table is empty if there is too little to measure.

    The weights come from the Kaplan-Meier curve of censoring. The 95% intervals are percentiles
    of a bootstrap of patients, which leaves the models and the weights as they are.
    """
    alive, time = here.cohort.at_risk(here.tau), here.risk_time
    (case, control, weight), columns = outcomes_by(alive, time), ["estimate", "ci_low", "ci_high"]
    if min(case.sum(), control.sum()) < FEWEST or not here.ranks_patients:
        return pd.DataFrame(columns=columns)
    average = np.full(len(alive), weight[case].sum() / weight.sum())
    errors = [brier_contributions(risk, case, control, weight) for risk in (here.risk, average)]

    def measures(counts: Floats) -> Floats:
        auc = weighted_auc(here.risk, case, control, counts * weight[:, None])
        return np.array([auc, *(share(each @ counts, weight @ counts) for each in errors)])

    n, rng = len(alive), np.random.default_rng(here.spec.settings.seed)
    step, draws = max(CELLS // n, 1), []
    for done in range(0, DRAWS, step):
        picks = rng.integers(n, size=(min(step, DRAWS - done), n))
        draws.append(measures(np.stack([np.bincount(p, minlength=n) for p in picks], 1) * 1.0))
    ends = np.nanquantile(np.hstack(draws), [0.025, 0.975], axis=1).T
    found = np.c_[measures(np.ones((n, 1))), ends]
    return pd.DataFrame(found, ["auc", "brier", "brier_km"], columns)
