"""A column of cells as numbers, dates or text. Each distinct cell is looked at once."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.arrays import Bools, Floats, Ints
from haps_core.reading import dates, numbers
from haps_core.reading.names import tokens
from haps_core.reading.report import option

MISSING = {"", "na", "n/a", "n.a.", "nan", "<na>", "nat", "null", "missing", "\\n", ".", "?"}
MISSING |= {"#n/a", "#na", "#null!", "#value!", "#div/0!", "-", "--", "–", "—"}
# Words that can be a real category, such as no treatment, but never a measurement or a date.
NO_VALUE = {"none", "unknown", "unk", "nd", "not done"}
SAMPLE = 200
SERIAL_1970 = 25_569
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Dialect:
    """What settles a cell with two readings: the user's choice, or the rest of the file."""

    decimal: str = ""
    date_order: str = ""
    delimiter: str = ""
    marks: frozenset[str] = frozenset()
    orders: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Column:
    """``codes`` gives each row's place among the distinct cells; -1, the last, is a missing one."""

    name: str
    kind: str  # number, date, text or empty
    codes: Ints
    words: NDArray[Any]
    values: Floats  # days since 1970 for a date; NaN where a cell is neither number nor date
    limits: Bools  # cells such as <0.5
    question: str = ""  # what must be settled before the values can be used
    remark: str = ""

    @cached_property
    def number(self) -> Floats:
        """Each row's number."""
        return self.values[self.codes]

    @cached_property
    def text(self) -> NDArray[Any]:
        """Each row's cell, tidied; None where it is missing."""
        return self.words[self.codes]

    @property
    def present(self) -> Bools:
        """The rows that hold something."""
        return self.codes >= 0

    @cached_property
    def key(self) -> Ints:
        """Equal for rows that mean the same, whatever their spelling; -1 where missing."""
        keys = [same_key(w, v) for w, v in zip(self.words[:-1], self.values[:-1], strict=True)]
        return np.append(pd.factorize(np.array(keys, object))[0], -1)[self.codes]


def same_key(word: str, value: float) -> str | float:
    """What two spellings of one value share."""
    return word.casefold() if np.isnan(value) else float(value)


def tidy(cell: Any) -> str:
    """A cell as text, without stray spaces or the ="…" that keeps zeros in a spreadsheet."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    word = str(cell)
    if not word.isascii():
        word = unicodedata.normalize("NFC", _INVISIBLE.sub("", word))
    word = " ".join(word.split())
    if word[-1:] == '"' and word.startswith(('="', '"')):
        word = word.removeprefix("=")[1:-1].strip()
    return word


def read_column(name: str, cells: pd.Series, dialect: Dialect) -> Column:
    """Decide what a column holds by what most of its cells are."""
    column = _by_cells(name, cells, dialect)
    known = column.values[~np.isnan(column.values)]
    named_date = column.kind == "number" and len(known) and {"date", "dt"} & set(tokens(name))
    if named_date and 15_000 < np.median(known) <= known.max() < 80_000:
        remark = f"The numbers in '{name}' are taken for a spreadsheet's dates"
        return replace(column, kind="date", values=column.values - SERIAL_1970, remark=remark)
    return column


def _by_cells(name: str, cells: pd.Series, dialect: Dialect) -> Column:
    if cells.dtype.kind in "Mm":
        return _typed_times(name, cells)
    codes, distinct = pd.factorize(cells)
    words = [tidy(cell) for cell in distinct.tolist()]
    is_missing = np.array([word.lower() in MISSING for word in words], bool)
    is_missing &= np.array([word != "-" or "+" not in words for word in words], bool)
    codes = np.where(np.append(is_missing, True)[codes], -1, codes)
    nothing = np.full(len(words) + 1, np.nan)
    text = Column(name, "text", codes, np.array([*words, None], object), nothing, nothing > 0)
    if not text.present.any():
        return replace(text, kind="empty")
    if cells.dtype.kind in "iuf":
        values = np.append(np.asarray(distinct, float), np.nan)
        text = replace(text, kind="number", values=np.where(np.isfinite(values), values, np.nan))
        if not 19_000_000 < np.nanmin(values) <= np.nanmax(values) < 21_000_000:
            return text
    no_value = np.array([word.lower() in NO_VALUE for word in words] + [True])
    counts = np.bincount(codes[~no_value[codes]], minlength=len(words))
    for read in (_dates, _numbers):
        found = read(text, counts, dialect)
        if found and counts[~np.isnan(found.values[:-1])].sum() > _enough(found, counts):
            return replace(found, codes=np.where(no_value[codes], -1, codes))
    return text


def evidence(cells: pd.Series) -> set[str]:
    """The decimal marks and date orders that a column's cells prove."""
    if cells.dtype != object:
        return set()
    found = set()
    for word in map(tidy, cells.dropna().unique()[: 5 * SAMPLE]):
        if number := numbers.written(word):
            found.add(number.mark)
        elif parts := dates.date_parts(word):
            found.add(dates.order_shown(parts))
    return found - {"", "?"}


