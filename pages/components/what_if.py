"""Changed histories beside the actual one."""

from dataclasses import replace

import streamlit as st

from haps_core.patient.case import Case
from haps_core.patient.scenario import edit_words, edited, up_to
from haps_core.plots.canvas import CALIBRATED, NEUTRAL, WHAT_IF
from haps_core.plots.outlook import curves_figure
from haps_core.plots.ranges import ranges_figure
from haps_core.words import range_words, sentence
from pages.components import display
from pages.components.analysis import View
from pages.components.display import md
from pages.components.editor import Editor

KEPT = 3


def show(view: View, case: Case) -> None:
    """Draw the tab."""
    tau, clock, base = view.tau, view.clock, up_to(case.patient, view.tau)
    st.caption(
        "This shows how patients with other values fared. It is association, not the effect of a "
        "treatment: treating a value need not change how long a patient lives."
    )
    editor = Editor("what if", (view.analysis.source, case.held_out), base, view)
    editor.show()
    edits, scenarios = editor.edits, editor.kept["scenarios"]
    with st.container(horizontal=True):
        st.button(
            "Keep this scenario", on_click=scenarios.append, args=(edits,),
            disabled=not edits or edits in scenarios or len(scenarios) >= KEPT,
            help=f"Up to {KEPT} can be compared.",
        )  # fmt: skip
        st.button("Reset", on_click=editor.reset, disabled=not (edits or scenarios))
    named = [("What if", edits, WHAT_IF)] if edits and edits not in scenarios else []
    named += [(f"Scenario {k + 1}", each, NEUTRAL) for k, each in enumerate(scenarios)]
    outlooks = [("Actual", case.outlook(tau), CALIBRATED)]
    bars = [("Actual", outlooks[0][1].range, CALIBRATED)]
    said = []
    for name, each, colour in named:
        usable = {time: values for time, values in each.items() if time <= tau}
        other = replace(case, patient=edited(base, usable, editor.fixed))
        outlook, words = other.outlook(tau), edit_words(base, usable, editor.fixed, clock)
        outlooks.append((name, outlook, colour))
        bars.append((f"{name}: {words or 'no change by τ'}", outlook.range, colour))
        found = range_words(clock, tau, outlook.range.lower, outlook.range.upper)
        note = f" {sentence(outlook.range.note)}" if outlook.range.note else ""
        said.append(f"**{name}** {md(f'({words}): {found}.{note}')}")
        said += [f":orange-badge[! Warning] {md(sentence(doubt))}" for doubt in other.doubts(tau)]
    st.markdown(
        "  \n".join(said)
        or (
            "Change a value above to see the range move."
            if view.model.fitted.plan.covariates
            else "This model has no covariates to change."
        )
    )
    display.chart(ranges_figure(bars, tau, view.model.horizon_, clock), "The calibrated ranges")
    display.chart(curves_figure(outlooks, clock), "The survival curves")
    st.caption("The ranges are calibrated. The curves are only the model's estimate.")
