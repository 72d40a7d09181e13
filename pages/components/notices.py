"""Saying what a change discarded or why it was refused, with a way to undo it."""

from typing import Literal

import streamlit as st

from haps_core.app.visitor import Discard, Visitor
from pages.components import session
from pages.components.display import md
from pages.components.session import state

# It floats, since the control that made the change may be anywhere on a long page.
STYLE = """
div:has(> .st-key-notice) { position: absolute }
.st-key-notice { position: fixed; right: 1rem; bottom: 1rem; z-index: 1000000; padding: .75rem 1rem;
  width: min(30rem, 100vw - 2rem); border-radius: .5rem; box-shadow: 0 2px 12px #0006;
  background: Canvas; border: 1px solid #8886 }
"""
ELSEWHERE = "Your work was changed in another tab. This one now shows it as it stands."


def show(page: str) -> None:
    """This tab's latest notice, until the next change or the next page."""
    seen, now = state.get("seen"), session.workspace()
    if state.get("notice page", page) != page:
        state["notice"] = None
    elif seen and seen != now and not state.get("notice"):
        state["notice"] = ELSEWHERE
    state.update({"seen": now, "notice page": page})
    _history()
    place = st.empty()
    if notice := state.get("notice"):
        with place.container(key="notice", gap="xsmall"):
            st.markdown(md(notice.words if isinstance(notice, Discard) else notice))
            with st.container(horizontal=True):
                if notice in session.visitor().discards:
                    _undo_button(notice, "notice", "primary")
                st.button("Dismiss", on_click=state.pop, args=("notice", None), type="tertiary")


def _history() -> None:
    """In the sidebar, the last few changes that discarded something."""
    if discards := session.visitor().discards:
        with st.sidebar.expander("Changes that can be undone"):
            for discard in reversed(discards):
                st.caption(md(discard.words))
                _undo_button(discard, "history", "secondary")


def _undo_button(discard: Discard, place: str, kind: Literal["primary", "secondary"]) -> None:
    label, key = "Redo" if discard.undid else "Undo", f"{place} {id(discard)}"
    st.button(label, key, on_click=session.change, args=(Visitor.undo, discard), type=kind)
