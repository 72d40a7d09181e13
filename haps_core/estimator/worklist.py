"""The clinic list: every living patient's answer on one day, and how it has changed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats
from haps_core.base.formatting import DAYS_IN
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.exit_causes import CENSORED
from haps_core.cohort.patient_faults import Fault, from_time_zero
from haps_core.cohort.time_spans import Span
from haps_core.estimator.prognosis_table import LAST_VISIT, prognoses_by_id
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.splitting import Progress
from haps_core.patient.form import Form
from haps_core.patient.prognosis import Prognosis, round_spans
from haps_core.patient.record import History, Record, Visit, record_of
from haps_core.presenting.answer import Answer
from haps_core.presenting.worklist_rows import ListedPatient
from haps_core.reading.files.dates import EPOCH
from haps_core.reading.reading import Reading

# What a record does not show of the file that it was opened from.
_ABOUT_THE_FILE = ("unreadable", "read_loosely", "fixed_value_changed")


@dataclass(frozen=True)
class Worklist:
    """``day`` is None where the file has no dates, and each answer is for the last visit.

    Risk, and its change, are the chance of the event within ``span``.
    """

    fit: FittedModel
    reading: Reading
    day: date | None
    span: Span
    patients: list[ListedPatient]
    admitted: Cohort  # the same patients, in the model's terms

    def opened(
        self, listed: ListedPatient, form: Form, units: Mapping[str, str]
    ) -> tuple[Record, History]:
        """Return the patient as if typed in these units, and the history behind their answer.

        The record is rounded and has a row a day. The history is exactly the list's.
        """
        found, on = listed.answer.prognosis, partial(_day, self.reading, listed.id)
        patient = self.admitted.subset([listed.id]).known_at(found.tau)
        record, exact = record_of(form.in_units(units), patient, precision=7)
        visits = {exact[None, each.when]: each.values for each in record.visits if each.values}
        by_when: dict[str, dict[str, str]] = {}
        for time, values in visits.items():
            by_when.setdefault(str(on(time)) if self.day else f"{time:.10g}", {}).update(values)
        rows = tuple(Visit(*each) for each in by_when.items())
        record = replace(record, now=f"{found.tau:.10g}", units=units, visits=rows)
        if self.day:
            now = str(self.day) * (self.day != date.today())
            record = replace(record, by_date=True, entry=str(on(0)), now=now)
        if self.fit.spec.settings.population != "followed":
            patient = from_time_zero(patient)
        notes = tuple(each for each in found.notes if each.kind in _ABOUT_THE_FILE)
        dates = (on(0), self.day) if self.day else None
        return record, History(patient, found.tau, tuple(visits), dates, notes, str(listed.id))


def worklist(
    fit: FittedModel,
    reading: Reading,
    faults: Sequence[Fault],
    day: date,
    alpha: float,
    progress: Progress | None = None,
) -> Worklist:
    """Everyone without a recorded exit is taken to be alive on that day."""
    cohort = reading.cohort
    seen_alive = (cohort.cause == CENSORED)[cohort.patient] & (
        cohort.stop == cohort.time[cohort.patient]
    )
    cohort = replace(cohort, stop=np.where(seen_alive, np.inf, cohort.stop))
    reading = replace(reading, cohort=cohort)
    dated = reading.origins is not None and cohort.time_unit in DAYS_IN

    def step(start: float) -> Progress | None:
        return progress and (lambda share, words: progress(start + share / 2, words))

    at = reading.times_on(day) if dated else LAST_VISIT
    now = prognoses_by_id(fit, cohort, at, alpha, faults, step(0))
    admitted, _ = fit.admit_despite_faults(cohort)
    span = _common_span(fit)
    tau = np.array([now[id].tau for id in admitted.ids])
    latest = _last_result(fit, admitted, tau)
    previous = _last_result(fit, admitted, np.nextafter(latest, -np.inf))
    before = prognoses_by_id(fit, cohort, pd.Series(previous, cohort.ids), alpha, faults, step(0.5))
    times = dict(zip(admitted.ids, zip(latest, previous, admitted.time, strict=True), strict=True))

    def when(id: Any, time: float) -> date | float | None:
        return None if math.isnan(time) else _day(reading, id, time) if dated else float(time)

    patients = []
    for id, found in now.items():
        last, earlier, exit_time = times.get(id, (math.nan, math.nan, -math.inf))
        answer = Answer(found, fit.clock)
        risks = _risk(found, span), _risk(before[id], span)
        can_open = bool(last <= found.tau < exit_time)
        patients.append(
            ListedPatient(id, answer, when(id, last), when(id, earlier), *risks, can_open)
        )
    return Worklist(fit, reading, day if dated else None, span, patients, admitted)


def _common_span(fit: FittedModel) -> Span:
    """The middle one of the study's three, unless it passes the horizon for the latest patients."""
    first, middle, _ = round_spans(fit)
    return middle if fit.span[1] + middle.length <= fit.end else first


def _last_result(fit: FittedModel, cohort: Cohort, until: Floats) -> Floats:
    """Each patient's time of it; NaN if they have none by then.

    Where some values change, the others are no results: a file may repeat them on every row.
    """
    changing = np.isin(cohort.names, fit.changing or cohort.names)
    results = cohort.measured[:, changing].any(axis=1) | (not changing.any())
    counted = results & (cohort.start <= until[cohort.patient])
    return np.asarray(np.fmax.reduceat(np.where(counted, cohort.start, np.nan), cohort.first_row))


def _risk(found: Prognosis, span: Span) -> float:
    chance = found.chance(span)
    return 1 - chance.alive if chance else math.nan


def _day(reading: Reading, id: Any, time: float) -> date:
    assert reading.origins is not None
    days = reading.origins[id] + time * DAYS_IN[reading.cohort.time_unit]
    return EPOCH + timedelta(math.floor(days + 1e-6))
