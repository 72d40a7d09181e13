"""The tabs under the calculator's answer."""

import streamlit as st

from haps_core import Haps
from haps_core.app.patient_panels import visit_before_latest, visits_timeline
from haps_core.patient.case import Case
from haps_core.patient.record import History
from haps_core.presenting.answer import Answer
from haps_core.presenting.card_text import card_sections
from haps_core.presenting.model_text import without_tau
from pages.components import display, range_changes
from pages.components.display import md


def over_time(case: Case, history: History, found: Answer) -> None:
    """The chances from now, the range at each visit, and the values."""
    figure, caption = visits_timeline(case, history, found.prognosis)
    display.chart(figure, "The chances from now, the range at each visit, and the values so far")
    st.caption(caption)


def moved(case: Case, history: History) -> None:
    """Since the visit before the latest."""
    if (since := visit_before_latest(case, history)) is None:
        st.info("This is the earliest time that the model answers for, so nothing has moved yet.")
    else:
        range_changes.show(case, since, history.now)


def card(model: Haps) -> None:
    """All that the model's file says about it."""
    fitted = model.fitted

    def words(text: object) -> str:
        return without_tau(str(text), fitted.clock, "the time of the answer")

    for heading, part in card_sections(fitted):
        st.subheader(md(words(heading)), anchor=False)
        if isinstance(part, list):
            st.markdown("  \n".join(md(words(line)) for line in part))
        else:
            display.table(part, {name: (words(name), words) for name in part.columns})
