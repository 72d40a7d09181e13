"""Filling in the parts of a mapping that the file makes clear. What is unclear stays None."""

import pandas as pd

from haps_core.base.arrays import Ints
from haps_core.reading.files.cells import Column
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.labels import unit_in
from haps_core.reading.layouts.status import DEATHS, guess_event, is_value, status_values
from haps_core.reading.mapping import OUTCOME_PARTS, Mapping
from haps_core.reading.meaning import exits
from haps_core.reading.meaning.names import senses
from haps_core.reading.meaning.patient_id import (
    could_be_id,
    distinct,
    doubt_saved_id,
    find_id,
    named_as_id,
)
from haps_core.reading.meaning.rival_exits import weigh_rival_exits
from haps_core.reading.meaning.search import Search, is_time, only
from haps_core.reading.meaning.shape import find_layout
from haps_core.reading.meaning.standards import by_standard, rows_in_use
from haps_core.reading.report import Question, Report

TIME_PARTS = ("exit_time", "stop", "visit_time")


def guess_parts(table: Table, labs: Table | None, given: Mapping, living: bool = False) -> Search:
    """The layout and the columns' parts. With ``living``, the table need have no outcome."""
    mapping = by_standard(table, labs, given).filled(layout=None if labs is None else "labs")
    search = Search(table, mapping, (living and given.covariates) or ())
    try:
        search.table, labs = rows_in_use(table, labs, mapping, Report())
    except Question as question:
        search.questions.append(question)
        return search
    has_end = search.find("exit_time", is_time) and not search.find("start", is_time)
    find_id(search, usual_outcome=bool(labs is None and has_end and search.find("status")))
    if given.id and not given.chosen("id") and not living:
        doubt_saved_id(search)
    if labs is not None:
        search.fill(id=_shared_id(search, labs))
    dated_deaths = search.free(lambda c: is_time(c) and {"death"} < senses(c.name))
    ended = mapping.has_outcome or exits.status_candidates(search) or dated_deaths
    living = living and (mapping.status == "" or not ended) and not mapping.event_time
    find_layout(search, living)
    if labs is not None:
        _lab_parts(search, labs)
    if living:
        search.fill(**dict.fromkeys(OUTCOME_PARTS, ""))
    else:
        _outcome(search)
    _scale(search, labs)
    if given.exit_time is None:
        weigh_rival_exits(search)
    return search


def _outcome(search: Search) -> None:
    search.fill(status=search.find("status"))
    if search.mapping.layout != "intervals":
        exits.find_exit(search)
    exits.find_status(search)
    if status := search.column("status"):
        search.fill(event_value=_event_values(status, search.mapping))
    if search.mapping.layout != "intervals" and not search.questions:
        exits.find_exit(search)
        exits.find_event_time(search)
    kind, time = search.column("event_type"), search.column("exit_time")
    if search.mapping.layout == "events" and kind and time:
        search.fill(outcome_type=_last_type(kind, time, search.who))


def _event_values(status: Column, mapping: Mapping) -> tuple[str, ...] | None:
    """As the column shows, or else those that the user has named as causes of the event.

    Empty where no one had the event, which is no question; None where it is unclear.
    """
    if shown := guess_event(status):
        return shown
    causes = (mapping.chosen("event_causes") and mapping.event_causes) or ()
    named = {cause.casefold() for cause in causes}
    return tuple(word for word in status_values(status) if word.casefold() in named) or shown


def _shared_id(search: Search, labs: Table) -> str | None:
    """The one column of both tables that tells the patients apart."""
    rows = len(search.table.rows)
    return only(
        search.free(lambda c: bool(labs.has(c.name)) and could_be_id(c) and distinct(c) == rows)
    )


def _lab_parts(search: Search, labs: Table) -> None:
    mapping = search.mapping
    own = Search(labs, Mapping())
    shared = own.free(lambda c: could_be_id(c) and named_as_id(c))
    search.fill(lab_id=labs.has(mapping.id or "") or own.find("id") or only(shared))
    hinted = own.free(lambda c: is_time(c) and bool(senses(c.name) & {"time", "date"}))
    dated = own.free(lambda c: c.kind == "date")
    search.fill(visit_time=own.find("visit_time", is_time) or only(hinted or dated))
    pair = {part: own.find(part) for part in ("lab_name", "lab_value")}
    parts = {labs.has(name or "") for name in (search.mapping.lab_id, search.mapping.visit_time)}
    rest = sorted((labs[name] for name in labs.names if name not in parts), key=lambda c: c.kind)
    two_more = (
        not all(pair.values()) and all(parts) and [c.kind for c in rest] == ["number", "text"]
    )
    # A long table has several tests of a patient at one time.
    if two_more and labs.cells[list(map(str, parts))].duplicated().mean() > 0.3:
        pair = {"lab_name": rest[1].name, "lab_value": rest[0].name}
    search.fill(**(pair if all(pair.values()) else {}))


def _scale(search: Search, labs: Table | None) -> None:
    """The origin and the unit."""
    mapping = search.mapping
    times = [
        (labs if labs and part == "visit_time" else search.table)[name]
        for part in TIME_PARTS
        if part in mapping.parts and (name := getattr(mapping, part))
    ]
    if any(column.kind == "date" for column in times):
        own = search.column("exit_time")
        exits.find_origin(search, own if own and own.kind == "date" else None)
    units = [column.unit or unit_in(column.name) for column in times if column.kind == "number"]
    named = list(filter(None, units)) if units else ["days"] * any(c.kind == "date" for c in times)
    # Where two are named, other times are converted to the exit time's.
    if len(set(named)) == 1 or (named and units[0]):
        search.fill(time_unit=named[0])


def _last_type(kind: Column, time: Column, who: Ints) -> str | None:
    """The event type that is called death, or that no patient's other types come after."""
    types = status_values(kind)[:20]
    latest = pd.Series(time.number).groupby(who).transform("max").to_numpy()
    last = [word for word in types if (time.number == latest)[is_value(kind, (word,))].all()]
    found = [word for word in types if word.casefold() in DEATHS] or last
    return found[0] if len(found) == 1 else None
