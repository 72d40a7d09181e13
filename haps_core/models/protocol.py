"""What a survival learner takes and gives."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from haps_core.arrays import Bools, Floats
from haps_core.models.curves import Curves


@dataclass(frozen=True)
class SurvivalData:
    """Rows at risk over (start, stop], with times counted from the cohort's origin."""

    x: Floats  # (rows, columns)
    names: tuple[str, ...]
    start: Floats
    stop: Floats
    event: Bools
    weight: Floats

    @classmethod
    def from_landmark(
        cls,
        x: Floats,
        names: tuple[str, ...],
        tau: float,
        stop: Floats,
        event: Bools,
        weight: Floats | None = None,
    ) -> "SurvivalData":
        """A row a patient, all at risk from ``tau``."""
        weight = np.ones(len(stop)) if weight is None else weight
        return cls(x, names, np.full(len(stop), tau, float), stop, event, weight)


class Fitted(Protocol):
    """A fitted learner."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Every fallback taken in the fit, in words."""

    def curves(self, x: Floats) -> Curves:
        """The survival curve of each row of ``x``."""


@runtime_checkable
class Learner(Protocol):
    """Settings for a survival model. Fitting returns a new object and leaves them unchanged.

    A learner whose attribute ``start_stop`` is true takes several rows a patient; any other
    gets a row a patient, all with the same start. One whose ``sequence`` is true gets each
    patient's visits, as ``features.Visits`` lays them out.
    """

    def fit(self, data: SurvivalData, seed: int) -> Fitted:
        """Fit to rows that include at least one event."""
