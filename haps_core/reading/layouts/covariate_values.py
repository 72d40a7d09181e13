"""A column's cells as a covariate's values."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed, plain_name
from haps_core.base.option_names import option
from haps_core.cohort.cohort import RESERVED
from haps_core.cohort.covariate import LOG_PREFIX, Covariate
from haps_core.cohort.unit_conversion import converted
from haps_core.cohort.units import is_unit
from haps_core.reading.files.cells import Column, read_column
from haps_core.reading.files.size_limits import MAX_LEVELS
from haps_core.reading.files.spellings import is_no_value
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.identity import Rows
from haps_core.reading.layouts.status import NO, YES
from haps_core.reading.mapping import Mapping
from haps_core.reading.report import CHANGED, WARNING

SWITCH_WORDS = {"yes", "y", "true", "no", "n", "false"}
TICKS = YES | {"1", "1.0", "x", "✓", "✔", "checked", "present"}
UNIT_ENDINGS = ("unit", "units", "u", "uom", "einheit", "unidad", "unite")
CODES_FOR_MISSING = (-9, -99, -999, -9999, 999, 9999, 99999)


@dataclass(frozen=True)
class Measure:
    """A column, or one test of a long lab table: ``column`` has a cell for each of ``places``."""

    column: Column
    places: Ints  # positions among the table's rows
    description: str = ""  # the file's variable label
    unit: str = ""  # where the file states one apart from the name
    units: NDArray[Any] | None = None  # of each cell, where the table has a column for them

    def among(self, rows: Rows, which: Bools) -> Bools:
        """The table's rows that hold these cells."""
        found = np.zeros(len(rows.who), bool)
        found[self.places[which]] = True
        return found


def measure_of(table: Table, name: str) -> Measure:
    """A whole column."""
    beside = _units_beside(table, name)
    units = None if beside is None else beside.text
    unit = _commonest(units) or table.units.get(name, "")
    return Measure(
        table[name], np.arange(len(table.rows)), table.descriptions.get(name, ""), unit, units
    )


def holds_units(column: Column) -> bool:
    """Whether most of its cells are units of measurement."""
    if column.kind != "text" or len(column.words) > MAX_LEVELS:
        return False
    known = column.rows_where(lambda word: len(word) > 1 and is_unit(word))
    return bool(known[column.present].mean() > 0.5)


def _units_beside(table: Table, name: str) -> Column | None:
    """Such as bili_unit for bili, or AVALU for AVAL."""
    names = (own for word in UNIT_ENDINGS for own in (f"{name} {word}", f"{word} {name}"))
    return next((table[own] for own in filter(table.has, names) if holds_units(table[own])), None)


def _commonest(units: NDArray[Any] | None) -> str:
    return "" if units is None else str(next(iter(pd.Series(units).mode()), ""))


def lab_measures(labs: Table, mapping: Mapping) -> dict[str, Measure]:
    """What a lab table records, whether it is long or wide."""
    if not (mapping.lab_name and mapping.lab_value):
        parts = {labs.has(name or "") for name in (mapping.lab_id, mapping.visit_time)}
        return {name: measure_of(labs, name) for name in labs.names if name not in parts}
    tests, cells = labs[mapping.lab_name], labs.cells[labs[mapping.lab_value].name]
    codes, names = categories(tests, 10 * MAX_LEVELS)
    # CDISC keeps the units of the original results beside values that were since converted.
    others = [c for c in labs.columns() if holds_units(c) and not c.name.endswith("ORRESU")]
    named = [c for c in labs.columns() if plain_name(c.name) in UNIT_ENDINGS]
    stated = _units_beside(labs, labs[mapping.lab_value].name) or next(iter(named + others), None)
    described = labs["PARAM"] if tests.name == "PARAMCD" and labs.has("PARAM") else None
    found = {}
    for k, name in enumerate(names):
        own = np.flatnonzero(codes == k)
        units = None if stated is None else stated.text[own]
        description = (described and described.text[own[0]]) or ""
        column = read_column(name, cells.iloc[own], labs.dialect)
        found[name] = Measure(column, own, description, _commonest(units), units)
    return found


