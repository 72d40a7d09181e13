"""A covariate's dictionary entry: the file's metadata, overridden by what the analyst gives."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.formatting import shortened
from haps_core.cohort.covariate import AT_ENTRY, AT_VISITS, Covariate
from haps_core.cohort.units import split_heading
from haps_core.reading.dictionary import LATER, LONGEST, DictionaryEntry
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts.assemble import Records
from haps_core.reading.layouts.covariate_values import Measure
from haps_core.reading.layouts.status import status_values
from haps_core.reading.meaning.mapping_search import varies_within

LONGEST_LABEL = 60  # a longer description serves as the line of help
FEWEST_REPEATED = 5  # patients whose rows show that a value is the patient's, not the visit's


def from_file(name: str, measure: Measure) -> DictionaryEntry:
    """The label and unit that a column's heading and its variable label give."""
    heading, unit = split_heading(name)
    label, its_unit = split_heading(measure.description)
    help = ""
    if len(label) > LONGEST_LABEL or re.search(r"\d ?=", label):
        label, help = "", shortened(measure.description, LONGEST["help"])
    label = label or (heading if unit else "")
    unit = (measure.unit or its_unit or unit) if measure.column.kind != "text" else ""
    return DictionaryEntry(name).changed(
        label=shortened(label, LONGEST["label"]), unit=shortened(unit, LONGEST["unit"]), help=help
    )


def when_known(column: Column, records: Records) -> str:
    """At entry, for a column of the patient table that is the same on all of a patient's rows.

    A value that is first recorded at a later visit is known only from then, unless the rows repeat
    it as they do an age or a sex.
    """
    rows, later = records.rows, records.used & (records.at > 0)
    if rows.place or varies_within(column, rows.who):
        return AT_VISITS
    patients, first = len(rows.ids), rows.least(records.at, records.used)
    has, at_first, beyond = (
        np.bincount(rows.who[records.used & column.present & which], minlength=patients) > 0
        for which in (True, records.at == first[rows.who], later & (records.at > first[rows.who]))
    )
    if not (first[has] > 0).any():
        return AT_ENTRY if at_first[has].all() else AT_VISITS
    seen_again = has & (np.bincount(rows.who[records.used], minlength=patients) > 1)
    repeated = (at_first & beyond).sum() >= max(FEWEST_REPEATED, 0.9 * seen_again.sum())
    return AT_ENTRY if repeated else AT_VISITS


def is_coded(column: Column, entry: DictionaryEntry) -> bool:
    """Whether words for most of its few values make it a category. 0 and 1 stay a switch."""
    if not entry.codes or column.kind != "number":
        return False
    held = {word.removesuffix(".0") for word in status_values(column)}
    return not held <= {"0", "1"} and len(held & dict(entry.codes).keys()) > len(held) / 2


def described(covariate: Covariate, *entries: DictionaryEntry) -> Covariate:
    """With what the entries say. A later one overrides an earlier."""
    for entry in entries:
        entry = replace(entry, use=None, known="" if entry.known == LATER else entry.known)
        said = {name: getattr(entry, name) for name in entry.said()}
        covariate = replace(covariate, **said)
    if covariate.other_units and not covariate.unit:
        raise HapsError(
            f"'{covariate.source}' has other units, but none of its own. Give its unit."
        )
    return _with_own_codes(covariate) if covariate.words and covariate.codes else covariate


def told_apart(covariates: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
    """Where two would be shown alike, each label gains its column's name."""
    shown = Counter(each.title.casefold() for each in covariates)
    return tuple(
        replace(c, label=shortened(f"{c.source}: {c.label}", LONGEST["label"]))
        if c.label and shown[c.title.casefold()] > 1
        else c
        for c in covariates
    )


def _with_own_codes(covariate: Covariate) -> Covariate:
    """With each code spelt as the covariate holds it, and only those that it holds."""
    own = covariate.levels or ("0", "1")
    place = {word.casefold(): k for k, word in enumerate(covariate.switch)}
    place |= {code.casefold().removesuffix(".0"): k for k, code in enumerate(own)}
    words = {
        place[key]: word for code, word in covariate.codes if (key := code.casefold()) in place
    }
    found = replace(covariate, codes=tuple((own[k], words[k]) for k in sorted(words)))
    for k, word in words.items():
        if place.get(word.casefold(), k) != k:
            raise HapsError(
                f"In '{covariate.source}', the word for {own[k]} is '{word}', which is another of "
                "its codes. Give it a different word."
            )
    return found
