"""The tabs under an answer, which the Patient page and the calculator share."""

import streamlit as st

from haps_core.app.patient_panels import changes_since, timeline
from haps_core.app.tab_state import TypedPatient
from haps_core.patient.case import Case
from haps_core.presenting.answer import Answer
from pages.components import display, what_if
from pages.components.display import md
from pages.components.patient_editor import Editor

TIMELINE, WHAT_IF, MOVED = TABS = "Over time", "What if", "What moved it"
NOT_YET = "This appears once there is an answer."


def over_time(case: Case, times: list[float], tau: float, answer: Answer | None) -> None:
    """Draw the chances from now, the range at each of these times, and the values."""
    figure, caption = timeline(case, times, tau, answer.prognosis if answer else None)
    display.chart(figure, "The chances from now, the range at each time, and the values so far")
    st.caption(md(caption))


def changes(
    tab: str, case: Case, answer: Answer, since: float | None, typed: Editor[TypedPatient] | None
) -> None:
    """Draw what would move the range, or what has moved it ``since`` an earlier time."""
    if not answer.prognosis.has_forecast:
        st.info("This baseline is never updated. Choose another variant of the model.")
    elif tab == WHAT_IF:
        what_if.show(case, answer, typed)
    elif since is None:
        st.info("There is no earlier answer, so nothing has moved yet.")
    else:
        with st.spinner("Working"):
            words, figure, caption = changes_since(case, since, answer.prognosis.tau)
        st.markdown(md(words))
        display.chart(figure, "The range, change by change")
        st.caption(caption)
