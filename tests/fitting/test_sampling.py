"""In a very large cohort the folds' recommended models learn from samples, and no others do."""

import numpy as np
import pytest

from haps_core import Haps, simulate
from haps_core.models import sampling
from haps_core.models.automatic import Automatic, SampledAutomatic
from haps_core.models.protocol import SurvivalData
from tests.helpers import allow_notes, true_coverage

pytestmark = allow_notes
COHORT = simulate("dgm1", 8000)


def sample_from(monkeypatch, rows=1500, events=300):
    monkeypatch.setattr(sampling, "ENOUGH_ROWS", rows)
    monkeypatch.setattr(sampling, "ENOUGH_EVENTS", events)


def effects(model, tau, fold):
    splitting = model._value.training.splitting
    return splitting.landmark_model("haps", tau, "auto", fold).forecaster.fitted.effects


def test_rare_events_are_all_kept(monkeypatch):
    sample_from(monkeypatch)
    rows = np.arange(30_000)
    assert sampling.enough_rows(rows < 300, 0).all()
    for events, share in ((1200, 0.25), (20_000, 0.05)):
        error = np.sqrt(share * (1 - share) / len(rows))
        assert sampling.enough_rows(rows < events, 0).mean() == pytest.approx(share, abs=4 * error)


@pytest.mark.slow
def test_only_the_folds_crowded_landmarks_are_sampled_and_a_note_says_so(monkeypatch):
    whole = Haps.recommended([3, 10], folds=2).fit(COHORT)
    sample_from(monkeypatch)
    sampled = Haps.recommended([3, 10], folds=2).fit(COHORT)
    for tau, fold, same in ((3, None, True), (10, 0, True), (3, 0, False)):
        assert np.array_equal(effects(whole, tau, fold), effects(sampled, tau, fold)) == same
    assert sampled.notes_.count(str(sampling.SAMPLED)) == 1
    assert str(sampling.SAMPLED) not in whole.notes_
    (own, _), (every, _) = (each.fitted.landmark_models for each in (sampled, whole))
    assert own.curve.count == every.curve.count
    # Three standard errors, from the calibration patients and the new ones.
    new = len(simulate("dgm1", 20_000, 10_000, censored=False).at_risk(3))
    error = np.sqrt(0.8 * 0.2 * (1 / own.curve.effective_size + 1 / new))
    found = true_coverage(sampled, "dgm1", 0, 0.2, 20_000)["haps", 3]
    assert found == pytest.approx(0.8, abs=3 * error)


def test_the_automatic_model_alone_is_never_sampled(monkeypatch):
    sample_from(monkeypatch)
    assert str(sampling.SAMPLED) not in Haps([3], predictor="auto", folds=2).fit(COHORT).notes_


def test_a_sampled_censoring_model_keeps_every_step_of_its_baseline(monkeypatch):
    sample_from(monkeypatch)
    x = COHORT.values[COHORT.first_row]
    data = SurvivalData.from_landmark(x, ("x",), 0, COHORT.time, COHORT.censored)
    sampled, whole = SampledAutomatic().fit(data), Automatic().fit(data)
    assert sampled.notes == (sampling.SAMPLED,)
    assert not np.array_equal(sampled.coefficients, whole.coefficients)
    assert np.array_equal(sampled.times, whole.times)
    # Over the rows that gave a Breslow baseline, the expected events are those observed.
    expected = sampled.curves(x).hazard(data.stop[:, None]).sum()
    assert expected == pytest.approx(data.event.sum())
