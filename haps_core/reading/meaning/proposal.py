"""A whole mapping for a file: its outcomes read, and which of the other columns are covariates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.options import option
from haps_core.base.text import listed
from haps_core.notes.note import note
from haps_core.reading.files.table import Table
from haps_core.reading.layouts import wide
from haps_core.reading.layouts.assemble import Records
from haps_core.reading.layouts.follow_up import (
    FollowUp,
    follow_up,
    with_entry,
    with_intermediates,
    with_other_exits,
)
from haps_core.reading.layouts.identity import Rows, identify, match
from haps_core.reading.layouts.times import Times
from haps_core.reading.layouts.values import Measure, lab_measures
from haps_core.reading.mapping import NEEDED, Intermediate, Mapping
from haps_core.reading.meaning import doubts
from haps_core.reading.meaning.later_events import find_later_events
from haps_core.reading.meaning.leaks import find_leaks
from haps_core.reading.meaning.other_exits import find_other_exits
from haps_core.reading.meaning.outcomes import Outcomes
from haps_core.reading.meaning.repeats import settle_wide
from haps_core.reading.meaning.unsuited import why_unsuited
from haps_core.reading.report import LEFT_OUT, READ, Question, Report

HAS_A_PART = "it has another part"


@dataclass(frozen=True)
class Proposal:
    """Outcomes as read, and every column or test that could be a covariate."""

    mapping: Mapping
    follow: FollowUp
    tables: list[Records]  # the patients', and perhaps the lab table's or the wide columns'
    measures: dict[str, Measure]
    lab_measures: dict[str, Measure]
    leaks: dict[str, str]  # why a column reveals the outcome
    unsuited: dict[str, str]  # why any other is not proposed
    later_events: tuple[str, ...]  # offered as intermediate events, and not used
    origins: pd.Series | None  # by id, in days since 1970, if the file gives them as dates

    @property
    def offered(self) -> dict[str, Measure]:
        """Both tables' measures by name."""
        return self.measures | self.lab_measures

    @property
    def report(self) -> Report:
        """The report so far."""
        return self.tables[0].rows.report


def propose(table: Table, labs: Table | None, mapping: Mapping, report: Report) -> Proposal:
    """Read the outcomes under a mapping whose parts are settled, and judge the other columns."""
    _require_parts(table, labs, mapping)
    rows = identify(table, mapping.id, report, mapping.layout == "visits" and not mapping.id)
    times = Times.start(rows, mapping)
    outcomes = _outcomes(rows, mapping, times, follow_up(rows, mapping, times), {})
    exit_time = outcomes.follow.time[rows.who]
    mapping, repeats = settle_wide(table, mapping, exit_time, _taken(table, mapping), report)
    outcomes = _outcomes(rows, mapping, times, outcomes.follow, repeats)
    entries = doubts.entry_columns(outcomes) if mapping.has_outcome else {}
    named = [name for name in entries if entries[name]]
    mapping = mapping.filled(
        entry=named[0] if len(named) == 1 else None,
        other_exits=(mapping.has_outcome and find_other_exits(outcomes)) or None,
    )
    if mapping.entry and mapping.entry in named and not mapping.chosen("entry"):
        report.add(READ, f"'{mapping.entry}' is taken as the {option('entry')}")
    follow = with_other_exits(
        with_entry(outcomes.follow, rows, mapping, times), rows, mapping, times
    )
    outcomes, offered = _with_later_events(
        _outcomes(rows, mapping, times, follow, repeats), repeats, named
    )
    mapping, follow, taken = outcomes.mapping, outcomes.follow, _taken(table, outcomes.mapping)
    leaks = dict(repeats)
    if mapping.has_outcome:
        doubts.doubt_status(outcomes)
        at_entry = (mapping.id, mapping.origin, mapping.entry, mapping.start, mapping.visit_time)
        telling = taken - {table.has(name or "") for name in at_entry}
        leaks |= find_leaks(outcomes)
        leaks |= dict.fromkeys(telling, "it gives the outcome, or the time of a later event")
    for name in doubts.earlier_origins(table, mapping):
        leaks[name] = (
            f"it comes before '{mapping.origin}', from which time counts. To count from it, with "
            f"delayed entry, make it the {option('origin')}"
        )
    timed = {Intermediate.parse(each).time for each in offered if ":" in each}
    for name in entries.keys() - taken - timed:
        if not mapping.chosen("entry") and not mapping.entry:
            report.doubt(note("possible_entry", column=name))
        leaks[name] = "it seems to hold times of delayed entry"
    tables, tests = [Records(rows, follow.at, follow.used, [])], {}
    if labs is not None:
        tables.append(_lab_records(rows, labs, mapping, times))
        tests = lab_measures(labs, mapping)
    elif mapping.wide:
        visits, at = wide.unfolded(rows, mapping, times)
        tables.append(Records(visits, np.nan_to_num(at), ~np.isnan(at), []))
        stems = [each.stem for each in wide.chosen_series(table, mapping.wide)]
        tests = {stem: Measure(visits.table[stem], np.arange(len(at))) for stem in stems}
        leaks = {name: reason for name, reason in leaks.items() if name not in tests}
    if mapping.visit_time and mapping.layout in ("visits", "labs"):
        last = tables[-1]
        at, who = last.at[last.used], last.rows.who[last.used]
        doubts.doubt_visits(mapping.visit_time, at, follow.time[who], report)
    tests = {f"{n} (lab)" if table.has(n) in taken else n: m for n, m in tests.items()}
    measures = {name: Measure(table[name], np.arange(len(table.rows))) for name in table.names}
    unsuited = {name: why_unsuited(each.column, rows.who) for name, each in measures.items()}
    unsuited |= {name: why_unsuited(each.column, None) for name, each in tests.items()}
    unsuited |= dict.fromkeys(follow.details, "it differs between a patient's rows")
    unsuited = {n: why for n, why in (unsuited | dict.fromkeys(taken, HAS_A_PART)).items() if why}
    names = tuple(name for name in measures | tests if name not in leaks | unsuited)
    mapping = mapping.filled(covariates=names)
    tables = [replace(each, guessed=not mapping.chosen("covariates")) for each in tables]
    origins = pd.Series(times.origin, rows.ids) if times.kind == "date" else None
    return Proposal(mapping, follow, tables, measures, tests, leaks, unsuited, offered, origins)


