"""A file as a table: named columns, and the file's own row numbers."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from haps_core.base.arrays import Bools, Ints
from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed, plain_name
from haps_core.cohort.units import split_heading
from haps_core.reading.files import dates, size_limits
from haps_core.reading.files.cells import Column, Dialect, dated_like, evidence, read_column
from haps_core.reading.files.declared_metadata import Cells, Labels, plain_columns
from haps_core.reading.files.formats import read_cells
from haps_core.reading.files.header import below_header
from haps_core.reading.files.spellings import tidy
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, Report

Source = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame
ROW_NAMES = "row name"
TOTALS = ("total", "grand total", "sum", "mean", "average")


@dataclass(frozen=True)
class Table:
    """A table whose columns are parsed when they are first asked for.

    ``labels`` (of values), ``descriptions`` (variable labels) and ``units`` are what the file
    declares, by the column's name here.
    """

    name: str
    cells: pd.DataFrame
    rows: Ints
    dialect: Dialect
    report: Report
    labels: dict[str, Labels] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    _columns: dict[str, Column] = field(default_factory=dict)
    # Each column as it reads without regard to the others.
    _alone: dict[str, Column] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return list(self._names)

    def columns(self) -> Iterator[Column]:
        """Each column, parsed as it is reached."""
        return (self[name] for name in self._names)

    def has(self, name: str) -> str | None:
        """The column that ``name`` stands for, whatever its case and punctuation."""
        return name if name in self._names else self._by_plain_name.get(plain_name(name))

    def where(self, which: Bools) -> "Table":
        """Some of the rows, which keep their numbers."""
        cells = self.cells[which].reset_index(drop=True)
        return replace(self, cells=cells, rows=self.rows[which], _columns={})

    def with_copy(self, name: str, source: str | None) -> "Table":
        """With a column's cells and unit under another name too; or with an empty column."""
        if source is None:
            return replace(self, cells=self.cells.assign(**{name: np.nan}), _columns={})
        unit = self.units.get(source) or split_heading(source)[1]
        return replace(
            self,
            cells=self.cells.assign(**{name: self.cells[source]}),
            labels=self.labels | ({name: self.labels[source]} if source in self.labels else {}),
            units=self.units | {name: unit},
            _columns={},
        )

    def __getitem__(self, name: str) -> Column:
        if (own := self.has(name)) is None:
            raise HapsError(
                f"{self.name} has no column '{name}'. Choose from: {listed(self.names, 30)}."
            )
        if own not in self._columns:
            self._columns[own] = dated_like(self._read(own), lambda: self._dates)
        return self._columns[own]

    @cached_property
    def _names(self) -> dict[str, None]:
        return dict.fromkeys(self.cells.columns)

    @cached_property
    def _by_plain_name(self) -> dict[str, str | None]:
        """None where several columns share the plain name."""
        found: dict[str, str | None] = {}
        for own in self._names:
            plain = plain_name(own)
            found[plain] = None if plain in found else own
        return found

    @cached_property
    def _dates(self) -> list[Column]:
        return [column for column in map(self._read, self._names) if column.kind == "date"]

    def _read(self, name: str) -> Column:
        if name not in self._alone:
            self._alone[name] = read_column(
                name, self.cells[name], self.dialect, self.labels.get(name)
            )
        return self._alone[name]


def read_table(
    source: Source, sheet: str = "", encoding: str = "", decimal: str = "", date_order: str = ""
) -> Table:
    """A path, an open file or a data frame as a table."""
    if decimal not in ("", ".", ",") or date_order not in ("", *dates.DATE_ORDERS):
        raise HapsError(
            f"decimal is '{decimal}' and date_order '{date_order}'. "
            "Give '.' or ',' for the first, and dmy or mdy for the second."
        )
    report = Report()
    if isinstance(source, pd.DataFrame):
        name, cells = "The table", Cells(source)
        size_limits.check_shape(*source.shape)
    else:
        name, content = _content(source)
        cells = read_cells(content, name, sheet, encoding, report)
    rows: Ints
    if cells.first_row is None:
        frame = plain_columns(cells.frame, report).reset_index(drop=True)
        header, rows = list(map(tidy, frame.columns)), np.arange(1, len(frame) + 1)
    else:
        header, frame, rows = below_header(cells.frame, cells.first_row, cells.widths, report)
    frame, rows, names = _named(frame, header, rows, report)
    shown = set().union(*(evidence(frame[column]) for column in frame))
    marks, orders = frozenset(shown & {".", ","}), frozenset(shown - {".", ","})
    dialect = Dialect(decimal, date_order, cells.delimiter, marks, orders)
    report.add(READ, f"{name} has {len(frame):,} rows and {frame.shape[1]} columns")
    labels = {names[j]: each for j, each in cells.labels.items() if j in names}
    descriptions = {
        own: label
        for j, own in names.items()
        if (label := tidy(cells.descriptions.get(j, ""))) not in ("", own, header[j])
    }
    units = {own: unit for j, own in names.items() if (unit := tidy(cells.units.get(j, "")))}
    return Table(name, frame, rows, dialect, report, labels, descriptions, units)


