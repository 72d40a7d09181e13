"""Every surface gives a patient the same numbers, verdict and reasons."""

import io
from dataclasses import astuple, replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, load_example
from haps_core.app.tab_state import TabState, TypedPatient
from haps_core.diagnostics import card_facts
from haps_core.estimator.worklist import worklist
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import Record, Visit
from haps_core.presenting.documents.patient_summary import patient_summary
from haps_core.reading.living_patients import read_living
from haps_core.reading.reader import open_tables
from pages.components import answer_layout
from tests.helpers import allow_notes, haps
from tests.pages.patient_page import opened, shown
from tests.patient.cases import study_case

pytestmark = allow_notes
LANDMARKS = [0, 2, 6, 7]
CLASSIC = {"predictor": "cox", "calibrate_by": None, "marker_model": False}
CLASSIC |= {"visit_timing": False, "interpolate": False}
# Each model's settings, and what it must say of every patient at year 6.5.
MODELS = {
    "recommended": ({}, ""),
    "late horizon": ({"horizon": 13.5}, "The horizon was set past what the follow-up supports."),
    "failed chances": (CLASSIC | {"history": True}, "When tested, the chances were off"),
}
VALUES = {"bili": [1.4, 3.0], "protime": [10.5, 11.0], "albumin": [3.6, 3.2], "edema": [0, 0.5]}


def link_to(settings):
    texts = {k: "none" if v is None else str(v).lower() for k, v in settings.items()}
    return {"cohort": "pbcseq", "landmarks": ",".join(map(str, LANDMARKS)), **texts}


def typed(form, visits, tau):
    rows = (
        Visit(str(row["start"]), {f.name: str(row[f.covariate.source]) for f in form.changing})
        for row in visits.to_dict("records")
    )
    return TypedPatient(Record(now=str(tau), fixed={"age": "50"}, visits=tuple(rows)))


@pytest.fixture
def drawn(monkeypatch):
    """Gives the case and the answer that a page last drew."""
    cases, answers, prognosis, words = [], [], Case.prognosis, answer_layout.words
    monkeypatch.setattr(
        Case, "prognosis", lambda c, *given: cases.append(c) or prognosis(c, *given)
    )
    monkeypatch.setattr(answer_layout, "words", lambda each: answers.append(each) or words(each))
    return lambda: (cases.pop(), answers.pop())


def assert_same(answer, row):
    found, numbers = answer.prognosis, tuple(row[["lower", "upper", "median"]])
    if given := found.supported:
        assert (given.lower, given.upper, found.median) == pytest.approx(numbers, rel=1e-9)
        assert answer.spoken == row["answer"]
    else:
        assert np.isnan(numbers).all()
    assert answer.level == row["verdict"]
    assert " ".join([*answer.warnings, *answer.minor]) == row["note"]


@pytest.mark.parametrize("name", MODELS)
def test_the_page_the_calculator_the_list_the_library_and_the_command_agree(name, drawn, tmp_path):
    settings, reason = MODELS[name]
    model = Haps.recommended(LANDMARKS, **settings).fit(load_example("pbcseq"))
    model.save(path := tmp_path / "model.haps")
    loaded, file = Haps.load(path), tmp_path / "visits.csv"
    form = Form.of(loaded.fitted)
    page, calculator = opened(), opened("calculator", loaded)
    shown(page, **link_to(settings))
    page.toggle[0].set_value(True)
    for tau, coverage in product([2, 3.3, 6, 6.5], [80, 85, 90]):
        alpha = (100 - coverage) / 100
        visits = pd.DataFrame({"id": "a", "start": [0, tau], "age": 50, **VALUES})
        visits.to_csv(file, index=False)
        row = model.prognosis(visits, alpha=alpha).iloc[0]
        pd.testing.assert_series_equal(loaded.prognosis(visits, alpha=alpha).iloc[0], row)

        output = haps("prognosis", file, "--model", path, "--alpha", alpha).stdout
        printed = pd.read_csv(io.StringIO(output)).fillna({"note": ""}).iloc[0]
        reading, faults = read_living(loaded.fitted, *open_tables(file)[:3])
        (listed,) = worklist(loaded.fitted, reading, faults, date.today(), alpha).patients
        assert_same(listed.answer, printed)
        assert_same(listed.answer, row)

        patient = typed(form, visits, tau)
        tab = TabState(alpha=alpha).with_patient("calculator", form, patient)
        calculator.session_state["tab"] = tab
        page.session_state["tab"] = tab.with_patient("typed", form, patient)
        link = {**link_to(settings), "tau": tau, "coverage": coverage}
        for app, choices in ((calculator, {}), (page, link)):
            text = shown(app, **choices)
            case, answer = drawn()
            assert_same(answer, row)
            assert answer.trust == listed.answer.trust
            assert all(each in text for each in (row["verdict"], *answer.warnings))
            assert f"{row['verdict']}." in patient_summary(case, answer)
        assert ("were not tested" in row["note"]) == (coverage == 85)
        if reason and (tau == 6.5 or name == "late horizon"):
            assert row["verdict"] == "Use with care" or (coverage > 80 and np.isnan(row["lower"]))
            assert reason in row["note"]


