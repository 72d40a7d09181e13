"""Workbooks. A sheet is read as a full rectangle, so it is measured first."""

import html
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.text import listed
from haps_core.reading.files import limits
from haps_core.reading.files.declared import Cells, choose
from haps_core.reading.report import LEFT_OUT, Report

_PIECE = 2**22
_FILLED = rb"[^>]*(?<!/)>"


def read_spreadsheet(content: bytes, sheet: str, encoding: str, report: Report) -> Cells:
    """One sheet. The others may be of any shape."""
    from python_calamine import CalamineWorkbook

    refused = _too_large(content) if content.startswith(b"PK") else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    asked = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
    widths = {
        name: limits.MAX_COLUMNS if name in refused else book.get_sheet_by_name(name).width
        for name in asked or book.sheet_names
    }
    filled, tables = ([name for name in widths if widths[name] > least] for least in (0, 1))
    if len(tables) == 1 < len(filled):
        notes = listed([name for name in filled if name not in tables])
        report.add(LEFT_OUT, f"Sheets with a single column: {notes}")
        filled = tables
    if (name := choose(filled, sheet)) in refused:
        raise refused[name]
    chosen = book.get_sheet_by_name(name)
    limits.check_shape(chosen.height, chosen.width)
    frame = pd.DataFrame(chosen.to_python(), dtype=object).map(_spelt)
    return Cells(frame, chosen.start[0] + 1 if chosen.start else 1)


def _spelt(cell: Any) -> str:
    """A spreadsheet's cell as text. A trailing 0 shows that the point of 1.234 is decimal."""
    if isinstance(cell, timedelta):
        return f"{_spelt(cell / timedelta(days=1))} days"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." else text


def _too_large(content: bytes) -> dict[str, HapsError]:
    """The refusal for each sheet that is past a limit."""
    refused = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_size(sum(member.file_size for member in archive.infolist()))
        parts = {member.filename: archive.read(member) for member in archive.infolist()}
    names = _sheet_names(parts)
    shared = next((part for path, part in parts.items() if "sharedstrings.x" in path.lower()), b"")
    for path, part in parts.items():
        try:
            if path == "content.xml":
                _check_open_document(part)
            elif "worksheets/" in path and path.endswith(".xml"):
                _check_sheet(part, shared)
        except HapsError as error:
            if (name := names.get(path.rpartition("/")[2])) is None:
                raise
            refused[name] = error
    return refused


def _sheet_names(parts: dict[str, bytes]) -> dict[str, str]:
    """By the name of the part that holds each."""

    def tags(path: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag} [^<]*", parts.get(path, b"").decode(errors="replace"))
        return [dict(re.findall(r'\b(\w+)="([^"]*)"', each)) for each in found]

    links = tags("xl/_rels/workbook.xml.rels", "Relationship")
    held_in = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        held_in.get(each.get("id"), ""): html.unescape(each.get("name", ""))
        for each in tags("xl/workbook.xml", "sheet")
    }


def _pieces(part: bytes) -> Iterator[bytes]:
    """Whole rows, a few megabytes at a time."""
    start = 0
    while start < len(part):
        end = part.find(b"row>", start + _PIECE)
        yield part[start : (start := len(part) if end < 0 else end + 4)]


def _check_sheet(part: bytes, shared: bytes) -> None:
    limits.check_shape(part.count(b"row>"), 1)
    rows = columns = size = 0
    # Each use of a shared string becomes a copy, so the long ones are counted.
    lengths = [len(each) for each in re.split(rb"</(?:\w+:)?si>", shared)]
    may_swell = max(lengths) * part.count(b"v>") / 2 > limits.MAX_BYTES
    for piece in _pieces(part):
        cells = re.findall(rb' r="([A-Z]+)(\d+)"' + _FILLED, piece)
        for letters in {column for column, _ in cells}:
            columns = max(columns, sum((c - 64) * 26**k for k, c in enumerate(letters[::-1])))
        rows = max(rows, *(int(row) for row in {row for _, row in cells}), 0)
        if not cells:  # A cell need not give its place.
            columns = max(columns, *(row.count(b"c>") // 2 for row in piece.split(b"row>")))
            rows += piece.count(b"row>") // 2
        limits.check_shape(rows, columns)
        if may_swell:
            uses = Counter(re.findall(rb't="s"[^>]*>\s*<(?:\w+:)?v>(\d+)', piece))
            limits.check_size(size := size + sum(lengths[int(k)] * n for k, n in uses.items()))


def _check_open_document(part: bytes) -> None:
    """A row or a cell may say that it is repeated. Empty ones count only before filled ones."""
    size = 0
    for table in part.split(b"</table:table>"):
        row = columns = 0
        for line in table.split(b"<table:table-row")[1:]:
            head, *cells = re.split(rb"<table:(?:covered-)?table-cell", line)
            row, column = row + (times := _repeats(head)), 0
            for cell in cells:
                column += (across := _repeats(cell))
                if b"value-type" in cell:
                    limits.check_shape(row, columns := max(columns, column))
                    text = len(cell.partition(b">")[2]) if times * across > 1 else 0
                    limits.check_size(size := size + text * times * across)


def _repeats(tag: bytes) -> int:
    found = re.search(rb'-repeated="(\d+)"', tag)
    return int(found[1]) if found else 1
