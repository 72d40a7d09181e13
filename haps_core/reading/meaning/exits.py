"""Finding the outcome: the status, the exit time in one column or two, and the origin."""

from dataclasses import replace

import numpy as np

from haps_core.base.arrays import Bools
from haps_core.base.options import option
from haps_core.base.text import listed
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts.status import CENSORED, EVENTS, guess_event, is_value, status_values
from haps_core.reading.meaning.names import LETTER, senses, stem, usual_rank
from haps_core.reading.meaning.patient_id import distinct
from haps_core.reading.meaning.search import Search, agreement, is_time, only
from haps_core.reading.report import Question

OF_LIFE = {"death", "survival"}
LONGEST_STUDY = 25 * 365.25  # days; a date so long before exit is more likely that of birth


def status_candidates(search: Search) -> list[Column]:
    """Those with a usual name or, failing that, with few values and a name or words that hint."""

    def hinted(column: Column) -> bool:
        sense = senses(column.name)
        if column.kind not in ("number", "text") or not 0 < distinct(column) <= 3:
            return False
        words = {word.casefold() for word in status_values(column)}
        by_words = len(words) > 1 and words <= EVENTS | CENSORED
        by_name = sense & {"status", *OF_LIFE} and not sense & {"time", "date", "entry", "visit"}
        return bool(by_words or by_name)

    return search.usual("status") or search.free(hinted)


def find_status(search: Search) -> None:
    """Of several: the one named like the exit time, any if they agree, or the one for death."""
    found, time = status_candidates(search), search.column("exit_time")
    found = [c for c in found if not any(_is_opposite(c, other) for other in found)]
    paired = [c for c in found if time and stem(time.name) and stem(c.name) == stem(time.name)]
    if time and not paired:
        paired = search.free(
            lambda c: stem(c.name) == stem(time.name) != "" and 1 < distinct(c) <= 3
        )
        paired = [] if found else paired
    if len(paired) == 1:
        found = paired
    elif len(found) > 1 and _agree(search, found):
        found = found[:1]
    elif not search.usual("status"):
        found = [c for c in found if not _of_another_event(search, c)]
        found = [c for c in found if senses(c.name) & OF_LIFE] or found
    search.fill(status=only(found))


def _is_opposite(column: Column, status: Column) -> bool:
    """As "censored" is beside "event"."""
    unclear = guess_event(column) is None and guess_event(status) is not None
    return unclear and distinct(status) == 2 and bool((column.number + status.number == 1).all())


def _of_another_event(search: Search, status: Column) -> bool:
    """As "pstat" is, beside "ptime", when the exit is "futime"."""
    sense, own = senses(status.name), stem(status.name)
    if sense & OF_LIFE or search.mapping.layout == "intervals":
        return False
    partners = search.free(lambda c: is_time(c) and distinct(c) > 3 and stem(c.name) == own != "")
    unclear = "endpoint" in sense or (LETTER in sense and status.name[0].lower() not in "fsv")
    return bool(search.mapping.exit_time and partners) or (unclear and not partners)


def _agree(search: Search, columns: list[Column]) -> bool:
    first, *rest = (events_in(search, column, guess_event(column)) for column in columns)
    return first is not None and all(each is not None and (each == first).all() for each in rest)


def events_in(search: Search, column: Column | None, marks: tuple[str, ...] | None) -> Bools | None:
    """Which patients have the event on some row, if that can be told."""
    if column is None or marks is None or not set(marks) <= set(status_values(column)):
        return None
    return np.asarray(search.by_patient(is_value(column, marks) * 1.0) > 0)


def _events(search: Search) -> Bools | None:
    column = search.column("status")
    marks = None if column is None else search.mapping.event_value or guess_event(column)
    return events_in(search, column, marks)


def _calendar_year(column: Column) -> bool:
    known = column.number[column.present]
    return column.kind == "number" and len(known) > 5 and 1900 < known.min() <= known.max() < 2100


def _could_end(search: Search, column: Column) -> bool:
    steady = search.mapping.layout != "visits" or search.steady(column)
    return is_time(column) and steady and not _calendar_year(column)