def test_a_study_patient_differs_only_in_the_folds_model(drawn, pbcseq):
    settings, reason = MODELS["late horizon"]
    model, page = Haps.recommended(LANDMARKS, **settings).fit(pbcseq), opened()
    for tau in (2, 6.5):
        assert reason in shown(page, **link_to(settings), patient=2, tau=tau)
        case, answer = drawn()
        row = model.prognosis(pbcseq.subset([2]), tau).iloc[0]
        assert_same(replace(answer, prognosis=replace(case, held_out=None).prognosis(tau)), row)
        own = model.at(tau).held_out().intervals(0.2, [2]).iloc[0]
        assert answer.prognosis.range.lower == pytest.approx(own["lower"])


def test_the_table_of_patients_has_the_range_of_each_ones_own_page(drawn):
    page = opened(patient_tab="Find a patient")
    shown(page, **link_to(CLASSIC), patient=2, tau=3.3)
    lower = drawn()[1].prognosis.range.lower
    listed = page.dataframe[0].value.set_index("id")
    assert listed["ahead"][2] == round(lower - 3.3, 3)


def test_a_file_whose_checks_missed_the_late_horizon_still_says_so(pbcseq):
    model = Haps([0, 2], horizon=13.5, folds=2).fit(pbcseq)._export()
    fit = model.fitted
    without = (
        replace(check, notes=tuple(n for n in check.notes if n.kind != "late_horizon"))
        for check in fit.card.ranges
    )
    older = replace(fit, card=replace(fit.card, ranges=tuple(without)))
    assert older.card != fit.card
    for each in (fit, older):
        kinds = [n.kind for n in card_facts.card_verdict(each, 1, "haps", 0.2).notes]
        assert kinds.count("late_horizon") == 1


@pytest.mark.parametrize("at_once", [False, True])
def test_a_large_cohorts_checks_are_the_cards(at_once, monkeypatch, pbcseq):
    """The limits are lowered, so that this cohort is sampled and its folds are cut into parts."""
    monkeypatch.setattr(card_facts, "MAX_CHECKED", 250)
    monkeypatch.setattr(card_facts, "CHECKED_AT_ONCE", 1 if at_once else np.inf)
    whole = Haps([0, 2]).fit(pbcseq)._export().fitted.card
    monkeypatch.setattr(card_facts, "BLOCK", 20)
    model = Haps([0, 2]).fit(pbcseq)
    in_parts = model._export().fitted.card
    assert in_parts.ranges == whole.ranges
    assert np.allclose(*([*map(astuple, card.chances)] for card in (in_parts, whole)), 1e-12, 0)
    assert whole.ranges[0].coverage.patients < len(pbcseq)
    for tau, alpha in product([0, 0.7, 2], [0.2, 0.1]):
        found = study_case(model, pbcseq, 2, alpha).prognosis(tau).cohort
        saved = card_facts.card_verdict(model._export().fitted, tau, "haps", alpha)
        assert (found.notes, found.chances) == (saved.notes, saved.chances)
