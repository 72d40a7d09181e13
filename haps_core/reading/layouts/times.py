"""Numbers and dates as time since each patient's entry."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.base.errors import HapsError
from haps_core.base.option_names import option
from haps_core.reading.files.cells import Column
from haps_core.reading.files.dates import EPOCH
from haps_core.reading.layouts.identity import Rows
from haps_core.reading.layouts.time_labels import time_in_label, unit_in
from haps_core.reading.mapping import DAYS_IN, Mapping
from haps_core.reading.report import CHANGED, READ, Question


@dataclass(frozen=True)
class Times:
    """Converts a column to time since each patient's ``origin``, a date or number by ``kind``."""

    unit: str
    kind: str = ""
    origin: Floats | None = None
    exit_unit: str = ""  # where the exit time's own name gives one
    study_days: str = ""  # the column that counts the day of entry as day 1

    @classmethod
    def start(cls, rows: Rows, mapping: Mapping) -> "Times":
        """Find the origin. Dated rows that give their own exit need none: it is their first."""
        kind, origin = "", None
        first = mapping.ends_at_last_visit and mapping.visit_time
        first = mapping.start if mapping.layout == "intervals" else first
        if mapping.origin:
            column = rows.table[mapping.origin]
            kind = column.kind
            origin = rows.one_each(_values(rows, column.name), "origin", column.name)
            rows.lacking(np.isnan(origin)[rows.who], "origin", column.name)
        elif first and (
            rows.table[first].kind == "date"
            or (mapping.origin is None and is_decimal_year(rows.table[first]))
        ):
            kind, origin = rows.table[first].kind, rows.least(_values(rows, first))
            rows.report.add(READ, f"Time counts from each patient's first date in '{first}'")
        study_days = (mapping.study_days and mapping.visit_time) or ""
        end = rows.table[mapping.exit_time] if mapping.exit_time else None
        exit_unit = (end and ((end.unit and mapping.time_unit) or unit_in(end.name))) or ""
        return cls(mapping.time_unit or "", kind, origin, exit_unit, study_days)

    def of(self, rows: Rows, name: str) -> Floats:
        """A column's times; NaN where a cell is empty."""
        column = rows.table[name]
        if column.kind == "text" and (labelled := self._labelled(rows, name)) is not None:
            return labelled
        values, kind = _values(rows, name), column.kind
        if kind == "date" and self.kind != "date":
            dates = [each.name for each in rows.table.columns() if each.kind == "date"]
            raise Question(
                f"'{name}' holds dates, so each patient's date of entry is needed. "
                f"Choose that column as the {option('origin')}.",
                asks="origin",
                choices=[own for own in dates if own != column.name],
                columns=dates,
            )
        if self.origin is not None and kind == self.kind:
            values = values - self.origin[rows.who]
        if kind == "date":
            return self._from(values, "days", f"'{name}' holds dates, and other times are numbers")
        if column.unit:
            return self._from(values, column.unit, f"'{name}' holds durations")
        if name == self.study_days:
            rows.report.add(READ, f"'{name}' counts the day of entry as 1, which becomes time 0")
            return self._from(values - (values > 0), "days", f"'{name}' is in days")
        if self.exit_unit and (own := unit_in(name)) and own != self.exit_unit:
            rows.report.add(CHANGED, f"'{name}' was converted from {own} to {self.exit_unit}")
            return values * DAYS_IN[own] / DAYS_IN[self.exit_unit]
        return values

    def on(self, day: str) -> Floats:
        """Each patient's time on a day that is written year-month-day."""
        # Not checked with the option, which a saved model holds and must open with on any day.
        if (when := date.fromisoformat(day)) > date.today():
            raise HapsError(f"{option('closing_date')} is {day}, which is after today. Correct it.")
        if self.origin is not None and self.kind == "date":
            days = (when - EPOCH).days - self.origin
            return self._from(days, "days", "The closing date is a date")
        if self.origin is not None and self.origin.min() > 1850 and self.origin.max() < 2100:
            year = when.year + (when.timetuple().tm_yday - 1) / DAYS_IN["years"]
            return self._from(year - self.origin, "years", "The origin is a calendar year")
        raise Question(
            f"A {option('closing_date')} needs each patient's date of time 0. Choose that column "
            f"as the {option('origin')}.",
            "origin",
        )

    def _from(self, values: Floats, unit: str, why: str) -> Floats:
        if not self.unit:
            raise Question(
                f"{why}. Give the exit time's {option('time_unit')}.", "time_unit", DAYS_IN
            )
        return values * DAYS_IN[unit] / DAYS_IN[self.unit]

    def _labelled(self, rows: Rows, name: str) -> Floats | None:
        """Visits named for their time, such as "baseline" and "month 6"."""
        column = rows.table[name]
        found = [time_in_label(word) for word in column.words[:-1]]
        if not any(found):
            return None
        days = np.array([*(np.nan if each is None else each for each in found), np.nan])
        rows.report.add(READ, f"{rows.place}The times of visits are those named in '{name}'")
        return self._from(days[column.codes], "days", f"'{name}' names visits by their time")

    def complete(self, rows: Rows, name: str, whole_patients: bool = False) -> Floats:
        """A column's times, none of which may be empty."""
        values = self.of(rows, name)
        rows.lacking(np.isnan(values), "time", name, whole_patients)
        return values


def is_calendar_year(column: Column) -> bool:
    """Whether it holds numbers such as 1996 or 1996.34."""
    known = column.number[column.present]
    return column.kind == "number" and len(known) > 5 and 1850 < known.min() <= known.max() < 2100


def is_decimal_year(column: Column) -> bool:
    """Whether it holds dates written as years with a fraction."""
    return is_calendar_year(column) and bool((column.number[column.present] % 1).any())


def is_dated(column: Column) -> bool:
    """Whether it holds points in the calendar, which need an origin to become times."""
    return column.kind == "date" or is_decimal_year(column)


def _values(rows: Rows, name: str) -> Floats:
    column = rows.settled(rows.table[name])
    bad = column.present & (np.isnan(column.number) | column.limits[column.codes])
    if bad.any():
        problem = f"'{column.name}' holds '{column.text[bad][0]}', which is not a time"
        rows.refuse(bad, problem, "Give a number, or a date such as 2020-12-31.")
    return column.number