def find_exit(search: Search) -> None:
    """By a usual name; else by the sense of its name; else as the time that the visits lead up
    to."""
    if search.mapping.exit_time is not None:
        return
    has_origin = bool(search.mapping.origin or _origin(search, None))
    usual = search.usual(
        "exit_time", lambda c: _could_end(search, c) and (has_origin or c.kind != "date")
    )
    usual = usual or search.usual("exit_time", lambda c: _could_end(search, c))
    hinted = _hinted_exits(search)
    if len(usual) == 1 and usual_rank(usual[0].name, "exit_time") == 2:
        # A name such as "duration" gives way to doubt, beside a longer time named for survival.
        rivals = [c for c in hinted if _rank(c) > 1 and c.present.all() and _differs(c, usual[0])]
        if rivals:
            _ask_which(search, [*usual, *rivals])
            return
    best = usual or [c for c in hinted if _rank(c) == max(map(_rank, hinted))]
    best = best or _after_the_visits(search) or _age_at_exit(search)
    if len(best) > 1:
        best = _one_of(search, best)
    search.fill(exit_time=only(best))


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
        if not _could_end(search, column) or distinct(column) <= min(3, len(search.who) - 2):
            return False
        if sense & {"entry", "birth", "visit", "id"} or (of_death and "endpoint" in sense):
            return False
        if LETTER in sense and column.name[0].lower() not in "dsfeo":
            return False
        return bool(sense & {"time", "date", "follow", "endpoint", *OF_LIFE})

    return search.free(hinted)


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
    contacts = [
        c for c in columns if not _only_for_some(search, c) or "death" not in senses(c.name)
    ]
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


def _only_for_some(search: Search, column: Column) -> bool:
    return bool(np.isnan(search.by_patient(column.number)).mean() > 0.02)


def _ask_which(search: Search, columns: list[Column]) -> None:
    names = [column.name for column in columns]
    search.questions.append(
        Question(
            f"It is not clear which column is the {option('exit_time')}: {listed(names)} could "
            "each be, and they differ. Choose one.",
            "exit_time", names, names,
        )
    )  # fmt: skip


def find_event_time(search: Search) -> None:
    """A time that only patients with the event have, and that is not before their last contact."""
    mapping, event = search.mapping, _events(search)
    if mapping.event_time is not None or mapping.layout in ("intervals", "events"):
        return
    contact = search.column("exit_time")
    if contact and "endpoint" in senses(contact.name):
        return
    if contact and not mapping.chosen("exit_time") and _is_event_time(search, contact, None, event):
        # What was taken for the exit is the time of the event, and the last contact is elsewhere.
        others = search.free(
            lambda c: _could_end(search, c) and _is_event_time(search, contact, c, event)
        )
        others = [c for c in others if _is_contact(search, c, contact)]
        if name := only(others):
            search.mapping = replace(mapping, exit_time=name)
            search.fill(event_time=contact.name)
        return
    if contact is None or (event is None and (mapping.status or status_candidates(search))):
        return
    found = search.free(
        lambda c: _could_end(search, c) and _is_event_time(search, c, contact, event)
    )
    last = search.by_patient(contact.number)
    # Where the exit column already holds the same times, the other adds nothing.
    found = [c for c in found if event is None or not _repeats(search.by_patient(c.number), last)]
    search.fill(event_time=only([c for c in found if "death" in senses(c.name)] or found))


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
    timed = column.kind == "date" or both.sum() < known.sum() / 2 or senses(column.name) & {"time"}
    return bool(column.kind == contact.kind and in_order and timed)


def find_origin(search: Search, end: Column | None) -> None:
    """Where times are dates."""
    search.fill(origin=_origin(search, end))


def _origin(search: Search, end: Column | None) -> str | None:
    def dated(column: Column) -> bool:
        return column.kind == "date" and search.steady(column)

    if named := search.find("origin", dated):
        return named
    dates = search.free(lambda c: dated(c) and not senses(c.name) & {"birth", "follow", *OF_LIFE})
    if hinted := [c for c in dates if "entry" in senses(c.name)]:
        return only(hinted)
    if end is None:
        return None

    def comes_first(column: Column) -> bool:
        gap = search.by_patient(end.number) - search.by_patient(column.number)
        known = gap[~np.isnan(gap)]
        everyone = not _only_for_some(search, column) and len(known) > 0
        return bool(everyone and known.min() >= 0 and np.median(known) < LONGEST_STUDY)

    return only([c for c in dates if comes_first(c)])
