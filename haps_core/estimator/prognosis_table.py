"""A row for each patient, at their own time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats
from haps_core.base.errors import HapsError
from haps_core.base.formatting import Clock, listed
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.new_patients import Patients
from haps_core.cohort.patient_faults import Fault, from_time_zero
from haps_core.cohort.time_spans import Span
from haps_core.conformal.interpolation import at_own_times
from haps_core.diagnostics.card_facts import card_verdicts
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.settings import main_method
from haps_core.fitting.splitting import Progress
from haps_core.notes.note import Note, note
from haps_core.patient.prognosis import Prognosis, prognoses, refusal, round_spans, time_words
from haps_core.presenting.answer import Answer
from haps_core.presenting.model_text import scope_words

LAST_VISIT = "last_visit"


def prognosis_table(
    fit: FittedModel, patients: Patients, at: Any, alpha: float, unread: Iterable[Fault] = ()
) -> pd.DataFrame:
    """The arguments are those of :func:`prognoses_by_id`."""
    found = prognoses_by_id(fit, patients, at, alpha, unread)
    row = partial(_row, spans=round_spans(fit), clock=fit.clock)
    return pd.DataFrame([{"id": id, **row(each)} for id, each in found.items()])


def prognoses_by_id(
    fit: FittedModel,
    patients: Patients,
    at: Any,
    alpha: float,
    unread: Iterable[Fault] = (),
    progress: Progress | None = None,
) -> dict[Any, Prognosis]:
    """``fit`` must have its knots and its card. ``unread`` is what a reader could not take; a
    patient whom it had to leave out comes last."""
    cohort, bad_cells = fit.admit_despite_faults(patients)
    tau = _times(cohort, at)
    faults: dict[Any, list[Fault]] = {}
    for fault in (*unread, *bad_cells):
        # A later visit's cell is no part of an answer, unless the last visit is to give its time.
        counted = fault._replace(time=-np.inf) if isinstance(at, str) else fault
        faults.setdefault(fault.id, []).append(counted)
    refusals = (
        refusal(fit, time, alpha, _unplaced(fit, cohort, i, time, faults.get(cohort.ids[i], ())))
        for i, time in enumerate(tau.tolist())
    )
    answers = {i: refused for i, refused in enumerate(refusals) if refused}
    rows = np.setdiff1d(np.arange(len(cohort)), list(answers))
    placed, method = cohort.take(rows), main_method(fit.spec.settings.methods)
    if fit.spec.settings.population != "followed":
        placed = from_time_zero(placed)
    verdicts = card_verdicts(fit, tau[rows], method, alpha)
    knots = {each.tau: each for each in fit.knots if each.method == method}
    for block, model in at_own_times(list(knots), knots.__getitem__, tau[rows], fit.between):
        if progress:
            progress(len(answers) / len(cohort), f"Answering for {len(cohort):,} patients")
        found = prognoses(fit, model, placed.take(block), alpha, [verdicts[i] for i in block])
        answers.update(zip(rows[block].tolist(), found, strict=True))
    by_id = {id: answers[i] for i, id in enumerate(cohort.ids)}
    for id, own in faults.items():
        if id not in by_id:
            by_id[id] = Prognosis(np.nan, alpha, None, (note("unreadable", text=own[0].words),))
        loose = [note("read_loosely", text=each.words) for each in own if not each.grave]
        by_id[id] = replace(by_id[id], notes=(*by_id[id].notes, *loose))
    return by_id


def _times(cohort: Cohort, at: Any) -> Floats:
    """NaN for a patient whom a Series leaves out."""
    remedy = f"Give '{LAST_VISIT}', one time from 0 on, or a Series of times by id."
    if isinstance(at, str) and at == LAST_VISIT:
        # A row that records nothing is no visit, unless the patient has no other.
        recorded = np.where(cohort.measured.any(axis=1), cohort.start, 0)
        return np.maximum(np.maximum.reduceat(recorded, cohort.first_row), cohort.entry)
    if isinstance(at, Real) and not isinstance(at, bool) and 0 <= float(at) < np.inf:
        return np.full(len(cohort), float(at))
    if not isinstance(at, pd.Series | dict):
        raise HapsError(f"at is {at!r:.60}. {remedy}")
    times = pd.Series(at)
    if times.dtype.kind not in "fiu":
        raise HapsError(f"at holds {times.dtype}, not numbers. Count each time from the origin.")
    if times.index.has_duplicates:
        twice = listed(times.index[times.index.duplicated()].unique())
        raise HapsError(f"at gives several times for the id {twice}. Give each patient one.")
    if len(cohort) and not times.index.isin(cohort.ids).any():
        raise HapsError(f"at names none of these patients, such as {cohort.ids[0]!s}. {remedy}")
    return times.reindex(cohort.ids).to_numpy(float, na_value=np.nan)


def _unplaced(
    fit: FittedModel, cohort: Cohort, i: int, tau: float, faults: Sequence[Fault]
) -> list[Note]:
    """Return why the patient at position ``i`` cannot be placed at ``tau``, if that is so."""
    if unread := [each.words for each in faults if each.grave and not each.time > tau]:
        return [note("unreadable", text=unread[0])]
    if math.isnan(tau):
        return [note("no_time")]
    if cohort.entry[i] <= tau < cohort.time[i] or not fit.span[0] <= tau <= fit.span[1]:
        return []
    if tau >= cohort.time[i]:
        return [note("follow_up_ended", time=time_words(fit.clock, cohort.time[i]))]
    return [note("no_visit_yet", time=time_words(fit.clock, cohort.entry[i]))]


def _row(found: Prognosis, spans: Sequence[Span], clock: Clock) -> dict[str, Any]:
    answer, given = Answer(found, clock), found.supported
    scope = [scope_words(clock).strip()] if given and clock.competing else []
    row = {
        "tau": found.tau,
        "lower": given.lower if given else np.nan,
        "upper": given.upper if given else np.nan,
        "median": found.median if given else np.nan,
    }
    for span in spans:
        name = span.words.replace(" ", "_").replace(",", "")
        chance = found.estimates.get(span) if given else None
        row[f"survival_{name}"] = chance.alive if chance else np.nan
        if clock.competing:
            row[f"competing_{name}"] = chance.competing if chance else np.nan
    return row | {
        "risk_group": found.risk_group if given else "",
        "verdict": answer.level,
        "note": " ".join([*answer.warnings, *answer.minor, *scope]),
        "answer": answer.spoken if given else "",
    }
