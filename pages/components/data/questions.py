"""Questions and doubts about a file, each beside its evidence and with its answers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from haps_core import HapsError
from haps_core.app.mapping_draft import PARTS, MappingDraft
from haps_core.notes.note import Note
from haps_core.notes.reading_notes import ANSWERED_BY, DISCRIMINATION
from haps_core.reading.files.table import Table
from haps_core.reading.mapping import LAYOUTS, LISTS
from haps_core.reading.report import Incomplete, Question
from pages.components import display
from pages.components.data import review_questions
from pages.components.data.controls import LABELS, Controls
from pages.components.display import md

ROWS, COLUMNS, BUTTONS = 5, 8, 6
# What confirming means, where it is more than that the column was read rightly.
CONFIRMS = {
    "too_good": "Every covariate was known at the time",
    "possible_leak": "It was known at the time: keep it",
    "possible_entry": "It is not delayed entry",
    "wide_times_unknown": "Go on without the later values",
    "rows_may_repeat": "Each row is a patient",
    "few_exit_times": "It is the exit time",
    "unit_disagrees": "The file's unit is wrong",
    "many_left_out": "Go on without them",
}


def refusal(ask: Controls, error: HapsError) -> None:
    """What stands in the way of a cohort."""
    ask, mapping = replace(ask, place="question"), ask.draft.mapping
    question = error if isinstance(error, Question) else Question("")
    unclear = mapping.status and mapping.event_value is None
    asks = question.asks or ("event_value" if unclear else "")
    if not asks and not isinstance(error, Incomplete):
        st.error(md(error))
        _cells(ask.draft.opened.table, question.columns or ask.draft.opened.table.names)
        return
    with st.container(border=True):
        words, evidence = st.columns([3, 2], gap="medium")
        words.info(md(error))
        with words:
            if isinstance(error, Incomplete):
                who = "patients" if error.whole_patients else "rows"
                ask.button(f"Leave out these {who}", "drop_incomplete", True)
            else:
                _answers(ask, asks, question.choices)
            if mapping.event_time and not mapping.exit_time and not mapping.closing_date:
                ask.closing_date()
        with evidence:
            if isinstance(error, Incomplete):
                parts = ask.draft.named_columns
                _cells(error.table, [*parts, *error.columns], error.table.rows[error.which])
            else:
                _evidence(ask.draft, asks, question.columns)


def doubts(ask: Controls, found: Sequence[Note]) -> None:
    """Each can be answered, or confirmed as read."""
    draft = ask.draft
    for k, doubt in enumerate(found):
        own, asks = replace(ask, place=f"{ask.place} doubt {k}"), ANSWERED_BY.get(doubt.kind, "")
        if doubt.kind == "unreviewed":
            with st.container(border=True):
                st.warning(md(doubt))
                review_questions.outcome(own, naming=False)
                review_questions.predictors(own)
            continue
        column = DISCRIMINATION if doubt.kind == "too_good" else doubt["column"]
        with st.container(border=True):
            words, evidence = st.columns([3, 2], gap="medium")
            with words:
                st.warning(md(doubt))
                _settle(own, doubt, asks, column)
            with evidence:
                if doubt.kind == "too_good":
                    _cells(
                        draft.opened.table,
                        [*draft.named_columns, *(draft.mapping.covariates or ())],
                    )
                else:
                    finding = draft.reading.report.doubts[doubt]
                    _evidence(draft, asks, _concerned(draft, asks, column), finding.rows)


def _settle(ask: Controls, doubt: Note, asks: str, column: str) -> None:
    mapping = ask.draft.mapping
    if doubt.kind == "too_good":
        ask.some("covariates", ask.draft.reading.offered, "Remove any that was not known in time.")
    elif asks == "covariates":
        without = partial(MappingDraft.said, column=column, use=False)
        st.button(md(f"Leave out {column}"), f"{ask.place} out", on_click=ask.edit, args=(without,))
    elif asks:
        _answers(ask, asks, [column] if asks == "id" or doubt.kind == "left_before_closing" else ())
    if asks != "event_value":
        label = CONFIRMS.get(doubt.kind, "It was read rightly")
        ask.button(label, "confirm", (*(mapping.confirm or ()), column))


def _answers(ask: Controls, asks: str, choices: Sequence[str]) -> None:
    if asks == "event_value":
        choices = ask.draft.values_of("status")
    elif asks in PARTS and not choices:
        choices = ["", *ask.draft.columns_for(asks)]
    if asks == "wide_times":
        ask.times()
    elif asks not in LABELS or not choices:
        return
    elif len(choices) > BUTTONS:
        (ask.some if asks in LISTS else ask.one)(asks, choices)
    else:
        with st.container(horizontal=True):
            for each in choices:
                label = {
                    "event_value": f"{each} is the event",
                    "layout": LAYOUTS.get(each, each),
                    "id": f"{each} is the patient id" if each else "There is no id",
                }.get(asks, each or "None")
                ask.button(label, asks, (each,) if asks in LISTS else each)


def _concerned(draft: MappingDraft, asks: str, column: str) -> list[str]:
    if asks == "wide_times":
        for stem, columns in draft.repeated_measures().items():
            if column in (stem, *columns):
                return columns
    return [column, *draft.named_columns]


def _evidence(
    draft: MappingDraft, asks: str, columns: Sequence[str], rows: Sequence[int] = ()
) -> None:
    table, labs = draft.opened.table, draft.opened.labs
    part = {"event_value": "status", "outcome_type": "event_type"}.get(asks)
    if part and (values := draft.values_of(part)[: 2 * BUTTONS]):
        column = table[getattr(draft.mapping, part)]
        counts = pd.DataFrame({"value": values})
        counts["rows"] = [draft.rows_with(part, each) for each in values]
        shown: display.Columns = {"value": (column.name, str), "rows": ("Rows", "{:,}".format)}
        if part == "status" and len(values) == 2 and not isinstance(draft.outcome, HapsError):
            others = (MappingDraft(draft.opened, draft.changed(asks, (each,))) for each in values)
            counts["then"] = draft.source.results.get("readings", lambda: [*map(_events, others)])
            shown = {**shown, "then": ("If it is the event", str)}
        display.table(counts, shown)
        return
    if labs and (draft.mapping.in_labs(asks) or (columns and not table.has(columns[0]))):
        table = labs
    _cells(table, columns or table.names, rows)


def _events(draft: MappingDraft) -> str:
    if isinstance(draft.outcome, HapsError):
        return "cannot be read"
    event = draft.outcome.cohort.event
    return f"{event.sum():,} events, {(~event).sum():,} censored"


def _cells(table: Table, columns: Sequence[str], rows: Sequence[int] = ()) -> None:
    """The file's own cells, from the rows concerned if there are any."""
    names = list(dict.fromkeys(filter(None, map(table.has, columns))))[:COLUMNS] or table.names
    which = pd.Index(table.rows).isin(rows)
    display.preview((table.cells.loc[which, names] if which.any() else table.cells[names])[:ROWS])
