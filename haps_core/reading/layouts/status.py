"""Which status value is the event. A status is never cast to true or false."""

import re

import numpy as np

from haps_core.base.arrays import Bools
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.reading.files import numbers
from haps_core.reading.files.cells import Column, same_key
from haps_core.reading.files.name_words import tokens, unaccented
from haps_core.reading.files.spellings import tidy


def _words(text: str) -> set[str]:
    return {word.replace("_", " ") for word in text.split()}


# In English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
DEATHS = _words(
    "dead death died deceased expired tot tod verstorben gestorben mort morte decede decedee deces "
    "muerto muerta muerte fallecido fallecida fallecimiento defuncion exitus morto morta obito "
    "falecido falecida deceduto deceduta decesso dood overleden overlijden gestorven"
)
EVENTS = DEATHS | _words("event failed failure ereignis evenement evento")
ALIVE = _words(
    "alive living survived lebt lebend lebendig am_leben uberlebt ueberlebt vivant vivante en_vie "
    "vivo viva vivente in_vita levend in_leven leeft "
    "censored censor zensiert censure censuree censurado censurada censurato gecensureerd"
)
LOST = _words("lost lost_to_follow-up withdrawn perdu_de_vue")
CENSORED = ALIVE | LOST | _words("no_event ongoing kein_ereignis")
# As the status of a patient without the event, these name no exit. They do not settle which value
# is the event, since "active" can also be said of a disease.
STILL_FOLLOWED = re.compile(
    r"(still )?(alive|active|attending|followed( up)?|enrolled|(in|under|on) "
    r"(active )?(follow ?up|observation|surveillance|study|care))"
)
YES, NO = _words("yes y true t ja oui si sim wahr vrai"), _words("no n false f nein non nao nee")
NO |= _words("falsch faux falso onwaar")
YES |= _words("verdadero verdadeiro vero waar")
# In a column with such a name, 1 or "yes" is as likely to mean no event.
REVERSED = ALIVE | _words("cnsr cens leben vie vita leven zensur censura")


def meaning_of(word: str) -> str:
    """A word without case or accents, or the code before it in "1:DECEASED"."""
    word = unaccented(word).casefold()
    return re.sub(r"^\d+(?: ?[:=] ?|(?:[.,)]| ?-)? (?=\D))", "", word)


def status_values(column: Column) -> list[str]:
    """The distinct values, each in one of its spellings."""
    _, first = np.unique(column.key, return_index=True)
    return sorted(word for word in column.text[first] if word is not None)


def guess_event(column: Column) -> tuple[str, ...] | None:
    """The values that mark the event, or None where that is unclear."""
    values = status_values(column)
    meaning = {word: meaning_of(word) for word in values}
    if set(meaning.values()) <= EVENTS | CENSORED:
        return tuple(word for word in values if meaning[word] in EVENTS)
    is_reversed = bool(REVERSED & set(tokens(unaccented(column.name))))
    labelled = [word for word in values if word in column.labels.values()]
    if len(values) == 2 and len(labelled) == 1:
        return _by_one_label(column, labelled[0], values, is_reversed)
    if is_reversed:
        return None
    if set(meaning.values()) <= YES | NO:
        return tuple(word for word in values if meaning[word] in YES)
    codes = {_key(word) for word in values}
    event = 1 if codes <= {0, 1} else 2 if codes == {1, 2} else None
    return None if event is None else tuple(word for word in values if _key(word) == event)


def _by_one_label(
    column: Column, label: str, values: list[str], is_reversed: bool
) -> tuple[str, ...] | None:
    """Of two codes, the label of one settles both."""
    meaning, other = meaning_of(label), values[values[0] == label]
    if meaning in EVENTS or (meaning in YES and not is_reversed):
        return (label,)
    if meaning in CENSORED or (meaning in NO and not is_reversed):
        return (other,)
    denies = set(tokens(meaning)) & (CENSORED | REVERSED | NO | {"not", "free"})
    usual = column.labels.get("1") == label and other == "0"
    return (label,) if usual and not denies and not is_reversed else None


def _as_held(column: Column, word: str, held: set[str | float]) -> str:
    """A code stands for its label, unless it is one of the column's words itself."""
    if _key(word) in held:
        return word
    return next((label for code, label in column.labels.items() if _key(code) == _key(word)), word)


def is_value(column: Column, wanted: tuple[str, ...] | None, name: str = "event_value") -> Bools:
    """The rows that hold one of the ``wanted`` values. ``name`` is the option that gives them."""
    values = status_values(column)
    held = set(map(_key, values))
    wanted = wanted and tuple(_as_held(column, word, held) for word in wanted)
    absent = [word for word in wanted or () if _key(word) not in held]
    if wanted is None or absent:
        counts = (f"{word} ({is_value(column, (word,)).sum():,} rows)" for word in values[:8])
        problem = f"never holds '{absent[0]}'" if absent else "does not show which value is meant"
        raise HapsError(
            f"Column '{column.name}' {problem}. It holds {listed([*counts, *values[8:]])}. "
            f"Choose the {option(name)}."
        )
    keys = set(map(_key, wanted))
    return column.rows_where(lambda word: _key(word) in keys)


def cause_of(word: str, is_event: bool, column: str, several: bool = False) -> str:
    """Why follow-up ended: death, event, censored, or the file's own word or code for it.

    A code is kept only where ``several`` are not the event, and it is not 0.
    """
    meaning, number = meaning_of(word), numbers.written(word)
    if is_event:
        named = DEATHS & set(tokens(unaccented(column))) - {"tot"}  # which is also a total
        plain = number or not word or meaning in EVENTS | YES | NO | CENSORED or len(word) < 3
        return "death" if meaning in DEATHS or named else "event" if plain else word.casefold()
    if number:
        return word.removesuffix(".0") if several and number.value(".") != 0 else "censored"
    is_followed = STILL_FOLLOWED.fullmatch(re.sub(r"[-_ ]+", " ", meaning))
    return "censored" if is_followed or meaning in CENSORED | YES | NO else word.casefold()


def _key(word: str) -> str | float:
    number = numbers.written(word := tidy(word))
    return same_key(word, number.value(".") if number and not number.unit else np.nan)
