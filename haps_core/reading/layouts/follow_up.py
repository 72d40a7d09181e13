"""Reducing every layout to one form: each patient's outcome, and the time of each row."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Bools, Floats
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.cohort.interval_checks import check_intervals
from haps_core.reading.files import numbers
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts import status
from haps_core.reading.layouts.identity import Rows
from haps_core.reading.layouts.outcome import exits, final_status
from haps_core.reading.layouts.times import Times
from haps_core.reading.mapping import Intermediate, Mapping
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, WARNING, Question

_UNTIMED = "has no time, so it is taken not to have happened"


@dataclass(frozen=True)
class FollowUp:
    """Each patient's outcome, and the time from which each row's values hold.

    ``time``, ``event``, ``cause`` and the switches are by patient; ``at`` and ``used`` by row.
    """

    time: Floats
    event: Bools
    cause: NDArray[Any]
    at: Floats  # when the row's values became true
    used: Bools
    switches: dict[str, Floats] = field(default_factory=dict)  # when each came on; NaN is never
    details: tuple[str, ...] = ()  # columns that differ between rows which were taken as one
    entry: Floats | float = 0.0  # by patient
    unused: tuple[str, ...] = ()  # the events layout's other events that the analyst left out


def follow_up(rows: Rows, mapping: Mapping, times: Times) -> FollowUp:
    """Read the patient table in the mapping's layout."""
    used = np.ones(len(rows.who), bool)
    if mapping.id:
        used = ~rows.table.cells.duplicated().to_numpy()
        rows.note(LEFT_OUT, ~used, "Rows that repeat an earlier row exactly")
    if mapping.layout == "intervals" and mapping.has_outcome:
        return _intervals(rows, mapping, times, used)
    if mapping.layout == "events":
        return _events(rows, mapping, times, used)
    at: Floats = np.zeros(len(used))
    details: tuple[str, ...] = ()
    if mapping.layout == "visits":
        at = _visit_times(rows, mapping, times)
    elif mapping.layout == "intervals":
        at = times.complete(rows, str(mapping.start))
    elif details := _details(rows, mapping, used):
        first = rows.first
        message = f"A patient's further rows, which differ only in {listed(details)}"
        rows.note(LEFT_OUT, used & ~first, message)
        used = first
    else:
        remedy = (
            f"If these are visits, choose the {option('visit_time')} and an {option('exit_time')}. "
            f"If they are different patients, choose another {option('id')}, or '' for none."
        )
        _one_row_each(rows, used, "more than one row", remedy)
    n = len(rows.ids)
    time, event, cause = np.full(n, np.inf), np.zeros(n, bool), np.full(n, "alive", object)
    if mapping.has_outcome:
        # A row with no time that is not the patient's first comes after their visits.
        time, event, cause = exits(rows, mapping, times, np.nan_to_num(at, nan=np.inf), used)
    used = used & ~np.isnan(at)
    return FollowUp(time, event, cause, np.nan_to_num(at), used, details=details)


def _details(rows: Rows, mapping: Mapping, used: Bools) -> tuple[str, ...]:
    """Where most patients have a row for each treatment, say: the words in which those differ."""
    if not mapping.has_outcome or (np.bincount(rows.who[used]) > 1).mean() <= 0.5:
        return ()
    table, first = rows.table, np.unique(rows.who, return_index=True)[1][rows.who]
    differing = [c for c in table.columns() if (c.key != c.key[first]).any()]
    parts = {table.has(getattr(mapping, part) or "") for part in mapping.parts}
    only_words = all(c.kind == "text" and c.name not in parts for c in differing)
    return tuple(c.name for c in differing) if only_words else ()


def with_intermediates(follow: FollowUp, rows: Rows, mapping: Mapping, times: Times) -> FollowUp:
    """With the time at which each of the mapping's intermediate events happened."""
    switches = dict(follow.switches)
    for each in map(Intermediate.parse, mapping.intermediate or ()):
        switches[each.name] = intermediate_time(each, rows, times)
    return replace(follow, switches=switches)


def intermediate_time(event: Intermediate, rows: Rows, times: Times) -> Floats:
    """When each patient first had the event; NaN is never."""
    time = times.of(rows, event.time)
    if not event.status:
        return rows.least(time)
    column = rows.table[event.status]
    happened = _happened(column, "event")
    first = rows.least(time, happened)
    untimed = happened & np.isnan(first)[rows.who]
    rows.note(WARNING, untimed, f"An event in '{column.name}' {_UNTIMED}")
    return first


def _happened(column: Column, what: str) -> Bools:
    if (marks := status.guess_event(column)) is None:
        raise HapsError(f"'{column.name}' does not show whether the {what} happened. Code it 0/1.")
    return status.is_value(column, marks)


def with_entry(follow: FollowUp, rows: Rows, mapping: Mapping, times: Times) -> FollowUp:
    """With the mapping's times of delayed entry."""
    if not mapping.entry or "entry" not in mapping.parts:
        return follow
    entry = rows.one_each(times.of(rows, mapping.entry), "entry", mapping.entry)
    rows.lacking(np.isnan(entry)[rows.who], "time of entry", mapping.entry)
    return replace(follow, entry=np.maximum(entry, 0))


