"""Checks of the prediction model: coverage by risk, calibration, and which covariates matter."""

from functools import partial

import streamlit as st

from haps_core.app import diagnostic_panels as panels
from haps_core.app.view import View
from haps_core.presenting import diagnostic_text
from pages.components import coverage_summary, display
from pages.components.display import md
from pages.components.session import state


def risk_groups(view: View) -> None:
    """Coverage in each quarter of predicted risk, at every landmark."""
    st.subheader("Coverage by predicted risk", help=coverage_summary.HELD_OUT)
    words, figure = panels.risk_groups(view)
    st.markdown(md(words))
    if figure is not None:
        display.chart(figure, "Coverage in each quarter of predicted risk")


def calibration(view: View) -> None:
    """Predicted against observed risk, at a time that the user chooses."""
    st.subheader("Predicted against observed risk")
    words, figure = panels.calibration(view, _time(view))
    st.markdown(md(words))
    if figure is not None:
        display.chart(figure, "Calibration of risk")
        st.caption(diagnostic_text.CALIBRATION)


def covariates(view: View) -> None:
    """Which covariates the predictor relies on, and the shape of each effect."""
    st.subheader("Which covariates matter")
    words, figures = panels.importance(view, _time(view), partial(display.in_turn, "Working"))
    st.markdown(md(words))
    if figures:
        importance, shapes = figures
        display.chart(importance, "How much each covariate matters")
        st.subheader("The shape of each effect")
        display.chart(shapes, "Predicted risk against each covariate")
        st.caption(diagnostic_text.SHAPES)


def _time(view: View) -> float:
    """The choice carries over to the other tab, and to other landmarks while it lies ahead."""
    (times, first), kept = panels.risk_times(view), state.get("risk_time")
    key = f"risk_time {times}"
    time = st.select_slider(
        md(f"Risk by ({view.clock.units} from {view.clock.origin})"),
        times,
        kept if kept in times else first,
        "{:g}".format,
        key=key,
        on_change=lambda: state.update(risk_time=state[key]),
        width=420,
    )
    return float(time)
