"""A row for each patient, at their own time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats
from haps_core.base.errors import HapsError
from haps_core.base.text import listed
from haps_core.cohort.clinic_list import Fault, from_time_zero, without_faults
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.patients import Patients
from haps_core.cohort.spans import Span, spans_ahead
from haps_core.conformal.between import at_own_times
from haps_core.diagnostics.card import card_verdicts
from haps_core.diagnostics.verdict import UNSUPPORTED
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.settings import main_method
from haps_core.notes.note import Note, note
from haps_core.patient.prognosis import Prognosis, prognoses
from haps_core.presenting.words import scope_words

LAST_VISIT = "last_visit"


def prognosis_table(
    fit: FittedModel, patients: Patients, at: Any, alpha: float, unread: Iterable[Fault] = ()
) -> pd.DataFrame:
    """``fit`` must have its knots and its card. ``unread`` are cells that a reader changed."""
    usable, bad_cells = without_faults(patients, fit.covariates)
    cohort = fit.admit(usable, late=True)
    tau, spans = _times(cohort, at), spans_ahead(fit.span[0], fit.end, fit.time_unit)
    faults: dict[Any, list[Fault]] = {}
    for fault in (*unread, *bad_cells):
        # A later visit's cell is no part of an answer, unless the last visit is to give its time.
        counted = fault._replace(time=-np.inf) if isinstance(at, str) else fault
        faults.setdefault(fault.id, []).append(counted)
    refusals = _refusals(fit, cohort, tau, faults)
    answers = {i: Prognosis(float(tau[i]), alpha, None, (why,)) for i, why in refusals.items()}
    rows = np.setdiff1d(np.arange(len(cohort)), list(refusals))
    placed, method = cohort.take(rows), main_method(fit.spec.settings.methods)
    if fit.spec.settings.population != "followed":
        placed = from_time_zero(placed)
    verdicts = card_verdicts(fit, tau[rows], method, alpha)
    knots = {each.tau: each for each in fit.knots if each.method == method}
    for block, model in at_own_times(list(knots), knots.__getitem__, tau[rows], fit.between):
        own = [verdicts[i] for i in block]
        found = prognoses(fit, model, placed.take(block), alpha, own, spans)
        answers.update(zip(rows[block].tolist(), found, strict=True))
    for i, id in enumerate(cohort.ids):
        if loose := [note("read_loosely", text=f.words) for f in faults.get(id, ()) if not f.grave]:
            answers[i] = replace(answers[i], notes=(*answers[i].notes, *loose))
    row = partial(
        _row,
        spans=spans,
        competing=bool(fit.spec.settings.competing),
        words=cache(str),
        scope=scope_words(fit.clock).strip() if fit.clock.competing else "",
    )
    return pd.DataFrame([{"id": id, **row(answers[i])} for i, id in enumerate(cohort.ids)])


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


def _refusals(
    fit: FittedModel, cohort: Cohort, tau: Floats, faults: dict[Any, list[Fault]]
) -> dict[int, Note]:
    """By position, why a patient cannot be placed at their time."""
    (first, last), found = fit.span, {}

    def when(time: float) -> str:
        side = "before" if time < 0 else "from"
        return f"{abs(time):,.4g} {fit.clock.units} {side} {fit.clock.origin}"

    for i, (id, time) in enumerate(zip(cohort.ids, tau.tolist(), strict=True)):
        if own := [f.words for f in faults.get(id, ()) if f.grave and not f.time > time]:
            found[i] = note("unreadable", text=own[0])
        elif np.isnan(time):
            found[i] = note("no_time")
        elif not first <= time <= last:
            found[i] = note("outside_span", tau=when(time), first=first, last=last)
        elif time >= cohort.time[i]:
            found[i] = note("follow_up_ended", time=when(cohort.time[i]))
        elif time < cohort.entry[i]:
            found[i] = note("no_visit_yet", time=when(cohort.entry[i]))
    return found


def _row(
    answer: Prognosis, spans: Sequence[Span], competing: bool, words: Any, scope: str
) -> dict[str, Any]:
    level = answer.level
    given = None if level == UNSUPPORTED else answer.range
    chances = {each.span: each for each in answer.chances} if given else {}
    row = {
        "tau": answer.tau,
        "lower": given.lower if given else np.nan,
        "upper": given.upper if given else np.nan,
        "median": answer.median if given else np.nan,
    }
    for span in spans:
        name, chance = span.words.replace(" ", "_").replace(",", ""), chances.get(span)
        row[f"survival_{name}"] = chance.alive if chance else np.nan
        if competing:
            row[f"competing_{name}"] = chance.competing if chance else np.nan
    return row | {
        "risk_group": answer.risk_group if given else "",
        "verdict": level,
        "note": " ".join([*map(words, answer.reasons), *([scope] if given and scope else [])]),
    }
