"""A clinic's living patients, a row each."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import streamlit as st

from haps_core import Haps, HapsError
from haps_core.app.tab_state import ONE_PATIENT, TypedPatient
from haps_core.estimator.worklist import Worklist, worklist
from haps_core.patient.form import day
from haps_core.patient.prognosis import round_spans
from haps_core.presenting import worklist_rows as rows
from haps_core.presenting.csv_export import to_csv
from haps_core.reading.living_patients import read_living
from pages.components import display, file_upload, preferences, scored_file, session
from pages.components.badge import SIGNS
from pages.components.display import md
from pages.components.patient_editor import DATE_ORDER, WRITTEN, Editor, change_tab, tab_state

SHOWN = 200
_SCRIPT, _STYLE = (
    Path(__file__).with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".js", ".css")
)


def show(model: Haps, editor: Editor[TypedPatient]) -> None:
    """Draw the list. A patient who is opened goes into the ``editor``, in its units."""
    fit, alpha = model.fitted, tab_state().alpha
    if not session.workspace().clinic:
        st.markdown(md(rows.columns_needed(editor.form)))
        example = rows.template(editor.form)
        display.download("Download an empty list", lambda: example, "clinic.csv", mime="text/csv")
    try:
        if not (upload := file_upload.choose("clinic", "Living patients and their visits")):
            return
        scored_file.controls("clinic", upload, fit.covariates)
        opened, kept = session.derived().opened(upload), session.derived().results
        with display.progress_bar() as progress:
            reading, faults = kept.get(
                (model, upload), lambda: read_living(fit, opened.table, opened.labs, upload.given)
            )
        scored_file.report(reading.report, beside_patients=True)
        controls = st.container(horizontal=True, vertical_alignment="bottom")
        with controls:
            as_of = _day(dated=reading.origins is not None)
        with display.progress_bar() as progress:
            found = kept.get(
                (model, upload, as_of, alpha),
                lambda: worklist(fit, reading, faults, as_of, alpha, progress),
            )
    except HapsError as error:
        st.error(md(error))
        return
    with controls:
        listed = _chosen(found)

    def open_patient(patient: rows.ListedPatient) -> None:
        record, history = found.opened(patient, editor.form, editor.draft.record.units)
        how = "The patient from the list replaced the one who was here."
        editor.put(editor.draft.replaced(record, how, history))
        change_tab(view=ONE_PATIENT)

    st.markdown(md(rows.summary(found.patients, found.day, reading.mapping.origin or "")))
    _table(found, listed[:SHOWN], open_patient)
    if len(listed) > SHOWN:
        st.caption(
            f"The first {SHOWN} of {len(listed):,}. Search for others, or download them all."
        )


def _day(dated: bool) -> date:
    typed = st.text_input(
        "As of",
        placeholder="today" if dated else "each last visit",
        disabled=not dated,
        width=140,
        **session.typed("clinic_day"),
    )
    if not (dated and typed.strip()):
        return date.today()
    if (
        found := day(typed, "The list's date", preferences.get(DATE_ORDER, WRITTEN))
    ) > date.today():
        raise HapsError(f"The list's date, {found}, is after today. Correct it.")
    return found


def _chosen(found: Worklist) -> list[rows.ListedPatient]:
    """Those that are searched for, in the order that is asked for. The download has everyone."""
    order = st.selectbox(
        "Sort by", rows.ORDERS, key="clinic order by", persist_state="session", width=180
    )
    part = st.text_input("Id contains", key="clinic id", persist_state="session", width=140)
    patients, spans = sorted(found.patients, key=rows.ORDERS[order]), round_spans(found.fit)
    display.download(
        "Download the list",
        lambda: to_csv(rows.table(patients, spans, found.span, found.day)).encode("utf-8-sig"),
        f"clinic list {found.day or date.today()}.csv",
        mime="text/csv",
    )
    return [each for each in patients if part.strip().casefold() in str(each.id).casefold()]


def _table(
    found: Worklist, listed: list[rows.ListedPatient], on_open: Callable[[rows.ListedPatient], None]
) -> None:
    key, spans = "clinic table", round_spans(found.fit)

    def opened() -> None:
        wanted = st.session_state.get(key, {}).get("open")
        for each in (each for each in found.patients if each.can_open and str(each.id) == wanted):
            on_open(each)

    data = {
        "headings": rows.headings(found.fit.clock, spans, found.span),
        "rows": [
            {
                "cells": rows.cells(each, spans),
                "verdict": [each.answer.level, *SIGNS[each.answer.level]],
                "reasons": " ".join(each.answer.warnings),
                "opens": each.can_open,
            }
            for each in listed
        ],
    }
    table = st.components.v2.component(
        "clinic_list", html='<div class="clinic"></div>', css=_STYLE, js=_SCRIPT
    )
    table(key=key, data=data, on_open_change=opened)
