"""What can we say about this person now, how did that change, and what if?"""

from dataclasses import replace
from functools import partial

import streamlit as st

from haps_core.diagnostics.verdict import UNSUPPORTED
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.prognosis import Prognosis
from haps_core.patient.record import History, Refused
from haps_core.presenting.as_read import besides_doubts
from haps_core.presenting.documents.summary import patient_summary
from haps_core.presenting.figures.timeline import MAX_PANELS, timeline_figure
from haps_core.presenting.typed import unused_words
from haps_core.presenting.words import answer_words, outcome_words
from pages.components import answer, display, frame, moves, session, trust, what_if
from pages.components.analysis import View
from pages.components.display import md
from pages.components.editor import Editor, blank, refuse
from pages.components.patient import finder, patient_views, player

TIMELINE, FIND = "Over time", "Find a patient"
OTHER, WHAT_IF, MOVED = VIEWS = "Other views", "What if", "What moved it"


def show() -> None:
    """Draw the page."""
    st.title("How much longer, and how sure?")
    view = session.view()
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    with controls:
        is_new = session.state.get("new_patient", False)
        chosen = finder.pick(view, is_new)
        st.toggle("New patient", key="new_patient", persist_state="session")
    typed = _typed_in(view) if is_new else None
    if is_new and typed is None:
        return
    patient = typed.patient if typed else view.cohort.subset([chosen])
    case = Case(view.model, patient, view.method, view.alpha, None if is_new else chosen)
    at_risk = bool(patient.is_at_risk(view.tau)[0])
    verdict = view.verdict_for_new_patients if is_new else view.verdict(view.tau)
    found = case.prognosis(view.tau, verdict) if at_risk else None
    refused, assumed = (
        bool(found and not found.range),
        unused_words(typed, view.tau) if typed else [],
    )
    checks = view.chance_checks if at_risk else []
    with controls:
        player.button(
            [tau for tau in view.analysis.model.settings.landmarks if patient.is_at_risk(tau)[0]]
        )
        title = view.analysis.source.title
        display.download(
            "Printable summary",
            partial(patient_summary, case, view.tau, verdict, view.clock, title, checks, assumed),
            "summary.html",
            mime="text/html",
            disabled=not at_risk,
        )
    _answer(view, case, found, assumed)
    tab = display.tabs([TIMELINE, *VIEWS, FIND], "patient_tab")
    if tab == FIND:
        finder.table(view, TIMELINE)
    elif refused:
        st.caption(answer.NOT_YET)
    elif tab == TIMELINE:
        _timeline(view, case)
    elif view.method in ("ipcw", "trunc") and view.tau > 0:
        st.info(
            "This baseline is never updated after entry. Choose another variant in the sidebar."
        )
    elif at_risk and tab == OTHER:
        patient_views.outlook(view, case)
    elif at_risk and tab == WHAT_IF:
        what_if.show(case, view.tau, verdict, view.clock)
    elif at_risk:
        _moves(view, case)
    display.notes(besides_doubts(view.model.fitted.notes))


def _typed_in(view: View) -> History | None:
    form = replace(Form.of(view.model.fitted), clock=view.clock)
    editor = Editor("typed", session.state.setdefault("typed", {}), form, blank(False))
    with st.container(border=True):
        when = f"Set τ to the time since {view.clock.origin}."
        st.caption(md(f"Type their values, with a row for each visit. {when}"))
        found = editor.show(timing=True, now=False)
        st.button("Clear", on_click=editor.reset, disabled=editor.record == editor.first)
    if form.fields and not editor.record.has_values:
        st.info("The range appears once a value is typed in.")
    elif isinstance(found, Refused):
        refuse(found)
    else:
        return found
    return None


def _answer(view: View, case: Case, found: Prognosis | None, assumed: list[str]) -> None:
    clock, patient = view.clock, case.patient
    if found and not found.range:
        answer.refusal(found)
        return
    left, right = answer.columns("answer", [1, 1], 400)
    with left:
        if found:
            show = st.info if found.level != UNSUPPORTED else st.warning
            show(md(answer_words(found, clock, view.model.settings.population)))
            answer.cautions(found, assumed)
        elif view.tau < patient.entry[0]:
            joined = f"Joined the study at {clock.near(patient.entry[0])} {clock.units}"
            st.info(md(f"{joined}, so there is no range at τ. Choose a later τ."))
        else:
            ended = outcome_words(clock, patient.time[0], patient.event[0], patient.cause[0])
            st.info(md(f"{ended} {clock.units}, so there is no range at τ. Choose an earlier τ."))
        trust.line(view, found.level if found else "")
    if found and not (view.method in ("ipcw", "trunc") and view.tau > 0):
        with right:
            answer.chances(found, clock, view.chance_checks)


def _moves(view: View, case: Case) -> None:
    if earlier := [t for t in view.model.settings.landmarks if case.known_from <= t < view.tau]:
        moves.show(case, earlier[-1], view.tau, view.clock)
    else:
        st.info("This is the patient's first landmark, so nothing has moved yet. Choose a later τ.")


def _timeline(view: View, case: Case) -> None:
    cohort, rows = view.cohort, case.ranges()
    rows = {t: each for t, each in rows.items() if t <= view.tau or case.held_out is not None}
    changes = dict(zip(cohort.names, cohort.varies, strict=True))
    varying = [name for name in case.patient.names if changes[name]]
    figure = timeline_figure(case.patient, rows, view.tau, view.model.horizon_, view.clock, varying)
    display.chart(figure, "The patient's range at each prediction time, above their history")
    entry = zip(case.patient.covariates, case.patient.values[0], strict=True)
    fixed = "".join(f" {c.title}: {c.show(value)}." for c, value in entry if not changes[c.name])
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
