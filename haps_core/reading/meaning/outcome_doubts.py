"""Doubts about an outcome that was read: its coding, its origin and the scale of its visits."""

import re

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.notes.note import note
from haps_core.reading.files.cells import Column
from haps_core.reading.files.name_words import tokens
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.status import status_values
from haps_core.reading.layouts.times import is_dated
from haps_core.reading.mapping import Mapping
from haps_core.reading.meaning.event_code import event_in_words
from haps_core.reading.meaning.later_events import elapsed
from haps_core.reading.meaning.leak_names import standard_outcome
from haps_core.reading.meaning.mapping_search import Search
from haps_core.reading.meaning.names import senses
from haps_core.reading.meaning.outcome_evidence import BY_CHANCE, follows_exit
from haps_core.reading.meaning.outcomes import Outcomes
from haps_core.reading.report import Report

_ENROLMENT = re.compile("enrol|entry|inclusi|recruit|consent|einschluss|eintritt", re.IGNORECASE)


def doubt_status(outcomes: Outcomes) -> None:
    """A coding that the user chose is not doubted, nor is one that the file puts into words."""
    mapping, follow, report = outcomes.mapping, outcomes.follow, outcomes.rows.report
    if not mapping.status or mapping.chosen("event_value"):
        return
    column = outcomes.rows.table[mapping.status]
    told = event_in_words(Search(outcomes.rows.table, mapping), column)
    if told and told[:1] == mapping.event_value:
        return
    last = follow.time == follow.time.max()
    study_ends = last.sum() >= max(5, len(last) / 10) and not follow.event.all()
    if {word.removesuffix(".0") for word in status_values(column)} == {"1", "2"}:
        report.doubt(note("status_either_way", column=column.name))
    elif column.kind == "number" and study_ends and follow.event[last].all():
        report.doubt(note("status_inverted", column=column.name, count=last.sum()))


def entry_columns(outcomes: Outcomes) -> dict[str, bool]:
    """Columns that could hold times of delayed entry, and whether their names say so too."""
    follow = outcomes.follow
    if outcomes.mapping.layout == "intervals":
        return {}
    if outcomes.times.kind:
        return dict.fromkeys(_later_enrolments(outcomes), True)
    # On a scale such as age nobody leaves near 0, and entry follows the exit time closely.
    far_from_zero = follow.time.min() > follow.time.max() / 5
    found = {}
    for each in outcomes.fixed:
        column, value = each.column, each.value
        if column.kind != "number" or not column.present.all() or standard_outcome(column.name):
            continue
        if value.min() < 0 or (value > follow.time).any() or len(np.unique(value)) < 3:
            continue
        # Were it unrelated to the exit time, this many patients would have it above theirs.
        by_chance = np.searchsorted(np.sort(follow.time), value).sum() / len(value)
        if _named_for_entry(column, str(outcomes.mapping.exit_time), by_chance > BY_CHANCE / 2):
            found[column.name] = True
        elif (
            by_chance > BY_CHANCE
            and (value < follow.time).all()
            and (far_from_zero or not follows_exit(value, follow.event, follow.time))
        ):
            found[column.name] = False
    return found


def _later_enrolments(outcomes: Outcomes) -> list[str]:
    """Dates of joining the study that come after the origin, such as a diagnosis."""
    if _ENROLMENT.search(str(outcomes.mapping.origin)):
        return []
    dates = [e for e in outcomes.fixed if e.column.kind == "date" and _ENROLMENT.search(e.name)]
    return [
        each.name
        for each in dates
        if (time := elapsed(outcomes, each)) is not None
        and (time > 0).mean() > 0.2
        and (time <= outcomes.follow.time).mean() > 0.95
    ]


def _named_for_entry(column: Column, exit_time: str, telling: bool) -> bool:
    words = tokens(column.name)
    if any("age" in word for word in words):
        entering = any(word in column.name.lower() for word in ("ent", "start"))
        return entering and (telling or "age" in exit_time.lower())
    sense = senses(column.name)
    plain = bool({"entry", "enter", "entrytime", "truncation", "tstart", "start"} & set(words))
    plain = plain or bool(_ENROLMENT.search(column.name))
    return column.name.lower().lstrip("_") == "t0" or (
        plain and (telling or frozenset() < sense <= {"entry", "time"})
    )


def doubt_visits(name: str, at: Floats, exit_time: Floats, report: Report) -> None:
    """``at`` and ``exit_time`` are by row."""
    later = (at > 0) & np.isfinite(exit_time)
    if later.sum() < 20:
        return
    if (at > exit_time)[later].mean() > 0.6:
        report.doubt(note("visits_too_late", column=name))
    elif at[later].max() < 0.04 * np.median(exit_time[later]):
        report.doubt(note("visits_too_early", column=name))


def earlier_exits(outcomes: Outcomes) -> list[str]:
    """Dates, such as of emigration, that only patients who were followed to a closing date have."""
    if not outcomes.mapping.closing_date or outcomes.mapping.exit_time:
        return []
    table, event = outcomes.rows.table, outcomes.follow.event[outcomes.rows.who]
    dates = filter(is_dated, table.columns())
    return [each.name for each in dates if event.any() and not each.present[event].any()]


def earlier_origins(table: Table, mapping: Mapping) -> list[str]:
    """Dates, such as of diagnosis, from which time could count instead of from a guessed origin."""
    if not mapping.origin or mapping.chosen("origin") or mapping.entry:
        return []
    origin = table[mapping.origin]
    if "entry" not in mapping.parts or origin.kind != "date":
        return []
    dates = (c for c in table.columns() if c.kind == "date" and "entry" in senses(c.name))
    return [
        c.name
        for c in dates
        if (c.number <= origin.number).all() and (c.number < origin.number).any()
    ]
