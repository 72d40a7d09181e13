"""Values that lie outside what a model was trained on."""

from collections.abc import Iterator

import numpy as np

from haps_core.arrays import Floats, Ints
from haps_core.cohort.cohort import Cohort

# "Far" is beyond the training values by this share of their range, on the stored scale.
FAR = 0.25


def value_ranges(cohort: Cohort) -> Floats:
    """Each covariate's least and greatest stored value, (covariates, 2); NaN if it has none."""
    return np.column_stack([np.fmin.reduce(cohort.values), np.fmax.reduce(cohort.values)])


def outside(
    patients: Cohort, ranges: Floats, until: float, margin: float
) -> Iterator[tuple[Ints, str]]:
    """For each covariate with such values up to ``until``: their rows, and words for the first."""
    for j, (covariate, (low, high)) in enumerate(zip(patients.covariates, ranges, strict=True)):
        value, slack = patients.values[:, j], margin * (high - low) + 1e-9
        rows = np.flatnonzero(
            (patients.start <= until) & ((value < low - slack) | (value > high + slack))
        )
        if len(rows):
            seen = f"{covariate.show(low)} to {covariate.show(high)}"
            how = "far outside" if margin else "outside"
            yield (
                rows,
                (
                    f"{covariate.title} of {covariate.show(value[rows[0]])} is {how} the training "
                    f"data ({seen}), so the range may not hold"
                ),
            )
