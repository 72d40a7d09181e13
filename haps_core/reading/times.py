"""Numbers and dates as time since each patient's entry."""

from dataclasses import dataclass

import numpy as np

from haps_core.arrays import Floats
from haps_core.errors import HapsError
from haps_core.reading.identity import Rows
from haps_core.reading.mapping import DAYS_IN, Mapping
from haps_core.reading.report import READ, option


@dataclass(frozen=True)
class Times:
    """``origin`` is each patient's entry, on the scale of ``kind``: a date or a number."""

    unit: str
    kind: str = ""
    origin: Floats | None = None

    @classmethod
    def start(cls, rows: Rows, mapping: Mapping) -> "Times":
        """Find the origin. Start–stop rows in dates need none: it is the first start."""
        unit = mapping.time_unit or ""
        if mapping.origin:
            column = rows.column(mapping.origin)
            return cls(unit, column.kind, rows.one_each(_values(rows, column.name), "origin"))
        if mapping.layout == "intervals" and rows.table[str(mapping.start)].kind == "date":
            first = np.full(len(rows.ids), np.nan)
            np.fmin.at(first, rows.who, _values(rows, str(mapping.start)))
            rows.report.add(READ, "Time counts from each patient's first start date")
            return cls(unit, "date", first)
        return cls(unit)

    def of(self, rows: Rows, name: str) -> Floats:
        """A column's times; NaN where a cell is empty."""
        values, kind = _values(rows, name), rows.table[name].kind
        if kind == "date" and self.kind != "date":
            raise HapsError(
                f"'{name}' holds dates, so each patient's date of entry is needed. "
                f"Choose that column as the {option('origin')}."
            )
        if kind == "date" and not self.unit:
            raise HapsError(
                f"'{name}' holds dates, and other times are numbers. "
                f"Give their {option('time_unit')}."
            )
        if self.origin is not None and kind == self.kind:
            values = values - self.origin[rows.who]
        return values / DAYS_IN[self.unit] if kind == "date" else values

    def complete(self, rows: Rows, name: str) -> Floats:
        """A column's times, none of which may be empty."""
        values = self.of(rows, name)
        rows.refuse(np.isnan(values), f"'{name}' is empty", "Fill it in, or remove the row.")
        return values


def _values(rows: Rows, name: str) -> Floats:
    column = rows.column(name)
    bad = column.present & (np.isnan(column.number) | column.limits[column.codes])
    if bad.any():
        problem = f"'{column.name}' holds '{column.text[bad][0]}', which is not a time"
        rows.refuse(bad, problem, "Give a number, or a date such as 2020-12-31.")
    return column.number
