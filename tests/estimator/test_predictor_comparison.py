import io

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, HapsError, HapsWarning, simulate
from haps_core.base.thread_warnings import quiet
from haps_core.models.cox import Cox
from tests.exits import draw
from tests.helpers import haps, outcomes_cohort
from tests.pages.drawing import options_of, page
from tests.pages.test_pages import CASES


class Broken(Cox):
    def fit(self, *_, **__):
        raise RuntimeError("<b>no</b>")


def cohort_of(seed, n=400):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    death, leaving = rng.exponential(np.exp(-x)), rng.uniform(0, 4, n)
    return outcomes_cohort(np.minimum(death, leaving), death < leaving, x=x)


@pytest.mark.parametrize("options", [{}, {"folds": 1}, {"calibrate_by": "risk"}])
def test_a_row_is_that_models_own_held_out_result(options):
    cohort = simulate(n=400)
    with quiet():
        row = Haps([0, 3], predictor="km", **options).fit(cohort).compare(["cox", "km"], 0.2)
        rows = (model := Haps([0, 3], **options).fit(cohort)).held_out().intervals(0.2)
    found = row.table.iloc[0]
    assert found["coverage"] == pytest.approx(
        np.average(rows["covered"] == 1, weights=rows["weight"])
    )
    length = np.minimum(rows["upper"], model.horizon_) - rows["lower"]
    assert found["mean_length"] == pytest.approx(length.mean())


@pytest.mark.parametrize("seed", range(3))
def test_patients_who_enter_after_the_first_landmark_count(seed):
    with quiet():
        model = Haps([1, 3], population="followed").fit(draw(600, seed, late=True)[0])
        found, rows = (
            model.compare(["cox", "km"], 0.2).table.iloc[0],
            model.held_out().intervals(0.2),
        )
    assert set(rows["id"]) > set(rows.query("tau == 1")["id"])
    assert found["coverage"] == pytest.approx(
        np.average(rows["covered"] == 1, weights=rows["weight"])
    )
    length = np.minimum(rows["upper"], model.horizon_) - rows["lower"]
    assert found["mean_length"] == pytest.approx(length.mean())


@pytest.mark.slow
def test_near_twins_are_level_and_covariates_win():
    level = won = 0
    with quiet():
        for seed in range(10):
            model = Haps([0, 0.3], calibrate_by="risk").fit(cohort_of(seed))
            level += "cannot tell" in model.compare(["cox", Cox(0.01)]).advice
            won += model.compare(["km", "cox"]).advice.startswith("Use Cox")
    assert min(level, won) >= 8


def test_a_failure_is_reported_and_the_rest_go_on():
    model, steps = Haps().fit(cohort_of(0)), []
    with pytest.warns(HapsWarning, match="could not be fitted"):
        found = model.compare([Broken(), "cox", "km"], progress=lambda done, _: steps.append(done))
    assert found.table["brier"].isna().tolist() == [True, False, False]
    assert steps == sorted(steps)
    assert "&lt;b&gt;no" in found._repr_html_()
    pd.testing.assert_frame_equal(found.differences, model.compare(["cox", "km"]).differences)
    with quiet():
        assert model.compare([Broken(), Broken()]).advice.startswith("No model could be fitted")
        assert model.compare([Broken(), "cox"]).advice.startswith("Only Cox")
    with pytest.raises(ZeroDivisionError):
        model.compare(["cox", "km"], progress=lambda *_: 1 / 0)


@pytest.mark.parametrize(
    ("predictors", "message"),
    [("cox", "two or more"), (["cox", "cox"], "two or more"), (["cox", "x"], "Choose from")],
)
def test_bad_predictors(predictors, message):
    with pytest.raises(HapsError, match=message):
        Haps().fit(cohort_of(0)).compare(predictors)


@pytest.mark.parametrize("case", ["eight patients", "no covariates", "one event", "gaps, in days"])
def test_awkward_cohorts(case):
    make, options = CASES[case]
    with quiet():
        found = Haps(**options).fit(make()).compare(["auto", "cox"])
    assert found.table["seconds"].notna().all()
    assert "cannot tell" in found.advice


def test_the_command():
    run = haps("compare", "--example", "pbcseq", "--tau", "0,3", "--predictors", "km,cox")
    assert pd.read_csv(io.StringIO(run.stdout))["model"].tolist() == ["km", "cox"]
    assert "Fitting and calibrating at τ = 3" in run.stderr
    assert "Cox regression" in run.stderr.splitlines()[-1]


@pytest.mark.slow
def test_the_tab_switches_to_the_advised_model():
    app = page("model")

    def press(label):
        if label:
            next(each for each in app.button if each.label == label).click()
        app.session_state["model_tab"] = "Compare models"
        assert not app.run().exception

    press("")
    app.multiselect("compared_models").set_value(["km", "cox"])
    press("Compare")
    press("Switch to Cox regression")
    assert options_of(app)["predictor"] == "cox"
    assert any(each.value.startswith("Use Cox") for each in app.info)
