"""Using the model, or one saved earlier, on other patients."""

import io
from dataclasses import replace

import numpy as np
import streamlit as st

from haps_core import Cohort, Haps, HapsError
from haps_core.app.model_actions import as_loaded, columns_needed, interval_words
from haps_core.base.formatting import Clock
from haps_core.fitting.setting_kinds import parse_times
from haps_core.fitting.settings import METHODS
from haps_core.presenting.card_text import card_brief
from haps_core.presenting.csv_export import to_csv
from haps_core.presenting.model_text import PUBLISHED, table_scope_words
from haps_core.presenting.reading_summary import besides_doubts, unsettled
from haps_core.reading.model_input import read_for
from pages.components import (
    display,
    evaluation_panels,
    file_upload,
    persistence,
    scored_file,
    session,
)
from pages.components.display import md
from pages.components.lru_cache import Recent
from pages.components.model import save_panel
from pages.components.view import View

SHOWN_ROWS = 30


def show(view: View) -> None:
    """Draw the tab."""
    save_panel.fields(view)
    place = st.container()
    _score(view)
    # Last, since it can take a while, and scoring need not wait for it.
    with place:
        save_panel.button(view)


def _score(view: View) -> None:
    st.subheader("Score or validate other patients")
    try:
        model = _model(view)
        fit = model.fitted
        display.doubts(unsettled(fit.notes), "The data behind this model may have been misread.")
        landmarks = ", ".join(f"{tau:g}" for tau in model.settings.landmarks)
        needed = columns_needed(model)
        st.caption(
            md(
                f"Landmarks: {landmarks} {fit.time_unit}".strip()
                + f". Columns needed: {needed}. A file with outcomes is also checked for coverage."
            )
        )
        scorer = model if model is view.model else _at_typed_times(model)
        if opened := file_upload.choose("score", "Patients to score"):
            opened, mapping = scored_file.chosen(opened, fit.covariates)
            reading = opened.results.get(
                (model, opened.key, mapping),
                lambda: read_for(fit, opened.table, opened.labs, mapping),
            )
            scored_file.report(reading.report)
            clock = replace(
                (view.described if model is view.model else model).fitted.clock, scale=fit.follow_up
            )
            _validation(view, model, reading.cohort, opened.results, clock)
            _results(scorer, reading.cohort, view.alpha, opened.results, clock)
    except HapsError as error:
        st.error(display.md(error))


def _at_typed_times(model: Haps) -> Haps:
    first, last = model.fitted.span
    typed = st.text_input(
        md(f"Times to score at ({model.fitted.clock.units})"),
        key="score_times",
        placeholder="Its landmarks",
        width=300,
        help=f"Any from {first:g} to {last:g}, with commas between them.",
    )
    if not typed.strip():
        return model
    times = parse_times(typed)
    kept: Recent = session.state.setdefault("loaded_at", Recent(1))
    return kept.get((model, times), lambda: model.at(times))


def _model(view: View) -> Haps:
    file = file_upload.uploader("A saved model, in place of the current one", "saved model")
    if file is None:
        return view.model
    kept: Recent = session.state.setdefault("loaded", Recent(1))
    model = kept.get(file.file_id, lambda: Haps.load(io.BytesIO(file.getvalue())))
    st.success(md(f"Using {file.name} on this tab. {card_brief(model.fitted)}"))
    st.markdown("To type in one patient's visits, load this file on the **Calculator** page.")
    save_panel.card(model, "Its card")
    if model.settings.published:
        st.error(PUBLISHED)
    display.notes(besides_doubts(model.fitted.notes))
    return model


def _validation(view: View, model: Haps, patients: Cohort, kept: Recent, clock: Clock) -> None:
    if np.isfinite(patients.time).all():
        evaluation = kept.get((model, patients), lambda: model.evaluate(patients))
        evaluation_panels.validation(evaluation, view.alpha, clock)
        save_panel.recalibration(view, model, patients, evaluation)
    else:
        st.info(
            "Below is a range for each patient at each landmark. For one row each, as of today, "
            "use the **Clinic list** on the Calculator page."
        )
        # Now, or what the calculator had before a reload would replace this.
        persistence.reclaim_tab()
        if st.button("Go to the clinic list"):
            _to_clinic_list(view.described if model is view.model else model)


def _to_clinic_list(model: Haps) -> None:
    """With this model and these files."""
    state = session.state
    with display.progress_bar() as progress:
        state["calculator model"] = as_loaded(model, progress)
    state.setdefault("calculator", {})["model"] = state["calculator model"]
    for part in ("file", "labs", "mapping"):
        state[f"kept clinic {part}"] = state.get(f"kept score {part}")
    state["calculator view"] = "Clinic list"
    display.go_to("calculator")


def _results(model: Haps, patients: Cohort, alpha: float, kept: Recent, clock: Clock) -> None:
    table = kept.get((model, patients, alpha), lambda: model.predict(patients, alpha))
    for doubt in model.fitted.doubts(patients):
        st.warning(md(doubt))
    st.subheader(f"{100 * (1 - alpha):g}% ranges")
    if scope := table_scope_words(clock):
        st.markdown(md(scope))
    shown = table.head(SHOWN_ROWS)
    ends = shown[["tau", "lower", "upper"]].to_numpy()
    display.table(
        shown.assign(range=[interval_words(clock, *row) for row in ends]),
        {
            "id": ("Patient", str),
            "tau": ("If at risk at τ", "{:g}".format),
            "method": ("Variant", METHODS.__getitem__),
            "range": ("Range, from τ", str),
            "last_visit": ("Last visit used", clock.near),
            **({"note": ("Note", str)} if shown["note"].any() else {}),
        },
    )
    if len(table) > SHOWN_ROWS:
        st.caption(f"The first {SHOWN_ROWS} of {len(table):,} rows.")
    display.download(
        "Download the scores (CSV)",
        lambda: to_csv(table),
        "scores.csv",
        mime="text/csv",
    )