def _taken(table: Table, mapping: Mapping) -> set[str]:
    parts = [getattr(mapping, part) for part in mapping.parts if not mapping.in_labs(part)]
    events = map(Intermediate.parse, mapping.intermediate or ())
    parts += [name for each in events for name in (each.time, each.status)]
    parts += [name for each in mapping.other_exits or () for name in each.split(":")]
    return {table[name].name for name in parts if name}


def _outcomes(
    rows: Rows, mapping: Mapping, times: Times, follow: FollowUp, aside: dict[str, str]
) -> Outcomes:
    table, taken = rows.table, _taken(rows.table, mapping) | aside.keys()
    return Outcomes(
        rows, mapping, times, follow, tuple(table[n] for n in table.names if n not in taken)
    )


def _with_later_events(
    outcomes: Outcomes, aside: dict[str, str], entries: list[str]
) -> tuple[Outcomes, tuple[str, ...]]:
    """With the intermediate events that were chosen or are clear; and the others that were
    found."""
    rows, mapping, times = outcomes.rows, outcomes.mapping, outcomes.times
    free = tuple(column for column in outcomes.free if column.name not in entries)
    clear, others = (
        find_later_events(replace(outcomes, free=free)) if mapping.has_outcome else ((), ())
    )
    wanted = mapping.covariates
    usable = [each for each in clear if wanted is None or Intermediate.parse(each).name in wanted]
    mapping = mapping.filled(intermediate=tuple(usable))
    follow = outcomes.follow
    if mapping.layout not in ("intervals", "events"):
        follow = with_intermediates(follow, rows, mapping, times)
    offered = tuple(each for each in (*clear, *others) if each not in (mapping.intermediate or ()))
    if offered:
        rows.report.add(
            READ, f"Later events that can be chosen as {option('intermediate')}: {listed(offered)}"
        )
    return _outcomes(rows, mapping, times, follow, aside), offered


def _lab_records(patients: Rows, labs: Table, mapping: Mapping, times: Times) -> Records:
    rows = match(patients, labs, str(mapping.lab_id))
    if (rows.who < 0).all():
        raise Question(
            f"No id in {labs.name} is in the patient table. Check {option('lab_id')}.", "lab_id"
        )
    if (unknown := rows.who < 0).any():
        ids = labs[str(mapping.lab_id)].text[unknown]
        message = f"{rows.place}Rows of patients who are not in the patient table"
        rows.report.add(LEFT_OUT, message, ids, labs.rows[unknown])
    if mapping.lab_name:
        rows.note(LEFT_OUT, ~labs[mapping.lab_name].present, "Rows that name no test")
    return Records(rows, times.complete(rows, str(mapping.visit_time)), ~unknown, [])


def _require_parts(table: Table, labs: Table | None, mapping: Mapping) -> None:
    if (mapping.layout == "labs") != (labs is not None):
        raise HapsError(
            f"A lab table goes with the labs layout. Give both, or leave out {option('labs')}."
        )
    spared: tuple[str, ...] = (
        ("status",) if mapping.event_time and "event_time" in mapping.parts else ()
    )
    if mapping.status == "" and not mapping.event_time:
        spared = ("status", "exit_time", *(("id",) if labs is None else ()))
    for part in NEEDED[str(mapping.layout)]:
        where = labs if labs is not None and mapping.in_labs(part) else table
        if not getattr(mapping, part) and part not in spared:
            choices = [name for name in where.names if _could_be(part, where, name)] or where.names
            raise Question(
                f"It is not clear which column is the {option(part)}. "
                f"Choose from: {listed(choices, 30)}.{_or_dated(part, table, mapping)}",
                part, choices, choices,
            )  # fmt: skip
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


def _or_dated(part: str, table: Table, mapping: Mapping) -> str:
    """The other way to give an outcome, where the file has dates that only some patients have."""
    if part not in ("status", "exit_time") or "event_time" not in mapping.parts:
        return ""
    dates = [n for n in table.names if table[n].kind == "date" and not table[n].present.all()]
    if mapping.event_time or not dates:
        return ""
    return (
        f" If only those with the event have a date in {' or '.join(dates[:5])}, choose that as "
        f"the {option('event_time')}, and the end of the others' follow-up as the "
        f"{option('exit_time')}; no status is then needed."
    )


def _could_be(part: str, table: Table, name: str) -> bool:
    column = table[name]
    if part in ("status", "event_type"):
        return column.kind != "date" and 0 < len(column.words) - 1 <= 12
    return part in ("id", "lab_id") or column.kind in ("number", "date")
