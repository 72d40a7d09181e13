"""Changed histories beside the actual one."""

from dataclasses import replace

import streamlit as st

from haps_core.base.text import Clock
from haps_core.diagnostics.verdict import Verdict
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import Record, Refused, read, record_of
from haps_core.presenting.chance_words import scenario_words
from haps_core.presenting.figures.canvas import CALIBRATED, NEUTRAL, WHAT_IF
from haps_core.presenting.figures.outlook import curves_figure
from haps_core.presenting.figures.ranges import ranges_figure
from haps_core.presenting.typed import change_words, unused_words
from haps_core.presenting.words import ASSOCIATION
from pages.components import display
from pages.components.badge import badge
from pages.components.display import md
from pages.components.editor import Editor, refuse

KEPT = 3


def show(
    case: Case, tau: float, verdict: Verdict, clock: Clock, typed: Record | None = None
) -> None:
    """Draw the tab. It starts from what was ``typed``, or else from the patient's visits."""
    fitted = case.model.fitted
    form = replace(Form.of(fitted), clock=clock, entry=float(case.patient.entry[0]))
    st.caption(ASSOCIATION)
    base, exact = (
        (typed, {}) if typed else record_of(form, fitted.admit(case.patient.known_at(tau)))
    )
    editor = Editor("what if", st.session_state.setdefault("what if", {}), form, base)
    with st.container(border=True, key="what-if"):
        st.markdown("**A copy to try changes on.** The patient's own record stays as it is.")
        found = editor.show(timing=False, now=False, exact=exact)
    record, scenarios = editor.record, editor.kept["scenarios"]
    is_new = not isinstance(found, Refused) and record not in (base, *scenarios)
    with st.container(horizontal=True):
        st.button(
            "Keep this scenario", on_click=scenarios.append, args=(record,),
            disabled=not is_new or len(scenarios) >= KEPT, help=f"Up to {KEPT} can be compared.",
        )  # fmt: skip
        st.button("Reset", on_click=editor.reset, disabled=record == base and not scenarios)
    named = [("What if", record, WHAT_IF)] if is_new else []
    named += [(f"Scenario {k + 1}", each, NEUTRAL) for k, each in enumerate(scenarios)]
    outlooks = [("Actual", case.outlook(tau), CALIBRATED)]
    bars = [("Actual", outlooks[0][1].range, CALIBRATED)]
    said, actual = [], read(form, base, exact)
    for name, each, colour in named:
        history = read(form, each, exact)
        other = replace(case, patient=history.patient)
        answer, words = other.prognosis(tau, verdict), change_words(actual, history, tau, clock)
        if answer.range:
            outlooks.append((name, other.outlook(tau), colour))
            bars.append((f"{name}: {words}", answer.range, colour))
        said.append(f"**{name}** {md(f'({words}): {scenario_words(answer, clock)}')}")
        if notes := [*answer.notes, *unused_words(history, tau)]:
            said.append(f"{badge(answer.level)} {md(' '.join(map(str, notes)))}")
    idle = "Change a value above to see the range move."
    with st.container():
        if isinstance(found, Refused):
            refuse(found)
        st.markdown(
            "  \n".join(said)
            or (idle if form.fields else "This model has no covariates to change.")
        )
    display.chart(ranges_figure(bars, tau, fitted.spec.horizon, clock), "The calibrated ranges")
    display.chart(curves_figure(outlooks, clock), "The survival curves")
    st.caption("The ranges are calibrated. The curves are only the model's estimate.")
