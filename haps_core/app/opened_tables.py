"""Uploaded files as tables: which sheets they offer, and which are in use."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from haps_core.app.workspace import File, Files
from haps_core.base.errors import HapsError
from haps_core.base.lru_cache import Recent
from haps_core.reading.files.declared_metadata import WhichSheet
from haps_core.reading.files.table import Table, read_table
from haps_core.reading.mapping import Mapping
from haps_core.reading.saved_mapping import mapping_of
from haps_core.reading.table_pairing import paired_tables

DIALECT = ("date_order", "decimal", "encoding")
# Does some long work, described in words, and gives its result.
Run = Callable[[str, Callable[[], Any]], Any]


@dataclass(frozen=True)
class Opened:
    """The patient table and the lab table, with the ``options`` that would open them again."""

    table: Table
    labs: Table | None
    options: dict[str, Any]


def saved_in(files: Files) -> tuple[Mapping, dict[str, str]]:
    """The saved mapping, which is empty if there is none, and the files' options in it."""
    return mapping_of(io.BytesIO(files.mapping.content) if files.mapping else None)


class TableReader:
    """Reads each table of a visitor's files once."""

    def __init__(self, run: Run) -> None:
        self._run, self._tables = run, Recent(8)

    def sheets(self, files: Files) -> dict[str, tuple[list[str], str | None]]:
        """The choices for ``sheet`` and ``lab_sheet``, where there are any, and the one in use."""
        saved, offered = saved_in(files)[1], {}
        first = saved.get("sheet"), saved.get("lab_sheet", "")

        def offer(name: str, choices: list[str], usual: str | None) -> str | None:
            in_use = next((s for s in (getattr(files, name), usual) if s in choices), None)
            offered[name] = choices, in_use
            return in_use

        if isinstance(main := self._read(files, files.main), WhichSheet):
            if not (files.labs or any(first)):
                read = cast(Any, lambda sheet: self._read(files, files.main, sheet))
                first = paired_tables(main, read) or first
            sheet = offer("sheet", list(main.choices), first[0])
            if sheet and not files.labs:
                offer("lab_sheet", ["", *(s for s in main.choices if s != sheet)], first[1])
        if files.labs and isinstance(labs := self._read(files, files.labs), WhichSheet):
            offer("lab_sheet", list(labs.choices), first[1])
        return offered

    def opened(self, files: Files) -> Opened:
        """The tables in use. A file of several sheets is refused until one is chosen."""
        in_use = {name: sheet or "" for name, (_, sheet) in self.sheets(files).items()}
        lab_file = files.labs or (files.main if in_use.get("lab_sheet") else None)
        table = self._read(files, files.main, in_use.get("sheet", ""))
        labs = self._read(files, lab_file, in_use.get("lab_sheet", "")) if lab_file else None
        if isinstance(table, WhichSheet) or isinstance(labs, WhichSheet):
            raise HapsError("The file has several sheets. Choose one.")
        options = self._dialect(files) | in_use | {"labs": files.labs.name if files.labs else ""}
        return Opened(table, labs, {name: value for name, value in options.items() if value})

    def _dialect(self, files: Files) -> dict[str, str]:
        saved = saved_in(files)[1]
        return {name: getattr(files, name) or saved.get(name, "") for name in DIALECT}

    def _read(self, files: Files, file: File, sheet: str = "") -> Table | WhichSheet:
        dialect = self._dialect(files)

        def read() -> Table | WhichSheet:
            content = io.BytesIO(file.content)
            content.name = file.name
            try:
                return read_table(content, sheet, **dialect)
            except WhichSheet as error:
                return error.with_traceback(None)

        key = (file, sheet, *dialect.values())
        return self._tables.get(key, lambda: self._run("Reading the file", read))
