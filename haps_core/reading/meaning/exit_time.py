"""Finding the exit time, in one column or two."""

from dataclasses import replace

import numpy as np

from haps_core.base.arrays import Bools
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.notes.note import note
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts.status import guess_event
from haps_core.reading.layouts.time_labels import unit_in
from haps_core.reading.layouts.times import is_calendar_year, is_dated, is_decimal_year
from haps_core.reading.meaning.coarse_times import FEW_VALUES, is_coarse, shows_follow_up
from haps_core.reading.meaning.mapping_search import (
    USUAL_NAME,
    Search,
    Suits,
    agreement,
    is_time,
    only,
)
from haps_core.reading.meaning.names import LETTER, counts_time, senses, stem, usual_rank
from haps_core.reading.meaning.origin import (
    only_for_some,
    origin_column,
)
from haps_core.reading.meaning.patient_id import distinct
from haps_core.reading.meaning.status_column import (
    OF_LIFE,
    events_in,
    status_candidates,
)

ONLY_EVENTS = "it is a time that only the dead, or those with the event, have"


def _could_end(search: Search, column: Column) -> bool:
    steady = search.mapping.layout != "visits" or search.steady(column)
    return (
        is_time(column) and steady and (not is_calendar_year(column) or _ends_dates(search, column))
    )


def _ends_dates(search: Search, column: Column) -> bool:
    """A decimal year can end follow-up where it is among others, and none of those is later."""
    dates = [c for c in search.table.columns() if c.name != column.name and is_decimal_year(c)]
    return (
        is_decimal_year(column)
        and bool(dates)
        and not any((column.number < each.number).mean() > 0.1 for each in dates)
    )


def _by_name_alone(search: Search, column: Column) -> bool:
    """Whether it has few values, and nothing in them shows that they are times."""
    own = search.by_patient(column.number)
    if column.kind != "number" or not is_coarse(own, unit_in(column.name)):
        return False
    statuses = [status] if (status := search.column("status")) else status_candidates(search)
    marks = search.mapping.event_value if status else None
    events = [events_in(search, each, marks or guess_event(each)) for each in statuses]
    return not any(shows_follow_up(own, event) for event in events or [None])


def find_exit(search: Search) -> None:
    """By its name, where its values bear that out; else as the time that the visits lead up to."""
    if search.mapping.exit_time is not None:
        return
    best, because = _named_exits(search, lambda c: not _by_name_alone(search, c))
    if search.questions and not best:
        return
    if not best and (best := _after_the_visits(search)):
        because = "it is never before a patient's last visit, and follows it closely"
    if not best and (best := _age_at_exit(search)):
        because = "it is named for an age at exit, beside an age at entry"
    if not best:
        best, because = _named_exits(
            search, lambda c: distinct(c) > FEW_VALUES or not _finer_times(search, c)
        )
    if len(best) > 1:
        best = _one_of(search, best)
    if len(best) == 1:
        search.fill(
            f"{because}; it has {distinct(best[0]):,} different values", exit_time=best[0].name
        )
        doubt_few_exit_times(search)


def doubt_few_exit_times(search: Search) -> None:
    """For an exit time that was guessed, now or when its mapping was saved."""
    column = search.column("exit_time")
    if column and not search.mapping.chosen("exit_time") and _by_name_alone(search, column):
        others = tuple(f"'{each.name}'" for each in _finer_times(search, column)[:3])
        facts = {"column": column.name, "count": distinct(column), "others": others}
        search.doubts.append(note("few_exit_times", **facts))


def _finer_times(search: Search, column: Column) -> list[Column]:
    """Numbers with more values that come close to 0, as times of follow-up do; closest first."""

    def nearness(other: Column) -> float:
        return float(other.number.min() / other.number.mean())

    def could_be(other: Column) -> bool:
        finer = other.kind == "number" and distinct(other) > max(distinct(column), FEW_VALUES)
        return (
            finer
            and _could_end(search, other)
            and bool(0 <= other.number.min() < other.number.mean() / 2)
        )

    return sorted(search.free(could_be), key=nearness)


