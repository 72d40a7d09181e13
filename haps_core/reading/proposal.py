"""A whole mapping for a file: the columns' parts, and which of the rest are covariates."""

from dataclasses import dataclass, replace

import numpy as np

from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.reading import guess
from haps_core.reading.cells import Column
from haps_core.reading.identity import Rows, identify
from haps_core.reading.layouts import FollowUp, follow_up
from haps_core.reading.leaks import find_leaks
from haps_core.reading.limits import MAX_LEVELS
from haps_core.reading.mapping import NEEDED, Intermediate, Mapping
from haps_core.reading.names import tokens
from haps_core.reading.report import Report, option
from haps_core.reading.table import ROW_NAMES, Table
from haps_core.reading.times import Times
from haps_core.reading.values import Measure, lab_measures

HAS_A_PART = "it has another part"
_IDENTIFIERS = {"id", "mrn", "inst", "institution", "site", "centre", "center", "hospital"}
_COUNTERS = {"visit", "enum", "index", "row"}


@dataclass(frozen=True)
class Proposal:
    """Outcomes as read, and every column or test that could be a covariate."""

    mapping: Mapping
    rows: Rows
    times: Times
    follow: FollowUp
    measures: dict[str, Measure]
    lab_measures: dict[str, Measure]
    leaks: dict[str, str]  # why a column reveals the outcome
    unsuited: dict[str, str]  # why any other is not proposed

    @property
    def offered(self) -> dict[str, Measure]:
        """Both tables' measures by name."""
        return self.measures | self.lab_measures


def propose(table: Table, labs: Table | None, mapping: Mapping, report: Report) -> Proposal:
    """Read the outcomes under a mapping whose parts are settled, and judge the other columns."""
    _require_parts(table, labs, mapping)
    one_patient = mapping.layout == "visits" and not mapping.id
    rows = identify(table, mapping.id, report, one_patient)
    times = Times.start(rows, mapping)
    follow = follow_up(rows, mapping, times)
    events = [Intermediate.parse(each) for each in mapping.intermediate or ()]
    parts = [getattr(mapping, part) for part in mapping.parts if not mapping.in_labs(part)]
    parts += [name for each in events for name in (each.time, each.status)]
    every = np.arange(len(table.rows))
    measures = {name: Measure(table[name], every) for name in table.names}
    taken = {table[name].name for name in parts if name}
    leaks = {}
    if mapping.status:
        later = [table[each.time] for each in events]
        free = [table[name] for name in table.names if name not in taken]
        leaks = find_leaks(free, rows.who, follow.time, follow.event, later)
        known_at_entry = (mapping.id, mapping.origin, mapping.start, mapping.visit_time)
        telling = taken - {table.has(name or "") for name in known_at_entry}
        leaks |= dict.fromkeys(telling, "it gives the outcome, or the time of a later event")
    tests = lab_measures(labs, mapping) if labs is not None else {}
    tests = {
        f"{n} (lab)" if table.has(n) and table.has(n) in taken else n: m for n, m in tests.items()
    }
    unsuited = {name: _unsuited(each.column) for name, each in (measures | tests).items()}
    unsuited |= dict.fromkeys(taken, HAS_A_PART)
    unsuited = {name: reason for name, reason in unsuited.items() if reason}
    if mapping.covariates is None:
        names = [name for name in measures | tests if name not in leaks | unsuited]
        mapping = replace(mapping, covariates=tuple(names))
    return Proposal(mapping, rows, times, follow, measures, tests, leaks, unsuited)


def settle(table: Table, labs: Table | None, given: Mapping) -> Mapping:
    """``given``, with the guesses that need no outcomes read."""
    mapping = guess.guess_parts(table, labs, given)
    if mapping.intermediate is None:
        found = guess.guess_intermediates(table, mapping)
        wanted = given.covariates
        found = tuple(e for e in found if wanted is None or Intermediate.parse(e).name in wanted)
        mapping = replace(mapping, intermediate=found)
    return mapping


def _require_parts(table: Table, labs: Table | None, mapping: Mapping) -> None:
    if (mapping.layout == "labs") != (labs is not None):
        raise HapsError(
            f"A lab table goes with the labs layout. Give both, or leave out {option('labs')}."
        )
    living = mapping.status == ""
    spared = ("status", "exit_time", *(("id",) if labs is None else ())) if living else ()
    for part in NEEDED[str(mapping.layout)]:
        where = labs if labs is not None and mapping.in_labs(part) else table
        if not getattr(mapping, part) and part not in spared:
            raise HapsError(
                f"It is not clear which column is the {option(part)}. "
                f"Choose from: {listed(where.names, 30)}."
            )
    own = [
        table[n].name
        for p in mapping.parts
        if not mapping.in_labs(p) and (n := getattr(mapping, p))
    ]
    if twice := [name for name in own if own.count(name) > 1]:
        raise HapsError(f"Column '{twice[0]}' was chosen for two parts. Give each its own.")
    if bool(mapping.lab_name) != bool(mapping.lab_value):
        raise HapsError(
            f"A long lab table needs both {option('lab_name')} and {option('lab_value')}."
        )


def _unsuited(column: Column) -> str:
    distinct = len(np.unique(column.key[column.present]))
    words = set(tokens(column.name))
    numbered = column.kind == "number" and (words & _IDENTIFIERS or (words and words <= _COUNTERS))
    if column.name == ROW_NAMES or numbered:
        return "it numbers rows, patients or places"
    if column.kind == "date":
        return "it holds dates"
    if distinct < 2:
        return "it is the same for everyone" if distinct else "it is empty"
    if column.kind == "text" and distinct > min(MAX_LEVELS, max(10, column.present.sum() / 2)):
        return "it has too many different values for a category"
    return ""
