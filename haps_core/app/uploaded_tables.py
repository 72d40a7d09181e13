"""An uploaded file as tables with a report; and how such tables are read for a fitted model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from haps_core.app.workspace import Upload
from haps_core.cohort.covariate import Covariate
from haps_core.reading.dictionary import with_entries
from haps_core.reading.files.table import Table
from haps_core.reading.mapping import AFTER, Mapping
from haps_core.reading.model_input import names_in
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, WARNING, Report


def warnings_of(report: Report, doubts: bool = True, cells: bool = True) -> list[object]:
    """The report's warnings, without the ``doubts`` or those on single ``cells`` if so asked."""
    on_cells = set() if cells else {each.message for each in report.cells}
    found = (each for each in report.of(WARNING) if each.message not in on_cells)
    return [each for each in found if doubts or each not in report.doubts.values()]


def findings_of(report: Report) -> dict[str, Sequence[object]]:
    """What was read, changed and left out, under those headings."""
    return {kind.capitalize(): report.of(kind) for kind in (READ, CHANGED, LEFT_OUT)}


def lacking(table: Table, labs: Table | None, covariates: Sequence[Covariate]) -> list[Covariate]:
    """The model's covariates for which the user must name a column.

    A lab table may hold any of them, and a later event can be made from its time.
    """
    pairs = zip(names_in(table, labs, covariates), covariates, strict=True)
    absent = [] if labs else [covariate for name, covariate in pairs if not table.has(name)]
    return [each for each in absent if not each.name.startswith(AFTER)]


def with_unit(column: str, upload: Upload, unit: str | None) -> Upload:
    """The upload with the unit of one column stated, or no longer."""
    dictionary = with_entries(upload.given.dictionary, {column: unit or ""}, "unit")
    return replace(upload, given=replace(upload.given, dictionary=dictionary))


def overridden(given: Mapping, name: str, value: Any) -> Mapping:
    """``given`` with one option of a file to score set by the user, or left to be guessed."""
    changes: dict[str, Any] = {name: value} | ({"event_value": None} if name == "status" else {})
    return replace(given, **changes, guessed=tuple(n for n in given.guessed if n not in changes))
