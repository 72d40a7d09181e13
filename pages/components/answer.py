"""The answer as the Patient page and the calculator both give it: a range, and the chances."""

from collections.abc import Sequence

import streamlit as st

from haps_core.base.text import Clock
from haps_core.diagnostics.verdict import UNSUPPORTED
from haps_core.fitting.card import ChanceCheck
from haps_core.patient.prognosis import Prognosis
from haps_core.presenting.chance_words import chance_check_words, chance_words
from haps_core.presenting.hundred import hundreds
from pages.components.badge import badge
from pages.components.display import md

NOT_YET = "This appears once there is an answer."
ESTIMATE_MARK = ":violet-badge[Model's estimate only]"


def columns(key: str, widths: Sequence[int], least: int) -> list[st.delta_generator.DeltaGenerator]:
    """Columns that go under one another where they would be narrower than ``least`` pixels."""
    own = f".st-key-{key} > div > div > [data-testid=stColumn]"
    st.html(f"<style>{own} {{ min-width: min({least}px, 100%) }}</style>")
    return list(st.container(key=key).columns(widths, gap="medium"))


def chances(answer: Prognosis, clock: Clock, checks: Sequence[ChanceCheck]) -> None:
    """A sentence, a hundred figures for each time, and how well such estimates held up."""
    if found := answer.chances:
        with st.container(gap="xsmall"):
            st.markdown(f"{ESTIMATE_MARK} {md(chance_words(found, clock))}")
            st.html(hundreds(found, clock))
            st.caption(md(chance_check_words(checks, answer.tau, clock)))


def cautions(answer: Prognosis, also: Sequence[str] = ()) -> None:
    """What is unusual or assumed about this patient, in one box. It is plain if all is minor."""
    if found := "  \n".join(map(md, [*answer.notes, *also])):
        (st.warning if also or any(each.severity for each in answer.notes) else st.caption)(found)


def refusal(answer: Prognosis) -> None:
    """Why this patient gets no number."""
    lead = f"{badge(UNSUPPORTED)} **No range can be given for this patient.**"
    st.error("\n\n".join([lead, *map(md, answer.notes)]))
