"""From the columns of a data frame to a cohort's arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Floats, Ints
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed, shortened
from haps_core.cohort.covariate import Covariate


def require_columns(frame: pd.DataFrame, names: Iterable[str]) -> None:
    """Refuse a table that lacks one of ``names``, has it twice, or has no rows."""
    for name in names:
        found = list(frame.columns).count(name)
        if found == 0:
            raise HapsError(f"There is no column '{name}'. Choose from: {listed(frame, 30)}.")
        if found > 1:
            raise HapsError(f"{found} columns are called '{name}'. Give each its own name.")
    if frame.empty:
        raise HapsError("The table has no rows. Give at least one patient.")


def as_floats(column: pd.Series) -> Floats:
    """NaN for a cell that is empty, or is no number. A column of dates is refused."""
    if column.dtype.kind in "mM":
        raise HapsError(
            f"Column '{column.name}' holds dates or durations. "
            "Convert it to a number, such as the days since the patient's entry."
        )
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return column.to_numpy(float)
    return pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)


def cell_fault(column: pd.Series, row: int, remedy: str) -> str:
    """Return the message for a cell that cannot be used."""
    cell = column.iloc[row]
    shown = "empty" if pd.isna([cell])[0] else f"'{shortened(str(cell), 30)}'"
    shown = f"{cell:.4g}" if isinstance(cell, float) and np.isfinite(cell) else shown
    return f"'{column.name}' is {shown}. {remedy}"


def numbers(column: pd.Series, rows: Ints) -> Floats:
    """A column as finite numbers. ``rows`` are the row numbers that messages quote."""
    values = as_floats(column)
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        raise HapsError(f"Row {rows[row]}: {cell_fault(column, row, 'Give a finite number')}.")
    return values


def patient_index(column: pd.Series, rows: Ints) -> tuple[Ints, NDArray[Any]]:
    """Each row's patient number, and the ids in sorted order, so row order cannot matter."""
    if column.isna().any():
        raise HapsError(
            f"Row {listed(rows[column.isna().to_numpy()])}: '{column.name}' is empty. "
            "Give every row a patient id."
        )
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype(object).infer_objects()
        column = column.astype(str) if column.dtype == object else column
    patient, ids = pd.factorize(column, sort=True)
    return patient, np.asarray(ids)


def describe(column: pd.Series, given: str | Covariate) -> Covariate:
    """The covariate that a column holds: text is a category, 0/1 a switch."""
    covariate = Covariate(given) if isinstance(given, str) else given
    if covariate.words or covariate.log or column.dtype.kind in "mM":
        return covariate
    if isinstance(column.dtype, pd.CategoricalDtype):
        used = column.cat.remove_unused_categories().cat.categories
        return replace(covariate, levels=tuple(map(str, used)))
    seen = column.dropna().infer_objects()
    if not pd.api.types.is_numeric_dtype(seen):
        return replace(covariate, levels=tuple(sorted(set(map(str, seen.unique())))))
    if len(seen) and np.isin(seen.to_numpy(float), (0, 1)).all():
        return replace(covariate, switch=("no", "yes"))
    return covariate


def word_codes(column: pd.Series, covariate: Covariate) -> Floats:
    """A category's or a switch's stored values; NaN for a cell that is empty or unknown."""
    words = covariate.spellings
    if covariate.switch:
        cells = column.astype(object).map(lambda cell: words.get(str(cell).casefold(), cell))
        found = as_floats(cells)
        return np.where(np.isfinite(found), found, np.nan)
    text = column.astype(str)
    codes = pd.Index(covariate.levels).get_indexer(pd.Index(text)).astype(float)
    if (codes < 0).any():
        plain = {word.removesuffix(".0"): code for word, code in words.items()} | words
        near = text.str.strip().str.casefold().str.removesuffix(".0").map(plain)
        codes = np.where(codes < 0, near.to_numpy(float), codes)
    return np.where(column.isna(), np.nan, codes)


class StoredValues(NamedTuple):
    """A table's covariates as a cohort stores them."""

    columns: list[str]  # the one that each covariate was read from
    values: Floats  # (rows, covariates); NaN for a cell that is empty or cannot be used
    faults: Iterator[tuple[int, str]]  # each of the latter's row, and its message


def stored_values(frame: pd.DataFrame, covariates: Sequence[Covariate]) -> StoredValues:
    """Read each covariate's column, in its stored or its natural units."""
    names = [c.name if c.name in frame else c.source for c in covariates]
    require_columns(frame, names)
    values, unusable = np.empty((len(frame), len(covariates))), []
    for j, (name, covariate) in enumerate(zip(names, covariates, strict=True)):
        column = frame[name]
        values[:, j], remedy = _stored(column, covariate)
        bad = np.isnan(values[:, j]) & pd.notna(column.to_numpy())
        unusable.append((column, np.flatnonzero(bad).tolist(), remedy))
    faults = (
        (row, cell_fault(column, row, remedy)) for column, rows, remedy in unusable for row in rows
    )
    return StoredValues(names, values, faults)


def _stored(column: pd.Series, covariate: Covariate) -> tuple[Floats, str]:
    """Return a column's stored values, and the remedy for a cell that gives none."""
    if covariate.levels:
        return word_codes(column, covariate), f"The model knows {listed(covariate.words, 20)}"
    if covariate.switch and not pd.api.types.is_numeric_dtype(column):
        no, yes = covariate.words
        return word_codes(column, covariate), f"Write '{no}' or 0, and '{yes}' or 1"
    given = as_floats(column)
    given = np.where(np.isfinite(given), given, np.nan)
    if column.name == covariate.name:
        return given, "Give a number"
    return np.log(np.where(given > 0, given, np.nan)), "Give a number above 0"


def carry_forward(values: Floats, patient: Ints) -> Floats:
    """Fill gaps from the same patient's earlier rows. Rows are sorted by patient and time."""
    known = ~np.isnan(values)
    if known.all():
        return values
    known[np.diff(patient, prepend=-1) > 0] = True
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values))[:, None], 0))
    return np.take_along_axis(values, latest, axis=0)
