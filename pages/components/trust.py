"""How far the current intervals can be trusted, as Patient and Diagnostics both show it."""

import streamlit as st

from haps_core.diagnostics.verdict import UNSUPPORTED
from haps_core.presenting.as_read import besides_doubts, unsettled
from haps_core.presenting.readings import ceiling_warning
from haps_core.presenting.words import OWN_REASON
from pages.components import display, session
from pages.components.analysis import View
from pages.components.badge import badge
from pages.components.display import md

HELD_OUT = (
    "How often the range held the true time of the event, among patients at risk at τ who had no "
    "part in making their own range. Censored patients are accounted for by weighting."
)


def warn_of_ceiling(view: View) -> None:
    """The published mode's warning, where it applies."""
    if warning := ceiling_warning(view.coverage_here, view.alpha, view.clock):
        st.error(md(warning))


def line(view: View, level: str = "") -> None:
    """The verdict at this τ with its reasons. A patient's own ``level`` takes its place."""
    verdict = view.verdict(view.tau)
    level = level or verdict.level
    doubts = unsettled([*verdict.notes, *view.model.fitted.notes])
    reasons = md(" ".join(besides_doubts(verdict.notes)))
    if unsettled(verdict.notes):
        reasons = f"A doubt about the data is unsettled. {reasons}"
    if level != verdict.level:
        reasons = f"{OWN_REASON} {reasons}"
    if level == UNSUPPORTED:
        st.error(f"{badge(level)} {reasons}")
    else:
        st.markdown(f"{badge(level)} {reasons}", help=HELD_OUT)
    display.doubts(doubts)
    if doubts and view.analysis.source.report and st.button("Settle this on the Data page"):
        session.state["data_tab"] = "This cohort"
        # A page is known by its address, so this stands for the one that the frame made.
        st.switch_page(st.Page(lambda: None, title="Data", url_path="data"))
