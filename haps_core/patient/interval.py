"""One patient's calibrated interval."""

import math
from dataclasses import dataclass

from haps_core.cohort.cohort import Cohort
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.notes.note import Note, clauses


@dataclass(frozen=True)
class Range:
    """The interval, counted from the origin, and whatever limits it."""

    lower: float
    upper: float
    notes: tuple[Note, ...] = ()

    @property
    def note(self) -> str:
        """The notes as text."""
        return clauses(self.notes)

    @property
    def is_open(self) -> bool:
        """Whether it has no upper end."""
        return math.isinf(self.upper)

    def has(self, *kinds: str) -> bool:
        """Whether a note is of one of these kinds."""
        return any(each.kind in kinds for each in self.notes)


def ranges_of(model: LandmarkModel, alive: Cohort, alpha: float) -> list[Range]:
    """Each patient's range, with whatever limits it."""
    lower, upper, found = model.prediction_set(alive, alpha)
    notes: list[list[Note]] = [[] for _ in lower]
    for each, rows in found:
        for i in rows.tolist():
            notes[i].append(each)
    return list(map(Range, lower.tolist(), upper.tolist(), map(tuple, notes)))
