"""Patients' measurements under the names, and in the units, of a model's covariates."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.formatting import plain_name
from haps_core.base.option_names import option
from haps_core.base.thread_warnings import warn
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import LOG_PREFIX, Covariate
from haps_core.cohort.frame_columns import as_floats
from haps_core.cohort.units import analyte, is_unit, split_heading


def other_headings(headings: Iterable[str], wanted: Sequence[Covariate]) -> dict[str, Covariate]:
    """For each covariate that is absent, the one heading that has its label, its name or another
    name of the same laboratory test, with or without a unit."""
    plain = {heading: plain_name(heading) for heading in headings}
    present = set(plain.values())
    absent = [c for c in wanted if not present & {plain_name(c.name), plain_name(c.source)}]
    taken = {plain_name(name) for c in wanted for name in (c.name, c.source)}
    stems = {each: _stem(each) for each in plain if absent and plain[each] not in taken}
    found: dict[str, Covariate] = {}
    for covariate in absent:
        own = {_stem(covariate.source), plain_name(covariate.short)}
        others = [heading for heading, stem in stems.items() if stem in own]
        if not others and (lab := analyte(covariate.short)):
            others = [heading for heading in stems if analyte(heading) == lab]
        if len(others) == 1:
            found.setdefault(others[0], covariate)
    return found


def cohort_in_terms(cohort: Cohort, wanted: Sequence[Covariate]) -> tuple[Cohort, list[str]]:
    """The cohort, and a clause for each covariate that had another name or unit."""
    covariates, values, told = list(cohort.covariates), cohort.values, []
    targets = {c.source: c for c in wanted} | other_headings((c.source for c in covariates), wanted)
    for j, own in enumerate(cohort.covariates):
        if (target := targets.get(own.source)) is None:
            continue
        factor, clause = _change(own.source, own.unit, target)
        if factor != 1:
            values = values.copy() if values is cohort.values else values
            values[:, j] = values[:, j] - np.log(factor) if own.log else values[:, j] / factor
        if clause:
            name = LOG_PREFIX * own.log + target.source
            covariates[j] = replace(own, name=name, unit=target.unit)
            told.append(clause)
    return (replace(cohort, covariates=tuple(covariates), values=values) if told else cohort), told


def table_in_terms(table: pd.DataFrame, wanted: Sequence[Covariate]) -> pd.DataFrame:
    """Return the table with the covariates' names and units, warning of each change."""
    headings = (name for name in table if isinstance(name, str) and table.columns.is_unique)
    for heading, target in other_headings(headings, wanted).items():
        factor, clause = _change(heading, split_heading(heading)[1], target)
        cells = table[heading]
        if factor != 1:
            # A cell that is no number stays as it is, to be named in its own error.
            numbers = pd.Series(as_floats(cells) / factor, cells.index)
            cells = numbers.astype(object).where(numbers.notna(), cells).infer_objects()
        table = table.drop(columns=heading).assign(**{target.source: cells})
        warn(f"{clause}.")
    return table


def converted(name: str, unit: str, wanted: str, factor: float) -> str:
    """The clause that tells of a conversion."""
    how = f"divided by {factor:.4g}" if factor > 1 else f"multiplied by {1 / factor:.4g}"
    return f"{name} was converted from {unit} to {wanted} ({how})"


def _change(name: str, unit: str, target: Covariate) -> tuple[float, str]:
    """What to divide a column by, and the clause to tell if its name or its unit differs."""
    factor = target.factor_to(unit) if unit and target.unit and not target.words else 1.0
    if factor is None:
        differs = f"'{name}' is in {unit}, but the model's is in {target.unit}"
        if is_unit(unit) and is_unit(target.unit):
            raise HapsError(
                f"{differs}, and no factor between them is known. Convert the values, or correct "
                f"the {option('units')}."
            )
        return 1.0, f"{differs}. They were taken to be the same unit"
    if factor != 1:
        return factor, converted(f"'{name}'", unit, target.unit, factor)
    return 1.0, "" if name == target.source else f"'{name}' is taken as the model's {target.title}"


def _stem(heading: str) -> str:
    return plain_name(split_heading(heading)[0])
