"""Which status value is the event. A status is never cast to true or false."""

import re

import numpy as np

from haps_core.arrays import Bools
from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.reading import numbers
from haps_core.reading.cells import Column, same_key, tidy
from haps_core.reading.names import tokens
from haps_core.reading.report import option

DEATHS = {"dead", "death", "died", "deceased", "expired"}
EVENTS = DEATHS | {"event", "failed", "failure"}
CENSORED = {"alive", "living", "censored", "censor", "lost", "lost to follow-up", "withdrawn"}
CENSORED |= {"survived", "no event", "ongoing"}
YES, NO = {"yes", "y", "true", "t"}, {"no", "n", "false", "f"}
# In a column with such a name, 1 or "yes" is as likely to mean no event.
REVERSED = {"censored", "censor", "cnsr", "cens", "alive", "survived", "living"}


def status_values(column: Column) -> list[str]:
    """The distinct values, each in one of its spellings."""
    _, first = np.unique(column.key, return_index=True)
    return sorted(word for word in column.text[first] if word is not None)


def guess_event(column: Column) -> tuple[str, ...] | None:
    """The values that mark the event, or None where that is unclear."""
    values = status_values(column)
    meaning = {word: re.sub(r"^\d+ ?[:=] ?", "", word.casefold()) for word in values}
    if set(meaning.values()) <= EVENTS | CENSORED:
        return tuple(word for word in values if meaning[word] in EVENTS)
    if REVERSED & set(tokens(column.name)):
        return None
    if set(meaning.values()) <= YES | NO:
        return tuple(word for word in values if meaning[word] in YES)
    codes = {_key(word) for word in values}
    event = 1 if codes <= {0, 1} else 2 if codes == {1, 2} else None
    return None if event is None else tuple(word for word in values if _key(word) == event)


def is_value(column: Column, wanted: tuple[str, ...] | None, name: str = "event_value") -> Bools:
    """The rows that hold one of the ``wanted`` values. ``name`` is the option that gives them."""
    values = status_values(column)
    absent = [word for word in wanted or () if _key(word) not in map(_key, values)]
    if wanted is None or absent:
        counts = (f"{word} ({is_value(column, (word,)).sum():,} rows)" for word in values[:8])
        problem = f"never holds '{absent[0]}'" if absent else "does not show which value is meant"
        raise HapsError(
            f"Column '{column.name}' {problem}. It holds {listed([*counts, *values[8:]])}. "
            f"Choose the {option(name)}."
        )
    keys = set(map(_key, wanted))
    return np.array([_key(word) in keys for word in column.words[:-1]] + [False])[column.codes]


def cause_of(word: str, is_event: bool, column: str) -> str:
    """Why follow-up ended: death, event, censored, or the file's own word for it."""
    word = word.casefold()
    if is_event:
        return "death" if word in DEATHS or DEATHS & set(tokens(column)) else "event"
    return "censored" if word in CENSORED | YES | NO or numbers.written(word) else word


def _key(word: str) -> str | float:
    number = numbers.written(word := tidy(word))
    return same_key(word, number.value(".") if number and not number.unit else np.nan)
