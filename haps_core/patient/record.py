"""A patient as they were typed, and the history that this comes to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.text import DAYS_IN
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.patients import still_alive
from haps_core.patient.form import Form, day, number

MAX_VISITS = 500
T = TypeVar("T")
# By covariate (None for a time) and rounded text, the number that the text stands for.
Exact = Mapping[tuple[str | None, str], float]


@dataclass(frozen=True)
class Visit:
    """``when`` is a date or a time since entry. A blank value is left out."""

    when: str = ""
    values: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Record:
    """Text, so that a mistake stays on show until it is mended.

    A blank ``now`` is today or, without dates, the last visit.
    """

    by_date: bool = False
    entry: str = ""
    now: str = ""
    fixed: Mapping[str, str] = field(default_factory=dict)
    visits: tuple[Visit, ...] = ()

    @property
    def has_values(self) -> bool:
        """Whether any covariate has been given."""
        return any(self.fixed.values()) or any(visit.values for visit in self.visits)


class Refused(HapsError):
    """All that is wrong with a record, and the (row, covariate or None) of each faulty cell."""

    def __init__(self, problems: list[str], cells: list[tuple[int, str | None]]) -> None:
        super().__init__(" ".join(problems))
        self.problems, self.cells = problems, cells


@dataclass(frozen=True)
class History:
    """A living patient, ``now`` after entry. ``visits`` holds only what was given."""

    patient: Cohort
    now: float
    visits: dict[float, dict[str, float]]
    dates: tuple[date, date] | None  # of entry and of now


class _Reader:
    """Gathers every problem, so that they can be mended at one go."""

    def __init__(self, form: Form, record: Record, exact: Exact, today: date) -> None:
        self.form, self.record, self.exact, self.today = form, record, exact, today
        self.problems: list[str] = []
        self.cells: list[tuple[int, str | None]] = []
        self.entry: date | None = None

    def refuse(self, problem: str, cell: tuple[int, str | None] | None = None) -> None:
        self.problems.append(problem)
        self.cells += [cell] if cell else []

    def attempt(
        self, read: Callable[[str, str], T], text: str, what: str,
        cell: tuple[int, str | None] | None = None,
    ) -> T | None:  # fmt: skip
        try:
            return read(text, what)
        except HapsError as error:
            self.refuse(str(error), cell)
            return None

    def past_day(self, text: str, what: str) -> date:
        if not text:
            raise HapsError(f"{what} is blank. Give it as year-month-day.")
        if (found := day(text, what)) > self.today:
            raise HapsError(f"{what}, {found}, is after today. Correct it.")
        return found

    def time(self, text: str, what: str) -> float:
        clock = self.form.clock
        if self.record.by_date:
            found = self.past_day(text, what)
            time = (found - (self.entry or found)).days / DAYS_IN[clock.unit]
        elif not text:
            raise HapsError(f"{what} is blank. Give it in {clock.units}; 0 is {clock.origin}.")
        else:
            time = self.exact.get((None, text), number(text, what))
        if time < 0:
            raise HapsError(f"{what}, {text}, is before {clock.origin}. Correct one of the two.")
        return time

    def values(self, texts: Mapping[str, str], row: int | None) -> dict[str, float]:
        found, where = {}, "" if row is None else f" at visit {row + 1}"
        for each in self.form.fixed if row is None else self.form.changing:
            if text := texts.get(each.name, "").strip():
                cell = None if row is None else (row, each.name)
                if (value := self.attempt(each.stored, text, where, cell)) is not None:
                    found[each.name] = self.exact.get((each.name, text), value)
        return found

    def visits(self, now: float | None) -> dict[float, dict[str, float]]:
        found, rows = {}, dict[float, int]()
        dated = self.entry or not self.record.by_date
        for row, visit in enumerate(self.record.visits):
            if not (visit.when or visit.values):
                continue
            what = f"The {'date' if self.record.by_date else 'time'} of visit {row + 1}"
            time = self.attempt(self.time, visit.when, what, (row, None))
            values = self.values(visit.values, row)
            if time is None or not dated:
                continue
            if time in rows:
                both = f"Visits {rows[time] + 1} and {row + 1}"
                self.refuse(f"{both} are at the same time. Merge them.", (row, None))
            elif now is not None and time > now:
                late = f"{what}, {visit.when}, is after the time that the answer is for"
                self.refuse(f"{late}, {self.record.now}. Correct one of the two.", (row, None))
            rows[time], found[time] = row, values
        return dict(sorted(found.items()))


def read(
    form: Form, record: Record, exact: Exact | None = None, today: date | None = None
) -> History:
    """The history that a record gives. Raises :class:`Refused` if any of it is impossible."""
    reader = _Reader(form, record, exact or {}, today or date.today())
    if record.by_date and form.clock.unit not in DAYS_IN:
        raise Refused(["This model's time unit is unknown, so give times and not dates."], [])
    fixed, now = reader.values(record.fixed, None), None
    if record.by_date:
        what = f"The date of {form.clock.origin}"
        reader.entry = reader.attempt(reader.past_day, record.entry, what)
    until = record.now or (reader.today.isoformat() if record.by_date else "")
    if until:
        now = reader.attempt(reader.time, until, "The time that the answer is for")
    visits = reader.visits(now)
    if reader.problems:
        raise Refused(reader.problems, reader.cells)
    entry = min(visits, default=now or 0.0) if form.entry is None else form.entry
    start = np.array(sorted({min([entry, *visits]), *visits}))
    rows = [fixed | visits.get(time, {}) for time in start.tolist()]
    values = np.array([[row.get(c.name, np.nan) for c in form.covariates] for row in rows], float)
    ids, owner = np.array(["new"], object), np.zeros(len(start), int)
    patient = still_alive(ids, owner, start, values, form.covariates, form.clock.unit)
    dates = (reader.entry, day(until, "")) if reader.entry else None
    return History(patient, float(start[-1]) if now is None else now, visits, dates)


def record_of(form: Form, patient: Cohort) -> tuple[Record, Exact]:
    """A patient in the model's terms as a record, and what reads it back without rounding."""
    times, digits = patient.start.tolist(), form.clock.digits + 1
    while len({round(time, digits) for time in times}) < len(times):
        digits += 1
    exact: dict[tuple[str | None, str], float] = {}
    visits, fixed = [], dict[str, str]()
    for time, row in zip(times, np.where(patient.measured, patient.values, np.nan), strict=True):
        when, values = f"{round(time, digits):.15g}", dict[str, str]()
        exact[None, when] = time
        for each in form.fields:
            if text := each.text(stored := float(row[patient.names.index(each.name)])):
                exact[each.name, text] = stored
                (values if each.changes else fixed)[each.name] = text
        visits.append(Visit(when, values))
    return Record(fixed=fixed, visits=tuple(visits)), exact
