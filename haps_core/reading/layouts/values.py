"""A column's cells as a covariate's values."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.base.errors import HapsError
from haps_core.base.options import option
from haps_core.base.text import listed
from haps_core.cohort.cohort import RESERVED
from haps_core.cohort.covariate import LOG_PREFIX, Covariate
from haps_core.reading.files.cells import Column, read_column
from haps_core.reading.files.limits import MAX_LEVELS
from haps_core.reading.files.spellings import is_no_value
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.identity import Rows
from haps_core.reading.layouts.status import YES
from haps_core.reading.mapping import Mapping
from haps_core.reading.report import CHANGED, WARNING

SWITCH_WORDS = {"yes", "y", "true", "no", "n", "false"}
CODES_FOR_MISSING = (-9, -99, -999, -9999, 999, 9999, 99999)


@dataclass(frozen=True)
class Measure:
    """A column, or one test of a long lab table: ``column`` has a cell for each of ``places``."""

    column: Column
    places: Ints  # positions among the table's rows


def lab_measures(labs: Table, mapping: Mapping) -> dict[str, Measure]:
    """What a lab table records, whether it is long or wide."""
    if not (mapping.lab_name and mapping.lab_value):
        parts = {labs.has(name or "") for name in (mapping.lab_id, mapping.visit_time)}
        every = np.arange(len(labs.rows))
        return {name: Measure(labs[name], every) for name in labs.names if name not in parts}
    tests, cells = labs[mapping.lab_name], labs.cells[labs[mapping.lab_value].name]
    codes, names = categories(tests, 10 * MAX_LEVELS)
    places = {name: np.flatnonzero(codes == k) for k, name in enumerate(names)}
    return {
        name: Measure(read_column(name, cells.iloc[own], labs.dialect), own)
        for name, own in places.items()
    }


def categories(column: Column, most: int) -> tuple[Floats, tuple[str, ...]]:
    """Each row's level, and the levels in the file's order or else the alphabet's.

    Each is in its commonest spelling.
    """
    spellings = pd.DataFrame({"key": column.key, "word": column.text})[column.present]
    if (count := spellings["key"].nunique()) > most:
        raise HapsError(
            f"'{column.name}' has {count:,} different values, and the limit for a category is "
            f"{most}. Group them, or leave the column out."
        )
    counted = (
        spellings.value_counts()
        .reset_index()
        .sort_values(["count", "word"], ascending=[False, True])
    )
    chosen = counted.drop_duplicates("key").sort_values("word", key=lambda w: w.str.casefold())
    if column.levels:
        place = {word: k for k, word in enumerate(column.levels)}
        chosen = chosen.sort_values("word", key=lambda words: words.map(place), kind="stable")
    level = pd.Index(chosen["key"]).get_indexer(pd.Index(column.key))
    return np.where(level < 0, np.nan, level), tuple(chosen["word"])


def covariate_values(
    rows: Rows, measure: Measure, name: str, log: bool, category: bool
) -> tuple[Covariate, Floats]:
    """The covariate, and its stored value for each of the measure's places."""
    column = measure.column
    if not category:
        # Words for missing are reported below, with their rows.
        remark = column.remark.removesuffix(column.about_voided).removesuffix(". ")
        rows.settled(replace(column, remark=remark))

    def at(which: Bools) -> Bools:
        found = np.zeros(len(rows.who), bool)
        found[measure.places[which]] = True
        return found

    covariate = Covariate(f"{name}_" if name in RESERVED else name)
    if column.kind == "date" and not category:
        raise HapsError(
            f"'{name}' holds dates, which cannot be a covariate. If they are those of a later "
            f"event, choose it as {option('intermediate')}."
        )
    if column.voided is not None:
        rows.note(CHANGED, at(column.voided >= 0), column.about_voided)
    declared = (
        column.levels and not log and not np.isin(column.number[column.present], (0, 1)).all()
    )
    if column.kind == "text" or category or declared:
        if log:
            raise HapsError(f"'{name}' is a category, so it has no logarithm. Leave it out of log.")
        codes, levels = categories(column, MAX_LEVELS)
        spelt = np.array([*levels, None], object)[np.nan_to_num(codes, nan=-1).astype(int)]
        rows.note(CHANGED, at(spelt != column.text), f"In '{name}', other spellings were merged")
        words = [level.casefold() for level in levels]
        if set(words) <= SWITCH_WORDS and not category:
            is_yes = np.array([word in YES for word in words] + [np.nan])
            return replace(covariate, switch=("no", "yes")), is_yes[
                np.nan_to_num(codes, nan=-1).astype(int)
            ]
        return replace(covariate, levels=levels), codes
    values = column.number
    for kind, which, what in (
        (CHANGED, column.limits[column.codes], "were read as the limit that they give"),
        (WARNING, column.present & np.isnan(values), "are not numbers, and count as missing"),
    ):
        if which.any():
            rows.note_cells(
                kind, at(which), f"In '{name}', cells such as '{column.text[which][0]}' {what}"
            )
    if (coded := _labelled_apart(column)).any():
        pairs = sorted(set(zip(values[coded], column.text[coded], strict=True)))
        said = listed(f"{code:g} ('{label}')" for code, label in pairs)
        message = f"'{name}' has the labelled code {said}, which was read as a measurement"
        rows.note(WARNING, at(coded), f"{message}; if it is none, declare it missing or empty it")
    rows.note(
        WARNING,
        at(_codes_for_missing(values) & ~coded),
        f"'{name}' holds what may be a code for missing; if so, empty those cells",
    )
    if log:
        rows.refuse(
            at(values <= 0),
            f"'{name}' is 0 or less, which has no logarithm",
            "Correct it, or leave it out of log.",
        )
        return Covariate(LOG_PREFIX + name, log=True), np.log(values)
    known = values[~np.isnan(values)]
    is_switch = len(known) > 0 and np.isin(known, (0, 1)).all()
    return replace(covariate, switch=("no", "yes") if is_switch else ()), values


def _labelled_apart(column: Column) -> Bools:
    """Labelled numbers, except those that only name a point of the scale, such as its end."""
    labelled = np.isin(column.words[:-1], list(column.labels.values())) if column.labels else None
    if labelled is None or column.levels:
        return np.zeros(len(column.codes), bool)
    rest = column.values[:-1][~labelled]
    low, high = np.nanmin(rest, initial=np.inf), np.nanmax(rest, initial=-np.inf)
    apart = (column.values[:-1] > high + 1) | (column.values[:-1] < low - 1)
    apart |= column.values[:-1] < 0
    apart |= [word.lower() != "none" and is_no_value(word) for word in column.words[:-1]]
    return np.append(labelled & apart, False)[column.codes]


def _codes_for_missing(values: Floats) -> Bools:
    """Cells such as -99 or 999 that stand far from all the others."""
    suspect = np.isin(values, CODES_FOR_MISSING)
    rest = values[~suspect & ~np.isnan(values)]
    if not len(rest):
        return np.zeros(len(values), bool)
    low, high = rest.min(), rest.max()
    return np.asarray(
        suspect & ((values > 2 * high - low) | (values < (0 if low >= 0 else 2 * low - high)))
    )