def _enough(column: Column, counts: Ints) -> float:
    """More than half; but eight-digit numbers are dates only if nearly all of them can be."""
    compact = column.kind == "date" and all(w.isdigit() for w in column.words[:-1][counts > 0])
    return float(counts.sum()) * (0.95 if compact else 0.5)


def _typed_times(name: str, cells: pd.Series) -> Column:
    is_date = cells.dtype.kind == "M"
    codes, distinct = pd.factorize(cells.dt.tz_localize(None) if is_date else cells)
    moments = distinct.to_numpy()
    days = (moments - np.datetime64(0, "s") if is_date else moments) / np.timedelta64(1, "D")
    values = np.append(np.asarray(days, float), np.nan)
    words = np.array([*map(str, distinct), None], object)
    return Column(name, "date" if is_date else "number", codes, words, values, values < -np.inf)


def _numbers(text: Column, counts: Ints, dialect: Dialect) -> Column:
    cells = [numbers.written(word) for word in text.words[:-1]]
    units = Counter[str]()
    for cell, count in zip(cells, counts, strict=True):
        units[cell.unit if cell else ""] += count
    unit = units.most_common(1)[0][0]
    cells = [cell if cell and cell.unit in (unit, "") else None for cell in cells]
    proved = {cell.mark for cell in cells if cell}
    either = next((cell.digits for cell in cells if cell and cell.mark == numbers.EITHER), "")
    marks = proved & {".", ","} or dialect.marks
    mark = dialect.decimal or (next(iter(marks)) if len(marks) == 1 else "")
    question = remark = ""
    if (
        either
        and not mark
        and dialect.delimiter != ","
        and ("," in either or dialect.delimiter == ";")
    ):
        question = (
            f"'{either}' in column '{text.name}' could be a decimal or a thousand. "
            f"Set {option('decimal')} to the file's decimal mark."
        )
    elif (other := "." if mark == "," else ",") in either:
        remark = f"In '{text.name}', the '{other}' in cells such as {either} marks thousands"
    values = np.array([cell.value(mark) if cell else np.nan for cell in [*cells, None]])
    limits = np.array([bool(cell and cell.is_limit) for cell in [*cells, None]])
    return replace(
        text, kind="number", values=values, limits=limits, question=question, remark=remark
    )


def _dates(text: Column, counts: Ints, dialect: Dialect) -> Column | None:
    if not any(map(dates.date_parts, text.words[:-1][counts > 0][:SAMPLE])):
        return None
    cells = [dates.date_parts(word) for word in text.words[:-1]]
    shown = [dates.order_shown(cell) if cell else "" for cell in cells]
    proved = set(shown) & set(dates.DATE_ORDERS)
    orders = proved or dialect.orders
    order = dialect.date_order or (next(iter(orders)) if len(orders) == 1 else "")
    question = remark = ""
    if len(proved) == 2 or (order and proved - {order}):
        examples = " and ".join(text.words[shown.index(each)] for each in sorted(proved))
        question = (
            f"Column '{text.name}' has dates such as {examples}, which do not fit one "
            f"{option('date_order')}. Correct the dates or the setting."
        )
    elif "?" in shown and not order:
        question = (
            f"{text.words[shown.index('?')]} in column '{text.name}' could have the day or the "
            f"month first. Set {option('date_order')} to dmy or mdy."
        )
    elif any(shown):
        remark = f"Dates in '{text.name}' have the {'month' if order == 'mdy' else 'day'} first"
    if any(cell and len(cell["y"]) == 2 for cell in cells):
        remark += f"{'; t' if remark else 'T'}wo-digit years are taken to lie in the last 100 years"
    days = [
        dates.days_of(cell, own if own in proved else order) if cell else None
        for cell, own in zip(cells, shown, strict=True)
    ]
    values = np.array([*days, None], float)
    return replace(text, kind="date", values=values, question=question, remark=remark)
