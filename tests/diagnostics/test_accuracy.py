import numpy as np
import pytest

from haps_core.diagnostics.accuracy import brier_contributions, weighted_auc


@pytest.mark.parametrize("t", [0.3, 1.0])
def test_the_measures_are_scikit_survivals(t):
    from sksurv.metrics import brier_score, cumulative_dynamic_auc
    from sksurv.nonparametric import CensoringDistributionEstimator
    from sksurv.util import Surv

    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    death, leaving = rng.exponential(np.exp(-x)), rng.uniform(0, 3, 400)
    time, event = np.minimum(death, leaving), death < np.minimum(leaving, 2)
    outcome, risk = Surv.from_arrays(event, time), (1 - np.exp(-t * np.exp(x))).round(1)
    weight = 1 / CensoringDistributionEstimator().fit(outcome).predict_proba(np.minimum(time, t))
    given = risk, event & (time <= t), time > t, weight
    assert weighted_auc(*given) == pytest.approx(
        cumulative_dynamic_auc(outcome, outcome, risk, t)[0][0]
    )
    assert brier_contributions(*given).mean() == pytest.approx(
        brier_score(outcome, outcome, 1 - risk, t)[1][0]
    )


def test_an_auc_for_each_weighting():
    risk, case = np.array([0.9, 0.5, 0.5, 0.1]), np.array([True, True, False, False])
    weight = np.array([[1.0, 1, 1, 1], [0, 1, 3, 1], [0, 0, 1, 1]]).T
    np.testing.assert_allclose(weighted_auc(risk, case, ~case, weight), [7 / 8, 5 / 8, np.nan])
