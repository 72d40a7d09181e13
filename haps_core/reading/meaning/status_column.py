"""Finding the column that says how follow-up ended."""

import numpy as np

from haps_core.base.arrays import Bools
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts.status import CENSORED, EVENTS, guess_event, is_value, status_values
from haps_core.reading.layouts.times import is_dated
from haps_core.reading.meaning.mapping_search import Search, is_time, only
from haps_core.reading.meaning.names import LETTER, senses, stem
from haps_core.reading.meaning.patient_id import distinct

OF_LIFE = {"death", "survival"}


def is_undated(column: Column) -> bool:
    """A column called "died" that holds dates is no status."""
    return not is_dated(column)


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

    return search.usual("status", is_undated) or search.free(hinted)


def find_status(search: Search) -> None:
    """Of several: the one named like the exit time, any if they agree, or the one for death."""
    found, time = status_candidates(search), search.column("exit_time")
    found = [c for c in found if not any(_is_opposite(c, other) for other in found)]
    possible = found or search.free(lambda c: 1 < distinct(c) <= 3)
    paired = [c for c in possible if time and stem(c.name) == stem(time.name) != ""]
    because = "it has few values, and its name or its words are those of a status"
    if len(paired) == 1:
        found, because = paired, "it has few values, and is named like the exit time"
    elif len(found) > 1 and _agree(search, found):
        found, because = found[:1], f"it agrees with '{found[1].name}', and both are like a status"
    elif not search.usual("status", is_undated):
        found = [c for c in found if not _of_another_event(search, c)]
        found = [c for c in found if senses(c.name) & OF_LIFE] or found
    search.fill(because, status=only(found))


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
