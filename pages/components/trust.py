"""How far the current intervals can be trusted, as Patient and Diagnostics both show it."""

import streamlit as st

from haps_core.diagnostics.readings import ceiling_warning
from haps_core.words import percent
from pages.components.analysis import View
from pages.components.display import md

HELD_OUT = (
    "How often the range held the true survival time, among patients alive at τ who had no part "
    "in making their own range. Censored patients are accounted for by weighting."
)


def warn_of_ceiling(view: View) -> None:
    """The published mode's warning, where it applies."""
    if warning := ceiling_warning(view.coverage_here, view.alpha, view.clock):
        st.error(md(warning))


def coverage_card(view: View) -> None:
    """The held-out coverage at this τ."""
    row = view.coverage_here
    if row["ceiling"] < 1 - view.alpha:
        st.metric("True coverage", f"≤ {percent(row['ceiling'])}", help="The Kaplan–Meier ceiling.")
        st.caption(f"The published estimate is {percent(row['coverage'])}.")
        return
    st.metric("Held-out coverage", percent(row["coverage"]), help=HELD_OUT)
    st.caption(
        f"{percent(row['ci_low'])} to {percent(row['ci_high'])} (95% interval), "
        f"from {row['at_risk']:,} patients"
    )
