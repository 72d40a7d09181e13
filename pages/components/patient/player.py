"""Stepping τ through the landmarks, for a class to watch."""

import time

import streamlit as st

from pages.components.session import select, selection, state

PAUSE = 1.8  # seconds at each landmark


def button(landmarks: list[float]) -> None:
    """Play from the first of ``landmarks`` to the last, or stop."""
    if not state.get("playing"):
        st.button("▶ Play", on_click=_play, args=(landmarks,), disabled=len(landmarks) < 2)
        return
    st.button("■ Stop", on_click=state.pop, args=("playing",))
    st.fragment(_step, run_every=PAUSE / 3)(landmarks, time.monotonic())


def _play(landmarks: list[float]) -> None:
    select(tau=landmarks[0])
    state["playing"] = True


def _step(landmarks: list[float], shown_at: float) -> None:
    if time.monotonic() - shown_at > PAUSE:
        later = [tau for tau in landmarks if tau > selection().tau]
        state["playing"] = len(later) > 1
        if later:
            select(tau=later[0])
        st.rerun()
