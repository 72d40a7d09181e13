"""Scores read off a continuous curve are those of the sets themselves."""

import numpy as np
import pytest

from haps_core import Haps, load_example, simulate
from haps_core.censoring.ipcw import resolved
from haps_core.conformal.calibration import DEFAULT_GRID
from haps_core.conformal.candidate_sets import Gradual, Tails, coverage_scores
from tests.helpers import allow_notes

CASES = {
    "most reach the horizon": (lambda: load_example("colon"), {}),
    "few reach it": (lambda: simulate("dgm1", 600), {}),
    "Cox, with a model of the markers": (lambda: load_example("pbcseq"), {"predictor": "cox"}),
    "competing exits": (lambda: load_example("mgus2"), {"competing": "death"}),
}


@allow_notes
@pytest.mark.parametrize("case", CASES)
def test_they_equal_those_from_the_quantiles(case):
    make, settings = CASES[case]
    model = Haps.recommended([0], folds=1, **settings).fit(make())
    forecaster = model.fitted.landmark_models[0].forecaster
    unseen = model._value.training.splitting.final.unseen
    known = unseen.take(resolved(unseen, model.horizon_))
    assert forecaster.forecast(known).curves.continuous
    for sets in (Gradual(), Tails(), Tails(0.0), Tails(0.3), Tails(1.0)):
        expected = sets.candidates(forecaster, known, DEFAULT_GRID).scores(
            known.time, known.event_time >= model.horizon_
        )
        found = coverage_scores(sets, forecaster, known, DEFAULT_GRID)
        np.testing.assert_allclose(found, expected, atol=1e-12)
