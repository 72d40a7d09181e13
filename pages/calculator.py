"""One saved model, and the patient in front of you."""

from typing import Any

import streamlit as st

from haps_core import Haps
from haps_core.base.text import DAYS_IN, capital, shortened
from haps_core.diagnostics.card import ALPHAS, card_verdict
from haps_core.fitting.settings import main_method
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import History, Refused
from haps_core.presenting.typed import outside_span_words
from haps_core.presenting.words import LEVEL_HELP, PUBLISHED, about_words
from pages.components import answer, display, frame, what_if
from pages.components.calculator import files, views
from pages.components.display import md
from pages.components.editor import Editor, blank, refuse
from pages.components.served import served_model

TIMELINE, WHAT_IF, MOVED, CARD = TABS = "Over time", "What if", "What moved it", "About this model"
state = st.session_state


def show() -> None:
    """Draw the page."""
    kept, served = state.setdefault("calculator", {}), served_model()
    if (model := served or files.model(kept)) is None:
        return
    fitted, form = model.fitted, Form.of(model.fitted)
    st.header(
        md(shortened(fitted.card.title, 120) or f"{capital(form.clock.duration)} calculator"),
        anchor=False,
    )
    st.caption(md(about_words(fitted)))
    if model.settings.published:
        st.error(PUBLISHED)
    first = blank(form.clock.unit in DAYS_IN)
    editor = Editor("calculator", kept.setdefault("patient", {}), form, first)
    left, right = answer.columns("calculator-halves", [1, 1], 440)
    with left:
        found = editor.show(timing=True, now=True)
    with right:
        case = _case(model, editor, found, kept.setdefault("alpha", ALPHAS[0]))
        verdict = None  # the cohort's, once this patient has an answer
        if case and isinstance(found, History):
            verdict = card_verdict(fitted, found.now, case.method, case.alpha)
            verdict = verdict if views.result(case, found, verdict) else None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        files.patient(editor)
        if served is None:
            st.button("Use another model", on_click=kept.pop, args=("model",))
        _level(kept)
    tab = display.tabs(TABS, "calculator_tab")
    if tab == CARD:
        views.card(fitted)
    elif case is None or verdict is None or isinstance(found, Refused):
        st.caption(answer.NOT_YET)
    elif tab == TIMELINE:
        views.over_time(case, found)
    elif tab == WHAT_IF:
        what_if.show(case, found.now, verdict, form.clock, editor.record)
    else:
        views.moved(case, found)


def _level(kept: dict[str, Any]) -> None:
    key = "calculator: level"
    state[key] = kept["alpha"]
    st.radio(
        "The range should hold for", ALPHAS, key=key, horizontal=True, help=LEVEL_HELP,
        format_func=lambda alpha: f"{100 * (1 - alpha):.0f} in 100",
        on_change=lambda: kept.update(alpha=state[key]),
    )  # fmt: skip


def _case(model: Haps, editor: Editor, found: History | Refused, alpha: float) -> Case | None:
    """The patient's case, or None after saying why there is no answer."""
    fitted, record = model.fitted, editor.record
    if editor.form.fields and not record.has_values:
        st.info("Type the patient's values, and the answer appears here.")
    elif isinstance(found, Refused):
        refuse(found)
    elif not (record.by_date or record.now or editor.form.changing) and fitted.span[0]:
        st.info("Give the patient's time under **Now**, and the answer appears here.")
    elif not fitted.span[0] <= found.now <= fitted.span[1]:
        st.warning(md(outside_span_words(found.now, fitted.span, fitted.clock)))
    else:
        return Case(model, found.patient, main_method(model.settings.methods), alpha)
    return None


if __name__ == "__main__":
    frame.route()
