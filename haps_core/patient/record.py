"""A patient as they were typed, and the history that this comes to."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.formatting import DAYS_IN
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.new_patients import still_alive
from haps_core.notes.note import Note, note
from haps_core.patient.form import Form, day, number, orders_proved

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

    A blank ``now`` is today or, without dates, the last visit. A blank time of the last visit is
    now. ``units`` names those that are not the model's own.
    """

    by_date: bool = False
    entry: str = ""
    now: str = ""
    fixed: Mapping[str, str] = field(default_factory=dict)
    visits: tuple[Visit, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    date_order: str = ""

    @property
    def order(self) -> str:
        """Of day and month: as it was chosen, or else as the dates themselves prove."""
        proved = orders_proved([self.entry, self.now, *(visit.when for visit in self.visits)])
        return self.date_order or (proved.pop() if len(proved) == 1 else "")

    @property
    def has_values(self) -> bool:
        """Whether any covariate has been given."""
        return any(self.fixed.values()) or any(visit.values for visit in self.visits)

    @property
    def given(self) -> dict[int, Visit]:
        """By row, the visits that are not blank."""
        return {row: visit for row, visit in enumerate(self.visits) if visit.when or visit.values}

    def contradicts(self, later: "Record") -> list[str | None]:
        """Return the fixed values that ``later`` does not keep, with None for the entry date."""
        names = [name for name, text in self.fixed.items() if later.fixed.get(name) != text]
        return [*names, *[None] * (spelled_out(self).entry not in ("", spelled_out(later).entry))]


class Refused(HapsError):
    """All that is wrong with a record, and the (row, covariate or None) of each faulty cell."""

    def __init__(self, problems: list[str], cells: list[tuple[int, str | None]]) -> None:
        super().__init__(" ".join(problems))
        self.problems, self.cells = problems, cells


@dataclass(frozen=True)
class History:
    """A living patient, ``now`` after entry. ``visits`` are the times that were given."""

    patient: Cohort
    now: float
    visits: tuple[float, ...]
    dates: tuple[date, date] | None  # of entry and of now
    notes: tuple[Note, ...] = ()  # on what was assumed, or left unused
    who: str = ""  # their id in a clinic's list


class _Reader:
    """Gathers every problem, so that they can be mended at one go."""

    def __init__(self, form: Form, record: Record, exact: Exact, today: date) -> None:
        self.form, self.record, self.exact, self.today = form, record, exact, today
        self.problems: list[str] = []
        self.cells: list[tuple[int, str | None]] = []
        self.entry: date | None = None
        self.order = record.order

    def refuse(self, problem: str, cell: tuple[int, str | None] | None = None) -> None:
        self.problems.append(problem)
        self.cells += [cell] if cell else []

    def attempt(
        self,
        read: Callable[[str, str], T],
        text: str,
        what: str,
        cell: tuple[int, str | None] | None = None,
    ) -> T | None:
        try:
            return read(text, what)
        except HapsError as error:
            self.refuse(str(error), cell)
            return None

    def past_day(self, text: str, what: str) -> date:
        if not text:
            raise HapsError(f"{what} is blank. Give it as year-month-day.")
        if (found := day(text, what, self.order)) > self.today:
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

    def visits(self, now: float | None, strict: bool) -> dict[float, dict[str, float]]:
        """If ``strict``, none may come after ``now``."""
        found, rows = {}, dict[float, int]()
        dated, given = self.entry or not self.record.by_date, self.record.given
        for row, visit in given.items():
            what = f"The {'date' if self.record.by_date else 'time'} of visit {row + 1}"
            if not visit.when and row == max(given) and (now is not None or len(given) == 1):
                time: float | None = now or 0.0
            else:
                time = self.attempt(self.time, visit.when, what, (row, None))
            values = self.values(visit.values, row)
            if time is None or not dated:
                continue
            if time in rows:
                both = f"Visits {rows[time] + 1} and {row + 1}"
                self.refuse(f"{both} are at the same time. Merge them.", (row, None))
            elif strict and now is not None and time > now:
                late = f"{what}, {visit.when}, is after the time that the answer is for"
                self.refuse(f"{late}, {self.record.now}. Correct one of the two.", (row, None))
            rows[time], found[time] = row, values
        return dict(sorted(found.items()))

    def first_day(self) -> date:
        """Of those that are typed and can be read, or else today."""
        days = [self.today]
        for text in (self.record.now, *(visit.when for visit in self.record.visits)):
            with suppress(HapsError):
                days.append(self.past_day(text, ""))
        return min(days)


def read(
    form: Form,
    record: Record,
    exact: Exact | None = None,
    today: date | None = None,
    at: float | None = None,
) -> History:
    """The history that a record gives. Raises :class:`Refused` if any of it is impossible.

    ``at`` is the time of the answer, where that is chosen elsewhere than in the record.
    """
    form, notes = form.in_units(record.units), []
    reader = _Reader(form, record, exact or {}, today or date.today())
    if record.by_date and form.clock.unit not in DAYS_IN:
        raise Refused(["This model's time unit is unknown, so give times and not dates."], [])
    fixed, now, origin = reader.values(record.fixed, None), at, form.clock.origin
    if record.by_date and not record.entry and form.answers_at_entry:
        reader.entry = reader.first_day()
        if at is None or any(visit.when for visit in record.visits):
            notes.append(note("origin_assumed", origin=origin, day=str(reader.entry)))
    elif record.by_date:
        reader.entry = reader.attempt(reader.past_day, record.entry, f"The date of {origin}")
    until = record.now or (reader.today.isoformat() if record.by_date else "")
    if until and at is None:
        now = reader.attempt(reader.time, until, "The time that the answer is for")
    visits = reader.visits(now, strict=at is None)
    if reader.problems:
        raise Refused(reader.problems, reader.cells)
    entry = min(visits, default=now or 0.0) if form.entry is None else form.entry
    start = np.array(sorted({min([entry, *visits]), *visits}))
    now = float(start[-1]) if now is None else now
    if later := sum(time > now for time in visits):
        notes.append(note("later_visits", count=later))
    rows = [fixed | visits.get(time, {}) for time in start.tolist()]
    values = np.array([[row.get(c.name, np.nan) for c in form.covariates] for row in rows], float)
    ids, owner = np.array(["new"], object), np.zeros(len(start), int)
    patient = still_alive(ids, owner, start, values, form.covariates, form.clock.unit)
    dates = (reader.entry, day(until, "", reader.order)) if reader.entry and at is None else None
    return History(patient, now, tuple(visits), dates, tuple(notes))


def spelled_out(record: Record, today: date | None = None) -> Record:
    """With every date as year-month-day, and a blank "now" filled in, so that it means the same
    on any later day."""
    order, last = record.order, max(record.given, default=None)
    now = record.now or ((today or date.today()).isoformat() if record.by_date else "")

    def plain(text: str) -> str:
        with suppress(HapsError):
            return day(text, "", order).isoformat() if record.by_date else text
        return text

    if not (record.by_date or now) and len(record.given) == 1:
        now = "0"
    whens = [v.when or now * (row == last) for row, v in enumerate(record.visits)]
    visits = (Visit(plain(when), v.values) for when, v in zip(whens, record.visits, strict=True))
    return replace(record, entry=plain(record.entry), now=plain(record.now), visits=tuple(visits))


def record_of(
    form: Form, patient: Cohort, precision: int = 4, until: float = np.inf
) -> tuple[Record, Exact]:
    """A patient in the model's terms as a record, and what reads it back without rounding.

    Visits after ``until`` are left out. The others are written the same whatever it is.
    """
    times, digits = patient.start.tolist(), form.clock.digits + 1
    while len({round(time, digits) for time in times}) < len(times):
        digits += 1
    exact: dict[tuple[str | None, str], float] = {}
    visits, fixed = [], dict[str, str]()
    for time, row in zip(times, np.where(patient.measured, patient.values, np.nan), strict=True):
        if time > until:
            break
        when, values = f"{round(time, digits):.15g}", dict[str, str]()
        exact[None, when] = time
        for each in form.fields:
            if text := each.text(stored := float(row[patient.names.index(each.name)]), precision):
                exact[each.name, text] = stored
                (values if each.changes else fixed)[each.name] = text
        visits.append(Visit(when, values))
    return Record(fixed=fixed, visits=tuple(visits)), exact
