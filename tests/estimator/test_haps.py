import numpy as np
import pandas as pd
import pytest

from haps_core import Cox, Haps, HapsError, HapsWarning, simulate
from tests.helpers import allow_notes, outcomes_cohort


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"landmarks": []}, "landmarks is"),
        ({"landmarks": [-1]}, "from 0 on"),
        ({"landmarks": [np.nan]}, "from 0 on"),
        ({"methods": ["magic"]}, "Choose from haps"),
        ({"predictor": "magic"}, "Choose from auto, cox"),
        ({"horizon": -1}, "positive time"),
        ({"folds": 0}, "folds is 0"),
        ({"floor": 0}, "floor is 0"),
        ({"landmarks": [12]}, "past the horizon, 11.98"),
        ({"horizon": 20}, "nobody was followed past"),
        ({"covariates": ["height"]}, "no covariate 'height'"),
    ],
)
def test_bad_settings_name_the_cause(pbcseq, options, message):
    with pytest.raises(HapsError, match=message):
        Haps(**options).fit(pbcseq)


@pytest.mark.parametrize("alpha", [0, 1, 80, "0.1", np.nan])
def test_bad_alpha(pbcseq, alpha):
    with pytest.raises(HapsError, match="between 0 and 1"):
        Haps([0]).fit(pbcseq).predict(pbcseq, alpha)


def test_predict_before_fit():
    with pytest.raises(HapsError, match="not fitted"):
        Haps().predict(simulate(n=5))


def test_a_row_for_each_patient_at_risk_landmark_and_method(pbcseq):
    rows = Haps([0, 2.5], ["haps", "haps-dr"]).fit(pbcseq).predict(pbcseq, 0.2)
    assert len(rows) == 2 * (312 + (pbcseq.time > 2.5).sum())
    assert list(rows.columns[:5]) == ["id", "tau", "method", "lower", "upper"]


@allow_notes
def test_no_bound_lies_past_the_horizon(colon):
    model = Haps([0, 5]).fit(colon)
    rows = model.predict(colon, 0.2)
    assert (rows["lower"] <= model.horizon_).all()
    assert ((rows["upper"] < model.horizon_) | np.isinf(rows["upper"])).all()


def test_alpha_and_new_landmarks_refit_nothing_already_fitted():
    class Counting:
        fits = 0

        def fit(self, data, seed):
            Counting.fits += 1
            return Cox().fit(data)

    cohort = simulate(n=400)
    model = Haps([0], predictor=Counting()).fit(cohort)
    assert Counting.fits == 6
    for alpha in (0.1, 0.3):
        model.predict(cohort, alpha)
        model.held_out().coverage(alpha)
    assert Counting.fits == 6
    later = model.at([0, 3])
    assert Counting.fits == 12
    pd.testing.assert_frame_equal(later.predict(cohort), Haps([0, 3]).fit(cohort).predict(cohort))
    assert model.settings.landmarks == (0,)
    expected = later.predict(cohort)
    model.keep([0])
    later.held_out()
    assert Counting.fits == 12
    del later
    pd.testing.assert_frame_equal(model.at([0, 3]).predict(cohort), expected)
    assert Counting.fits == 18


def test_too_few_patients_give_the_widest_set_and_say_why(pbcseq):
    model = Haps([5]).fit(pbcseq)
    with pytest.warns(HapsWarning, match="too few calibration patients"):
        rows = model.predict(pbcseq, 0.002)
    assert (rows["lower"] == 5).all()
    assert np.isinf(rows["upper"]).all()
    assert rows["note"].str.contains("needs 499").all()
    assert not model.notes_


@pytest.mark.parametrize("make", [Haps, Haps.published])
def test_a_landmark_with_no_events_is_a_recorded_fallback(make):
    time = np.r_[np.linspace(0.1, 1, 60), np.linspace(3, 9, 140)]
    cohort = outcomes_cohort(time, time <= 1, x=np.random.default_rng(0).normal(size=200))
    with pytest.warns(HapsWarning):
        model = make([2]).fit(cohort)
    assert any("no events to learn from" in note for note in model.notes_)
    with pytest.warns(HapsWarning) if make is not Haps else np.errstate():
        rows = model.predict(cohort)
    assert rows[["lower", "upper"]].notna().all(axis=None)


def test_no_events_at_all_is_refused():
    with pytest.raises(HapsError, match="No patient has the event"):
        Haps().fit(outcomes_cohort(np.arange(1, 30), 0))


def test_the_two_models_take_their_own_covariates(pbcseq):
    model = Haps([0], covariates=["log_bili"], censoring_covariates=["age"]).fit(pbcseq)
    visits = pd.DataFrame({"id": [1, 2, 3], "bili": [1.0, 1.0, 9.0], "age": [30, 70, 30]})
    low = model.predict(visits, 0.2)["lower"]
    assert low[0] == low[1] > low[2]


def test_calibrating_on_training_patients_is_refused(pbcseq):
    with pytest.raises(HapsError, match="in both"):
        Haps.published().fit(pbcseq, calibration=pbcseq.subset([1, 2]))


@allow_notes
def test_short_follow_up_bounds_coverage_and_does_not_estimate_it():
    model = Haps([0]).fit(simulate(n=600))
    evaluation = model.evaluate(simulate(n=600, seed=1, follow_up=(4, 6)))
    row = evaluation.coverage().iloc[0]
    assert np.isnan(row["coverage"])
    assert row["bound_low"] < 0.9 < row["bound_high"]
    assert "not followed to the model's horizon" in evaluation.notes[-1]