def _content(source: str | os.PathLike[str] | IO[bytes] | IO[str]) -> tuple[str, bytes]:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                return _content(file)
        except OSError as error:
            raise HapsError(
                f"{source} cannot be opened: {error.strerror}. Check the path."
            ) from None
    if not hasattr(source, "read"):
        raise HapsError(
            f"The data are {type(source).__name__}. Give a path, a file or a data frame."
        )
    start = None
    with suppress(AttributeError, OSError):  # A pipe has no position.
        start = source.tell() if source.seekable() else None
    content = source.read(size_limits.MAX_BYTES + 1)
    if start is not None:  # The same file may hold the lab table too.
        source.seek(start)
    size_limits.check_size(len(content))
    name = Path(str(getattr(source, "name", "The file"))).name
    return name, content.encode() if isinstance(content, str) else content


def _filled(cells: pd.Series) -> Bools:
    codes, distinct = pd.factorize(cells)
    if cells.dtype != object:
        return np.asarray(codes >= 0)
    return np.array([bool(str(cell).strip()) for cell in distinct] + [False])[codes]


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers, dates, durations and levels keep their types."""
    if cells.dtype.kind in "iufMm" or isinstance(cells.dtype, pd.CategoricalDtype):
        return cells
    if pd.api.types.infer_dtype(cells) == "timedelta":
        return pd.to_timedelta(cells)
    return cells.astype(object)


def _named(
    frame: pd.DataFrame, header: list[str], rows: Ints, report: Report
) -> tuple[pd.DataFrame, Ints, dict[int, str]]:
    """Name the columns, and drop empty rows, empty unnamed columns and notes below the table.

    With the cells and their row numbers come the names, by each column's place in ``frame``.
    """
    if not frame.size:
        raise HapsError("The table has no rows below its header. Give at least one patient.")
    filled = np.column_stack([_filled(frame.iloc[:, j]) for j in range(frame.shape[1])])
    count = filled.sum(axis=1)
    full = np.flatnonzero(count > (1 if sum(map(bool, header)) > 1 else 0))
    if not len(full):
        raise HapsError("The table has no rows below its header. Give at least one patient.")
    keep = (count > 0) & (np.arange(len(count)) <= full[-1])
    if (notes := (count > 0) & ~keep).any():
        report.add(LEFT_OUT, "Lines below the table that hold a single cell", rows=rows[notes])
    last = full[-1]
    if tidy(frame.iat[last, int(filled[last].argmax())]).lower().rstrip("s:") in TOTALS:
        keep[last] = False
        report.add(LEFT_OUT, "A row of totals", rows=rows[[last]])
    if (blank := (count == 0) & (np.arange(len(count)) < full[-1])).any():
        report.add(LEFT_OUT, "Empty rows", rows=rows[blank])
    columns: dict[str, pd.Series] = {}
    names = {}
    last_named = max((j for j, name in enumerate(header) if name), default=0)
    for j, name in enumerate(header):
        used = filled[:, j] & keep
        if not name and not used.any():
            continue
        if j > last_named:
            raise HapsError(
                f"Row {listed(rows[used])}: there are more cells than the header has names. Name "
                "the column, or put quotes around a cell that holds the delimiter."
            )
        if name.lower() in ("", "unnamed: 0", "row.names", "rownames"):
            name = f"column {j + 1}" if columns else ROW_NAMES
        own = next(
            n
            for k in range(len(header))
            if (n := f"{name} ({k + 1})" if k else name) not in columns
        )
        if own != name:
            report.add(CHANGED, f"A further column called '{name}' was renamed '{own}'")
        columns[own], names[j] = _typed(frame.iloc[:, j][keep]), own
    return pd.DataFrame(columns).reset_index(drop=True), rows[keep], names
