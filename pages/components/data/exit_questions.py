"""What each kind of exit means, and whom the promise is about."""

from functools import partial

import streamlit as st

from haps_core.app.cohort_overview import MEANINGS, exit_labels, exit_meanings
from haps_core.app.source import Source
from haps_core.app.visitor import Visitor
from haps_core.presenting.reading_summary import entry_words, question_words
from pages.components import session
from pages.components.display import md

CAPTIONS = "What we predict", "It rules the event out", "The event could still come, unseen"
MOST_KINDS = 12


def show(source: Source) -> None:
    """Ask for the meanings, where there is more than one kind of exit."""
    cohort = source.cohort
    if cohort.enters_late:
        st.info(md(entry_words(cohort, source.clock)))
    if len(labels := exit_labels(cohort)) < 2:
        return
    now = exit_meanings(cohort, labels)
    with st.container(border=True):
        st.markdown("**What does each exit mean?**")
        for cause in sorted(list(labels)[:MOST_KINDS]):
            send = partial(session.change, Visitor.mean_exit, session.selection().cohort, cause)
            st.radio(
                md(labels[cause]),
                MEANINGS,
                captions=CAPTIONS,
                horizontal=True,
                **session.bound(f"meaning of {cause}", now[cause], send),
            )
        if len(labels) > MOST_KINDS:
            st.caption(
                f"Only the {MOST_KINDS} commonest are listed. The rest stay as they were read."
            )
        st.markdown(md(question_words(cohort, source.clock)))