def _named_exits(search: Search, suits: Suits) -> tuple[list[Column], str]:
    """Those with a usual name or, failing that, one that hints at it; and which of the two."""
    has_origin = bool(search.mapping.origin or origin_column(search, None))

    def fits(column: Column) -> bool:
        return _could_end(search, column) and suits(column)

    usual = search.usual("exit_time", lambda c: fits(c) and (has_origin or c.kind != "date"))
    usual = usual or search.usual("exit_time", fits)
    hinted = list(filter(suits, _hinted_exits(search)))
    if len(usual) == 1 and usual_rank(usual[0].name, "exit_time") == 2:
        # A name such as "duration" gives way to doubt, beside a longer time named for survival.
        rivals = [c for c in hinted if _rank(c) > 1 and c.present.all() and _differs(c, usual[0])]
        if rivals:
            names = [column.name for column in (*usual, *rivals)]
            search.ask(
                f"It is not clear which column is the {option('exit_time')}: {listed(names)} could "
                "each be, and they differ. Choose one.",
                asks="exit_time",
                choices=names,
                columns=names,
            )
            return [], ""
    if usual:
        return usual, USUAL_NAME
    best = [c for c in hinted if _rank(c) == max(map(_rank, hinted))]
    best = best or search.free(lambda c: counts_time(c.name) and fits(c))
    return best, "its name is made of words for a time"


def _differs(rival: Column, usual: Column) -> bool:
    longer = rival.kind == usual.kind and (rival.number > usual.number).any()
    return bool(longer) and agreement(rival.number, usual.number) < 0.98


def _age_at_exit(search: Search) -> list[Column]:
    """With age as the time scale, beside an age at entry."""

    def age(*moments: str) -> list[Column]:
        named = search.free(lambda c: c.kind == "number" and "age" in c.name.lower())
        return [c for c in named if any(word in c.name.lower() for word in moments)]

    entered = age("ent", "start", "_in") or "age" in (search.mapping.entry or "").lower()
    return age("exit", "end", "last", "out", "stop") if entered else []


def _rank(column: Column) -> float:
    sense = senses(column.name)
    return 2 if sense & {"follow", *OF_LIFE} else 0 if sense & {LETTER, "endpoint"} else 1


def _hinted_exits(search: Search) -> list[Column]:
    status = search.column("status")
    of_death = any(
        senses(c.name) & OF_LIFE for c in ([status] if status else status_candidates(search))
    )

    def hinted(column: Column) -> bool:
        sense = senses(column.name)
        if not sense & {"time", "date", "follow", "endpoint", *OF_LIFE}:
            return False
        if sense & {"entry", "birth", "visit", "id"} or (of_death and "endpoint" in sense):
            return False
        if LETTER in sense and column.name[0].lower() not in "dsfeo":
            return False
        return _could_end(search, column) and distinct(column) > min(3, len(search.who) - 2)

    return search.free(hinted)


def could_be_exit(search: Search, column: Column) -> bool:
    """Whether a column beside the visits is named like a time, or is never before the last."""
    if not search.steady(column) or (visit := search.column("visit_time")) is None:
        return False
    if np.isnan(column.number).all():
        return False
    later = (search.by_patient(column.number) >= search.by_patient(visit.number)).mean() > 0.98
    sense = senses(column.name)
    timed = sense & {"time", "follow", *OF_LIFE} and not sense & {"entry", "birth"}
    # An age in years is after every visit too, but never comes close to 0.
    like_a_time = column.kind == "date" or np.nanmin(column.number) < np.nanmean(column.number) / 3
    after = later and column.kind == visit.kind and like_a_time
    return bool(timed or after or column in _after_the_visits(search))


def _after_the_visits(search: Search) -> list[Column]:
    visit = search.column("visit_time") if search.mapping.layout == "visits" else None
    if visit is None:
        return []
    last = search.by_patient(visit.number)

    def follows(column: Column) -> bool:
        own = search.by_patient(column.number)
        return (
            column.kind == visit.kind and (own >= last).mean() > 0.98 and agreement(own, last) > 0.7
        )

    return search.free(lambda c: _could_end(search, c) and follows(c))


