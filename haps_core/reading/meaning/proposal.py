"""A whole mapping for a file: its outcomes read, and which of the other columns are covariates."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed, plain_name
from haps_core.base.option_names import option
from haps_core.cohort.units import split_heading
from haps_core.notes.note import note
from haps_core.notes.reading_notes import PREDICTORS
from haps_core.reading.dictionary import DictionaryEntry, with_entries
from haps_core.reading.files.table import Table
from haps_core.reading.layouts import wide
from haps_core.reading.layouts.assemble import Records
from haps_core.reading.layouts.covariate_values import Measure, lab_measures, measure_of
from haps_core.reading.layouts.follow_up import (
    FollowUp,
    follow_up,
    with_entry,
    with_intermediates,
    with_other_exits,
)
from haps_core.reading.layouts.identity import Rows, identify, match
from haps_core.reading.layouts.times import Times
from haps_core.reading.mapping import Intermediate, Mapping
from haps_core.reading.meaning import outcome_doubts
from haps_core.reading.meaning.later_events import find_later_events
from haps_core.reading.meaning.leaks import find_leaks
from haps_core.reading.meaning.other_exits import find_other_exits
from haps_core.reading.meaning.outcomes import Outcomes
from haps_core.reading.meaning.repeated_columns import settle_wide
from haps_core.reading.meaning.required_parts import require_parts
from haps_core.reading.meaning.unusable_columns import why_inadvisable, why_unsuited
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
    inadvisable: dict[str, str]  # why one that is proposed, except in a review, is a poor choice
    later_events: tuple[str, ...]  # offered as intermediate events, and not used
    origins: pd.Series | None  # by id, in days since 1970, if the file gives them as dates

    @cached_property
    def offered(self) -> dict[str, Measure]:
        """Both tables' measures by name."""
        return self.measures | self.lab_measures

    @cached_property
    def _names(self) -> dict[str, str]:
        events = (Intermediate.parse(each).name for each in self.later_events)
        names = [*events, *self.follow.switches, *self.follow.unused, *self.offered]
        return {plain_name(name): name for name in names} | {name: name for name in names}

    @cached_property
    def _entries(self) -> dict[str, DictionaryEntry]:
        said = (e for e in self.mapping.dictionary if not e.optional or self.has(e.column))
        return {(name := self.own(e.column)): replace(e, column=name) for e in said}

    def has(self, name: str) -> str | None:
        """The column, test or later event that a name stands for."""
        return self._names.get(name) or self._names.get(plain_name(name))

    def own(self, name: str) -> str:
        """As :meth:`has`, for a name that must stand for something."""
        if found := self.has(name):
            return found
        raise HapsError(
            f"There is no column or test '{name}'. Choose from: {listed(self.offered, 30)}."
        )

    def entry(self, name: str) -> DictionaryEntry:
        """What the analyst has said of a column."""
        return self._entries.get(name) or DictionaryEntry(name)

    def against(self, name: str) -> str:
        """The reason not to use a column, if there is one."""
        return self.leaks.get(name) or self.unsuited.get(name) or self.inadvisable.get(name, "")

    def records_of(self, name: str) -> Records:
        """The table that holds a column."""
        return self.tables[name in self.lab_measures]

    @property
    def report(self) -> Report:
        """The report so far."""
        return self.tables[0].rows.report


