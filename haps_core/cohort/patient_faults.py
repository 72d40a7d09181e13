"""What can be wrong in a list of new patients, and yet affect only its own patient's answer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats, Ints
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.frame_columns import cell_fault


class Fault(NamedTuple):
    """A value in one patient's record that cannot be read.

    If it is ``grave``, the patient gets no answer from ``time`` on. Otherwise the answer is marked
    "Use with care".
    """

    id: Any
    time: float
    words: str
    grave: bool = True


def time_faults(cells: pd.Series, time: Floats, patient: Ints) -> Iterator[tuple[int, str]]:
    """Yield each row whose visit has no usable time, or an earlier row's, with its message."""
    undated, twice = ~(np.isfinite(time) & (time >= 0)), np.ones(len(time), bool)
    twice[np.unique(patient + 1j * np.where(undated, -1, time), return_index=True)[1]] = False
    for row in np.flatnonzero(undated | twice).tolist():
        if undated[row]:
            yield row, cell_fault(cells, row, "Give the visit's time, from 0 on")
        else:
            yield row, f"Two rows have the same visit time, {time[row]:g}. Merge them"


def from_time_zero(patients: Cohort) -> Cohort:
    """With a blank first row at time 0 for each patient whose record begins later."""
    late = patients.first_row[patients.entry > 0]
    padded = patients.with_rows(np.sort(np.r_[np.arange(len(patients.start)), late]))
    added = late + np.arange(len(late))
    padded.stop[added], padded.start[added], padded.values[added] = patients.start[late], 0, np.nan
    return replace(padded, blank=np.insert(~patients.measured, late, True, axis=0))