def _one_of(search: Search, columns: list[Column]) -> list[Column]:
    """The last contact beside a time of death, the one named like the status, or any if they
    agree."""
    contacts = [c for c in columns if not only_for_some(search, c) or "death" not in senses(c.name)]
    if len(contacts) == 1:
        return contacts
    status = search.column("status")
    paired = [c for c in columns if status and stem(c.name) == stem(status.name) != ""]
    numbers = [c for c in contacts if c.kind == "number" and c.present.all()]
    pool = contacts or columns
    if (
        len(paired) != 1
        and numbers
        and all(c.kind == "date" or agreement(c.number, numbers[0].number) > 0.999 for c in pool)
    ):
        return [max(numbers, key=distinct)]
    return paired


def find_event_time(search: Search) -> None:
    """A time that only patients with the event have, and that is not before their last contact."""
    mapping, status = search.mapping, search.column("status")
    marks = (mapping.event_value or guess_event(status)) if status else None
    event = events_in(search, status, marks)
    if mapping.event_time is not None or mapping.layout in ("intervals", "events"):
        return
    contact = search.column("exit_time")
    if contact is None and mapping.exit_time is None:
        dated = search.free(lambda c: is_dated(c) and _is_event_time(search, c, None, event))
        named = only([c for c in dated if "death" in senses(c.name)] or dated)
        search.fill(ONLY_EVENTS, event_time=named)
        return
    if contact and "endpoint" in senses(contact.name):
        return
    if contact and not mapping.chosen("exit_time") and _is_event_time(search, contact, None, event):
        # What was taken for the exit is the time of the event, and the last contact is elsewhere.
        ends = search.free(lambda c: _could_end(search, c) and _is_contact(search, c, contact))
        if name := only([c for c in ends if _is_event_time(search, contact, c, event)]):
            search.mapping = replace(mapping, exit_time=None)
            because = "only those with the event have the one, and the other is their last contact"
            search.fill(because, event_time=contact.name, exit_time=name)
        elif is_dated(contact) and (event is None or not contact.present[~event[search.who]].any()):
            search.mapping = replace(mapping, exit_time=None)
            search.fill(ONLY_EVENTS, event_time=contact.name)
        return
    if contact is None or (event is None and (mapping.status or status_candidates(search))):
        return
    found = search.free(
        lambda c: _could_end(search, c) and _is_event_time(search, c, contact, event)
    )
    last = search.by_patient(contact.number)
    # Where the exit column already holds the same times, the other adds nothing.
    found = [c for c in found if event is None or not _repeats(search.by_patient(c.number), last)]
    named = only([c for c in found if "death" in senses(c.name)] or found)
    search.fill(ONLY_EVENTS, event_time=named)


def _repeats(own: np.ndarray, last: np.ndarray) -> bool:
    known = ~np.isnan(own)
    return bool((own[known] == last[known]).all())


def _is_contact(search: Search, column: Column, event_time: Column) -> bool:
    own, when = search.by_patient(column.number), search.by_patient(event_time.number)
    instead = (np.isnan(own) != np.isnan(when)).mean() > 0.9
    return bool(instead or "follow" in senses(column.name))


def _is_event_time(
    search: Search, column: Column, contact: Column | None, event: Bools | None
) -> bool:
    own = search.by_patient(column.number)
    known, named = ~np.isnan(own), "death" in senses(column.name)
    if known.all() or not known.any() or (event is None and not named):
        return False
    if event is not None and (event[known].mean() < 0.9 or known[event].mean() < 0.5):
        return False
    if contact is None:
        return True
    last = search.by_patient(contact.number)
    both = known & ~np.isnan(last)
    # Registries often stamp a last contact a little after the death.
    in_order = named or not both.any() or (own >= last)[both].mean() >= 0.9
    timed = is_dated(column) or both.sum() < known.sum() / 2 or senses(column.name) & {"time"}
    return bool(column.kind == contact.kind and in_order and timed)
