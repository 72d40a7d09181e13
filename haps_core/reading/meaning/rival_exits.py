"""Asking the user where a second column could equally be the exit time."""

import numpy as np

from haps_core.base.arrays import Bools, Floats
from haps_core.base.option_names import option
from haps_core.reading.files.cells import Column
from haps_core.reading.meaning.mapping_search import Search, agreement
from haps_core.reading.meaning.outcome_evidence import MIN_GROUP
from haps_core.reading.meaning.status_column import events_in


def weigh_rival_exits(search: Search) -> None:
    """For an exit time that was guessed, once the status and the origin are settled."""
    mapping, end, dated = search.mapping, search.column("exit_time"), search.column("event_time")
    if end is None or mapping.layout in ("intervals", "events"):
        return
    if mapping.chosen("event_time") and not dated:
        return
    event = events_in(search, search.column("status"), mapping.event_value)
    if event is None and dated:
        event = ~np.isnan(search.by_patient(dated.number))
    if event is None or min(event.sum(), (~event).sum()) < MIN_GROUP:
        return
    exits = search.by_patient(end.number)
    for column in search.free(lambda c: c.kind == end.kind and search.steady(c)):
        own = search.by_patient(column.number)
        if dated and _is_last_contact(search, own, exits, event, dated):
            message = (
                f"'{end.name}' is one date for everyone, such as the day of the export, and "
                f"'{column.name}' may be the last contact. Choose the {option('exit_time')}: "
                f"'{end.name}' only if every event up to that day is known."
            )
        elif not dated and _is_padded_event_time(own, exits, event):
            message = (
                f"'{column.name}' seems to be the time of the event, with a stand-in for everyone "
                f"else, and '{end.name}' only the last contact. If so, choose the first as the "
                f"{option('event_time')}. If not, choose the {option('exit_time')}."
            )
        else:
            continue
        names = [column.name, end.name]
        asks = "exit_time" if dated else "event_time"
        search.ask(message, asks, columns=names, choices=names if dated else names[:1])
        return


def _is_last_contact(
    search: Search, own: Floats, exits: Floats, event: Bools, dated: Column
) -> bool:
    """Unlike a date of treatment, it is about as late as the events are."""
    origin = search.column("origin")
    if origin is None or dated.kind != "date" or len(np.unique(exits[~np.isnan(exits)])) > 1:
        return False
    entry = search.by_patient(origin.number)
    seen = (own - entry)[~event & (own >= entry) & (own < exits)]
    lived = search.by_patient(dated.number) - entry
    lived = lived[~np.isnan(lived)]
    if len(seen) < 0.8 * (~event).sum() or not len(lived) or not np.ptp(own[~np.isnan(own)]):
        return False
    return bool(np.median(seen) > np.median(lived) / 2)


def _is_padded_event_time(own: Floats, exits: Floats, event: Bools) -> bool:
    """One value, such as 0, for the censored; for the rest, at or somewhat after their exit."""
    if np.isnan(own).any() or np.ptp(own[~event]):
        return False
    when, last = own[event], exits[event]
    later = (when >= last).mean() > 0.95 and (when > last).mean() > 0.1
    return bool(later and agreement(when, last) > 0.7 and np.median(when) < 3 * np.nanmedian(last))
