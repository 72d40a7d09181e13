"""Reading a clinic's living patients, among whom a fault concerns its own patient alone."""

import math
from dataclasses import replace

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.options import option
from haps_core.base.text import plain_name
from haps_core.cohort.clinic_list import Fault
from haps_core.reading.files.table import Table
from haps_core.reading.mapping import Mapping
from haps_core.reading.meaning.names import usual_rank
from haps_core.reading.reading import Reading
from haps_core.reading.report import WARNING, RowsError
from haps_core.reading.scoring import Terms, read_for


def read_living(
    fit: Terms, table: Table, labs: Table | None, given: Mapping
) -> tuple[Reading, list[Fault]]:
    """The patients, and what could not be read of each. One whose rows cannot be placed in time is
    among the faults alone."""
    table, labs = _lenient(table), labs and _lenient(labs)
    if given.origin is None:
        given = given.filled("it is named for the model's origin", origin=_origin(fit, table))
    rows, faults = table.rows, list[Fault]()
    while True:
        try:
            reading = read_for(fit, table, labs, given, admit=False)
            break
        except RowsError as error:
            faulty = labs if labs and error.in_labs else table
            kept = ~np.isin(faulty.rows, error.rows)
            # With nobody left, the fault is more likely in the choice of a column.
            if kept.all() or not kept.any() or not (error.named or faulty is table):
                raise
            ids = error.ids if error.named else 1 + np.searchsorted(rows, error.rows)
            words = f"{error.problem}. Correct the file"
            faults += [Fault(id, -math.inf, words) for id in np.asarray(ids, object).tolist()]
            rest = faulty.where(kept)
            table, labs = (rest, labs) if faulty is table else (table, rest)
    _check_dated(reading, given, labs)
    ids = reading.cohort.ids
    if faults and not reading.mapping.id:
        # Such patients are known by their place in the file, which must not shift.
        ids = 1 + np.searchsorted(rows, table.rows)
    own = dict(zip(reading.cohort.ids.tolist(), ids.tolist(), strict=True))
    faults += [
        Fault(own.get(id, id), -math.inf, each.message, grave=each.kind == WARNING)
        for each in reading.report.cells
        for id in each.ids
    ]
    origins = None if reading.origins is None else reading.origins.rename(own)
    return replace(reading, cohort=replace(reading.cohort, ids=ids), origins=origins), faults


def _lenient(table: Table) -> Table:
    return replace(table, dialect=replace(table.dialect, lenient=True), _columns={})


def _origin(fit: Terms, table: Table) -> str | None:
    """The one column of dates that is named as the model's origin is, or as a date of entry."""
    if table.has(str(dict(fit.provenance.options).get("origin", ""))):
        return None  # The model's own file had it, and is remembered.
    dated = [name for name in table.names if table[name].kind == "date"]
    found = [name for name in dated if plain_name(fit.clock.origin) in plain_name(name)]
    # With delayed entry, time counts from something before entry.
    if not found and not fit.clock.begin:
        found = [name for name in dated if usual_rank(name, "origin") is not None]
    return found[0] if len(found) == 1 else None


def _check_dated(reading: Reading, given: Mapping, labs: Table | None) -> None:
    """Without their times, today's values would pass for those of entry."""
    undated = [name for name in reading.left_out if usual_rank(name, "visit_time") is not None]
    if undated and reading.mapping.layout == "patients" and not (given.layout or labs):
        raise HapsError(
            f"'{undated[0]}' is named like the time of a visit, but cannot be read as one. "
            "Correct its cells or, if the values are those of entry, remove it or give patients as "
            f"the {option('layout')}."
        )
