"""Cohort, τ, α and variant: chosen once, and shown on the pages that use them."""

import streamlit as st

from haps_core.censoring.horizon import usable_times
from haps_core.fitting.settings import METHODS
from pages.components import session
from pages.components.display import md
from pages.components.session import state

FIRST_LEVEL = 80
LEVELS = (50, 99)
ANALYSES = ("patient", "model", "diagnostics")


def last_time() -> float:
    """τ must come before this."""
    scale, horizon = session.source().clock.scale, session.options()["horizon"]
    return float(scale if horizon == "auto" else min(horizon, scale))


def show(page: str = ANALYSES[0]) -> None:
    """Draw the controls that this page uses. The others keep their values."""
    clock, options, titles = session.source().clock, session.options(), session.titles()
    landmarks, methods = options["landmarks"], options["methods"]
    end = last_time()
    others = (*usable_times(session.source().cohort, end), state.get("linked tau", end))
    times = sorted({*landmarks, *(float(t) for t in others if t < end)})
    if "next_tau" in state:
        state["tau"] = state.pop("next_tau")
    if state.get("tau") not in times:
        state["tau"] = landmarks[min(3, len(landmarks) // 2)]
    if state.get("method") not in methods:
        state["method"] = methods[0]
    state.setdefault("level", FIRST_LEVEL)
    if page == "learn":
        return
    with st.sidebar:
        st.selectbox(
            "Cohort", titles, format_func=titles.__getitem__, key="cohort", persist_state="session"
        )
        if page == "studies":
            _level()
        if page not in ANALYSES:
            return
        st.select_slider(
            f"Prediction time τ ({md(clock.units)})",
            times,
            format_func="{:g}".format,
            key="tau",
            persist_state="session",
            help="The patient is known to be at risk at τ. Nothing recorded after τ is used.",
        )
        _level()
        st.selectbox(
            "Variant",
            methods,
            format_func=METHODS.__getitem__,
            key="method",
            persist_state="session",
            help="HAPS relies on the censoring model. HAPS-DR and HAPS-A also hold if a model of "
            "survival is right. Baselines use values at entry only. Add more on the Model page.",
        )
        if options["published"]:
            st.warning("Published mode: the paper to the letter, not for use with patients.")


def _level() -> None:
    st.slider(
        "Coverage asked for, 1 − α",
        *LEVELS,
        format="%d%%",
        key="level",
        persist_state="session",
        help="The share of patients whose range should hold the time of their event. "
        "Asking for more gives wider ranges. Nothing is refitted.",
    )
