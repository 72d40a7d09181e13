"""Each layout as the same two things: when and how follow-up ended, and when each row was true."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.arrays import Bools, Floats
from haps_core.cohort.checks import check_intervals
from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.reading import numbers, status
from haps_core.reading.identity import Rows
from haps_core.reading.mapping import Intermediate, Mapping
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, option
from haps_core.reading.times import Times


@dataclass(frozen=True)
class FollowUp:
    """``time``, ``event``, ``cause`` and the switches are by patient; the rest by row."""

    time: Floats
    event: Bools
    cause: NDArray[Any]
    at: Floats  # when the row's values became true
    used: Bools
    switches: dict[str, Floats] = field(default_factory=dict)  # when each came on; NaN is never


def follow_up(rows: Rows, mapping: Mapping, times: Times) -> FollowUp:
    """Read the patient table in the mapping's layout."""
    used = np.ones(len(rows.who), bool)
    if mapping.id:
        used = ~rows.table.cells.duplicated().to_numpy()
        rows.note(LEFT_OUT, ~used, "Rows that repeat an earlier row exactly")
    if mapping.layout == "intervals":
        return _intervals(rows, mapping, times, used)
    if mapping.layout == "events":
        return _events(rows, mapping, times, used)
    at: Floats = np.zeros(len(used))
    if mapping.layout == "visits":
        at = times.complete(rows, str(mapping.visit_time))
        _note_order(rows, at)
    else:
        _one_row_each(rows, used, "more than one row", "Merge them, or choose another layout.")
    switches = {
        each.name: _switch(rows, each, times)
        for each in map(Intermediate.parse, mapping.intermediate or ())
    }
    if not mapping.status:
        n = len(rows.ids)
        alive = np.full(n, np.inf), np.zeros(n, bool), np.full(n, "alive", object)
        return FollowUp(*alive, at, used, switches)
    exit_time = rows.one_each(times.of(rows, str(mapping.exit_time)), "exit time")
    return FollowUp(
        exit_time, *_outcome(rows, mapping, at, used, repeated=True), at, used, switches
    )


def _outcome(
    rows: Rows, mapping: Mapping, at: Floats, used: Bools, repeated: bool
) -> tuple[Bools, NDArray[Any]]:
    """The status on each patient's last row that has one. It may be ``repeated`` on them all."""
    column = rows.table[str(mapping.status)]
    is_event = status.is_value(column, mapping.event_value)
    known = np.flatnonzero(used & column.present)
    known = known[np.lexsort((is_event[known], at[known], rows.who[known]))]
    last = np.full(len(rows.ids), -1)
    last[rows.who[known]] = known
    rows.refuse((last < 0)[rows.who], "A patient has no status", "Fill it in, or remove them.")
    events, count = (np.bincount(rows.who[known], w, len(last)) for w in (is_event[known], None))
    regular = (events == is_event[last]) | (repeated & (events == count))
    rows.refuse(
        ~regular[rows.who] & is_event,
        "A patient has more than one event, or is followed on after it",
        "Keep their rows up to the first event.",
    )
    others = sorted(set(column.text[last][~is_event[last]]))
    censored = f", and {listed(others)} as censored" if others else ""
    taken = listed(mapping.event_value or ["no value"])
    rows.report.add(READ, f"In '{column.name}', {taken} is taken as the event{censored}")
    words = {
        (word, had): status.cause_of(word, had, column.name)
        for word in set(column.text[last])
        for had in (False, True)
    }
    causes = [words[pair] for pair in zip(column.text[last], is_event[last], strict=True)]
    return is_event[last], np.array(causes, object)


def _intervals(rows: Rows, mapping: Mapping, times: Times, used: Bools) -> FollowUp:
    start, stop = (times.complete(rows, str(name)) for name in (mapping.start, mapping.stop))
    _note_order(rows, start)
    present = rows.table[str(mapping.status)].present
    rows.refuse(~present, "A row has no status", "Fill it in.")
    event, cause = _outcome(rows, mapping, start + stop, used, repeated=False)
    exit_time = np.full(len(event), -np.inf)
    np.maximum.at(exit_time, rows.who, stop)
    instant = (start == stop) & (exit_time[rows.who] != 0)
    rows.note(
        LEFT_OUT, used & instant,
        "Intervals of zero length; an event on one is kept, at the end of the interval before it",
    )  # fmt: skip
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
    return FollowUp(reached, event, cause, start, used)


def _events(rows: Rows, mapping: Mapping, times: Times, used: Bools) -> FollowUp:
    kind, time = rows.table[str(mapping.event_type)], times.of(rows, str(mapping.exit_time))
    rows.refuse(~kind.present, "A row has no event type", "Fill it in.")
    wanted = None if mapping.outcome_type is None else (mapping.outcome_type,)
    final = status.is_value(kind, wanted, "outcome_type")
    rows.report.add(READ, f"Rows with '{kind.name}' {mapping.outcome_type} give the outcome")
    happened = status.is_value(rows.table[str(mapping.status)], mapping.event_value)
    types = status.status_values(kind)
    if len(types) > 20:
        raise HapsError(
            f"'{kind.name}' has {len(types)} values. Choose another {option('event_type')}."
        )
    switches = {}
    for word in types:
        own = status.is_value(kind, (word,))
        _one_row_each(rows, used & own, f"two rows of type {word}", "Keep the first.")
        if not (own & final).any():
            rows.refuse(own & happened & np.isnan(time), "An event has no time", "Fill it in.")
            name = f"{kind.name}_{word}" if numbers.written(word) else word.casefold()
            switches[name] = _by_patient(rows, time, own & happened)
    exit_time = rows.one_each(time, "exit time", final)
    at = np.zeros(len(time))
    outcome = _outcome(rows, mapping, at, used & final, repeated=False)
    return FollowUp(exit_time, *outcome, at, used, switches)


def _switch(rows: Rows, each: Intermediate, times: Times) -> Floats:
    time = times.of(rows, each.time)
    happened = ~np.isnan(time)
    if each.status:
        column = rows.table[each.status]
        if (marks := status.guess_event(column)) is None:
            raise HapsError(
                f"'{column.name}' does not show whether the event happened. Code it 0/1."
            )
        happened = status.is_value(column, marks)
        rows.refuse(happened & np.isnan(time), f"An event has no '{each.time}'", "Fill it in.")
    return _by_patient(rows, time, happened)


def _by_patient(rows: Rows, time: Floats, which: Bools) -> Floats:
    found = np.full(len(rows.ids), np.nan)
    np.fmin.at(found, rows.who[which], time[which])
    return found


def _one_row_each(rows: Rows, among: Bools, problem: str, remedy: str) -> None:
    several = np.bincount(rows.who[among], minlength=len(rows.ids)) > 1
    rows.refuse(among & several[rows.who], f"A patient has {problem}", remedy)


def _note_order(rows: Rows, at: Floats) -> None:
    earlier = pd.Series(at).groupby(rows.who).diff().to_numpy() < 0
    rows.note(CHANGED, earlier, "Rows out of order were sorted by time")
