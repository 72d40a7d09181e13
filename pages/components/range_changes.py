"""What moved the range since an earlier time."""

import streamlit as st

from haps_core.app.patient_panels import changes_since
from haps_core.patient.case import Case
from pages.components import display
from pages.components.display import md


def show(case: Case, since: float, tau: float) -> None:
    """From the range at ``since`` to this one, a change at a time."""
    baseline = None
    if case.has_entry_baseline:
        with st.spinner("Fitting the static baseline"):
            baseline = case.entry_range(tau)
    words, figure, caption = changes_since(case, since, tau, baseline)
    st.markdown(md(words))
    display.chart(figure, "The range, change by change")
    st.caption(caption)
