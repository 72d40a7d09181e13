"""An answer laid out, as the Patient page, the calculator and a what-if all show it."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from haps_core import HapsError
from haps_core.base.formatting import Clock
from haps_core.cohort.time_spans import Span
from haps_core.patient.case import Case
from haps_core.patient.form import span_asked
from haps_core.presenting.answer import Answer
from haps_core.presenting.documents.patient_summary import patient_summary
from haps_core.presenting.icon_array import icon_arrays
from haps_core.presenting.record_text import source_words
from pages.components import display
from pages.components.badge import badge
from pages.components.copy_button import copy_button
from pages.components.display import md

ASKED = "another time"


def columns(key: str, widths: Sequence[int], least: int) -> list[st.delta_generator.DeltaGenerator]:
    """Columns that go under one another where they would be narrower than ``least`` pixels."""
    own = f".st-key-{key} > div > div > [data-testid=stColumn]"
    st.html(f"<style>{own} {{ min-width: min({least}px, 100%) }}</style>")
    return list(st.container(key=key).columns(widths, gap="medium"))


def asked(clock: Clock) -> list[Span]:
    """The other time at which the user wants a chance, if they have given one that can be read."""
    try:
        return span_asked(st.session_state.get(ASKED, ""), clock)
    except HapsError:
        return []


def words(answer: Answer) -> None:
    """The headline and all that qualifies it."""
    if not answer.has_figures:
        lead = f"{badge(answer.level)} **{md(answer.headline)}**"
        st.error("\n\n".join([lead, *map(md, [*answer.warnings, *answer.remarks])]))
        return
    with st.container(gap="xsmall"):
        st.header(md(answer.headline), anchor=False)
        assumed = [f"**{md(' '.join(answer.assumptions))}**"] if answer.assumptions else []
        st.markdown(" ".join([*map(md, answer.details), *assumed]))
        st.markdown(f"{badge(answer.level)} {md(answer.trust)}", help=md(answer.how_tested) or None)
        if answer.warnings:
            st.warning("  \n".join(map(md, answer.warnings)))
        st.caption(md(" ".join(answer.remarks)))


def chances(answer: Answer) -> None:
    """A hundred marks for each time, and a field in which to ask for another."""
    if not answer.chances:
        return
    st.html(icon_arrays(answer.chances, answer.clock))
    with st.container(gap="xsmall"):
        typed = st.text_input(
            "Chance at another time",
            key=ASKED,
            placeholder="Chance at another time" + ", such as 18 months" * bool(answer.clock.unit),
            label_visibility="collapsed",
            autocomplete="off",
            persist_state="session",
            width=336,
        )
        try:
            span_asked(typed, answer.clock)
        except HapsError as error:
            st.warning(md(error))
        if answer.asked_words:
            st.markdown(md(answer.asked_words))


def exports(case: Case, answer: Answer, cohort: str = "") -> None:
    """Two buttons: for the patient's notes, and for a printout."""
    tau, title = answer.prognosis.tau, case.fitted.card.title
    text = answer.for_the_notes(source_words(case, tau, title or cohort))
    copy_button("Copy for the notes", text)
    summary = partial(patient_summary, case, answer, cohort)
    display.download("Printable summary", summary, "summary.html", mime="text/html")
