"""Using the model, or one saved earlier, on other patients."""

import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from haps_core import Cohort, Haps, HapsError
from haps_core.base.text import Clock, listed
from haps_core.cohort.covariate import Covariate
from haps_core.fitting.settings import METHODS, parse_times
from haps_core.presenting.as_read import besides_doubts, unsettled
from haps_core.presenting.card import card_brief
from haps_core.presenting.export import to_csv
from haps_core.presenting.words import PUBLISHED, range_words, table_scope_words
from haps_core.reading.dictionary import with_entries
from haps_core.reading.mapping import DAYS_IN, Mapping
from haps_core.reading.scoring import names_in, read_for
from pages.components import display, files, panels, session
from pages.components.analysis import Recent, View
from pages.components.display import md
from pages.components.model import saving

SHOWN_ROWS = 30
PARTS = {
    "id": "Patient id",
    "visit_time": "Visit time",
    "exit_time": "Exit time",
    "event_time": "Time of the event",
    "status": "Status",
}


def show(view: View) -> None:
    """Draw the tab."""
    saving.fields(view)
    place = st.container()
    _score(view)
    # Last, since it can take a while, and scoring need not wait for it.
    with place:
        saving.button(view)


def _score(view: View) -> None:
    st.subheader("Score or validate other patients")
    try:
        model = _model(view)
        fit = model.fitted
        display.doubts(unsettled(fit.notes), "The data behind this model may have been misread.")
        landmarks = ", ".join(f"{tau:g}" for tau in model.settings.landmarks)
        needed = listed(map(_heading, fit.covariates), 30) or "none"
        st.caption(
            md(
                f"Landmarks: {landmarks} {fit.time_unit}".strip()
                + f". Columns needed: {needed}. A file with outcomes is also checked for coverage."
            )
        )
        scorer = model if model is view.model else _at_typed_times(model)
        if opened := files.choose("score", "Patients to score"):
            mapping = _mapping(opened, fit.covariates)
            reading = opened.results.get(
                (model, mapping), lambda: read_for(fit, opened.table, opened.labs, mapping)
            )
            files.warnings(reading.report)
            with st.expander("How the file was read"):
                files.findings(reading.report)
            _validation(view, model, reading.cohort, opened.results)
            _results(scorer, reading.cohort, view.alpha, opened.results)
    except HapsError as error:
        st.error(display.md(error))


def _heading(covariate: Covariate) -> str:
    same = covariate.source in (covariate.title, covariate.short)
    return covariate.title if same else f"{covariate.source} for {covariate.title}"


def _at_typed_times(model: Haps) -> Haps:
    first, last = model.fitted.span
    typed = st.text_input(
        md(f"Times to score at ({model.fitted.clock.units})"),
        key="score_times", placeholder="Its landmarks", width=300,
        help=f"Any from {first:g} to {last:g}, with commas between them.",
    )  # fmt: skip
    if not typed.strip():
        return model
    times = parse_times(typed)
    kept: Recent = session.state.setdefault("loaded_at", Recent(1))
    return kept.get((model, times), lambda: model.at(times))


def _model(view: View) -> Haps:
    file = files.uploader("A saved model, in place of the current one", "saved model")
    if file is None:
        return view.model
    kept: Recent = session.state.setdefault("loaded", Recent(1))
    model = kept.get(file.file_id, lambda: Haps.load(io.BytesIO(file.getvalue())))
    st.success(md(f"Using {file.name} on this tab. {card_brief(model.fitted)}"))
    st.markdown("To type in one patient's visits, load this file on the **Calculator** page.")
    saving.card(model, "Its card")
    if model.settings.published:
        st.error(PUBLISHED)
    display.notes(besides_doubts(model.fitted.notes))
    return model


def _mapping(opened: files.Opened, covariates: Sequence[Covariate]) -> Mapping:
    with st.expander("Columns and units, if they are not found"), st.container(horizontal=True):

        def ask(label: str, choices: list[str]) -> str | None:
            key = f"{opened.key} {label}"
            return st.selectbox(label, choices, None, key=key, placeholder="Automatic", width=200)

        visits = (opened.labs or opened.table).names
        parts = {
            part: ask(label, visits if part == "visit_time" else opened.table.names)
            for part, label in PARTS.items()
        }
        event = st.text_input(
            "Event value", key=f"{opened.key} event", placeholder="Automatic", width=200
        )
        unit = ask("Time unit", list(DAYS_IN))
        names, dictionary = names_in(opened.table, opened.labs, covariates), opened.saved.dictionary
        for name, covariate in zip(names, covariates, strict=True):
            others = list(covariate.accepted_units)
            if others and (
                stated := ask(md(f"Unit of {covariate.short}"), [covariate.unit, *others])
            ):
                dictionary = with_entries(dictionary, {name: stated}, "unit")
        confirm = st.multiselect(
            "Columns in doubt that were read rightly",
            list(dict.fromkeys([*opened.table.names, *visits])),
            key=f"{opened.key} confirm", placeholder="None", width=300,
        )  # fmt: skip
        drop = st.checkbox("Leave out incomplete patients", key=f"{opened.key} incomplete")
        living = st.checkbox(
            "Set any outcomes aside", key=f"{opened.key} living",
            help="Scores every patient as if they were still at risk.",
        )  # fmt: skip
    chosen = parts | {"event_value": event, "time_unit": unit, "confirm": confirm}
    own = {name: value for name, value in (chosen | {"drop_incomplete": drop}).items() if value}
    own |= {"status": ""} if living else {}
    saved = opened.saved.given()
    if "status" in own:
        saved.pop("event_value", None)
    guessed = tuple(name for name in opened.saved.guessed if name in saved and name not in own)
    return replace(Mapping.of(**saved | own), guessed=guessed, dictionary=dictionary)


def _clock(model: Haps) -> Clock:
    return replace(model.fitted.clock, scale=model.fitted.follow_up)


def _validation(view: View, model: Haps, patients: Cohort, kept: Recent) -> None:
    if np.isfinite(patients.time).all():
        evaluation = kept.get((model, patients), lambda: model.evaluate(patients))
        panels.validation(evaluation, view.alpha, _clock(model))
        saving.recalibration(view, model, patients, evaluation)


def _results(model: Haps, patients: Cohort, alpha: float, kept: Recent) -> None:
    clock = _clock(model)
    table = kept.get((model, patients, alpha), lambda: model.predict(patients, alpha))
    for doubt in model.fitted.doubts(patients):
        st.warning(md(doubt))
    st.subheader(f"{100 * (1 - alpha):g}% ranges")
    if scope := table_scope_words(clock):
        st.markdown(md(scope))
    shown = table.head(SHOWN_ROWS)
    ends = shown[["tau", "lower", "upper"]].to_numpy()
    display.table(
        pd.concat(
            [shown, pd.Series([range_words(clock, *row) for row in ends], name="range")], axis=1
        ),
        {
            "id": ("Patient", str),
            "tau": ("If at risk at τ", "{:g}".format),
            "method": ("Variant", METHODS.__getitem__),
            "range": ("Range", str),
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
