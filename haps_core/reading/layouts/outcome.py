"""When and how each patient's follow-up ended."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from haps_core.base.arrays import Bools, Floats
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.notes.note import note
from haps_core.reading.layouts import status
from haps_core.reading.layouts.identity import FEW, Rows
from haps_core.reading.layouts.times import Times
from haps_core.reading.mapping import Mapping
from haps_core.reading.report import CHANGED, READ, WARNING

Status = tuple[Bools, NDArray[Any]]  # by patient: whether they had the event, and why they left


def final_status(rows: Rows, mapping: Mapping, at: Floats, used: Bools, repeated: bool) -> Status:
    """The status on each patient's last row that has one.

    With ``repeated``, any patient may have it on all of their rows. Otherwise that is accepted
    only where every patient does, since it could as well be an event that recurs.
    """
    column = rows.table[str(mapping.status)]
    is_event = status.is_value(column, mapping.event_value)
    known = np.flatnonzero(used & column.present)
    known = known[np.lexsort((is_event[known], at[known], rows.who[known]))]
    last = np.full(len(rows.ids), -1)
    last[rows.who[known]] = known
    rows.lacking((last < 0)[rows.who], "status", column.name)
    events, count = (np.bincount(rows.who[known], w, len(last)) for w in (is_event[known], None))
    throughout = (events == count) | (events == 0)
    if not repeated and throughout.all() and (events > 1).sum() > 1:
        rows.report.add(
            READ, f"'{column.name}' gives how follow-up ended on every row of a patient"
        )
        repeated = True
    ends_at_event = (events == is_event[last]) | (repeated & throughout)
    rows.refuse(
        ~ends_at_event[rows.who] & is_event,
        "A patient has more than one event, or is followed on after it",
        f"If '{column.name}' is not the event to predict, choose another {option('status')}. If it "
        "can recur, end each patient's follow-up at the first, keeping the rows before it.",
        "status",
        [column.name],
    )
    others = sorted(set(column.text[last][~is_event[last]]))
    censored = f", and {listed(others)} as censored" if others else ""
    taken = listed(mapping.event_value or ["no value"])
    rows.report.add(READ, f"In '{column.name}', {taken} is taken as the event{censored}")
    words = {
        (word, had): status.cause_of(word, had, column.name, len(others) > 1)
        for word in set(column.text[last])
        for had in (False, True)
    }
    causes = [words[pair] for pair in zip(column.text[last], is_event[last], strict=True)]
    return is_event[last], np.array(causes, object)


def exits(
    rows: Rows, mapping: Mapping, times: Times, at: Floats, used: Bools
) -> tuple[Floats, Bools, NDArray[Any]]:
    """With an ``event_time``, the exit time is only the last contact, and a status is optional."""
    name, dated = mapping.exit_time or "", mapping.event_time
    time = _last_contacts(rows, mapping, times)
    when = rows.one_each(times.of(rows, dated), "event time", dated) if dated else time * np.nan
    known = ~np.isnan(when)
    if mapping.status:
        event, cause = final_status(rows, mapping, at, used, repeated=True)
    else:
        event = known
        cause = np.where(known, status.cause_of("", True, str(dated)), "censored").astype(object)
        rows.report.add(
            READ, f"A patient with a '{dated}' had the event, and the rest are censored"
        )
    if dated:
        stand_in = known & ~event
        if stand_in.sum() == (~event).sum() > FEW and not np.ptp(when[stand_in]):
            message = f"'{dated}' has one value for all the censored, which is taken to mean none"
            rows.report.add(READ, message)
            known = known & event
        otherwise = f"'{name}'" if name else "the closing date"
        rows.report.add(
            READ, f"Follow-up ends at '{dated}' for an event, and otherwise at {otherwise}"
        )
        undated = event & ~known & ~np.isnan(time)
        for kind, which in (("event_time_disagrees", known & ~event), ("events_undated", undated)):
            rows.doubt(which[rows.who], note(kind, column=dated, count=which.sum()))
        late = event & (time > when)
        rows.note(CHANGED, late[rows.who], f"A '{name}' after the event was passed over")
        time = np.where(event & known, when, time)
    if mapping.closing_date:
        time, event, cause = _until_closing(rows, mapping, times, time, event, cause)
    name = name or str(dated)
    lacking = np.isnan(time)
    of_events, of_censored = (bool(lacking[who].sum() > who.sum() / 2) for who in (event, ~event))
    if lacking.sum() > FEW and of_events != of_censored and 0 < event.sum() < len(event):
        _ask_for_the_other_column(rows, lacking, of_events, name)
    rows.lacking(lacking[rows.who], "exit time", name)
    rows.lacking((time < 0)[rows.who], "exit time", name, fault="a negative")
    return time, event, cause


def _last_contacts(rows: Rows, mapping: Mapping, times: Times) -> Floats:
    """By patient. Where the visits' own column is the exit time, that is the last visit."""
    if not (name := mapping.exit_time):
        return np.full(len(rows.ids), np.nan)
    if not mapping.ends_at_last_visit:
        return rows.one_each(times.of(rows, name), "exit time", name)
    rows.report.add(READ, f"Follow-up ends at each patient's last '{name}'")
    return rows.greatest(times.of(rows, name))


def _until_closing(
    rows: Rows, mapping: Mapping, times: Times, time: Floats, event: Bools, cause: NDArray[Any]
) -> tuple[Floats, Bools, NDArray[Any]]:
    """The living are censored on the closing date. Those who left or were lost keep their time."""
    day = str(mapping.closing_date)
    closing = times.on(day)
    rows.lacking(
        (closing < 0)[rows.who],
        f"after the closing date, {day},",
        str(mapping.origin),
        fault="an origin",
    )
    late = time > closing
    rows.note(CHANGED, (late & event)[rows.who], "Events after the closing date are censored on it")
    living = ~event & (cause == "censored")
    if mapping.status:
        lost = rows.table[mapping.status].rows_where(lambda w: status.meaning_of(w) in status.LOST)
        living[rows.who[lost]] = False
    if np.isnan(time[living]).sum() > living.sum() / 2:
        # A column that most of the living lack says when the others left, as by emigration.
        living &= np.isnan(time)
    message = f"The living are followed to the closing date, past their '{mapping.exit_time}'"
    rows.note(WARNING, (living & (time < closing))[rows.who], message)
    followed = late | living
    rows.report.add(
        READ,
        f"{followed.sum():,} patients are censored on the closing date, {day}. That holds only if "
        "every event up to that day is known",
    )
    return np.where(followed, closing, time), event & ~late, np.where(late, "censored", cause)


def _ask_for_the_other_column(rows: Rows, lacking: Bools, events: bool, name: str) -> None:
    """To leave these out would leave out one outcome, so that is never offered."""
    remedy = (
        f"Choose the column with the time of the event as the {option('event_time')}."
        if events
        else f"Choose the last contact as the {option('exit_time')}, and '{name}' as the "
        f"{option('event_time')}."
    )
    problem = (
        f"Most {'patients with the event' if events else 'censored patients'} have no exit time in "
        f"'{name}'"
    )
    rows.refuse(lacking[rows.who], problem, remedy, "event_time" if events else "exit_time", [name])
