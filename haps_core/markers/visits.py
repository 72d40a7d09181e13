"""When patients were measured."""

import numpy as np

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.cohort.cohort import Cohort


def first_and_last(patient: Ints, patients: int) -> tuple[Ints, Ints]:
    """Each patient's first and last position in the sorted ``patient``; first > last if none."""
    count = np.bincount(patient, minlength=patients)
    last = np.cumsum(count) - 1
    return last - count + 1, last


def latest(patients: Cohort, rows: Bools, values: Floats) -> Floats:
    """Of ``values``, one a row, that on each patient's last of the ``rows``; NaN if none."""
    first, last = first_and_last(patients.patient[rows], len(patients))
    return np.append(values[rows], np.nan)[np.where(first <= last, last, -1)]


def gaps_after(cohort: Cohort, rows: Bools) -> Floats:
    """The time from each of the ``rows`` to the patient's next such row, or to their exit."""
    who, time = cohort.patient[rows], cohort.start[rows]
    is_last = np.diff(who, append=len(cohort)) > 0
    return np.where(is_last, cohort.time[who], np.roll(time, -1)) - time


def age_quantiles(gaps: Floats, levels: list[float]) -> Floats:
    """Of the time since the last visit, at a random moment of follow-up.

    A moment falls in a gap in proportion to its length, so P(age ≤ a) = Σ min(gap, a) / Σ gap.
    """
    gaps = np.append(0.0, np.sort(gaps))
    below = np.cumsum(gaps) + gaps * np.arange(len(gaps))[::-1]
    return np.interp(np.array(levels) * below[-1], below, gaps)
