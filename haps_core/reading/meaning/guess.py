"""Filling in the parts of a mapping that the file makes clear. What is unclear stays None."""

from dataclasses import replace

from haps_core.reading.files.cells import Column
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.status import (
    CENSORED,
    DEATHS,
    EVENTS,
    guess_event,
    is_value,
    meaning_of,
    status_values,
)
from haps_core.reading.layouts.time_labels import unit_in
from haps_core.reading.layouts.times import is_calendar_year, is_dated, is_decimal_year
from haps_core.reading.mapping import OUTCOME_PARTS, Mapping
from haps_core.reading.meaning import exit_time
from haps_core.reading.meaning.event_code import event_in_words
from haps_core.reading.meaning.layout_choice import find_layout, has_joined_rows
from haps_core.reading.meaning.mapping_search import USUAL_NAME, Search, is_time, only
from haps_core.reading.meaning.names import senses
from haps_core.reading.meaning.origin import find_origin
from haps_core.reading.meaning.patient_id import (
    could_be_id,
    distinct,
    doubt_saved_id,
    find_id,
    named_as_id,
)
from haps_core.reading.meaning.rival_exits import weigh_rival_exits
from haps_core.reading.meaning.standards import by_standard, rows_in_use
from haps_core.reading.meaning.status_column import find_status, is_undated, status_candidates
from haps_core.reading.report import Question, Report

TIME_PARTS = ("exit_time", "stop", "visit_time")


def guess_parts(table: Table, labs: Table | None, given: Mapping, living: bool = False) -> Search:
    """The layout and the columns' parts. With ``living``, the table need have no outcome."""
    mapping = by_standard(table, labs, given)
    if labs is not None:
        mapping = mapping.filled("there is a lab table", layout="labs")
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
        because = "both tables have it, and it differs on every row of the patient table"
        search.fill(because, id=_shared_id(search, labs))
        if search.mapping.layout == "labs" and has_joined_rows(search):
            search.mapping = replace(search.mapping, layout=None)
            search.fill("the patient table has a start and a stop on each row", layout="intervals")
    dated_deaths = search.free(
        lambda c: (
            "death" in (sense := senses(c.name))
            and (is_dated(c) or (is_time(c) and len(sense) > 1))
        )
    )
    ended = mapping.has_outcome or status_candidates(search) or dated_deaths
    living = living and (mapping.status == "" or not ended) and not mapping.event_time
    find_layout(search, living)
    if labs is not None:
        _lab_parts(search, labs)
    if living:
        search.fill("the file has no outcomes", **dict.fromkeys(OUTCOME_PARTS, ""))
    else:
        _outcome(search)
    _scale(search, labs)
    if given.exit_time is None:
        weigh_rival_exits(search)
    elif not search.spared:
        exit_time.doubt_few_exit_times(search)
    return search


def _outcome(search: Search) -> None:
    search.fill(USUAL_NAME, status=search.find("status", is_undated))
    if search.mapping.layout != "intervals":
        exit_time.find_exit(search)
    find_status(search)
    if status := search.column("status"):
        _find_event_value(search, status)
    if search.mapping.layout != "intervals" and not search.questions:
        exit_time.find_exit(search)
        exit_time.find_event_time(search)
    mapping = search.mapping
    if mapping.layout == "visits" and mapping.status and not (mapping.event_time or search.spared):
        others = search.free(lambda c: is_time(c) and exit_time.could_be_exit(search, c))
        if not (others or mapping.closing_date):
            because = "no other column can be the exit, so each patient's last visit is"
            search.fill(because, exit_time=mapping.visit_time)
    kind, time = search.column("event_type"), search.column("exit_time")
    if search.mapping.layout == "events" and kind and time:
        because = "it is called death, or no patient's other events come after it"
        search.fill(because, outcome_type=_last_type(search, kind, time))


def _find_event_value(search: Search, status: Column) -> None:
    if search.mapping.event_value is not None:
        return
    values = {meaning_of(word) for word in status_values(status)}
    in_words = values <= EVENTS | CENSORED
    if not in_words and (told := event_in_words(search, status)):
        search.fill(f"'{told[1]}' shows that those are the patients who died", event_value=told[:1])
    because = (
        "its own words say so" if in_words else "that is the usual coding, or its label says so"
    )
    search.fill(because, event_value=_event_values(status, search.mapping))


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
    lab_id = labs.has(mapping.id or "") or own.find("id") or only(shared)
    search.fill("it is named as the patient table's id is, or like an id", lab_id=lab_id)
    hinted = own.free(lambda c: is_time(c) and bool(senses(c.name) & {"time", "date"}))
    dated = own.free(lambda c: c.kind == "date")
    when = own.find("visit_time", is_time) or only(hinted or dated)
    search.fill("it is the lab table's one time, by its name or its dates", visit_time=when)
    because = USUAL_NAME
    pair = {part: own.find(part) for part in ("lab_name", "lab_value")}
    parts = {labs.has(name or "") for name in (search.mapping.lab_id, search.mapping.visit_time)}
    rest = sorted((labs[name] for name in labs.names if name not in parts), key=lambda c: c.kind)
    two_more = (
        not all(pair.values()) and all(parts) and [c.kind for c in rest] == ["number", "text"]
    )
    # A long table has several tests of a patient at one time.
    if two_more and labs.cells[list(map(str, parts))].duplicated().mean() > 0.3:
        pair = {"lab_name": rest[1].name, "lab_value": rest[0].name}
        because = "the lab table has several rows at one time, and only these further columns"
    search.fill(because, **(pair if all(pair.values()) else {}))


def _scale(search: Search, labs: Table | None) -> None:
    """The origin and the unit."""
    mapping = search.mapping
    times = [
        (labs if labs and part == "visit_time" else search.table)[name]
        for part in TIME_PARTS
        if part in mapping.parts and (name := getattr(mapping, part))
    ]
    end = search.column("exit_time") or search.column("event_time")
    times += [end] if end and not mapping.exit_time else []
    if end and is_calendar_year(end) and mapping.origin != "" and not mapping.entry:
        find_origin(search, end)
        if (origin := search.column("origin")) and is_calendar_year(origin):
            search.fill("the dates are calendar years", time_unit="years")
    elif mapping.origin is None and (start := search.column("start")) and is_decimal_year(start):
        search.fill("the dates are calendar years", time_unit="years")
    elif any(column.kind == "date" for column in times) or mapping.closing_date:
        find_origin(search, end if end and is_dated(end) else None)
    units = [column.unit or unit_in(column.name) for column in times if column.kind == "number"]
    named = list(filter(None, units)) if units else ["days"] * any(c.kind == "date" for c in times)
    # Where two are named, other times are converted to the exit time's.
    if len(set(named)) == 1 or (named and units[0]):
        because = "the name or type of a time's column says so" if units else "the times are dates"
        search.fill(because, time_unit=named[0])


def _last_type(search: Search, kind: Column, time: Column) -> str | None:
    """The event type that is called death, or that no patient's other types come after."""
    types = status_values(kind)[:20]
    latest = search.by_patient(time.number)[search.who]
    last = [word for word in types if (time.number == latest)[is_value(kind, (word,))].all()]
    found = [word for word in types if word.casefold() in DEATHS] or last
    return found[0] if len(found) == 1 else None
