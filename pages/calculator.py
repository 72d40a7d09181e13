"""One saved model, for the patient in front of you or for a whole clinic."""

from typing import Any

import streamlit as st

from haps_core import Haps
from haps_core.app.patient_entry import is_answerable
from haps_core.app.patient_panels import typed_answer, typed_case
from haps_core.base.formatting import DAYS_IN, capital, shortened
from haps_core.diagnostics.card_facts import ALPHAS
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import History, Refused
from haps_core.presenting.answer import Answer
from haps_core.presenting.model_text import LEVEL_HELP, PUBLISHED, about_words
from pages.components import answer_layout, display, page_frame, persistence, what_if
from pages.components.calculator import answer_tabs, open_files
from pages.components.display import md
from pages.components.patient_editor import Editor, blank, refuse
from pages.components.served_model import served_model

ONE, LIST = VIEWS = "One patient", "Clinic list"
TIMELINE, WHAT_IF, MOVED, CARD = TABS = "Over time", "What if", "What moved it", "About this model"
state = st.session_state


def show() -> None:
    """Draw the page."""
    persistence.reclaim_tab()
    kept, served = state.setdefault("calculator", {}), served_model()
    if (model := served or open_files.model(kept)) is None:
        return
    fitted, form = model.fitted, Form.of(model.fitted)
    title = shortened(fitted.card.title, 120) or f"{capital(form.clock.duration)} calculator"
    st.header(md(title), anchor=False)
    st.caption(md(about_words(fitted)))
    if model.settings.published:
        st.error(PUBLISHED)
    first = blank(form.clock.unit in DAYS_IN)
    editor = Editor("calculator", kept.setdefault("patient", {}), form, first)
    kept.setdefault("alpha", ALPHAS[0])
    if display.tabs(VIEWS, "calculator view") == LIST:
        # The file reader takes long to import, and one patient needs none of it.
        from pages.components.calculator import clinic_list

        clinic_list.show(model, editor, kept, lambda: state.update({"calculator view": ONE}))
        _level(kept)
    else:
        _one_patient(model, editor, kept)
    if served is None:
        st.button("Use another model", on_click=kept.update, args=({"model": None},))


def _one_patient(model: Haps, editor: Editor, kept: dict[str, Any]) -> None:
    record, who, notes = editor.kept["listed"] or (editor.record, "", ())
    if record != editor.record:
        who, notes = f"{who}, with your changes", ()
    left, right = answer_layout.columns("calculator-halves", [6, 5], 380)
    with left:
        typed = editor.show()
    with right:
        case, found = None, None
        is_ready = is_answerable(editor.form, editor.record, model.fitted.span[0])
        if isinstance(typed, History) and is_ready:
            case = typed_case(model, typed, kept["alpha"], notes)
            found = _answer(case, typed, who)
        elif isinstance(typed, Refused) and (editor.record.has_values or not editor.form.fields):
            refuse(typed)
        else:
            st.info(_what_is_needed(editor))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        open_files.patient(editor)
        _level(kept)
    tab = display.tabs(TABS, "calculator_tab")
    if tab == CARD:
        answer_tabs.card(model)
    elif not (case and found and found.has_figures and isinstance(typed, History)):
        st.caption(answer_layout.NOT_YET)
    elif tab == TIMELINE:
        answer_tabs.over_time(case, typed, found)
    elif tab == WHAT_IF:
        what_if.show(case, found, editor.record)
    else:
        answer_tabs.moved(case, typed)


def _what_is_needed(editor: Editor) -> str:
    if editor.record.has_values or not editor.form.fields:
        return "Give the patient's time under **Now**, and the answer appears here."
    return "Type the patient's values, and the answer appears here. Today's results are enough."


def _answer(case: Case, typed: History, who: str) -> Answer:
    found = typed_answer(case, typed, answer_layout.asked(case.fitted.clock), who)
    answer_layout.words(found)
    answer_layout.chances(found)
    if found.has_figures:
        with st.container(horizontal=True):
            answer_layout.exports(case, found)
    return found


def _level(kept: dict[str, Any]) -> None:
    key = "calculator: level"
    state[key] = kept["alpha"]
    st.radio(
        "The range should be right for",
        ALPHAS,
        key=key,
        horizontal=True,
        help=LEVEL_HELP,
        format_func=lambda alpha: f"{100 * (1 - alpha):.0f} in 100",
        on_change=lambda: kept.update(alpha=state[key]),
    )


if __name__ == "__main__":
    page_frame.route()
