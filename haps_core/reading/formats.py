"""Telling a file's format by its content, and getting its cells out."""

import io
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.reading import limits
from haps_core.reading.report import READ, Report, option
from haps_core.reading.text import read_text


@dataclass(frozen=True)
class Cells:
    """A file's cells. With a ``first_row`` number, the header is still somewhere among them."""

    frame: pd.DataFrame
    first_row: int | None = None
    delimiter: str = ""


class WhichSheet(HapsError):
    """The file holds several tables, named in ``choices``."""

    choices: tuple[str, ...] = ()


def read_cells(content: bytes, name: str, sheet: str, encoding: str, report: Report) -> Cells:
    """The cells of one table of a file. Nothing is written to disk."""
    kind = "compressed"
    try:
        content = limits.unpacked(content)
        if not content.strip():
            raise HapsError("The file is empty. Export the table again.")
        kind = _kind(content, name)
        if kind == "text":
            frame, delimiter = read_text(content, encoding, report)
            return Cells(frame, 1, delimiter)
        report.add(READ, f"{kind} file")
        with warnings.catch_warnings(action="ignore"):
            cells = _READERS[kind](content, sheet, encoding)
    except HapsError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise HapsError(
            f"This {kind} file could not be read ({str(error)[:100] or type(error).__name__}). It "
            "may be damaged or protected by a password. Export it again, or save it as CSV."
        ) from error
    limits.check_shape(*cells.frame.shape)
    return cells


def _kind(content: bytes, name: str) -> str:
    starts = {
        "Spreadsheet": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        "Parquet": (b"PAR1",),
        "R": (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00", b"A\n2\n", b"A\n3\n"),
        "SPSS": (b"$FL2", b"$FL3"),
        "Stata": (b"<stata_dta>",),
        "SAS transport": (b"HEADER RECORD*******LIB",),
        "SAS": (bytes(12) + b"\xc2\xea\x81\x60",),
    }
    # Stata's older files have no signature.
    otherwise = "Stata" if ".dta" in Path(name.lower()).suffixes else "text"
    return next((kind for kind, marks in starts.items() if content.startswith(marks)), otherwise)


def _choose(names: list[str], sheet: str) -> str:
    found = [name for name in names if not sheet or name.casefold() == sheet.casefold()]
    if len(found) == 1:
        return found[0]
    if not names:
        raise HapsError("The file holds no table. Export the data as CSV.")
    error = WhichSheet(
        f"The file's tables are {listed(names, 20)}. Choose one as {option('sheet')}."
    )
    error.choices = tuple(names)
    raise error


def _spreadsheet(content: bytes, sheet: str, encoding: str) -> Cells:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        limits.check_workbook(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    filled = [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
    chosen = book.get_sheet_by_name(_choose(filled, sheet))
    limits.check_shape(chosen.height, chosen.width)
    frame = pd.DataFrame(chosen.to_python(), dtype=object).map(_spelt)
    return Cells(frame, chosen.start[0] + 1 if chosen.start else 1)


def _spelt(cell: Any) -> str:
    """A spreadsheet's cell as text. A trailing 0 shows that the point of 1.234 is decimal."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." else text


def _parquet(content: bytes, sheet: str, encoding: str) -> Cells:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    limits.check_size(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
    frame = file.read().to_pandas(date_as_object=False)
    return Cells(frame.reset_index() if any(frame.index.names) else frame)


def _r(content: bytes, sheet: str, encoding: str) -> Cells:
    from rdata import conversion, parser

    def moments(unit: Any) -> Callable[[Any, Any], Any]:
        def convert(values: Any, _: Any) -> Any:
            return pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit=unit)

        return convert

    classes = {**conversion.DEFAULT_CLASS_MAP, "Date": moments("D"), "POSIXct": moments("s")}
    converter = conversion.SimpleConverter(classes, default_encoding=encoding or "utf-8")
    node, kinds = parser.parse_data(content).object, parser.RObjectType
    objects = {} if node.info.type == kinds.LIST else {"data": node}
    while node.info.type == kinds.LIST and node.tag:
        objects[str(converter.convert(node.tag))], node = node.value
    # A saved workspace may hold functions and models too, which need not be converted, or cannot.
    frames = {}
    for name, each in objects.items():
        with suppress(AssertionError, NotImplementedError):
            if each.info.type == kinds.VEC and isinstance(
                found := converter.convert(each), pd.DataFrame
            ):
                frames[name] = found
    return Cells(frames[_choose(list(frames), sheet)])


def _statistical(function: str) -> Callable[[bytes, str, str], Cells]:
    def read(content: bytes, sheet: str, encoding: str) -> Cells:
        import pyreadstat

        reader, options = getattr(pyreadstat, function), {"encoding": encoding or None}
        _, about = reader(io.BytesIO(content), metadataonly=True, **options)
        limits.check_shape(about.number_rows or 0, about.number_columns)
        frame, about = reader(io.BytesIO(content), **options)
        for name, labels in about.variable_value_labels.items():
            # Labels on a few values only, such as 99 for "refused", do not make a category.
            if frame[name].dropna().isin(list(labels)).all():
                frame[name] = frame[name].map(labels)
        return Cells(frame)

    return read


_READERS: dict[str, Callable[[bytes, str, str], Cells]] = {
    "Spreadsheet": _spreadsheet,
    "Parquet": _parquet,
    "R": _r,
    "SPSS": _statistical("read_sav"),
    "Stata": _statistical("read_dta"),
    "SAS transport": _statistical("read_xport"),
    "SAS": _statistical("read_sas7bdat"),
}
