"""How far the current intervals can be trusted, as Patient and Diagnostics both show it."""

import streamlit as st

from haps_core.diagnostics.readings import ceiling_warning
from haps_core.diagnostics.verdict import CARE, SUPPORTED, UNSUPPORTED, Verdict
from pages.components.analysis import View
from pages.components.display import md

HELD_OUT = (
    "How often the range held the true survival time, among patients alive at τ who had no part "
    "in making their own range. Censored patients are accounted for by weighting."
)
_BADGES = {SUPPORTED: ("green", "✓"), CARE: ("orange", "!"), UNSUPPORTED: ("red", "✕")}


def badge(verdict: Verdict) -> str:
    """The verdict as Markdown, with a sign as well as a colour."""
    colour, sign = _BADGES[verdict.level]
    return f":{colour}-badge[**{sign} {verdict.level}**]"


def warn_of_ceiling(view: View) -> None:
    """The published mode's warning, where it applies."""
    if warning := ceiling_warning(view.coverage_here, view.alpha, view.clock):
        st.error(md(warning))


def line(view: View) -> None:
    """The verdict at this τ with its reasons, the held-out coverage among them."""
    verdict = view.verdict(view.tau)
    reasons = md(" ".join(verdict.reasons))
    if verdict.level == UNSUPPORTED:
        st.error(f"{badge(verdict)} {reasons}")
    else:
        st.markdown(f"{badge(verdict)} {reasons}", help=HELD_OUT)
