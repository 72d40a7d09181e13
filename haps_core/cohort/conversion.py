"""A cohort's measurements in the units of a model's covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.options import option
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.units import is_unit


def in_units_of(cohort: Cohort, wanted: Sequence[Covariate]) -> tuple[Cohort, list[str]]:
    """The cohort, and a clause for each covariate whose unit was another than the one wanted."""
    covariates, values, told = list(cohort.covariates), cohort.values, []
    places = {c.source: j for j, c in enumerate(covariates)}
    for target in wanted:
        if (j := places.get(target.source)) is None or target.words:
            continue
        own = covariates[j]
        if not (own.unit and target.unit) or (factor := target.factor_to(own.unit)) == 1:
            continue
        if factor is None:
            differs = f"'{own.source}' is in {own.unit}, but the model's is in {target.unit}"
            if is_unit(own.unit) and is_unit(target.unit):
                raise HapsError(
                    f"{differs}, and no factor between them is known. Convert the values, or "
                    f"correct the {option('units')}."
                )
            told.append(f"{differs}. They were taken to be the same unit")
        else:
            values = values.copy() if values is cohort.values else values
            values[:, j] = values[:, j] - np.log(factor) if own.log else values[:, j] / factor
            told.append(converted(target.short, own.unit, target.unit, factor))
        covariates[j] = replace(own, unit=target.unit)
    return (replace(cohort, covariates=tuple(covariates), values=values) if told else cohort), told


def converted(name: str, unit: str, wanted: str, factor: float) -> str:
    """The clause that tells of a conversion."""
    how = f"divided by {factor:.4g}" if factor > 1 else f"multiplied by {1 / factor:.4g}"
    return f"{name} was converted from {unit} to {wanted} ({how})"
