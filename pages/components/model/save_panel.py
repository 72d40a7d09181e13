"""Naming and saving a model."""

from functools import partial

import streamlit as st

from haps_core import Haps, HapsError
from haps_core.app.derived import unworded
from haps_core.app.model_actions import file_content
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import ModelFacts
from haps_core.base.formatting import MAX_TEXT
from haps_core.fitting.settings import METHODS, main_method
from haps_core.presenting.card_text import FOR_SHARING, FULL_FILE, card_brief, card_sections
from pages.components import display, session
from pages.components.display import md
from pages.components.session import state

SHARED, FULL = "The copy for sharing", "The full file, which can give patients away"
FIELDS = {
    "title": ("Title", "Such as: Survival after surgery"),
    "intended_for": ("Who it is for", "Such as: adults with stage III disease"),
    "event": ("The event", "Such as: death from any cause"),
    "origin": ("Time counts from", "Such as: diagnosis"),
}


def fields() -> None:
    """The card's four texts. The event and the origin are the cohort's own, as in its review."""
    st.subheader("Name and save the model")
    facts, places = session.facts(), [*st.columns(2), *st.columns(2)]
    texts, given = session.derived().texts(facts), facts.data.given
    said = texts | {"event": given.event_name or "", "origin": given.origin_name or ""}
    for place, (name, (label, example)) in zip(places, FIELDS.items(), strict=True):
        key = f"card {name} {hash(facts.patients)}"

        def send(name: str = name, key: str = key) -> None:
            session.change(Visitor.word, facts.key, name, state[key])

        # Setting a field that is up to date would wipe what has been typed in it since.
        if state.get(key) != said[name]:
            state[key] = said[name]
        hint = texts[name] or example
        place.text_input(label, key=key, on_change=send, placeholder=hint, live=True)
        if len(said[name]) == MAX_TEXT:
            place.warning(f"Only the first {MAX_TEXT:,} characters are kept.")


def button(model: ModelFacts, label: str, stem: str) -> None:
    """Prepare the model, show its card, and offer its file."""
    # The full file is chosen for one model at a time, so that it never becomes the default.
    choice = st.radio(
        "Which file",
        [SHARED, FULL],
        key=f"{stem} file {hash(unworded(model))}",
        horizontal=True,
        captions=["For a clinician or another hospital", "For your own records"],
    )
    try:
        with display.progress_bar() as progress:
            ready = session.derived().exported(model, progress, for_sharing=choice == SHARED)
    except HapsError as error:
        st.error(md(error))
        return
    if choice == SHARED:
        st.caption(FOR_SHARING)
    else:
        st.warning(FULL_FILE)
    variant = METHODS[main_method(ready.settings.methods)]
    st.caption(md(f"{card_brief(ready.fitted)} The variant is {variant}."))
    card(ready, "Preview the whole card")
    name = f"{stem}{'' if choice == SHARED else '-full'}.haps"
    hint = "The file runs no code when it is loaded."
    display.download(label, partial(file_content, ready), name, type="primary", help=hint)
    st.caption(f"To open its calculator: `haps app --model {name}`")


def card(model: Haps, label: str) -> None:
    """A model's card, folded away."""
    with st.expander(label):
        for heading, body in card_sections(model.fitted):
            st.markdown(f"**{md(heading)}**")
            if isinstance(body, list):
                st.markdown("  \n".join(map(md, body)))
            else:
                display.table(body, {name: (name, str) for name in body.columns})
