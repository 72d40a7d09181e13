"""Finding a model's covariates in a file that heads them otherwise, as in another unit."""

from collections.abc import Sequence

from haps_core.cohort.covariate import Covariate
from haps_core.cohort.units import split_heading
from haps_core.reading.files.table import Table
from haps_core.reading.files.words import plain_name

MAX_TESTS = 1000


def names_in(table: Table, labs: Table | None, covariates: Sequence[Covariate]) -> tuple[str, ...]:
    """For each covariate: its own name or, failing that, the one heading or test that has its
    label or its name, with or without a unit."""
    own = tuple(c.name if table.has(c.name) else c.source for c in covariates)
    if all(map(table.has, own)):
        return own
    headings = [*table.names]
    if labs is not None:
        words = (labs[name].words[:-1] for name in labs.names if labs[name].kind == "text")
        headings += [*labs.names, *(w for each in words if len(each) <= MAX_TESTS for w in each)]
    present, taken = {plain_name(each) for each in headings}, set(map(plain_name, own))
    stems = {each: _stem(each) for each in headings if plain_name(each) not in taken}
    found = []
    for covariate, name in zip(covariates, own, strict=True):
        wanted = {_stem(covariate.source), plain_name(covariate.short)}
        others = [heading for heading, stem in stems.items() if stem in wanted]
        is_clear = plain_name(name) not in present and len(others) == 1 and others[0] not in found
        found.append(others[0] if is_clear else name)
    return tuple(found)


def _stem(heading: str) -> str:
    return plain_name(split_heading(heading)[0])
