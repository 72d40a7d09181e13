"""How large a file may be, and unpacking within that."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from typing import Any

from haps_core.errors import HapsError

MAX_MEGABYTES = 200
MAX_BYTES = MAX_MEGABYTES * 2**20
MAX_ROWS = 3_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 40_000_000
MAX_LEVELS = 100

_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def check_size(size: int) -> None:
    """Refuse a file that is too large, packed or unpacked."""
    if size > MAX_BYTES:
        raise HapsError(
            f"The file holds more than {MAX_MEGABYTES} MB, unpacked. Export only the columns and "
            "patients that you need."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too large."""
    for count, most, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > most:
            raise HapsError(
                f"The table has {count:,} {what}, and the limit is {most:,}. Export only the "
                "columns and patients that you need."
            )


def unpacked(content: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz file; any other file as it is."""
    for magic, opener in _PACKED.items():
        if content.startswith(magic):
            with opener(io.BytesIO(content)) as stream:
                content = stream.read(MAX_BYTES + 1)
            break
    check_size(len(content))
    return content


def check_workbook(content: bytes) -> None:
    """A sheet is read as a full rectangle, so one stray far-off cell could take all memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            part = archive.read(member)
            if "worksheets/" in member.filename:
                cells = re.findall(rb'c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', part)
                letters = max(
                    (column for column, _ in cells), key=lambda c: (len(c), c), default=b""
                )
                columns = sum((c - 64) * 26**k for k, c in enumerate(reversed(letters)))
                check_shape(max((int(row) for _, row in cells), default=0), columns)
