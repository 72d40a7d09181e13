"""Choosing the layout that fits a table, or asking where two do."""

from itertools import permutations

import numpy as np

from haps_core.base.option_names import option
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts.time_labels import time_in_label
from haps_core.reading.mapping import LAYOUTS
from haps_core.reading.meaning.mapping_search import USUAL_NAME, Search, agreement, is_time, only
from haps_core.reading.meaning.names import senses, usual_rank
from haps_core.reading.meaning.patient_id import distinct, joins

MAX_PAIRED = 12
_ROWS = {
    "patients": "no patient has a second row",
    "visits": "a patient's rows are at different times",
}
_JOINED = "each of a patient's rows starts where the one before it stops"


def find_layout(search: Search, living: bool) -> None:
    """Settle the layout, and the columns that say when each row was true."""
    given, who = search.mapping, search.who
    rows, patients = len(who), who.max() + 1
    repeats = patients < rows and search.table.cells.duplicated().sum() < rows - patients
    start, stop = search.find("start", is_time), search.find("stop", is_time)
    because = "the columns that were named belong to it"
    if given.layout:
        layout = given.layout
    elif given.start or given.stop:
        layout = "intervals"
    elif given.visit_time or given.event_type:
        layout = "visits" if given.visit_time else "events"
    elif living:
        layout = "visits" if repeats or _is_a_history(search) else "patients"
        because = _ROWS[layout]
    elif not given.exit_time and start and stop:
        layout = "intervals" if given.id or _numbered_start(search, start) else "patients"
        because = "its columns have the usual names of a start and a stop"
        if layout == "patients":
            origin = start if search.table[start].kind == "date" else None
            search.fill(f"{because}, and there is no id", exit_time=stop, origin=origin)
        elif repeats:
            _weigh_against_visits(search, search.table[start], search.table[stop])
    elif not repeats:
        layout, because = "patients", _ROWS["patients"]
    elif search.find("event_type", lambda column: not search.steady(column)):
        layout, because = "events", "a patient's rows differ in a column named for the event's type"
    elif given.exit_time and _dates_the_visits(search, search.table[given.exit_time]):
        layout, because = "visits", "the exit time starts at entry and differs on each row"
        search.fill(because, visit_time=given.exit_time)
    elif not given.exit_time and (pair := _joined_pair(search)):
        layout, (start, stop), because = "intervals", pair, _JOINED
        _weigh_against_visits(search, search.table[start], search.table[stop])
    else:
        layout = "visits" if _has_visits(search) or _ends_at_last_visit(search) else "patients"
        because = _ROWS["visits"] if layout == "visits" else "no column dates a patient's rows"
    search.fill(because, layout=layout)
    if layout == "intervals":
        if not (start and stop) and (pair := _joined_pair(search)):
            search.fill(_JOINED, start=pair[0], stop=pair[1])
        search.fill(_JOINED if because == _JOINED else USUAL_NAME, start=start, stop=stop)
    elif layout == "visits":
        visit = _visit_time(search, living) or search.find("visit_time", is_time)
        usual = usual_rank(visit or "", "visit_time") is not None
        because = "it differs from row to row of a patient, as a time does"
        search.fill(USUAL_NAME if usual else because, visit_time=visit)
    elif layout == "events":
        search.fill(USUAL_NAME, event_type=search.find("event_type"))


def has_joined_rows(search: Search) -> bool:
    """Whether a patient table, beside a lab table, holds start–stop rows."""
    given = search.mapping
    if given.exit_time or not (given.id or given.start):
        return False
    if given.start and given.stop:
        return True
    named = search.find("start", is_time) and search.find("stop", is_time)
    return bool(search.who.max() + 1 < len(search.who) and (named or _joined_pair(search)))


def _ends_at_last_visit(search: Search) -> bool:
    """With no column for the exit, visits that start at entry must end with it."""
    visit = _visit_time(search, living=False)
    return bool(visit and not search.spared and _dates_the_visits(search, search.table[visit]))


def _dates_the_visits(search: Search, column: Column) -> bool:
    return is_time(column) and _starts_at_entry(search, column) and _one_a_visit(search, column)


def _is_a_history(search: Search) -> bool:
    """With no id the rows are one patient's visits, unless many of them share a time."""
    if not (name := search.find("visit_time", is_time)):
        return False
    rows = len(search.who)
    return bool(search.mapping.id) or rows - distinct(search.table[name]) <= max(3, rows / 5)


