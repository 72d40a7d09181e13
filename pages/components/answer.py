"""The answer as the Patient page and the calculator both give it: a range, and the chances."""

from collections.abc import Sequence

import streamlit as st

from haps_core.base.text import Clock
from haps_core.fitting.card import ChanceCheck
from haps_core.patient.case import Case
from haps_core.presenting.chance_words import chance_check_words, chance_words
from haps_core.presenting.hundred import hundreds
from pages.components.display import md

ESTIMATE_MARK = ":violet-badge[Model's estimate only]"


def columns(key: str, widths: Sequence[int], least: int) -> list[st.delta_generator.DeltaGenerator]:
    """Columns that go under one another where they would be narrower than ``least`` pixels."""
    own = f".st-key-{key} > div > div > [data-testid=stColumn]"
    st.html(f"<style>{own} {{ min-width: min({least}px, 100%) }}</style>")
    return list(st.container(key=key).columns(widths, gap="medium"))


def chances(case: Case, tau: float, clock: Clock, checks: Sequence[ChanceCheck]) -> None:
    """A sentence, a hundred figures for each time, and how well such estimates held up."""
    if found := case.chances(tau):
        with st.container(gap="xsmall"):
            st.markdown(f"{ESTIMATE_MARK} {md(chance_words(found, clock))}")
            st.html(hundreds(found, clock))
            st.caption(md(chance_check_words(checks, tau, clock)))


def cautions(found: Sequence[object]) -> None:
    """What is unusual or assumed about this patient, in one box."""
    if found:
        st.warning("  \n".join(map(md, found)))
