"""Cohort, τ, α and variant: chosen once, and shown on the pages that use them."""

from typing import Any

import streamlit as st

from haps_core.app.workspace import LEVELS
from haps_core.fitting.settings import METHODS
from pages.components import session
from pages.components.display import md

ANALYSES = ("patient", "model", "diagnostics")


def selecting(name: str, key: str = "") -> dict[str, Any]:
    """The arguments of a widget for one part of this tab's selection."""
    now = getattr(session.selection(), name)
    return session.bound(key or name, now, lambda value: session.select(**{name: value}))


def show(page: str = ANALYSES[0]) -> None:
    """Draw the controls that this page uses."""
    if page == "learn":
        return
    source, options, titles = session.source(), session.options(), session.titles()
    with st.sidebar:
        st.selectbox("Cohort", titles, format_func=titles.__getitem__, **selecting("cohort"))
        if page == "studies":
            _level()
        if page not in ANALYSES:
            return
        round_times = source.times_before(session.derived().last_time(session.facts()))
        st.select_slider(
            f"Prediction time τ ({md(source.clock.units)})",
            sorted({*options["landmarks"], *round_times, session.selection().tau}),
            format_func="{:g}".format,
            help="The patient is known to be at risk at τ. Nothing recorded after τ is used.",
            **selecting("tau"),
        )
        _level()
        st.selectbox(
            "Variant",
            options["methods"],
            format_func=METHODS.__getitem__,
            help="HAPS relies on the censoring model. HAPS-DR and HAPS-A also hold if a model of "
            "survival is right. Baselines use values at entry only. Add more on the Model page.",
            **selecting("method"),
        )
        if options["published"]:
            st.warning("Published mode: the paper to the letter, not for use with patients.")


def _level() -> None:
    st.slider(
        "Coverage asked for, 1 − α",
        LEVELS[0],
        LEVELS[-1],
        format="%d%%",
        help="The share of patients whose range should hold the time of their event. "
        "Asking for more gives wider ranges. Nothing is refitted.",
        **selecting("level"),
    )
