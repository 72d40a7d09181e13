"""Naming and saving a model, and recalibrating one on another cohort."""

import io

import pandas as pd
import streamlit as st

from haps_core import Cohort, Haps, HapsError
from haps_core.base.text import MAX_TEXT, percent
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.scoring import before_and_after
from haps_core.fitting.settings import METHODS
from haps_core.presenting.card import card_brief, card_sections
from pages.components import card_texts, display, session
from pages.components.analysis import View
from pages.components.display import md
from pages.components.recent import Recent
from pages.components.session import state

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
    """Prepare the model, which a download could not show the progress of, and offer its file."""
    texts = session.card_texts(view.analysis)
    kept: Recent = state.setdefault("portable", Recent(1))
    try:
        with display.progress_bar() as progress:
            ready = kept.get(view.model, lambda: view.model.portable(progress))
    except HapsError as error:
        st.error(md(error))
        return

    def file() -> bytes:
        return _saved(card_texts.describe(ready, texts))

    described = card_texts.describe(ready, texts)
    st.caption(md(card_brief(described.fitted)))
    card(described, "Preview the whole card")
    display.download(
        "Save this model", file, "model.haps",
        type="primary", key="save_model",
        help="The file holds no patient ids or rows, and runs no code when loaded.",
    )  # fmt: skip
    st.caption("To give a clinician its calculator: `haps app --model model.haps`")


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
                return new.portable(), new.held_out(progress=progress)

            local, after = kept.get((model, patients), make)
    except HapsError as error:
        st.warning(md(error))
        return
    if model is view.model:
        local = card_texts.describe(local, session.card_texts(view.analysis))
    _coverage(before_and_after(before, after, view.alpha))
    st.caption(
        f"Coverage of {percent(1 - view.alpha)} ranges, with 95% intervals. After, each fifth of "
        "the patients is judged by ranges adjusted to the rest. That is held out only if the "
        "model was not fitted on them."
    )
    display.notes(local.notes_)
    card(local, "The new model's card")
    display.download("Save the recalibrated model", lambda: _saved(local), "recalibrated.haps")


def _coverage(both: pd.DataFrame) -> None:
    figures = both[["coverage", "ci_low", "ci_high"]].map(percent).to_numpy()
    words = both.assign(words=["{} ({} to {})".format(*row) for row in figures])
    words.loc[both["coverage"].isna(), "words"] = "cannot be estimated"
    wide = words.pivot(index=["tau", "method"], columns="stage", values="words")
    display.table(
        wide.fillna("not given").reset_index(),
        {
            "tau": ("τ", "{:g}".format),
            "method": ("Variant", METHODS.__getitem__),
            "before": ("Before", str),
            "after": ("After, held out", str),
        },
    )


def _saved(model: Haps) -> bytes:
    model.save(buffer := io.BytesIO())
    return buffer.getvalue()
