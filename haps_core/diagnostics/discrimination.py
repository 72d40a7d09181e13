"""How well the prediction model tells patients apart, by scikit-survival's measures."""

import numpy as np
import pandas as pd

from haps_core.diagnostics.evaluation import Evaluation
from haps_core.models.km import kaplan_meier

TIMES = 6


def discrimination(evaluation: Evaluation) -> pd.DataFrame:
    """Time-dependent ``auc`` and ``brier`` within the horizon, for one landmark and method.

    ``brier_km`` is the score of a model with no covariates. Both measures weight by the
    Kaplan-Meier curve of censoring. The table is empty if there is nothing to measure.
    """
    from sksurv.metrics import brier_score, cumulative_dynamic_auc
    from sksurv.util import Surv

    tau, end = evaluation.tau, evaluation.end
    alive = evaluation.cohort.at_risk(tau)
    times = np.linspace(tau, end, TIMES + 2)[1:-1]
    events = np.sort(alive.time[alive.event])
    times = times[(np.searchsorted(events, times) >= 5) & (times < alive.time.max())]
    if not len(times) or not evaluation.ranks_patients:
        return pd.DataFrame(columns=["time", "auc", "brier", "brier_km"])
    # Later events play no part, and their weights could be infinite.
    outcome = Surv.from_arrays(alive.event & (alive.time <= times[-1]), alive.time)
    observed = Surv.from_arrays(alive.event, alive.time)
    survival = evaluation.predicted(times)
    marginal = np.tile(kaplan_meier(alive.time, alive.event).survival(times), (len(alive), 1))
    return pd.DataFrame(
        {
            "time": times,
            "auc": cumulative_dynamic_auc(observed, outcome, 1 - survival, times)[0],
            "brier": brier_score(observed, outcome, survival, times)[1],
            "brier_km": brier_score(observed, outcome, marginal, times)[1],
        }
    )
