"""The calculator on awkward models, from nothing but its kept state."""

import re

import numpy as np
import pytest

from haps_core import Haps, HapsError, load_example, simulate
from haps_core.app.tab_state import TabState, TypedPatient
from haps_core.cli import app_command
from haps_core.patient.form import Form
from haps_core.patient.record import Record, Visit
from pages.calculator import TABS
from tests.helpers import ROOT, allow_notes, outcomes_cohort
from tests.pages.drawing import file_of, page, visitor_of

TIMES = np.random.default_rng(0).exponential(size=80)
MODELS = {
    "colon": lambda: Haps([0, 3]).fit(load_example("colon")),
    "published": lambda: Haps.published([0, 2]).fit(simulate(n=60)),
    "no covariates": lambda: Haps([0, 0.5]).fit(outcomes_cohort(TIMES, np.arange(80) % 2)),
    "format 1": None,
}


def type_in(app, form, record, page="calculator", **others):
    app.session_state["tab"] = TabState(**others).with_patient(page, form, TypedPatient(record))


def shown(app):
    assert not app.run().exception, app.exception[0].stack_trace[-3:]
    kinds = (app.markdown, app.caption, app.info, app.warning, app.error, app.table)
    return " ".join(str(each.value) for kind in kinds for each in kind)


@allow_notes
@pytest.mark.parametrize("name", MODELS)
def test_every_tab_answers(name, tmp_path):
    path = ROOT / "tests/released/0.1.0/cox.haps"
    if make := MODELS[name]:
        make().save(path := tmp_path / "m.haps")
    model, app = Haps.load(path), page("calculator")
    visitor_of(app).use_model("calculator_model", file_of(path))
    shown(app)
    form, (first, last) = Form.of(model.fitted), model.fitted.span
    fixed, values = ({f.name: f.text(f.high) for f in part} for part in (form.fixed, form.changing))
    now = first + 0.77 * (last - first)
    type_in(app, form, Record(False, "", str(now), fixed, (Visit("0", values),)))
    for tab in TABS:
        app.session_state["calculator_tab"] = tab
        text = shown(app)
        assert "Of 100 such patients" in text
        assert not re.search(r"\b(inf|nan)\b|τ", text), tab
    assert ("It is not known how well" in text) == (name == "format 1")
    type_in(app, form, Record(False, "", str(last + 1), fixed, (Visit("0", values),)))
    assert "this model answers only" in shown(app)


def test_a_bad_file_is_refused_before_the_server_starts(tmp_path, monkeypatch):
    monkeypatch.setattr("streamlit.web.cli.main", lambda *_, **__: pytest.fail("It started."))
    (bad := tmp_path / "bad.haps").write_text("no")
    with pytest.raises(HapsError, match="not a HAPS model"):
        app_command.app(model=bad)
