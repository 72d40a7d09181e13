"""A patient's history with some values changed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.patients import from_visits
from haps_core.errors import HapsError
from haps_core.words import Clock

# By visit time, each covariate's new value: in natural units, or the position of a word.
Edits = Mapping[float, Mapping[str, float]]


def blank_patient(like: Cohort) -> Cohort:
    """A living patient of whom nothing is recorded."""
    frame = pd.DataFrame({"id": ["new"], **{name: [np.nan] for name in like.names}})
    return replace(from_visits(frame, like.covariates), time_unit=like.time_unit)


def up_to(patient: Cohort, tau: float) -> Cohort:
    """One patient as they were known at ``tau``: alive, with no later visit."""
    rows = patient.start <= tau
    return _living(patient, patient.start[rows], patient.values[rows])


def edited(patient: Cohort, edits: Edits, fixed: np.ndarray) -> Cohort:
    """A time that is no visit yet adds one, which keeps the earlier values unless they are given.

    A covariate marked ``fixed`` changes throughout. A measurement changes at that visit. A switch
    or a category stays changed until the record itself next changes.
    """
    start = np.unique(np.r_[patient.start, list(edits)])
    actual = patient.values[np.searchsorted(patient.start, start, "right") - 1]
    values, added = actual.copy(), ~np.isin(start, patient.start)
    for time in sorted(edits):
        row = int(np.searchsorted(start, time))
        for name, value in edits[time].items():
            j = patient.names.index(name)
            covariate = patient.covariates[j]
            if covariate.log and value <= 0:
                raise HapsError(f"{covariate.title} is {value:g}. Give a value above 0.")
            later = actual[row + 1 :, j]
            carried = added[row + 1 :] | np.isnan(later)
            carried |= (later == actual[row, j]) & bool(covariate.words)
            rows = slice(None) if fixed[j] else slice(row, row + 1 + int(np.cumprod(carried).sum()))
            values[rows, j] = np.log(value) if covariate.log else value
    return _living(patient, start, values)


def edit_words(patient: Cohort, edits: Edits, fixed: np.ndarray, clock: Clock) -> str:
    """Such as "Bilirubin 1.2 at 2.1"."""
    words = []
    for time in sorted(edits):
        words += [] if edits[time] or time in patient.start else [f"a visit at {clock.near(time)}"]
        for name, value in edits[time].items():
            j = patient.names.index(name)
            covariate = patient.covariates[j]
            shown = replace(covariate, log=False).show(value)
            when = "" if fixed[j] else f" at {clock.near(time)}"
            words.append(f"{covariate.short} {shown}{when}")
    return ", ".join(words)


def _living(patient: Cohort, start: np.ndarray, values: np.ndarray) -> Cohort:
    return replace(
        patient,
        event=np.zeros(1, bool),
        cause=np.array(["alive"], object),
        patient=np.zeros(len(start), int),
        start=start,
        stop=np.append(start[1:], np.inf),
        values=values,
    )
