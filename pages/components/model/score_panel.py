"""Using the model, or one saved earlier, on other patients."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from haps_core import Cohort, Haps, HapsError
from haps_core.app.derived import unworded
from haps_core.app.model_actions import columns_needed, interval_words, recalibration_table
from haps_core.app.tab_state import CLINIC_LIST
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import File, Fitted, ModelFacts, Recalibrated, Upload, cohort_of
from haps_core.base.formatting import Clock, percent
from haps_core.fitting.setting_kinds import parse_times
from haps_core.fitting.settings import METHODS
from haps_core.presenting.card_text import card_brief
from haps_core.presenting.csv_export import to_csv
from haps_core.presenting.model_text import PUBLISHED, table_scope_words
from haps_core.presenting.reading_summary import besides_doubts, unsettled
from pages.components import display, evaluation_panels, file_upload, scored_file, session
from pages.components.display import md
from pages.components.model import save_panel
from pages.components.patient_editor import change_tab

SHOWN_ROWS = 30
_score_with = partial(session.change, Visitor.use_model, "scoring_model")


def show() -> None:
    """Draw the tab."""
    save_panel.fields()
    place = st.container()
    st.subheader("Score or validate other patients")
    try:
        _score(session.workspace().scoring_model or session.fitted())
    except HapsError as error:
        st.error(md(error))
    # Last, since it can take a while, and scoring need not wait for it.
    with place:
        save_panel.button(session.fitted(), "Save this model", "model")


def _score(facts: ModelFacts) -> None:
    with st.container():
        fit = (model := _model(facts)).fitted
        display.doubts(unsettled(fit.notes), "The data behind this model may have been misread.")
    landmarks = ", ".join(f"{tau:g}" for tau in model.settings.landmarks)
    needed = columns_needed(model)
    st.caption(
        md(
            f"Landmarks: {landmarks} {fit.time_unit}".strip()
            + f". Columns needed: {needed}. A file with outcomes is also checked for coverage."
        )
    )
    times = _typed_times(model)
    if not (upload := file_upload.choose("scored", "Patients to score")):
        return
    scored_file.controls("scored", upload, fit.covariates)
    reading = session.derived().reading(facts, upload)
    scored_file.report(reading.report)
    clock = replace(fit.clock, scale=fit.follow_up)
    with st.container():
        if not np.isfinite(reading.cohort.time).all():
            _to_clinic_list(facts)
        elif isinstance(facts, Recalibrated) and facts.patients == upload:
            _before_and_after(facts)
        else:
            _validation(facts, upload, clock)
    _results(facts, model, times, reading.cohort, clock)


def _model(facts: ModelFacts) -> Haps:
    label = "A saved model, in place of the current one"
    file_upload.uploader(label, facts if isinstance(facts, File) else None, _score_with)
    if isinstance(facts, Recalibrated):
        st.success(md(f"Using {facts.name}, on this tab."))
        if (cohort := cohort_of(facts)) and cohort not in session.workspace().cohorts.values():
            st.warning("That cohort or its settings have changed since. This model has not.")
        before = None if isinstance(facts.source, Fitted) else facts.source
        st.button("Go back to the model as it was", on_click=_score_with, args=(before,))
    with display.progress_bar() as progress:
        model = session.derived().model(facts, progress)
    if isinstance(facts, Fitted):
        return model
    if isinstance(facts, File):
        st.success(md(f"Using {facts.name} on this tab. {card_brief(model.fitted)}"))
        st.markdown("To type in one patient's visits, load this file on the **Calculator** page.")
        save_panel.card(model, "Its card")
    else:
        save_panel.button(facts, "Save the recalibrated model", "recalibrated")
    if model.settings.published:
        st.error(PUBLISHED)
    display.notes(besides_doubts(model.fitted.notes))
    return model


def _typed_times(model: Haps) -> tuple[float, ...]:
    first, last = model.fitted.span
    typed = st.text_input(
        md(f"Times to score at ({model.fitted.clock.units})"),
        placeholder="Its landmarks",
        width=300,
        help=f"Any from {first:g} to {last:g}, with commas between them.",
        **session.typed("score_times"),
    )
    return tuple(parse_times(typed)) if typed.strip() else ()


def _validation(facts: ModelFacts, upload: Upload, clock: Clock) -> None:
    with display.progress_bar() as progress:
        evaluation = session.derived().evaluation(facts, upload, progress)
    evaluation_panels.validation(evaluation, session.selection().alpha, clock)
    st.subheader("Recalibrate for these patients")
    st.markdown(
        "If the ranges miss too often here, or are needlessly wide, adjust them to this cohort. "
        "The forecasts, and so the chances, stay as they are."
    )
    if st.button("Recalibrate"):
        try:
            with display.progress_bar() as progress:
                session.derived().model(local := Recalibrated(facts, upload), progress)
        except HapsError as error:
            st.warning(md(error))
        else:
            _score_with(local)
            st.rerun()


def _before_and_after(local: Recalibrated) -> None:
    st.subheader("Recalibrated for these patients")
    alpha, evaluation = session.selection().alpha, session.derived().evaluation
    with display.progress_bar() as progress:
        before, after = (evaluation(m, local.patients, progress) for m in (local.source, local))
    display.table(
        recalibration_table(before, after, alpha),
        {
            "tau": ("τ", "{:g}".format),
            "method": ("Variant", METHODS.__getitem__),
            "before": ("Before", str),
            "after": ("After, held out", str),
        },
    )
    st.caption(
        f"Coverage of {percent(1 - alpha)} ranges, with 95% intervals. After, each fifth of "
        "the patients is judged by ranges adjusted to the rest. That is held out only if the "
        "model was not fitted on them. The button that saves the new model is above."
    )


def _to_clinic_list(facts: ModelFacts) -> None:
    st.info(
        "Below is a range for each patient at each landmark. For one row each, as of today, "
        "use the **Clinic list** on the Calculator page."
    )
    if st.button("Go to the clinic list"):
        session.change(Visitor.score_as_clinic, facts)
        change_tab(view=CLINIC_LIST)
        display.go_to("calculator")


def _results(
    facts: ModelFacts, model: Haps, times: tuple[float, ...], patients: Cohort, clock: Clock
) -> None:
    alpha = session.selection().alpha
    table = session.derived().results.get(
        (unworded(facts), times, patients, alpha),
        lambda: (model.at(times) if times else model).predict(patients, alpha),
    )
    for doubt in model.fitted.doubts(patients):
        st.warning(md(doubt))
    st.subheader(f"{100 * (1 - alpha):g}% ranges")
    if scope := table_scope_words(clock):
        st.markdown(md(scope))
    st.caption(md(f"From {facts.name}."))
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
        lambda: to_csv(table.assign(model=facts.name)),
        "scores.csv",
        mime="text/csv",
    )
