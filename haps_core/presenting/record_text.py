"""Sentences about one patient's record: when it is, what it holds, and what was changed."""

from collections.abc import Collection, Mapping

import numpy as np

from haps_core.base.formatting import Clock, counted, listed, shortened
from haps_core.cohort.cohort import Cohort
from haps_core.patient.case import Case
from haps_core.patient.interval import Range
from haps_core.patient.record import History
from haps_core.presenting.model_text import NOTICE, moment, outcome_words

MAX_VALUES = 12


def change_words(actual: History, other: History, tau: float, clock: Clock) -> str:
    """How ``other`` differs by ``tau``, such as "Bilirubin 1.2 at 2.1"."""
    old, new = actual.patient, other.patient
    times = np.union1d(old.start, new.start)
    times = times[times <= tau]
    before, after = (p.values[np.searchsorted(p.start, times, "right") - 1] for p in (old, new))
    differs = ~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True)
    words = []
    for row, j in np.argwhere(differs).tolist():
        if row and differs[row - 1, j] and after[row - 1, j] == after[row, j]:
            continue
        covariate, throughout = new.covariates[j], (after[:, j] == after[0, j]).all() and not row
        when = "" if throughout else f" at {moment(clock, round(float(times[row]), clock.digits))}"
        words.append(f"{covariate.short} {covariate.show(after[row, j])}{when}")
    return listed(words, 6) or "no value differs so far"


def when_words(history: History, clock: Clock) -> str:
    """Whom an answer is for, if they have an id; and when, if that is not plain from the time."""
    words = [f"Patient {shortened(history.who, 60)}."] if history.who else []
    if history.dates:
        words.append(f"As of {history.dates[1]} ({clock.origin}: {history.dates[0]}).")
    elif history.now and history.now in history.visits:
        words.append(f"As of the last visit, at {moment(clock, history.now)}.")
    return " ".join(words)


def absent_words(patient: Cohort, tau: float, clock: Clock) -> str:
    """Why one of the study's patients has no answer at ``tau``."""
    if tau < patient.entry[0]:
        joined = f"Joined the study at {clock.near(patient.entry[0])} {clock.units}"
        return f"{joined}, so there is no answer yet. Choose a later prediction time."
    ended = outcome_words(clock, patient.time[0], patient.event[0], patient.cause[0])
    return f"{ended} {clock.units}, so there is no answer now. Choose an earlier prediction time."


def fixed_words(patient: Cohort, changing: Collection[str]) -> str:
    """The values that are not among those that change."""
    entry = zip(patient.covariates, patient.values[0], strict=True)
    return " ".join(f"{c.title}: {c.show(value)}." for c, value in entry if c.name not in changing)


def source_words(case: Case, tau: float, title: str) -> str:
    """For a patient's notes: the latest values, and the model that they went into."""
    patient, used = case.patient, case.fitted.spec.covariates
    latest = zip(patient.covariates, patient.values[patient.rows_at(tau)[0]], strict=True)
    values = listed((c.described(value) for c, value in latest if c.name in used), MAX_VALUES)
    model = f"Model: {shortened(title, 120).removesuffix('.') or 'untitled'}. {NOTICE}"
    who = "" if case.held_out is None else f"Study patient {shortened(str(case.held_out), 40)}. "
    return f"{who}Latest values: {values or 'none'}.\n{model}"


def moved_words(clock: Clock, since: float, waited: Range, changed: Mapping[str, Range]) -> str:
    """Which of the ``changed`` values moved the lower end most from where time alone left it."""
    gains = {name: each.lower - waited.lower for name, each in changed.items()}
    name = max(gains, key=lambda each: abs(gains[each]), default="")
    lead = "no change in a recorded value has moved the lower end much"
    if name and (length := clock.ahead(abs(gains[name])))[0]:
        way = "later" if gains[name] > 0 else "earlier"
        lead = f"{name} moved the lower end most: {counted(*length)} {way}"
    return f"Since {moment(clock, since)}, {lead}."
