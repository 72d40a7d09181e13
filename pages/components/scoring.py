"""Saving a model, and using it, or one saved earlier, on other patients."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from haps_core import Cohort, Haps, HapsError
from haps_core.cohort.columns import listed
from haps_core.export import to_csv
from haps_core.reading.mapping import DAYS_IN, Mapping
from haps_core.reading.scoring import read_for
from haps_core.settings import METHODS
from haps_core.words import PUBLISHED, Clock, range_words
from pages.components import display, files, panels, session
from pages.components.analysis import Recent, View
from pages.components.display import md

SHOWN_ROWS = 30
PARTS = {
    "id": "Patient id",
    "visit_time": "Visit time",
    "exit_time": "Exit time",
    "status": "Status",
}


def show(view: View) -> None:
    """Draw the tab."""
    st.download_button(
        "Save this model", lambda: _saved(view.model), "model.haps", on_click="ignore",
        help="The file holds no patient ids or rows, and runs no code when loaded.",
    )  # fmt: skip
    st.subheader("Score or validate other patients")
    try:
        model = _model(view)
        fit = model.fitted
        landmarks = ", ".join(f"{tau:g}" for tau in model.settings.landmarks)
        needed = listed([covariate.source for covariate in fit.covariates], 30) or "none"
        st.caption(
            md(
                f"Landmarks: {landmarks} {fit.time_unit}".strip()
                + f". Columns needed: {needed}. A file with outcomes is also checked for coverage."
            )
        )
        if opened := files.choose("score", "Patients to score"):
            mapping = _mapping(opened)
            reading = opened.results.get(
                (model, mapping), lambda: read_for(fit, opened.table, opened.labs, mapping)
            )
            with st.expander("How the file was read", expanded=bool(reading.report.of("warning"))):
                files.report(reading.report)
            _results(model, reading.cohort, view.alpha, opened.results)
    except HapsError as error:
        st.error(display.message(error))


def _saved(model: Haps) -> bytes:
    model.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _model(view: View) -> Haps:
    file = files.uploader("A saved model, in place of the current one", "saved model")
    if file is None:
        return view.model
    kept: Recent = session.state.setdefault("loaded", Recent(1))
    model = kept.get(file.file_id, lambda: Haps.load(io.BytesIO(file.getvalue())))
    st.success(md(f"Using {file.name} on this tab."))
    if model.settings.published:
        st.error(PUBLISHED)
    display.notes(model.notes_)
    return model


def _mapping(opened: files.Opened) -> Mapping:
    with st.expander("Columns and time unit, if they are not found"), st.container(horizontal=True):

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
    return replace(Mapping.of(**parts, event_value=event or None), time_unit=unit)


def _results(model: Haps, patients: Cohort, alpha: float, kept: Recent) -> None:
    clock = Clock(model.fitted.time_unit, model.fitted.follow_up)
    table = kept.get((model, patients, alpha), lambda: model.predict(patients, alpha))
    for doubt in model.fitted.doubts(patients):
        st.warning(md(doubt))
    if np.isfinite(patients.time).all():
        evaluation = kept.get((model, patients), lambda: model.evaluate(patients))
        panels.validation(evaluation, alpha, clock)
    st.subheader(f"{100 * (1 - alpha):g}% ranges")
    shown = table.head(SHOWN_ROWS)
    ends = shown[["tau", "lower", "upper"]].to_numpy()
    display.table(
        pd.concat(
            [shown, pd.Series([range_words(clock, *row) for row in ends], name="range")], axis=1
        ),
        {
            "id": ("Patient", str),
            "tau": ("If alive at τ", "{:g}".format),
            "method": ("Variant", METHODS.__getitem__),
            "range": ("Range", str),
            "last_visit": ("Last visit used", clock.near),
            **({"note": ("Note", str)} if shown["note"].any() else {}),
        },
    )
    if len(table) > SHOWN_ROWS:
        st.caption(f"The first {SHOWN_ROWS} of {len(table):,} rows.")
    st.download_button(
        "Download the scores (CSV)",
        lambda: to_csv(table),
        "scores.csv",
        "text/csv",
        on_click="ignore",
    )
