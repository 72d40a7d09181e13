"""Covariates as the numeric columns that learners take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from haps_core.arrays import Floats, Ints
from haps_core.cohort.cohort import Cohort


@dataclass(frozen=True)
class Encoder:
    """Fills missing values from the training patients and turns categories into indicators."""

    names: tuple[str, ...]  # of the columns made
    source: Ints  # (columns,) the cohort's covariate behind each
    level: Floats  # (columns,) the level that an indicator marks; NaN for a number
    fill: Floats  # (columns,) the training median at entry, or the commonest level

    @classmethod
    def fit(cls, train: Cohort, names: Sequence[str]) -> "Encoder":
        """Learn the fill values of the covariates ``names``."""
        made: list[tuple[str, int, float, float]] = []
        for name in names:
            j = train.names.index(name)
            covariate = train.covariates[j]
            fill = _typical(train, j)
            if not covariate.levels:
                made.append((name, j, np.nan, fill))
            for k, level in enumerate(covariate.levels[1:], start=1):
                made.append((f"{name}: {level}", j, k, fill))
            if len(covariate.levels) == 1:
                made.append((name, j, 0, fill))
        return cls(
            names=tuple(column[0] for column in made),
            source=np.array([column[1] for column in made], int),
            level=np.array([column[2] for column in made], float),
            fill=np.array([column[3] for column in made], float),
        )

    def encode(self, values: Floats) -> Floats:
        """Rows of ``Cohort.values`` as (rows, columns)."""
        x = values[:, self.source]
        x = np.where(np.isnan(x), self.fill, x)
        return np.where(np.isnan(self.level), x, x == self.level)


def _typical(train: Cohort, j: int) -> float:
    for column in (train.values[train.first_row, j], train.values[:, j]):
        known = column[~np.isnan(column)]
        if len(known):
            if train.covariates[j].words:
                values, counts = np.unique(known, return_counts=True)
                return float(values[counts.argmax()])
            return float(np.median(known))
    return 0.0
