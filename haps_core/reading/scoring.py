"""Reading patients for a model that is already fitted. They need have no outcomes."""

from dataclasses import replace

import numpy as np

from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.fit import Fit
from haps_core.reading.guess import guess_parts, status_beside
from haps_core.reading.known import recognise
from haps_core.reading.mapping import AFTER, DAYS_IN, Intermediate, Mapping
from haps_core.reading.reader import Reading, read_mapped, read_tables
from haps_core.reading.report import READ, WARNING, option
from haps_core.reading.table import Table


def read_for(fit: Fit, table: Table, labs: Table | None, given: Mapping) -> Reading:
    """The patients with the model's covariates, in the model's time unit."""
    if recognise(table) and labs is None and given == Mapping():
        example = read_tables(table, None, given)
        if set(fit.covariates) <= set(example.cohort.covariates):
            return example
    names = tuple(c.name if table.has(c.name) else c.source for c in fit.covariates)
    categories = tuple(c.name for c in fit.covariates if c.levels)
    mapping = replace(given, covariates=names, categories=categories, log=())
    if mapping.intermediate is None:
        mapping = replace(mapping, intermediate=_intermediates(table, names))
    mapping = guess_parts(table, labs, mapping, living=True)
    if labs is None and mapping.layout != "events":
        switches = [Intermediate.parse(each).name for each in mapping.intermediate or ()]
        if absent := [name for name in names if not table.has(name) and name not in switches]:
            raise HapsError(
                f"{table.name} lacks {listed(absent, 30)}, which the model needs. Add or rename "
                "those columns."
            )
    assumed = not mapping.time_unit
    if fit.time_unit in DAYS_IN:
        unit = mapping.time_unit or fit.time_unit
        mapping = replace(mapping, time_unit=unit, convert_to=fit.time_unit)
    reading = read_mapped(table, labs, mapping)
    cohort = reading.cohort
    if not mapping.status:
        reading.report.add(
            READ, "There are no outcomes, so everyone is taken to be alive at every τ"
        )
    latest = max(cohort.start.max(), cohort.time[np.isfinite(cohort.time)].max(initial=0))
    if assumed and latest > 6 * fit.follow_up:
        raise HapsError(
            f"The file's times reach {latest:,.6g}, but the model's follow-up ended at "
            f"{fit.follow_up:,.4g} {fit.time_unit}".rstrip()
            + f". Give the file's {option('time_unit')}, or convert its times."
        )
    if assumed and latest and fit.time_unit:
        reading.report.add(
            WARNING, f"The file names no time unit; the model's, {fit.time_unit}, is assumed"
        )
    return replace(reading, cohort=fit.admit(cohort))


def _intermediates(table: Table, names: tuple[str, ...]) -> tuple[str, ...]:
    """The events behind covariates such as after_ptime, where the file gives their times."""
    found = []
    for name in names:
        time = name.removeprefix(AFTER)
        if time != name and not table.has(name) and table.has(time):
            found.append(f"{name}={time}:{status_beside(table, time) or ''}")
    return tuple(found)
