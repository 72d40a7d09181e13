"""The tab that saves a model, and scores other patients with it."""

import io

import pandas as pd
import pytest

from haps_core import Haps, load_example
from haps_core.storage.sharing import refusals
from pages.components import display
from pages.components.model import save_panel
from tests.helpers import ROOT, allow_notes
from tests.pages.drawing import click, control, facts_of, file_of, page, shown, turn_to, visitor_of

pytestmark = allow_notes
TAB = "Save, load and score"
QUICK = {"predictor": "cox", "landmarks": (0.0,), "marker_model": False, "folds": 2}
RAW = pd.read_csv(ROOT / "data" / "pbcseq.csv")


@pytest.fixture
def offered(monkeypatch):
    """Draws the tab again, and gives the content of each download by its name."""
    makers = {}
    monkeypatch.setattr(
        display, "download", lambda _, make, name, **__: makers.update({name: make})
    )

    def draw(app):
        makers.clear()
        assert not turn_to(app, "model", TAB).run().exception
        contents = {name: make() for name, make in makers.items()}
        return {
            name: Haps.load(io.BytesIO(content)) if name.endswith(".haps") else content
            for name, content in contents.items()
        }

    return draw


def scoring(rows):
    app = page("model", TAB, **QUICK)
    visitor_of(app).open_file("scored", file_of(rows, "clinic.csv"))
    return app.run()


def test_the_texts_reach_the_file_but_not_another_cohort(offered):
    app = page("model", TAB, **QUICK).run()
    control(app, "text_input", "Title").set_value("Liver")
    control(app, "text_input", "The event").set_value("liver failure ")
    card = offered(app)["model.haps"].fitted.card
    assert (card.title, card.event) == ("Liver", "liver failure")
    control(app, "selectbox", "Cohort").select("colon")
    assert offered(app)["model.haps"].fitted.card.title == "Colon cancer (colon)"
    control(app, "selectbox", "Cohort").select("pbcseq")
    assert offered(app)["model.haps"].fitted.card.title == "Liver"


def test_the_file_and_the_scores_have_the_sidebars_variant(offered):
    app = scoring(RAW)
    control(app, "selectbox", "Variant").select("haps-dr")
    files = offered(app)
    assert files["model.haps"].settings.methods == ("haps-dr",)
    assert set(pd.read_csv(io.StringIO(files["scores.csv"]))["method"]) == {"haps-dr"}


def test_after_recalibration_the_scores_are_the_new_models_and_say_so(offered):
    app = scoring(RAW[RAW["id"] > 100])
    old = offered(app)["scores.csv"]
    control(app, "button", "Recalibrate").click()
    offered(app)
    control(app, "selectbox", "Variant")
    app.radio[1].set_value(save_panel.FULL)
    files = offered(app)
    scores = pd.read_csv(io.StringIO(files["scores.csv"]))
    wanted = files["recalibrated-full.haps"].predict(
        load_example("pbcseq").subset(scores["id"]), 0.2
    )
    assert scores["lower"].tolist() == pytest.approx(wanted["lower"].tolist())
    assert scores["lower"].tolist() != pd.read_csv(io.StringIO(old))["lower"].tolist()
    name = "the model of Liver disease (pbcseq), recalibrated on clinic.csv"
    assert set(scores["model"]) == {name}
    assert f"From {name}" in shown(app)
    control(app, "button", "Go back to the model as it was").click()
    assert offered(app)["scores.csv"] == old
    control(app, "button", "Undo").click()
    assert offered(app)["scores.csv"] == files["scores.csv"]


def test_too_few_patients_to_recalibrate_is_a_message():
    app = turn_to(scoring(RAW[RAW["id"] <= 20]), "model", TAB)
    assert "Too few patients to recalibrate" in shown(click(app, "Recalibrate"))
    assert visitor_of(app).workspace.scoring_model is None


def test_the_copy_for_sharing_is_given_unless_the_full_file_is_chosen(offered, monkeypatch):
    def shared_by_name(app):
        models = {name: file for name, file in offered(app).items() if name.endswith(".haps")}
        return {name: model.fitted.card.for_sharing for name, model in models.items()}

    app = scoring(RAW)
    control(app, "button", "Recalibrate").click()
    assert shared_by_name(app) == {"model.haps": True, "recalibrated.haps": True}
    app.radio[0].set_value(save_panel.FULL)
    assert shared_by_name(app) == {"model-full.haps": False, "recalibrated.haps": True}
    assert any("can be read back" in each.value for each in app.warning)

    monkeypatch.setattr(refusals, "SHAREABLE", ())
    visitor = visitor_of(app)
    visitor.use_model("scoring_model", None)
    visitor.fit("pbcseq", visitor.derived.options(facts_of(app)) | {"folds": 3})
    assert shared_by_name(app) == {}
    assert any("cannot be saved for sharing: its predictor" in each.value for each in app.error)


def test_what_is_said_of_a_scored_file_is_kept_with_it_alone():
    rows = pd.DataFrame([{"years": 50, "bili": 51, "protime": 11, "albumin": 3.2, "edema": 0}])
    app = turn_to(scoring(rows), "model", TAB)
    control(app, "selectbox", "Column of Age at entry").select("years").run()
    control(turn_to(app, "model", TAB), "selectbox", "Unit of Bilirubin").select("µmol/L").run()
    visitor = visitor_of(app)
    reloaded = page("model", TAB)
    reloaded.session_state["visitor"] = visitor
    assert control(reloaded.run(), "selectbox", "Unit of Bilirubin").value == "µmol/L"
    assert reloaded.table[-1].value.equals(app.table[-1].value)
    visitor.open_file("scored", file_of(rows, "another.csv"))
    turn_to(app, "model", TAB).run()
    assert control(app, "selectbox", "Unit of Bilirubin").value is None
