"""What can we say about this person now, how did that change, and what if?"""

from functools import partial

import numpy as np
import streamlit as st

from haps_core import Cohort
from haps_core.diagnostics.verdict import UNSUPPORTED
from haps_core.patient.case import Case
from haps_core.patient.scenario import blank_patient
from haps_core.plots.summary import patient_summary
from haps_core.plots.timeline import MAX_PANELS, timeline_figure
from haps_core.words import outcome_words, sentence
from pages.components import display, finder, frame, patient_views, player, session, trust, what_if
from pages.components.analysis import View
from pages.components.display import md
from pages.components.editor import Editor

TIMELINE, FIND = "Over time", "Find a patient"
VIEWS = {
    "Other views": patient_views.outlook,
    "What if": what_if.show,
    "What moved it": patient_views.moves,
}


def show() -> None:
    """Draw the page."""
    st.title("How much longer, and how sure?")
    view = session.view()
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        is_new = session.state.get("new_patient", False)
        chosen = finder.pick(view, is_new)
        st.toggle("New patient", key="new_patient", persist_state="session")
    patient = _typed_in(view) if is_new else view.cohort.subset([chosen])
    if patient is None:
        return
    case = Case(view.model, patient, view.method, view.alpha, None if is_new else chosen)
    at_risk = patient.time[0] > view.tau
    with controls:
        player.button(
            [tau for tau in view.analysis.model.settings.landmarks if tau < patient.time[0]]
        )
        verdict, title = view.verdict(view.tau), view.analysis.source.title
        st.download_button(
            "Printable summary",
            partial(patient_summary, case, view.tau, verdict, view.clock, title),
            "summary.html",
            "text/html",
            on_click="ignore",
            disabled=not at_risk,
        )
    _answer(view, case, at_risk)
    tab = display.tabs([TIMELINE, *VIEWS, FIND], "patient_tab")
    if tab == TIMELINE:
        _timeline(view, case)
    elif tab == FIND:
        finder.table(view, TIMELINE)
    elif view.method in ("ipcw", "trunc") and view.tau > 0:
        st.info(
            "This baseline is never updated after entry. Choose another variant in the sidebar."
        )
    elif at_risk:
        VIEWS[tab](view, case)
    display.notes(view.model.notes_)


def _typed_in(view: View) -> Cohort | None:
    editor = Editor("new", view.analysis.source, blank_patient(view.cohort), view)
    with st.container(border=True):
        st.caption(
            "Type their values at entry, and add any later visits. Set τ to the time since entry."
        )
        editor.show()
        if editor.edits:
            st.button("Clear", on_click=editor.reset)
    if view.model.fitted.plan.covariates and np.isnan(editor.patient.values).all():
        st.info("The range appears once a value is typed in.")
        return None
    return editor.patient


def _answer(view: View, case: Case, at_risk: bool) -> None:
    clock, patient = view.clock, case.patient
    if at_risk:
        verdict = view.verdict(view.tau)
        show = st.info if verdict.level != UNSUPPORTED else st.warning
        show(md(case.words(view.tau, verdict, clock)))
        for doubt in case.doubts(view.tau):
            st.warning(md(sentence(doubt)))
    else:
        ended = outcome_words(clock, patient.time[0], patient.event[0], patient.cause[0])
        st.info(md(f"{ended} {clock.units}, so there is no range at τ. Choose an earlier τ."))
    trust.line(view)


def _timeline(view: View, case: Case) -> None:
    cohort, rows = view.cohort, case.ranges()
    rows = rows[rows["tau"] <= view.tau] if case.held_out is None else rows
    varying = [name for name, varies in zip(cohort.names, cohort.varies, strict=True) if varies]
    figure = timeline_figure(case.patient, rows, view.tau, view.model.horizon_, view.clock, varying)
    display.chart(figure, "The patient's range at each prediction time, above their history")
    entry = zip(cohort.covariates, case.patient.values[0], cohort.varies, strict=True)
    fixed = "".join(f" {c.title}: {c.show(value)}." for c, value, varies in entry if not varies)
    more = (
        f" {len(varying) - MAX_PANELS} more covariates are not drawn."
        if len(varying) > MAX_PANELS
        else ""
    )
    horizon = "" if view.model.settings.published else " The horizon is where follow-up runs out."
    st.caption(
        md(f"Each bar is the range given at that τ; grey ones come later.{horizon}{fixed}{more}")
    )


if __name__ == "__main__":
    frame.route()