def in_one_unit(rows: Rows, measure: Measure, wanted: Covariate) -> Measure:
    """A test whose rows state their units, with all of them in the unit of ``wanted``."""
    column = measure.column
    if measure.units is None or column.kind != "number":
        return measure
    values, at = column.number.copy(), partial(measure.among, rows)
    for unit in filter(None, pd.unique(measure.units[column.present])):
        if (factor := wanted.factor_to(unit)) == 1:
            continue
        own = measure.units == unit
        which = at(own)
        if factor is None and is_unit(unit) and is_unit(wanted.unit):
            problem = f"'{wanted.name}' is in {unit}, and no factor to {wanted.unit} is known"
            rows.refuse(which, problem, "Convert those values, or give the factor.")
        elif factor is None:
            rows.note(WARNING, which, f"In '{wanted.name}', {unit} was taken to mean {wanted.unit}")
        else:
            values[own] /= factor
            rows.note(CHANGED, which, converted(f"'{wanted.name}'", unit, wanted.unit, factor))
    if not np.array_equal(values, column.number, equal_nan=True):
        unstated = at(column.present & pd.isna(measure.units))
        rows.note(WARNING, unstated, f"In '{wanted.name}', no unit was taken to mean {wanted.unit}")
        # Equal cells may now differ, so each gets a code of its own.
        column = replace(
            column,
            codes=np.where(column.present, np.arange(len(values)), -1),
            words=np.array([*column.text, None], object),
            values=np.append(values, np.nan),
            limits=np.append(column.limits[column.codes], False),
            voided=None,
        )
    return replace(measure, column=column, unit=wanted.unit or measure.unit)


def is_ticked(column: Column) -> bool:
    """Whether it holds only a mark for yes, and blanks."""
    marks = len(column.words) <= 4 and {w.casefold() for w in column.text[column.present]}
    return bool(marks and marks <= TICKS and not column.present.all())


def flag_values(rows: Rows, measure: Measure, name: str) -> tuple[Covariate, Floats]:
    """As :func:`covariate_values`, for a yes/no column in which a blank means no."""
    column = measure.column
    for word in column.words[np.unique(column.codes[column.present])]:
        if word.casefold() not in TICKS | NO | {"0", "0.0"}:
            raise HapsError(
                f"'{name}' holds '{word}', so it is no yes/no column. Leave it out of "
                f"{option('blank_as_no')}."
            )
    rows.report.add(CHANGED, f"In '{name}', a blank means no")
    is_yes = column.rows_where(lambda word: word.casefold() in TICKS)
    return replace(_named(name), switch=("no", "yes")), is_yes.astype(float)


def _named(name: str) -> Covariate:
    return Covariate(f"{name}_" if name in RESERVED else name)


def categories(column: Column, most: int) -> tuple[Ints, tuple[str, ...]]:
    """Each row's level or -1, and the levels in the file's order or else the alphabet's.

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
    return pd.Index(chosen["key"]).get_indexer(pd.Index(column.key)), tuple(chosen["word"])


def covariate_values(
    rows: Rows, measure: Measure, name: str, log: bool, category: bool
) -> tuple[Covariate, Floats]:
    """The covariate, and its stored value for each of the measure's places."""
    column = measure.column
    if not category:
        # Words for missing are reported below, with their rows.
        remark = column.remark.removesuffix(column.about_voided).removesuffix(". ")
        rows.settled(replace(column, remark=remark))
    at = partial(measure.among, rows)
    covariate = _named(name)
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
        spelt = np.array([*levels, None], object)[codes]
        rows.note(CHANGED, at(spelt != column.text), f"In '{name}', other spellings were merged")
        words = [level.casefold() for level in levels]
        if set(words) <= SWITCH_WORDS and not category:
            is_yes = np.array([word in YES for word in words] + [np.nan])
            return replace(covariate, switch=("no", "yes")), is_yes[codes]
        return replace(covariate, levels=levels), np.where(codes < 0, np.nan, codes)
    values = column.number
    for kind, which, what in (
        (CHANGED, column.limits[column.codes], "were read as the limit that they give"),
        (WARNING, column.present & np.isnan(values), "are not numbers, and count as missing"),
    ):
        if which.any():
            words = [f"In '{name}', cells such as '{cell}' {what}" for cell in column.text[which]]
            rows.note_cells(kind, at(which), words)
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
    if not column.labels or column.levels:
        return np.zeros(len(column.codes), bool)
    labelled = np.isin(column.words[:-1], list(column.labels.values()))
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
