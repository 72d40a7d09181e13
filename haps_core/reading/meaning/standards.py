"""Exports whose standard says what their columns mean: CDISC ADaM, Stata's stset and REDCap."""

import re

import numpy as np

from haps_core.base.arrays import Bools
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.identity import FEW_SHARE
from haps_core.reading.layouts.status import is_value, status_values
from haps_core.reading.layouts.time_labels import unit_in
from haps_core.reading.mapping import Mapping
from haps_core.reading.meaning.patient_id import distinct
from haps_core.reading.report import LEFT_OUT, READ, Question, Report

STSET = ("_t0", "_t", "_d")
BY_STSET, BY_ADAM = "Stata's stset made these columns", "the file follows CDISC ADaM"
OVERALL = re.compile(r"os|overall survival.*|(time to )?death.*|ttd(ea)?th", re.IGNORECASE)


def by_standard(table: Table, labs: Table | None, given: Mapping) -> Mapping:
    """``given``, with what the file's standard settles."""
    if table.has("CNSR") and table.has("AVAL") and given.status in (None, table.has("CNSR")):
        return _adam(table, labs, given)
    if set(STSET) <= set(table.names) and not (given.status or given.exit_time or given.stop):
        mapping = given.filled(BY_STSET, status="_d")
        if (table["_t0"].number > 0).any() and labs is None:
            return mapping.filled(BY_STSET, start="_t0", stop="_t")
        return mapping.filled(BY_STSET, exit_time="_t")
    if any(name.lower().startswith("redcap_") for name in table.names):
        return given.filled("REDCap's exports begin with the record's id", id=table.names[0])
    return given


def _adam(table: Table, labs: Table | None, given: Mapping) -> Mapping:
    marks, endpoint = table["CNSR"], table.has("PARAMCD")
    # Such a call means the events layout, with the other endpoints as covariates.
    by_hand = given.event_type or (given.event_value and (given.id or not table.has("SUBJID")))
    as_events = given.layout == "events" or (labs is None and given.layout is None and by_hand)
    if as_events:
        return given
    zero = tuple(word for word in status_values(marks) if word in ("0", "0.0"))
    mapping = given.filled(
        BY_ADAM,
        id=table.has("USUBJID"),
        status=marks.name,
        exit_time=table.has("AVAL"),
        event_value=zero if marks.kind == "number" else None,
        layout="patients" if labs is None else "labs",
    )
    if endpoint and distinct(table[endpoint]) > 1:
        mapping = mapping.filled(
            BY_ADAM, event_type=endpoint, outcome_type=_overall_survival(table, endpoint)
        )
    own = _endpoint_rows(table, mapping) if mapping.outcome_type else np.ones(len(table.rows), bool)
    said = [table[n].text[own][0] for n in ("AVALU", "PARAM") if table.has(n)]
    unit = next(filter(None, (unit_in(words or "") for words in said)), None)
    if labs is not None and labs.has("ADY") and given.visit_time is None:
        # With no unit named, an exit time on the scale of the study days is in days too.
        alike = np.nanmax(table["AVAL"].number[own]) > 0.5 * np.nanmax(labs["ADY"].number)
        mapping = mapping.filled(BY_ADAM, visit_time=labs.has("ADY"), study_days=True)
        unit = unit or ("days" if alike else None)
    if labs is not None and labs.has("PARAMCD") and labs.has("AVAL"):
        mapping = mapping.filled(BY_ADAM, lab_name=labs.has("PARAMCD"), lab_value=labs.has("AVAL"))
    return mapping.filled(BY_ADAM, time_unit=unit)


def _overall_survival(table: Table, endpoint: str) -> str | None:
    for name in filter(table.has, (endpoint, "PARAM")):
        codes = set(table[endpoint].text[table[name].rows_where(OVERALL.fullmatch)])
        if "OS" in codes or len(codes) == 1:
            return "OS" if "OS" in codes else str(codes.pop())
    return None


def _endpoint_rows(table: Table, mapping: Mapping) -> Bools:
    column = table[str(mapping.event_type)]
    if mapping.outcome_type is None:
        choices = status_values(column)
        raise Question(
            f"'{column.name}' holds several endpoints, and none is clearly overall survival: "
            f"{listed(choices, 20)}. Choose one as the {option('outcome_type')}.",
            asks="outcome_type",
            choices=choices,
            columns=[column.name],
        )
    return is_value(column, (mapping.outcome_type,), "outcome_type")


def rows_in_use(
    table: Table, labs: Table | None, mapping: Mapping, report: Report
) -> tuple[Table, Table | None]:
    """The tables without other endpoints' rows, and without those that their standard sets
    aside."""
    if mapping.event_type and mapping.layout in ("patients", "labs"):
        own, column = _endpoint_rows(table, mapping), table[mapping.event_type]
        name = mapping.outcome_type
        told = f"{name}, overall survival," if OVERALL.fullmatch(str(name)) else name
        others = listed(sorted(set(column.text[~own & column.present])))
        report.add(READ, f"Of the endpoints in '{column.name}', {told} is the outcome")
        table = _without(table, ~own, f"Rows of the other endpoints, {others}", report)
    if mapping.status == "_d" and "_st" in table.names:
        table = _without(table, table["_st"].number != 1, "Rows that stset excluded", report)
    if labs is not None and mapping.study_days and labs.has("DTYPE"):
        message = f"{labs.name}: Rows that DTYPE marks as derived, which can draw on later visits"
        labs = _without(labs, labs["DTYPE"].present, message, report)
    if labs is not None and mapping.study_days and (day := labs.has(mapping.visit_time or "")):
        # ADaM leaves the study day empty where a sample's date is partial.
        undated = ~labs[day].present
        if undated.mean() <= FEW_SHARE:
            labs = _without(labs, undated, f"{labs.name}: Rows with no '{day}'", report)
    return table, labs


def _without(table: Table, which: Bools, message: str, report: Report) -> Table:
    if not which.any() or which.all():
        return table
    report.add(LEFT_OUT, message, rows=table.rows[which])
    return table.where(~which)
