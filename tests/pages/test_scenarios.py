"""Scenarios and typed patients on the pages, at the second step."""

from haps_core import Haps
from tests.helpers import ROOT, SAMPLES, allow_notes
from tests.pages.patient_page import click, opened, shown, with_model

pytestmark = allow_notes
LINK = {"cohort": "pbcseq", "landmarks": "0,2,3", "predictor": "cox"}
AGE, KEPT = "Age at entry (years)", "Scenario 1 (Age at entry 40)"


def type_in(app, label, text, place=-1):
    [each for each in app.text_input if each.label == label][place].set_value(text)
    return shown(app)


def test_scenarios_outlast_tau_alpha_and_the_variant_and_stay_with_their_patient():
    app = opened(patient_tab="What if")
    shown(app, **LINK, patient=2, tau=3)
    type_in(app, AGE, "40")
    assert KEPT in click(app, "Keep this scenario")
    for change in ({"tau": 2}, {"tau": 2.5}, {"coverage": 90}, {"variant": "haps-dr"}):
        text = shown(app, **{**LINK, "patient": 2, "tau": 3, **change})
        assert KEPT in text
        assert "What if (" not in text
    assert "Scenario" not in shown(app, **LINK, patient=4, tau=3)
    assert "Scenario" not in shown(app, cohort="colon", landmarks="0,2", patient=2, tau=2)
    assert KEPT in shown(app, **LINK, patient=2, tau=3)
    assert KEPT not in click(app, "Reset")
    assert KEPT in click(app, "Undo")


def test_clearing_and_another_model_are_announced_and_can_be_undone():
    model = Haps.load(SAMPLES / "format-3" / "recommended.haps")
    app = opened("calculator", model)
    shown(app)
    type_in(app, AGE, "61")
    assert "The patient was cleared." in click(app, "Clear")
    assert app.text_input[0].value == ""
    click(app, "Undo")
    assert app.text_input[0].value == "61"

    with_model(app, Haps.load(ROOT / "tests/released/0.3.0/exits.haps"))
    assert "the patient who was typed last is set aside" in shown(app)
    assert app.text_input[0].value == ""
    with_model(app, model._worded(event="liver failure", title="Another"))
    assert "set aside" not in shown(app)
    assert app.text_input[0].value == "61"
