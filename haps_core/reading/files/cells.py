"""A column of cells as numbers, dates or text. Each distinct cell is looked at once."""

import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.base.cached import cached_property
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.reading.files import dates, numbers
from haps_core.reading.files.declared_metadata import Labels
from haps_core.reading.files.mixed_cells import RARE, Mixture
from haps_core.reading.files.name_words import tokens
from haps_core.reading.files.size_limits import MAX_LEVELS
from haps_core.reading.files.spellings import MISSING, PLACEHOLDERS, tidy

SAMPLE = 200
SERIAL_1970 = 25_569
_SOON = 25 * 365  # days
YEAR_9999 = 2_932_532  # databases give its dates to what has not happened


@dataclass(frozen=True)
class Dialect:
    """The decimal mark and date order for ambiguous cells, from the user or from other cells."""

    decimal: str = ""
    date_order: str = ""
    delimiter: str = ""
    marks: frozenset[str] = frozenset()
    orders: frozenset[str] = frozenset()
    # Whether a rare date in the other order is left unread, to cost only its own patient.
    lenient: bool = False
    measurements: frozenset[str] = frozenset()  # columns of numbers, however many cells are odd


@dataclass(frozen=True)
class Column:
    """A parsed column, held as its distinct cells.

    ``codes`` gives each row's place among those; -1, the last, is a missing one.
    """

    name: str
    kind: str  # number, date, text or empty
    codes: Ints
    words: NDArray[Any]
    values: Floats  # days since 1970 for a date; NaN where a cell is neither number nor date
    limits: Bools  # cells such as <0.5
    question: str = ""  # what must be settled before the values can be used
    remark: str = ""
    unit: str = ""  # "days" for a duration
    levels: tuple[str, ...] = ()  # in the file's order, if it declares a category
    labels: Labels = field(default_factory=dict)  # a labelled cell's word is its label
    voided: Ints | None = None  # as ``codes``, for the rows whose word stands for a missing value

    @property
    def about_voided(self) -> str:
        """The end of ``remark``, which names the words that count as missing."""
        if self.voided is None:
            return ""
        words = self.words[np.unique(self.voided[self.voided >= 0])]
        return f"In '{self.name}', cells such as {listed(map(repr, words), 3)} count as missing"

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

    def rows_where(self, test: Callable[[str], object]) -> Bools:
        """The rows whose word passes the test. A missing cell does not."""
        return np.array([*map(test, self.words[:-1]), False], bool)[self.codes]

    @cached_property
    def key(self) -> Ints:
        """Equal for rows that mean the same, whatever their spelling; -1 where missing."""
        keys = [same_key(w, v) for w, v in zip(self.words[:-1], self.values[:-1], strict=True)]
        return np.append(pd.factorize(np.array(keys, object))[0], -1)[self.codes]


def same_key(word: str, value: float) -> str | float:
    """What two spellings of one value share."""
    # Past 2**53, a float cannot tell whole numbers apart.
    return float(value) if abs(value) < 2**53 else unicodedata.normalize("NFKC", word).casefold()


def read_column(
    name: str, cells: pd.Series, dialect: Dialect, labels: Labels | None = None
) -> Column:
    """Decide what a column holds, by what the file declares and else by its cells."""
    column = _by_cells(name, cells, dialect)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        column = _with_levels(column, cells)
    if labels:
        column = replace(column, labels=labels)
    if labels and cells.dtype.kind in "iuf":
        column = replace(column, words=np.array([labels.get(w, w) for w in column.words], object))
    known = column.values[~np.isnan(column.values)]
    named_date = column.kind == "number" and len(known) and {"date", "dt"} & set(tokens(name))
    if named_date and 15_000 < np.median(known) <= known.max() < 80_000:
        column = _as_dates(column)
    if column.kind == "date":
        column = _void(column, column.values[:-1] >= YEAR_9999)
    return replace(column, remark=". ".join(filter(None, (column.remark, column.about_voided))))


def dated_like(column: Column, dated: Callable[[], list[Column]]) -> Column:
    """Numbers are a spreadsheet's dates if on every row they come soon after another date.

    ``dated`` gives the table's columns of dates, which takes reading them all.
    """
    days = column.values[~np.isnan(column.values)] - SERIAL_1970
    if column.kind != "number" or not len(days) or not 0 < days.min() <= days.max() < 40_000:
        return column
    first = int(np.isnan(column.number).argmin())
    day = float(column.number[first]) - SERIAL_1970
    for other in dated():
        # One row rules out most pairs. A missing date rules out none.
        if (gap := day - other.number[first]) < 0 or gap >= _SOON:
            continue
        gaps = column.number - SERIAL_1970 - other.number
        gaps = gaps[~np.isnan(gaps)]
        if len(gaps) > 0.9 * column.present.sum() and gaps.min() >= 0 and gaps.max() < _SOON:
            return _as_dates(column)
    return column


def _as_dates(column: Column) -> Column:
    remark = f"The numbers in '{column.name}' are taken for a spreadsheet's dates"
    return replace(column, kind="date", values=column.values - SERIAL_1970, remark=remark)


def _with_levels(column: Column, cells: pd.Series) -> Column:
    """Levels that are all numbers keep their values, since they may be times or a status."""
    used = np.unique(column.codes[column.present])
    numeric = column.kind == "number"
    if column.kind == "date" or (numeric and len(used) > min(MAX_LEVELS, max(10, len(cells) / 10))):
        return column
    column = replace(column, levels=tuple(map(tidy, cells.cat.categories)))
    bare = all((cell := numbers.written(word)) and not cell.unit for word in column.words[used])
    if not numeric or (bare and column.voided is None and not column.limits.any()):
        return column
    return replace(_as_text(column.name, cells), levels=column.levels)


