"""The review's questions: is this the outcome, and were the strongest predictors known in time?"""

import streamlit as st

from haps_core.base.formatting import DAYS_IN, percent
from haps_core.notes.reading_notes import OUTCOME
from haps_core.presenting.review_rows import outcome_sentence, suits_years
from haps_core.reading.dictionary import LATER
from haps_core.reading.review import outcome_is_settled, unconfirmed_predictors
from pages.components.data.controls import Controls
from pages.components.display import md
from pages.components.session import bound

IN_TIME = "Known at the time"
ANSWERS = IN_TIME, "Only known later"


def outcome(ask: Controls, naming: bool = True) -> None:
    """The sentence and its confirmation; with ``naming``, the unit and the names too."""
    draft, key = ask.draft, f"{ask.place} outcome"
    st.markdown(md(outcome_sentence(draft.reading)))
    if naming:
        _names(ask)

    def confirm(is_right: bool) -> None:
        ask.edit(lambda latest: latest.confirmed(OUTCOME, is_right))

    st.checkbox(
        "Yes, this is the outcome", **bound(key, outcome_is_settled(draft.mapping), confirm)
    )


def _names(ask: Controls) -> None:
    draft, key = ask.draft, f"{ask.place} in years"
    with st.container(horizontal=True):
        ask.one("time_unit", ["", *DAYS_IN], "The unit of the times in the file.", 130)
        ask.text("event_name", draft.source.clock.event or "such as death")
        ask.text("origin_name", "such as surgery")
    if suits_years(draft.reading):
        in_years = draft.mapping.convert_to == "years"
        st.checkbox(
            "Give answers in years, since follow-up is long",
            **bound(key, in_years, lambda on: ask.set("convert_to", "years" if on else None)),
        )
    clock = draft.source.clock
    assumed = {
        "answers are in “time units”": not clock.unit,
        "the event is taken to be death": not clock.event,
        f"time counts from {clock.origin}": not draft.mapping.origin_name,
    }
    if unsaid := [words for words, holds in assumed.items() if holds]:
        st.caption(md(f"Until you say otherwise, {'; '.join(unsaid)}."))


def predictors(ask: Controls) -> None:
    """One that was only known later is left out, and the next strongest takes its place."""
    draft = ask.draft
    open_questions = unconfirmed_predictors(draft.reading)
    for each in draft.reading.strongest:
        name, key = each.covariate.source, f"{ask.place} known {each.covariate.source}"

        def answer(said: str, name: str = name) -> None:
            if said == IN_TIME:
                ask.edit(lambda latest: latest.confirmed(name, True))
            else:
                ask.edit(lambda latest: latest.said(name, known=LATER))

        title = name if each.covariate.short == name else f"{each.covariate.short} ({name})"
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{md(title)}**", width=230)
            st.radio(
                md(name),
                ANSWERS,
                None,
                horizontal=True,
                label_visibility="collapsed",
                width="content",
                **bound(key, None if name in open_questions else IN_TIME, answer),
            )
            st.caption(
                f"Alone, it ranks {percent(each.concordance)} of pairs rightly",
                width="content",
                help="Harrell's concordance. By chance it is 50%. A high figure suits a good "
                "predictor as well as a leak.",
            )
    if later := [each.column for each in draft.given.dictionary if each.known == LATER]:
        st.caption(md(f"Left out, as only known later: {', '.join(later)}."))
