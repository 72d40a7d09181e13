"""What can we say about this person now, how did that change, and what if?"""

from dataclasses import replace

import streamlit as st

from haps_core.app.tab_state import TypedPatient
from haps_core.app.view import View
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import History, Refused
from haps_core.presenting.answer import Answer, page_title
from haps_core.presenting.reading_summary import besides_doubts
from haps_core.presenting.record_text import absent_words
from pages.components import (
    answer_layout,
    answer_tabs,
    coverage_summary,
    display,
    session,
    sidebar,
)
from pages.components.answer_tabs import TIMELINE
from pages.components.display import md
from pages.components.patient import finder, player
from pages.components.patient_editor import Editor, refuse, typed_patient

FIND = "Find a patient"
TABS = (*answer_tabs.TABS, FIND)


def show() -> None:
    """Draw the page."""
    title = st.empty()
    view = session.view()
    title.title(md(page_title(view.clock)), anchor=False)
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        is_new, chosen = session.selection().new_patient, session.selection().patient
        finder.pick(view, chosen, is_new)
        st.toggle("New patient", **sidebar.selecting("new_patient"))
    with st.container():
        editor, typed = _typed_in(view) if is_new else (None, None)
    if is_new and typed is None:
        return
    patient, notes = (typed.patient, typed.notes) if typed else (view.cohort.subset([chosen]), ())
    case = view.case(patient, None if is_new else chosen, notes)
    found = _answer(view, case) if patient.is_at_risk(view.tau)[0] else None
    landmarks = case.fitted.spec.settings.landmarks
    with controls:
        player.button(
            [t for t in view.analysis.model.settings.landmarks if patient.is_at_risk(t)[0]]
        )
        if found:
            answer_layout.exports(case, found, view.analysis.source.title)
    left, right = answer_layout.columns("answer", [3, 2], 340)
    with left:
        if found:
            answer_layout.words(found)
        else:
            st.info(md(absent_words(patient, view.tau, view.clock)))
        coverage_summary.settle(view, found.prognosis.reasons if found else case.fitted.notes)
    if found:
        with right:
            answer_layout.chances(found)
    tab = display.tabs(TABS, "patient_tab")
    if tab == FIND:
        finder.table(view, case, TIMELINE)
    elif tab == TIMELINE and (found is None or found.prognosis.range):
        times = [time for time in landmarks if time <= view.tau or not is_new]
        answer_tabs.over_time(case, times, view.tau, found)
    elif found and found.has_figures:
        since = max((t for t in landmarks if case.known_from <= t < view.tau), default=None)
        answer_tabs.changes(tab, case, found, since, editor)
    else:
        st.caption(answer_tabs.NOT_YET)
    display.notes(besides_doubts(case.fitted.notes))


def _typed_in(view: View) -> tuple[Editor[TypedPatient], History | None]:
    form = replace(Form.of(view.model.fitted), clock=view.clock)
    editor = typed_patient("typed", form, by_date=False)
    with st.container(border=True):
        when = f"Set the prediction time in the sidebar to their time since {view.clock.origin}."
        st.caption(md(f"Type their values, with a row for each visit. {when}"))
        found = editor.show(view.tau)
        editor.button("Clear", TypedPatient.cleared, disabled=editor.draft.is_blank)
    if form.fields and not editor.draft.record.has_values:
        st.info("The answer appears once a value is typed in.")
    elif isinstance(found, Refused):
        refuse(found)
    else:
        return editor, found
    return editor, None


def _answer(view: View, case: Case) -> Answer:
    clock = case.fitted.clock
    found = case.prognosis(view.tau, answer_layout.asked(clock))
    if found.cohort:
        view.noted(found.cohort)
    return Answer(found, clock)
