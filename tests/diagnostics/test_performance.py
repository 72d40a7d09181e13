import numpy as np
import pytest

from haps_core import Haps
from haps_core.diagnostics.performance import performance


def test_the_estimates_are_scikit_survivals_and_lie_in_their_intervals(pbcseq):
    from sksurv.metrics import brier_score, cumulative_dynamic_auc
    from sksurv.util import Surv

    here = Haps([3]).fit(pbcseq).held_out()
    found, alive, time = performance(here), pbcseq.at_risk(3), np.array([here.risk_time])
    outcome = Surv.from_arrays(alive.event, alive.time)
    auc = cumulative_dynamic_auc(outcome, outcome, here.risk, time)[0].item()
    brier = brier_score(outcome, outcome, 1 - here.risk, time)[1].item()
    assert list(found["estimate"][:2]) == pytest.approx([auc, brier], abs=1e-3)
    assert (found["ci_low"] < found["estimate"]).all()
    assert (found["estimate"] < found["ci_high"]).all()
