"""Can I trust these intervals?"""

import streamlit as st

from haps_core.diagnostics import readings
from haps_core.plots.diagnostics import by_landmark_figure, coverage_figure, weights_figure
from haps_core.words import percent
from pages.components import display, frame, session, trust
from pages.components.analysis import View
from pages.components.display import md


def show() -> None:
    """Draw the page."""
    st.title("Can I trust these intervals?")
    view = session.view()
    trust.warn_of_ceiling(view)
    display.notes(view.model.notes_)
    _coverage(view)
    _lengths(view)
    _weights(view)


def _coverage(view: View) -> None:
    st.subheader("Coverage", help=trust.HELD_OUT)
    st.markdown(
        md(f"At τ = {view.tau:g}: {readings.coverage_reading(view.coverage_here, view.alpha)}")
    )
    rows = view.coverage[view.coverage["method"] == view.method]
    display.chart(coverage_figure(rows, view.alpha, view.clock), "Coverage by prediction time")
    st.caption(
        "The grey bars need no censoring model: they count every patient with an unknown outcome "
        "first as missed, then as covered."
    )


def _lengths(view: View) -> None:
    st.subheader("Length")
    reading = readings.length_reading(view.coverage_here, view.model.horizon_, view.clock)
    st.markdown(md(f"At τ = {view.tau:g}: {reading}"))
    rows = view.coverage[view.coverage["method"] == view.method]
    figures = {"mean_length": "Mean length", "open_share": "Share of open ranges"}
    for place, (column, alt) in zip(st.columns(2), figures.items(), strict=True):
        with place:
            display.chart(by_landmark_figure(rows, column, view.clock), alt)


def _weights(view: View) -> None:
    st.subheader("Weights", help="Patients with a known outcome stand in for censored ones: 1/G.")
    table = view.everything.weights()
    reading = readings.weight_reading(table[table["tau"] == view.tau].iloc[0])
    st.markdown(md(f"At τ = {view.tau:g}: {reading}"))
    weight = view.keep("weight", lambda: view.here.intervals(view.alpha)["weight"].to_numpy())
    display.chart(weights_figure(weight), "Histogram of the weights")
    whole = "{:,.0f}".format
    display.table(
        table.merge(view.coverage[view.coverage["method"] == view.method][["tau", "coverage"]]),
        {
            "tau": ("τ", "{:g}".format),
            "coverage": ("Coverage", percent),
            "at_risk": ("At risk", whole),
            "resolved": ("Known outcome", whole),
            "effective_size": ("Effective sample size", whole),
            "largest_weight": ("Largest weight", "{:.1f}".format),
        },
    )


if __name__ == "__main__":
    frame.route()
