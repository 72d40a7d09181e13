"""Without scikit-survival, JAX and xgboost, all else works, and what needs them says so."""

import sys

import numpy as np
import pytest

from haps_core import Haps, HapsError, simulate
from haps_core.cli import main
from haps_core.diagnostics import sensitivity
from haps_core.models.boosting import BoostedCox
from haps_core.studies import lessons
from haps_core.studies.presets import preset_study
from haps_core.studies.study_design import replicate
from tests.helpers import allow_notes
from tests.packages import hide
from tests.pages.drawing import options_of, page
from tests.released.program import HERE

pytestmark = allow_notes
COHORT = simulate(n=200)


@pytest.fixture(autouse=True)
def hidden(monkeypatch):
    hide(monkeypatch)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"predictor": "rsf"}, "forest needs the package scikit-survival.*pip install.*prediction"),
        ({"predictor": "ddh"}, "network .DDH. needs the package JAX.*pip install.*Intel Mac"),
        ({"censoring": BoostedCox()}, "Cox regression needs the package xgboost.*libomp.*censor"),
        ({"methods": "haps-a", "xi": "xgb"}, "for ξ needs the package xgboost"),
        ({"methods": "haps-a", "outcome_model": "rsf"}, "another outcome model"),
        ({"methods": "lm", "predictor": "ddh"}, "forest needs.*another model for the baselines"),
    ],
)
def test_a_missing_learner_is_refused_by_name(settings, words):
    with pytest.raises(HapsError, match=words):
        Haps([3], **settings).fit(COHORT)


def test_a_learner_is_refused_only_once_a_method_uses_it():
    model = Haps([3], outcome_model="rsf", xi="xgb", baseline_predictor="xgb").fit(COHORT)
    for method in ("haps-a", "lm"):
        with pytest.raises(HapsError, match="which is missing"):
            model.at(3, methods=method)


def test_a_package_that_does_not_load_is_told_from_a_missing_one(monkeypatch, tmp_path):
    (tmp_path / "xgboost.py").write_text("raise ValueError('libomp.dylib could not be loaded')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost")
    with pytest.raises(HapsError, match=r"installed but does not load.*brew install libomp"):
        Haps([3], predictor="xgb").fit(COHORT)


@pytest.mark.parametrize("make", [Haps, Haps.published, Haps.recommended])
def test_no_default_needs_them(make):
    found = make([3], methods=["haps", "haps-a", "lm"], folds=1).fit(COHORT).predict(COHORT)
    assert found.groupby("method")["lower"].count().tolist() == [len(COHORT.at_risk(3))] * 3


def test_no_lesson_needs_them():
    assert "haps-a" in lessons.censoring_handled("good")["method"].tolist()


def test_of_saved_models_only_a_network_needs_its_package(colon, pbcseq):
    for name in ("rsf", "xgb"):
        assert np.isfinite(Haps.load(HERE / "0.1.0" / f"{name}.haps").predict(colon)["lower"]).all()
    with pytest.raises(HapsError, match=r"^The neural network \(DDH\) needs the package JAX"):
        Haps.load(HERE / "0.1.0" / "ddh.haps").predict(pbcseq)


def test_a_study_stops_and_counts_no_failed_replication():
    with pytest.raises(HapsError, match="xgboost"):
        replicate(preset_study("setup-a"), 0, 0)


def test_comparisons_say_what_they_leave_out():
    model = Haps([3]).fit(COHORT)
    table = model.compare(["cox", "km", "rsf"]).table.set_index("model")
    assert table["coverage"].isna().tolist() == [False, False, True]
    assert "needs the package scikit-survival" in table.loc["rsf", "note"]
    others = sensitivity.other_settings(model._refit, model.held_out(), 0.2, lambda *_: None)
    assert (others["by"] == "Censoring model").sum() == 1
    assert "needs the package xgboost" in sensitivity.unavailable_models()["xgb"]


def test_the_command_ends_in_the_message(monkeypatch, capsys):
    monkeypatch.setattr(
        sys, "argv", ["haps", "predict", "--example", "pbcseq", "--tau", "0", "--predictor", "rsf"]
    )
    with pytest.raises(SystemExit, match="1"):
        main()
    assert "Error: The random survival forest needs" in capsys.readouterr().err


def test_the_model_page_marks_a_missing_learner_and_keeps_the_last_model():
    app = page("model")
    choice = next(each for each in app.run().selectbox if each.label == "Prediction model")
    assert {"Cox regression", "Random survival forest (not installed)"} <= set(choice.options)
    choice.select("rsf")
    next(each for each in app.button if each.label == "Fit").click().run()
    assert "needs the package scikit" in app.error[0].value
    assert options_of(app)["predictor"] == "auto"
