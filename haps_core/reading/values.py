"""A column's cells as a covariate's values."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from haps_core.arrays import Bools, Floats, Ints
from haps_core.cohort.cohort import RESERVED
from haps_core.cohort.covariate import LOG_PREFIX, Covariate
from haps_core.errors import HapsError
from haps_core.reading.cells import Column, read_column
from haps_core.reading.identity import Rows
from haps_core.reading.limits import MAX_LEVELS
from haps_core.reading.mapping import Mapping
from haps_core.reading.report import CHANGED, WARNING, option
from haps_core.reading.status import NO, YES
from haps_core.reading.table import Table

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
    """Each row's level, and the levels in order, each in its commonest spelling."""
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
    level = pd.Index(chosen["key"]).get_indexer(pd.Index(column.key))
    return np.where(level < 0, np.nan, level), tuple(chosen["word"])


def covariate_values(
    rows: Rows, measure: Measure, name: str, log: bool, category: bool
) -> tuple[Covariate, Floats]:
    """The covariate, and its stored value for each of the measure's places."""
    column = measure.column if category else rows.settled(measure.column)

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
    if column.kind == "text" or category:
        if log:
            raise HapsError(f"'{name}' is a category, so it has no logarithm. Leave it out of log.")
        codes, levels = categories(column, MAX_LEVELS)
        spelt = np.array([*levels, None], object)[np.nan_to_num(codes, nan=-1).astype(int)]
        rows.note(CHANGED, at(spelt != column.text), f"In '{name}', other spellings were merged")
        words = [level.casefold() for level in levels]
        if set(words) <= YES | NO and not set(words) & {"t", "f"} and not category:
            is_yes = np.array([word in YES for word in words] + [np.nan])
            return replace(covariate, switch=("no", "yes")), is_yes[
                np.nan_to_num(codes, nan=-1).astype(int)
            ]
        return replace(covariate, levels=levels), codes
    values = column.number
    for which, what in (
        (column.limits[column.codes], "were read as the limit that they give"),
        (column.present & np.isnan(values), "are not numbers, and count as missing"),
    ):
        if which.any():
            rows.note(
                CHANGED, at(which), f"In '{name}', cells such as '{column.text[which][0]}' {what}"
            )
    rows.note(
        WARNING,
        at(_codes_for_missing(values)),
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