def with_other_exits(follow: FollowUp, rows: Rows, mapping: Mapping, times: Times) -> FollowUp:
    """With the causes that other columns give, for patients whose follow-up ended there."""
    cause = follow.cause.copy()
    for typed in mapping.other_exits or ():
        time, _, name = typed.rpartition(":")
        column = rows.table[name]
        happened = _happened(column, "exit")
        when = times.of(rows, time) if time else follow.time[rows.who]
        left = rows.least(when, happened) <= follow.time
        word = "death" if status.cause_of("1", True, column.name) == "death" else column.name
        cause[left & ~follow.event] = word
    return replace(follow, cause=cause)


def _visit_times(rows: Rows, mapping: Mapping, times: Times) -> Floats:
    """In an export with a row for each form, the forms at entry and at exit have no visit time."""
    name, table = str(mapping.visit_time), rows.table
    at = times.of(rows, name)
    _note_order(rows, at)
    once = [table[own] for own in (mapping.exit_time, mapping.origin, mapping.status) if own]
    by_form = any(own.lower().startswith("redcap_") for own in table.names)
    if not (by_form or any(column.present.mean() < 0.7 for column in once)):
        rows.lacking(np.isnan(at), "time", name, whole_patients=False)
        return at
    first = rows.first
    if mapping.origin and not table[mapping.origin].present.all():
        first = table[mapping.origin].present
    rows.note(
        READ,
        np.isnan(at) & first,
        f"A patient's first form, with no '{name}', is taken as at entry",
    )
    rows.note(
        LEFT_OUT, np.isnan(at) & ~first, f"All but the outcome, on later forms with no '{name}'"
    )
    return np.where(np.isnan(at) & first, 0, at)


def _intervals(rows: Rows, mapping: Mapping, times: Times, used: Bools) -> FollowUp:
    start, stop = (times.complete(rows, str(name), True) for name in (mapping.start, mapping.stop))
    _note_order(rows, start)
    marks = rows.table[str(mapping.status)]
    exit_time = rows.greatest(stop)[rows.who]
    unknown = ~marks.present & (stop == exit_time)
    rows.lacking(np.isin(rows.who, rows.who[unknown]), "status", marks.name)
    rows.note(
        CHANGED, ~marks.present, "A row with no status, before a patient's last, has no event"
    )
    event, cause = final_status(rows, mapping, start + stop, used, repeated=False)
    instant = (start == stop) & (exit_time != 0)
    what = "Intervals of zero length; an event on one is kept, at the end of the interval before it"
    rows.note(LEFT_OUT, used & instant, what)
    used = used & ~instant
    # An interval of zero length must still join the others, which the last check sees to.
    order = np.flatnonzero(used & ((start != 0) | (stop != 0)))
    order = order[np.lexsort((stop[order], start[order], rows.who[order]))]
    if len(order):
        given = rows.ids[rows.who[order]], start[order], stop[order], np.zeros(len(order))
        check_intervals(*given, rows.table.rows[order])
    reached = np.zeros(len(event))
    np.maximum.at(reached, rows.who[order], stop[order])
    rows.refuse(
        instant & (stop > reached[rows.who]),
        "There is a gap before an interval of zero length",
        "Extend the interval before it.",
    )
    entry = np.nan_to_num(rows.least(start, used))
    return FollowUp(reached, event, cause, start, used, entry=entry)


def _events(rows: Rows, mapping: Mapping, times: Times, used: Bools) -> FollowUp:
    kind, time = rows.table[str(mapping.event_type)], times.of(rows, str(mapping.exit_time))
    rows.refuse(~kind.present, "A row has no event type", "Fill it in.")
    wanted = None if mapping.outcome_type is None else (mapping.outcome_type,)
    final = status.is_value(kind, wanted, "outcome_type")
    rows.report.add(READ, f"Rows with '{kind.name}' {mapping.outcome_type} give the outcome")
    happened = status.is_value(rows.table[str(mapping.status)], mapping.event_value)
    types = status.status_values(kind)
    if len(types) > 20:
        raise Question(
            f"'{kind.name}' has {len(types)} values. Choose another {option('event_type')}.",
            "event_type",
            columns=[kind.name],
        )
    switches = {}
    for word in types:
        own = status.is_value(kind, (word,))
        _one_row_each(rows, used & own, f"two rows of type {word}", "Keep the earlier one.")
        if not (own & final).any():
            rows.note(
                WARNING, own & happened & np.isnan(time), f"An event of type {word} {_UNTIMED}"
            )
            name = f"{kind.name}_{word}" if numbers.written(word) else word.casefold()
            switches[name] = rows.least(time, own & happened)
    exit_time = rows.one_each(time, "exit time", str(mapping.exit_time), final)
    rows.lacking(np.isnan(exit_time)[rows.who], "exit time", str(mapping.exit_time))
    rows.lacking((exit_time < 0)[rows.who], "exit time", str(mapping.exit_time), fault="a negative")
    at = np.zeros(len(time))
    outcome = final_status(rows, mapping, at, used & final, repeated=False)
    return FollowUp(exit_time, *outcome, at, used, switches)


def _one_row_each(rows: Rows, among: Bools, problem: str, remedy: str) -> None:
    several = np.bincount(rows.who[among], minlength=len(rows.ids)) > 1
    rows.refuse(among & several[rows.who], f"A patient has {problem}", remedy, "layout")


def _note_order(rows: Rows, at: Floats) -> None:
    earlier = pd.Series(at).groupby(rows.who).diff().to_numpy() < 0
    rows.note(CHANGED, earlier, "Rows out of order were sorted by time")
