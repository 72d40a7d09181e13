"""How far the current intervals can be trusted, in an analyst's words."""

from collections.abc import Iterable

import streamlit as st

from haps_core.app.view import View
from haps_core.diagnostics.verdict import UNSUPPORTED
from haps_core.notes.note import Note
from haps_core.presenting.diagnostic_text import ceiling_warning
from haps_core.presenting.reading_summary import besides_doubts, unsettled
from pages.components import display, session
from pages.components.badge import badge
from pages.components.display import md

HELD_OUT = (
    "How often the range held the true time of the event, among patients at risk at τ who had no "
    "part in making their own range. Censored patients are accounted for by weighting."
)


def warn_of_ceiling(view: View) -> None:
    """The published mode's warning, where it applies."""
    if warning := ceiling_warning(view.verdict(view.tau).row, view.alpha, view.clock):
        st.error(md(warning))


def line(view: View) -> None:
    """The verdict at this τ with its reasons."""
    verdict = view.verdict(view.tau)
    reasons = md(" ".join(besides_doubts(verdict.notes)))
    if unsettled(verdict.notes):
        reasons = f"A doubt about the data is unsettled. {reasons}"
    if verdict.level == UNSUPPORTED:
        st.error(f"{badge(verdict.level)} {reasons}")
    else:
        st.markdown(f"{badge(verdict.level)} {reasons}", help=HELD_OUT)
    doubts = unsettled([*verdict.notes, *view.model.fitted.notes])
    display.doubts(doubts)
    settle(view, doubts)


def settle(view: View, notes: Iterable[Note]) -> None:
    """A way to the doubts about an uploaded file, if any of these notes is one."""
    is_upload = view.analysis.source.report
    if unsettled(notes) and is_upload and st.button("Settle this on the Data page"):
        session.state["data_tab"] = "This cohort"
        display.go_to("data")