def propose(table: Table, labs: Table | None, mapping: Mapping, report: Report) -> Proposal:
    """Read the outcomes under a mapping whose parts are settled, and judge the other columns."""
    require_parts(table, labs, mapping)
    rows = identify(table, mapping.id, report, mapping.layout == "visits" and not mapping.id)
    times = Times.start(rows, mapping)
    outcomes = Outcomes(rows, mapping, times, follow_up(rows, mapping, times))
    exit_time = outcomes.follow.time[rows.who]
    mapping, repeats = settle_wide(table, mapping, exit_time, outcomes.taken, report)
    outcomes = replace(outcomes, mapping=mapping, aside=tuple(repeats))
    entries = outcome_doubts.entry_columns(outcomes) if mapping.has_outcome else {}
    named = [name for name in entries if entries[name]]
    mapping = mapping.filled(
        "it is named for entry, and lies between the origin and the exit",
        entry=named[0] if len(named) == 1 else None,
    ).filled(
        "they record a death, at the exit time of those without the event",
        other_exits=(mapping.has_outcome and find_other_exits(outcomes)) or None,
    )
    follow = with_entry(outcomes.follow, rows, mapping, times)
    follow = with_other_exits(follow, rows, mapping, times)
    outcomes, offered = _with_later_events(replace(outcomes, mapping=mapping, follow=follow), named)
    mapping, follow, taken = outcomes.mapping, outcomes.follow, outcomes.taken
    leaks = dict(repeats)
    if mapping.has_outcome:
        outcome_doubts.doubt_status(outcomes)
        at_entry = (mapping.id, mapping.origin, mapping.entry, mapping.start, mapping.visit_time)
        telling = taken - {table.has(name or "") for name in at_entry}
        leaks |= find_leaks(outcomes)
        leaks |= dict.fromkeys(telling, "it gives the outcome, or the time of a later event")
    for name in outcome_doubts.earlier_exits(outcomes):
        report.doubt(note("left_before_closing", column=name))
    for name in outcome_doubts.earlier_origins(table, mapping):
        leaks[name] = (
            f"it comes before '{mapping.origin}', from which time counts. To count from it, with "
            f"delayed entry, make it the {option('origin')}"
        )
    timed = {Intermediate.parse(each).time for each in offered if ":" in each}
    for name in entries.keys() - taken - timed:
        if not mapping.chosen("entry") and not mapping.entry:
            report.doubt(note("possible_entry", column=name))
        leaks[name] = "it seems to hold times of delayed entry"
    tables = [Records(rows, follow.at, follow.used, [])]
    tests: dict[str, Measure] = {}
    if labs is not None:
        tables.append(_lab_records(rows, labs, mapping, times))
        tests = lab_measures(labs, mapping)
    elif mapping.wide:
        visits, at = wide.unfolded(rows, mapping, times)
        tables.append(Records(visits, np.nan_to_num(at), ~np.isnan(at), []))
        for series in wide.chosen_series(table, mapping.wide):
            # A visit's label may name that visit, but its unit holds for all.
            first = measure_of(table, next(iter(series.columns.values())))
            unit = first.unit or split_heading(first.description)[1]
            tests[series.stem] = Measure(visits.table[series.stem], np.arange(len(at)), unit=unit)
        leaks = {name: reason for name, reason in leaks.items() if name not in tests}
    if mapping.visit_time and "visit_time" in mapping.parts:
        last = tables[-1]
        at, who = last.at[last.used], last.rows.who[last.used]
        outcome_doubts.doubt_visits(mapping.visit_time, at, follow.time[who], report)
    tests = {f"{n} (lab)" if table.has(n) in taken else n: m for n, m in tests.items()}
    measures = {name: measure_of(table, name) for name in table.names}
    unsuited = {name: why_unsuited(each.column, rows.who) for name, each in measures.items()}
    unsuited |= {name: why_unsuited(each.column, None) for name, each in tests.items()}
    unsuited |= dict.fromkeys(follow.details, "it differs between a patient's rows")
    unsuited = {n: why for n, why in (unsuited | dict.fromkeys(taken, HAS_A_PART)).items() if why}
    names = tuple(n for n in measures | tests if n not in leaks and n not in unsuited)
    inadvisable = {n: why for n in names if n in measures and (why := why_inadvisable(table[n]))}
    if PREDICTORS in mapping.guessed and mapping.covariates is None:
        mapping = _without_unless_wanted(mapping, inadvisable)
    mapping = mapping.filled("no rule spoke against them", covariates=names)
    tables = [replace(each, guessed=not mapping.chosen("covariates")) for each in tables]
    origins = pd.Series(times.origin, rows.ids) if times.kind == "date" else None
    proposal = Proposal(
        mapping, follow, tables, measures, tests, leaks, unsuited, inadvisable, offered, origins
    )
    asked = {proposal.has(name) for name in mapping.covariates or ()}
    added = (n for n in proposal.offered if proposal.entry(n).wanted and n not in asked)
    return replace(
        proposal, mapping=replace(mapping, covariates=(*(mapping.covariates or ()), *added))
    )


def _without_unless_wanted(mapping: Mapping, names: Iterable[str]) -> Mapping:
    """Written into the dictionary, so that the same options give the same cohort in code."""
    decided = {each.column for each in mapping.dictionary if each.wanted is not None}
    said = {name: {"use": False} for name in names if name not in decided}
    return replace(mapping, dictionary=with_entries(mapping.dictionary, said))


def _with_later_events(outcomes: Outcomes, entries: list[str]) -> tuple[Outcomes, tuple[str, ...]]:
    """With the intermediate events that were chosen or are clear; and the others that were
    found."""
    rows, mapping, times = outcomes.rows, outcomes.mapping, outcomes.times
    clear, others = find_later_events(replace(outcomes, aside=(*outcomes.aside, *entries)))
    wanted = mapping.covariates
    usable = [each for each in clear if wanted is None or Intermediate.parse(each).name in wanted]
    because = "each is a time within follow-up, which only some patients have or a flag marks"
    mapping = mapping.filled(because, intermediate=tuple(usable))
    said = {each.column: each.wanted for each in mapping.dictionary if each.wanted is not None}
    now = mapping.intermediate or ()
    found = dict.fromkeys((*now, *clear, *others))
    used = (e for e in found if said.get(Intermediate.parse(e).name, e in now))
    mapping = replace(mapping, intermediate=tuple(used))
    follow = outcomes.follow
    if mapping.layout not in ("intervals", "events"):
        follow = with_intermediates(follow, rows, mapping, times)
    else:
        switches = {n: time for n, time in follow.switches.items() if said.get(n, True)}
        follow = replace(follow, switches=switches, unused=tuple(follow.switches.keys() - switches))
    offered = tuple(each for each in found if each not in (mapping.intermediate or ()))
    if offered:
        rows.report.add(
            READ, f"Later events that can be chosen as {option('intermediate')}: {listed(offered)}"
        )
    return replace(outcomes, mapping=mapping, follow=follow), offered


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
