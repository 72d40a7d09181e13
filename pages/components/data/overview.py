"""A cohort at a glance, to be checked against what its owner knows."""

import streamlit as st

from haps_core.app.source import Source
from haps_core.presenting.figures.cohort_figures import kaplan_meier_figure, timelines_figure
from haps_core.presenting.reading_summary import cohort_words, horizon_words
from pages.components import display
from pages.components.display import md


def sentence(source: Source) -> None:
    """The one sentence to check."""
    words = source.results.get("words", lambda: cohort_words(source.cohort, source.clock))
    median = (
        "The median follow-up is by the reverse Kaplan–Meier curve: how long half of the "
        "patients would have been followed, had none had the event."
    )
    st.markdown(f"##### {md(words)}", help=None if source.cohort.enters_late else median)


def survival_curve(source: Source) -> None:
    """With the curve of censoring, and the horizon."""
    cohort, clock = source.cohort, source.clock
    figure = source.results.get("km", lambda: kaplan_meier_figure(cohort, clock.scale, clock))
    display.chart(figure, "The curves of the event and of censoring")
    curves = (
        "The three outcomes, by the Aalen–Johansen estimate"
        if cohort.competing
        else "Kaplan–Meier curves with 95% bands"
    )
    reason = source.results.get("horizon words", lambda: horizon_words(cohort, clock))
    st.caption(f"{curves}. {md(reason)}")


def figures(source: Source) -> None:
    """The survival curve, beside a few patients as they were read."""
    cohort, clock = source.cohort, source.clock
    left, right = st.columns(2, gap="medium")
    with left:
        survival_curve(source)
    with right:
        figure = source.results.get("timelines", lambda: timelines_figure(cohort, clock))
        display.chart(figure, "A few patients' timelines, as they were read")
        st.caption("The first few patients with each outcome, to check against the data.")
