"""Naming and saving a model, and recalibrating one on another cohort."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from haps_core import Cohort, Haps, HapsError
from haps_core.app.model_actions import as_loaded, file_content, recalibration_table, with_texts
from haps_core.base.formatting import MAX_TEXT, percent
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.fitting.settings import METHODS
from haps_core.presenting.card_text import FOR_SHARING, FULL_FILE, card_brief, card_sections
from pages.components import display, session
from pages.components.display import md
from pages.components.lru_cache import Recent
from pages.components.session import state
from pages.components.view import View

SHARED, FULL = "The copy for sharing", "The full file, which can give patients away"
FIELDS = {
    "title": ("Title", "Such as: Survival after surgery"),
    "intended_for": ("Who it is for", "Such as: adults with stage III disease"),
    "event": ("The event", "Such as: death from any cause"),
    "origin": ("Time counts from", "Such as: diagnosis"),
}


def fields(view: View) -> None:
    """The card's four texts."""
    st.subheader("Name and save the model")
    texts, places = session.card_texts(view.analysis), [*st.columns(2), *st.columns(2)]
    for place, (name, (label, example)) in zip(places, FIELDS.items(), strict=True):
        key = f"card {name} {texts['cohort']}"
        state.setdefault(key, texts[name])
        typed = place.text_input(label, key=key, placeholder=example, live=True)
        if len(typed) > MAX_TEXT:
            place.warning(f"Only the first {MAX_TEXT:,} characters are kept.")
        texts[name] = typed[:MAX_TEXT]


def button(view: View) -> None:
    """Prepare the model, show its card, and offer its file."""
    texts = session.card_texts(view.analysis)
    portable = partial(view.analysis.portable, view.model.settings.landmarks)
    if (ready := _chosen_copy(view.model, portable, "portable")) is None:
        return

    described = with_texts(ready, texts)
    st.caption(md(card_brief(described.fitted)))
    card(described, "Preview the whole card")
    name = _file_name("model", ready)
    display.download(
        "Save this model",
        partial(file_content, described),
        name,
        type="primary",
        key="save_model",
        help="The file runs no code when it is loaded.",
    )
    st.caption(f"To open its calculator: `haps app --model {name}`")


def _chosen_copy(model: Haps, portable: Callable[..., Haps], key: str) -> Haps | None:
    """The model as the file that the user chooses would hold it; None if that is refused."""
    # The full file is chosen for one model at a time, so that it never becomes the default.
    if state.get(f"{key} model") is not model:
        state[f"{key} model"], state[f"{key} file"] = model, SHARED
    choice = st.radio(
        "Which file",
        [SHARED, FULL],
        key=f"{key} file",
        horizontal=True,
        captions=["For a clinician or another hospital", "For your own records"],
    )
    for_sharing = choice == SHARED
    kept: Recent = state.setdefault(key, Recent(2))
    try:
        with display.progress_bar() as progress:
            ready = kept.get(
                (model, for_sharing), lambda: portable(progress, for_sharing=for_sharing)
            )
    except HapsError as error:
        st.error(md(error))
        return None
    if for_sharing:
        st.caption(FOR_SHARING)
    else:
        st.warning(FULL_FILE)
    return ready


def _file_name(stem: str, ready: Haps) -> str:
    return f"{stem}{'' if ready.fitted.card.for_sharing else '-full'}.haps"


def card(model: Haps, label: str) -> None:
    """A model's card, folded away."""
    with st.expander(label):
        for heading, body in card_sections(model.fitted):
            st.markdown(f"**{md(heading)}**")
            if isinstance(body, list):
                st.markdown("  \n".join(map(md, body)))
            else:
                display.table(body, {name: (name, str) for name in body.columns})


def recalibration(view: View, model: Haps, patients: Cohort, before: Evaluation) -> None:
    """``before`` is the model's evaluation on these patients."""
    st.subheader("Recalibrate for these patients")
    st.markdown(
        "If the ranges miss too often here, or are needlessly wide, adjust them to this cohort. "
        "The forecasts, and so the chances, stay as they are."
    )
    kept: Recent = state.setdefault("recalibrated", Recent(1))
    if (model, patients) not in kept.items and not st.button("Recalibrate"):
        return
    try:
        with display.progress_bar() as progress:

            def make() -> tuple[Haps, Evaluation]:
                new = model.recalibrate(patients, progress=progress)
                return new, new.held_out(progress=progress)

            local, after = kept.get((model, patients), make)
    except HapsError as error:
        st.warning(md(error))
        return
    _coverage(recalibration_table(before, after, view.alpha))
    st.caption(
        f"Coverage of {percent(1 - view.alpha)} ranges, with 95% intervals. After, each fifth of "
        "the patients is judged by ranges adjusted to the rest. That is held out only if the "
        "model was not fitted on them."
    )
    display.notes(local.notes_)
    if (chosen := _chosen_copy(local, partial(as_loaded, local), "portable recalibrated")) is None:
        return
    texts = session.card_texts(view.analysis)
    ready = with_texts(chosen, texts) if model is view.model else chosen
    card(ready, "The new model's card")
    name = _file_name("recalibrated", ready)
    display.download("Save the recalibrated model", lambda: file_content(ready), name)


def _coverage(table: pd.DataFrame) -> None:
    display.table(
        table,
        {
            "tau": ("τ", "{:g}".format),
            "method": ("Variant", METHODS.__getitem__),
            "before": ("Before", str),
            "after": ("After, held out", str),
        },
    )
