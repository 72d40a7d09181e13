"""A file as a table: named columns, and the file's own row numbers."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from haps_core.arrays import Bools, Ints
from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.reading import dates, limits, numbers
from haps_core.reading.cells import MISSING, Column, Dialect, evidence, read_column, tidy
from haps_core.reading.formats import Cells, read_cells
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, Report

Source = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame
ROW_NAMES = "row name"
HEADER_WITHIN = 50
TOTALS = ("total", "grand total", "sum", "mean", "average")


@dataclass(frozen=True)
class Table:
    """Columns are interpreted when they are first asked for."""

    name: str
    cells: pd.DataFrame
    rows: Ints
    dialect: Dialect
    report: Report
    _columns: dict[str, Column] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return list(self.cells.columns)

    def has(self, name: str) -> str | None:
        """The column that ``name`` stands for, whatever its case and punctuation."""
        found = [own for own in self.names if own == name]
        found = found or [own for own in self.names if plain_name(own) == plain_name(name)]
        return found[0] if len(found) == 1 else None

    def __getitem__(self, name: str) -> Column:
        if (own := self.has(name)) is None:
            raise HapsError(
                f"{self.name} has no column '{name}'. Choose from: {listed(self.names, 30)}."
            )
        if own not in self._columns:
            self._columns[own] = read_column(own, self.cells[own], self.dialect)
        return self._columns[own]


def plain_name(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name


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
        limits.check_shape(*source.shape)
    else:
        name, content = _content(source)
        cells = read_cells(content, name, sheet, encoding, report)
    rows: Ints
    if cells.first_row is None:
        frame = cells.frame.reset_index(drop=True)
        header, rows = list(map(tidy, frame.columns)), np.arange(1, len(frame) + 1)
    else:
        header, frame, rows = _below_header(cells.frame, cells.first_row, report)
    frame, rows = _named(frame, header, rows, report)
    shown = set().union(*(evidence(frame[column]) for column in frame))
    marks, orders = frozenset(shown & {".", ","}), frozenset(shown - {".", ","})
    dialect = Dialect(decimal, date_order, cells.delimiter, marks, orders)
    report.add(READ, f"{name} has {len(frame):,} rows and {frame.shape[1]} columns")
    return Table(name, frame, rows, dialect, report)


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
    content = source.read(limits.MAX_BYTES + 1)
    limits.check_size(len(content))
    name = Path(str(getattr(source, "name", "The file"))).name
    return name, content.encode() if isinstance(content, str) else content


def _filled(cells: pd.Series) -> Bools:
    codes, distinct = pd.factorize(cells)
    if cells.dtype != object:
        return np.asarray(codes >= 0)
    return np.array([bool(str(cell).strip()) for cell in distinct] + [False])[codes]


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not numbers.written(cell) and not dates.date_parts(cell)


def _below_header(
    frame: pd.DataFrame, first_row: int, report: Report
) -> tuple[list[str], pd.DataFrame, Ints]:
    """The header is the first of the early rows that has the most words."""
    head = [list(map(tidy, row)) for row in frame.head(HEADER_WITHIN).to_numpy()]
    words = [sum(map(_is_word, row)) for row in head]
    at = int(np.argmax(words))
    header, rows = head[at], first_row + np.arange(len(frame))
    if words[at] <= sum(map(bool, header)) / 2:
        raise HapsError("The table has no header. Put the columns' names in its first row.")
    if titles := [rows[k] for k in range(at) if any(head[k])]:
        report.add(LEFT_OUT, "Lines above the header", rows=titles)
    below = [row for row in head[at + 1 :] if any(row)]
    width = max(k for k, name in enumerate(header) if name) + 1
    # R's write.table gives the row names no cell in the header.
    if header[0] and width < len(header) and any(row[width] for row in below):
        counted = all(row[0].isdigit() for row in below) and len({row[0] for row in below}) == len(
            below
        )
        if counted and sum(bool(row[width]) for row in below) > len(below) / 2:
            header = ["", *header[:-1]]
    frame, rows = frame.iloc[at + 1 :], rows[at + 1 :]
    raw = frame.iloc[:, :width].to_numpy()
    repeated = (raw[:, width - 1] == head[at][width - 1]) & (raw[:, 0] == head[at][0])
    if repeated.any():
        report.add(LEFT_OUT, "Repeats of the header", rows=rows[repeated])
    return header, frame[~repeated], rows[~repeated]


def _named(
    frame: pd.DataFrame, header: list[str], rows: Ints, report: Report
) -> tuple[pd.DataFrame, Ints]:
    """Name the columns, and drop empty rows, empty unnamed columns and notes below the table."""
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
        column = frame.iloc[:, j][keep]
        columns[own] = column.astype(object) if column.dtype.kind not in "iufMm" else column
    return pd.DataFrame(columns).reset_index(drop=True), rows[keep]
