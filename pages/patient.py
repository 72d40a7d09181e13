"""What can we say about this person now, how did that change, and what if?"""

from dataclasses import replace

import streamlit as st

from haps_core.app.patient_panels import landmarks_timeline
from haps_core.app.tab_state import TypedPatient
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import History, Refused
from haps_core.presenting.answer import Answer, page_title
from haps_core.presenting.reading_summary import besides_doubts
from haps_core.presenting.record_text import absent_words
from pages.components import (
    answer_layout,
    coverage_summary,
    display,
    page_frame,
    persistence,
    range_changes,
    session,
    what_if,
)
from pages.components.display import md
from pages.components.patient import finder, player
from pages.components.patient_editor import Editor, refuse, typed_patient
from pages.components.view import View

TIMELINE, WHAT_IF, MOVED, FIND = TABS = "Over time", "What if", "What moved it", "Find a patient"


def show() -> None:
    """Draw the page."""
    title = st.empty()
    view = session.view()
    title.title(md(page_title(view.clock)), anchor=False)
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        is_new = session.state.get("new_patient", False)
        chosen = finder.pick(view, is_new)
        st.toggle("New patient", key="new_patient", persist_state="session")
        if is_new or session.state.get("patient_tab") == WHAT_IF:
            persistence.reclaim_tab()
    with st.container():
        editor, typed = _typed_in(view) if is_new else (None, None)
    if is_new and typed is None:
        return
    patient, notes = (typed.patient, typed.notes) if typed else (view.cohort.subset([chosen]), ())
    case = view.case(patient, None if is_new else chosen, notes)
    found = _answer(view, case) if patient.is_at_risk(view.tau)[0] else None
    with controls:
        landmarks = view.analysis.model.settings.landmarks
        player.button([tau for tau in landmarks if patient.is_at_risk(tau)[0]])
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
    elif found and not found.prognosis.range:
        st.caption(answer_layout.NOT_YET)
    elif tab == TIMELINE:
        _timeline(view, case, found)
    elif not (found and found.has_figures):
        st.caption(answer_layout.NOT_YET)
    elif not found.prognosis.has_forecast:
        st.info("This baseline is never updated. Choose another variant in the sidebar.")
    elif tab == WHAT_IF:
        what_if.show(case, found, editor)
    else:
        _moves(view, case)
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
    if cohort := found.cohort:
        # The Data page lists any doubt about the file that a verdict has raised.
        view.analysis.verdicts.get(cohort.notes, lambda: cohort)
    return Answer(found, clock)


def _moves(view: View, case: Case) -> None:
    if earlier := [
        t for t in case.fitted.spec.settings.landmarks if case.known_from <= t < view.tau
    ]:
        range_changes.show(case, earlier[-1], view.tau)
    else:
        st.info("Nothing has moved yet. Choose a later prediction time.")


def _timeline(view: View, case: Case, found: Answer | None) -> None:
    now = found.prognosis if found else None
    figure, caption = landmarks_timeline(case, view.cohort, view.tau, now)
    display.chart(figure, "The chances from now, the range at each time, and the values so far")
    st.caption(md(caption))


if __name__ == "__main__":
    page_frame.route()