def _void(column: Column, which: Bools) -> Column:
    """Count these distinct cells as missing."""
    rows = np.append(which, False)[column.codes]
    if not rows.any():
        return column
    voided = np.where(rows, column.codes, -1 if column.voided is None else column.voided)
    codes = np.where(rows, -1, column.codes)
    kind = column.kind if (codes >= 0).any() else "empty"
    return replace(column, kind=kind, codes=codes, voided=voided)


def _as_text(name: str, cells: pd.Series) -> Column:
    codes, distinct = pd.factorize(cells)
    words = [tidy(cell) for cell in distinct.tolist()]
    lower = pd.Index([word.lower() for word in words], dtype=object)
    is_missing = lower.isin(MISSING - {"-"} if "+" in words else MISSING)
    codes = np.where(np.append(is_missing, True)[codes], -1, codes)
    values = np.full(len(words) + 1, np.nan)
    kind = "text" if (codes >= 0).any() else "empty"
    if kind == "text" and cells.dtype.kind in "iuf":
        kind, values[:-1] = "number", np.asarray(distinct, float)
        values[np.isinf(values)] = np.nan
    column = Column(name, kind, codes, np.array([*words, None], object), values, values < -np.inf)
    return _void(column, lower.isin(PLACEHOLDERS))


def _by_cells(name: str, cells: pd.Series, dialect: Dialect) -> Column:
    if cells.dtype.kind in "Mm":
        return _typed_times(name, cells)
    text = _as_text(name, cells)
    known = text.values[~np.isnan(text.values)]
    could_be_dates = len(known) and 19_000_000 < known.min() <= known.max() < 21_000_000
    if text.kind != "text" and not could_be_dates:
        return text
    words = text.words[:-1].tolist()
    counts = np.bincount(text.codes[text.present], minlength=len(words))
    dated = _dates(text, counts, dialect)
    if dated and (mixture := Mixture(words, counts, dated.values[:-1])).are_dates():
        return _void(dated, mixture.unread()[0])
    found = _numbers(text, counts, dialect)
    mixture = Mixture(words, counts, found.values[:-1])
    if name in dialect.measurements and mixture.read.any():
        return _void(found, mixture.unread()[0])
    if not mixture.are_numbers(found.limits[:-1]):
        return text
    plain, odd = mixture.unread()
    if counts[odd].sum() > max(1, RARE * counts.sum()):
        question = (
            f"Column '{name}' has cells such as '{words[odd.argmax()]}' among its numbers. Make "
            f"each a number, or choose the column among the {option('categories')}."
        )
        found = replace(found, question=question)
    return _void(found, plain)


def evidence(cells: pd.Series) -> set[str]:
    """The decimal marks and date orders that a column's cells prove."""
    if cells.dtype != object:
        return set()
    found = set()
    for cell in cells.dropna().unique()[: 5 * SAMPLE]:
        if "." in found and isinstance(cell, str) and numbers.PLAIN_NUMBER.fullmatch(cell):
            continue
        if number := numbers.written(word := tidy(cell)):
            found.add(number.mark)
        elif parts := dates.date_parts(word):
            found.add(dates.order_shown(parts))
    return found - {"", "?"}


def _typed_times(name: str, cells: pd.Series) -> Column:
    is_date = cells.dtype.kind == "M"
    if is_date and isinstance(cells.dtype, pd.ArrowDtype):
        import pyarrow as arrow

        # Arrow's own way to drop a zone gives the time in UTC, not the time on the wall.
        cells = arrow.array(cells).to_pandas(date_as_object=False)
    codes, distinct = pd.factorize(cells.dt.tz_localize(None) if is_date else cells)
    moments = distinct.to_numpy()
    days = (moments - np.datetime64(0, "s") if is_date else moments) / np.timedelta64(1, "D")
    values = np.append(np.asarray(days, float), np.nan)
    words = np.array([*map(str, distinct), None], object)
    kind, unit = ("date", "") if is_date else ("number", "days")
    return Column(name, kind, codes, words, values, values < -np.inf, unit=unit)


def _numbers(text: Column, counts: Ints, dialect: Dialect) -> Column:
    cells = [numbers.written(word) for word in text.words[:-1]]
    units = Counter[str]()
    for cell, count in zip(cells, counts.tolist(), strict=True):
        if cell:
            units[cell.unit] += count
    unit = max(units, key=units.__getitem__, default="")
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
    found = replace(text, kind="number", values=values, limits=limits, question=question)
    return replace(found, remark=remark, unit="days" if unit == "day" else "")


def _dates(text: Column, counts: Ints, dialect: Dialect) -> Column | None:
    if not any(map(dates.date_parts, text.words[:-1][counts > 0][:SAMPLE])):
        return None
    cells = [dates.date_parts(word) for word in text.words[:-1]]
    shown = [dates.order_shown(cell) if cell else "" for cell in cells]
    proved = set(shown) & set(dates.DATE_ORDERS)
    if dialect.lenient and len(proved) == 2:
        rare = min(proved, key=shown.count)
        if shown.count(rare) <= max(1, RARE * len(shown)) < shown.count(*proved - {rare}):
            proved.remove(rare)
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
