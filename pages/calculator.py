"""One saved model, for the patient in front of you or for a whole clinic."""

from functools import partial

import streamlit as st

from haps_core import Haps
from haps_core.app.patient_panels import (
    earlier_visits,
    is_answerable,
    typed_answer,
    typed_case,
    visit_before_latest,
)
from haps_core.app.tab_state import CLINIC_LIST, VIEWS, TypedPatient
from haps_core.base.formatting import DAYS_IN, capital, shortened
from haps_core.diagnostics.card_facts import ALPHAS
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import History, Refused
from haps_core.presenting.answer import Answer
from haps_core.presenting.card_text import card_sections
from haps_core.presenting.model_text import LEVEL_HELP, PUBLISHED, about_words, without_symbols
from pages.components import answer_layout, answer_tabs, display, session
from pages.components.calculator import open_files
from pages.components.display import md
from pages.components.patient_editor import Editor, change_tab, refuse, tab_state, typed_patient
from pages.components.served_model import served_model

CARD = "About this model"
TABS = (*answer_tabs.TABS, CARD)
UNTYPED = "Type the patient's values, and the answer appears here. Today's results are enough."


def show() -> None:
    """Draw the page."""
    served = served_model()
    if (model := served or open_files.model()) is None:
        return
    fitted, form = model.fitted, Form.of(model.fitted)
    title = shortened(fitted.card.title, 120) or f"{capital(form.clock.duration)} calculator"
    st.header(md(title), anchor=False)
    chosen = session.workspace().calculator_model
    st.caption(md(about_words(fitted) + (f" From {chosen.name}." if chosen else "")))
    if model.settings.published:
        st.error(PUBLISHED)
    editor = typed_patient("calculator", form, by_date=form.clock.unit in DAYS_IN)
    if _view() == CLINIC_LIST:
        # The file reader takes long to import, and one patient needs none of it.
        from pages.components.calculator import clinic_list

        clinic_list.show(model, editor)
        _level()
    else:
        _one_patient(model, editor)
    if served is None:
        st.button("Use another model", on_click=open_files.use_model, args=(None,))


def _view() -> str:
    shown = session.bound("calculator: view", tab_state().view, lambda v: change_tab(view=v))
    st.tabs(VIEWS, **shown)
    return tab_state().view


def _one_patient(model: Haps, editor: Editor[TypedPatient]) -> None:
    record, form = editor.draft.record, editor.form
    left, right = answer_layout.columns("calculator-halves", [6, 5], 380)
    with left:
        typed = editor.show()
    with right:
        case, found = None, None
        is_ready = is_answerable(form, record, model.fitted.span[0])
        if isinstance(typed, History) and is_ready:
            case = typed_case(model, typed, tab_state().alpha)
            found = _answer(case, typed)
        elif isinstance(typed, Refused) and (record.has_values or not form.fields):
            refuse(typed)
        elif record.has_values or not form.fields:
            st.info("Give the patient's time under **Now**, and the answer appears here.")
        else:
            st.info(UNTYPED)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        open_files.patient(editor)
        _level()
    tab = display.tabs(TABS, "calculator_tab")
    if tab == CARD:
        _card(model)
    elif not (case and found and found.has_figures and isinstance(typed, History)):
        st.caption(answer_tabs.NOT_YET)
    elif tab == answer_tabs.TIMELINE:
        answer_tabs.over_time(case, earlier_visits(case, typed), typed.now, found)
    else:
        answer_tabs.changes(tab, case, found, visit_before_latest(case, typed), editor)


def _card(model: Haps) -> None:
    words = partial(without_symbols, clock=model.fitted.clock, tau="the time of the answer")
    for heading, part in card_sections(model.fitted):
        st.subheader(md(words(heading)), anchor=False)
        if isinstance(part, list):
            st.markdown("  \n".join(md(words(line)) for line in part))
        else:
            display.table(part, {name: (words(name), words) for name in part.columns})


def _answer(case: Case, typed: History) -> Answer:
    found = typed_answer(case, typed, answer_layout.asked(case.fitted.clock))
    answer_layout.words(found)
    answer_layout.chances(found)
    if found.has_figures:
        with st.container(horizontal=True):
            answer_layout.exports(case, found)
    return found


def _level() -> None:
    st.radio(
        "The range should be right for",
        ALPHAS,
        horizontal=True,
        help=LEVEL_HELP,
        format_func=lambda alpha: f"{100 * (1 - alpha):.0f} in 100",
        **session.bound("calculator: level", tab_state().alpha, lambda a: change_tab(alpha=a)),
    )