def _numbered_start(search: Search, start: str) -> bool:
    """With no id, rows that start at 0 and later are start–stop rows whose id is still needed."""
    column = search.table[start]
    return column.kind == "number" and 0.3 < (column.number == 0).mean() < 1


def _has_visits(search: Search) -> bool:
    """A time that changes within a patient may as well be the exit of each eye, or each spell."""
    visit = _visit_time(search, living=False)
    steady = search.free(lambda c: is_time(c) and search.steady(c))
    named = search.mapping.exit_time or any(
        senses(c.name) & {"time", "date", "follow"} for c in steady
    )
    usual = search.usual("exit_time", lambda c: is_time(c) and search.steady(c))
    return bool(
        visit and (named or usual or (steady and _starts_at_entry(search, search.table[visit])))
    )


def _varying_times(search: Search) -> list[Column]:
    return search.free(lambda c: is_time(c) and not search.steady(c) and _one_a_visit(search, c))


def _starts_at_entry(search: Search, column: Column) -> bool:
    first = search.by_patient(column.number, least=True)
    return column.kind == "date" or bool((first == 0).mean() > 0.7)


def _one_a_visit(search: Search, column: Column) -> bool:
    """Whether a patient's rows nearly all differ in it."""
    known = column.present
    visits = np.unique(search.who[known] * (column.key.max() + 1) + column.key[known])
    patients = len(np.unique(search.who[known]))
    return len(visits) - patients > 0.9 * (known.sum() - patients)


def _counts_visits(search: Search, column: Column) -> bool:
    span = search.by_patient(column.number) - search.by_patient(column.number, least=True)
    return bool((span == np.bincount(search.who, column.present) - 1).mean() > 0.9)


def _joined_pair(search: Search) -> tuple[str, str] | None:
    """The one start and stop, whatever they are called, by which a patient's rows join."""
    times = [c for c in _varying_times(search) if not _counts_visits(search, c)]
    pairs = [
        (start.name, stop.name)
        for start, stop in permutations(times[:MAX_PAIRED], 2)
        if _starts_at_entry(search, start) and joins(search.who, start, stop)
    ]
    stops = {stop for _, stop in pairs}
    return pairs[0] if len(stops) == 1 else None


def _visit_time(search: Search, living: bool) -> str | None:
    if named := search.find(
        "visit_time", lambda c: is_time(c) and (living or not search.steady(c))
    ):
        return named
    times = _varying_times(search)
    from_entry = [c for c in times if _starts_at_entry(search, c)]
    hinted = [
        c
        for c in times
        if senses(c.name) & {"time", "date"} and not senses(c.name) & {"follow", "death"}
    ]
    unnumbered = [c for c in from_entry if not _counts_visits(search, c)]
    labelled = search.free(lambda c: c.kind == "text" and _names_times(c) and not search.steady(c))
    best = [c for c in hinted if c in from_entry] or hinted or unnumbered or labelled
    return only(best)


def _names_times(column: Column) -> bool:
    words = column.words[:-1]
    timed = (time_in_label(word) is not None for word in words)
    return len(words) <= 200 and sum(timed) > max(1, len(words) / 2)


def _weigh_against_visits(search: Search, start: Column, stop: Column) -> None:
    """Ask, if the rows can also be read as visits with an exit time, and that is another cohort."""
    others = [c for c in search.free(is_time) if c.name not in (start.name, stop.name)]
    named = (c for c in others if usual_rank(c.name, "visit_time") is not None)
    visits = [
        c
        for c in named
        if not search.steady(c) and _starts_at_entry(search, c) and not _counts_visits(search, c)
    ]
    visit = visits[0] if visits else start
    last_visit, last_stop = search.by_patient(visit.number), search.by_patient(stop.number)
    for column in others:
        rank, exits = usual_rank(column.name, "exit_time"), search.by_patient(column.number)
        if rank is None or (rank > 1 and not visits) or not search.steady(column):
            continue
        fits = column.kind == visit.kind and (exits >= last_visit).mean() > 0.98
        same = min(agreement(exits, last_stop), agreement(visit.number, start.number)) > 0.999
        if fits and not same and len(exits) > 3:
            shown = [str(search.mapping.id), start.name, stop.name, visit.name, column.name]
            search.ask(
                f"The file can be read in two ways that give different cohorts: as "
                f"{LAYOUTS['intervals'].lower()} from '{start.name}' to '{stop.name}', or as "
                f"visits at '{visit.name}' with exit at '{column.name}'. Choose the "
                f"{option('layout')}: intervals or visits.",
                asks="layout",
                choices=["intervals", "visits"],
                columns=dict.fromkeys(shown),
            )
            return
