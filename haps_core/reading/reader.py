"""The one reader behind ``read_cohort``, the command line and the Data page."""

from dataclasses import replace
from typing import Any

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.options import option
from haps_core.base.quiet import warn
from haps_core.base.text import listed
from haps_core.cohort.causes import CENSORED, cause_counts, matching_causes, with_event_causes
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.provenance import Provenance
from haps_core.notes.note import note
from haps_core.reading.files.table import Source, Table, read_table
from haps_core.reading.layouts.assemble import Records, assemble
from haps_core.reading.layouts.identity import FEW
from haps_core.reading.layouts.status import cause_of, status_values
from haps_core.reading.mapping import DAYS_IN, LAYOUTS, Mapping
from haps_core.reading.meaning.guess import guess_parts
from haps_core.reading.meaning.known import KNOWN, recognise
from haps_core.reading.meaning.proposal import HAS_A_PART, propose
from haps_core.reading.meaning.search import Search
from haps_core.reading.meaning.selection import add_covariates
from haps_core.reading.meaning.standards import rows_in_use
from haps_core.reading.reading import Reading
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, WARNING, Incomplete, Question, Report
from haps_core.reading.saved_mapping import FILE_OPTIONS, SavedMapping, load_mapping

FEW_EVENTS = 10
MANY_INCOMPLETE = 0.1  # of the patients
MAX_STATUS_VALUES = 20


def read_cohort(source: Source, labs: Source | None = None, **options: Any) -> Cohort:
    """A cohort from a file, an open file or a data frame, in any of the five layouts.

    ``options`` name the columns; those left out are guessed where that is unambiguous, and are
    listed in ``docs/data.md``. Whatever was changed or left out is given in one
    :class:`HapsWarning`; :func:`check_cohort` gives the whole report.
    """
    reading = check_cohort(source, labs, **options)
    if findings := reading.report.of(WARNING, CHANGED, LEFT_OUT):
        warn(Report(findings))
    return reading.cohort


def check_cohort(source: Source, labs: Source | None = None, **options: Any) -> Reading:
    """As :func:`read_cohort`, giving the ``cohort`` together with its ``report``."""
    table, second, given, file_options = open_tables(source, labs, **options)
    return replace(read_tables(table, second, given), file_options=file_options)


def open_tables(
    source: Source,
    labs: Source | None = None,
    *,
    mapping: SavedMapping | None = None,
    **options: Any,
) -> tuple[Table, Table | None, Mapping, dict[str, str]]:
    """The tables, the mapping and the files' own options. Options override a saved ``mapping``."""
    saved, unsettled = ({}, ()) if mapping is None else load_mapping(mapping)
    guessed = tuple(name for name in unsettled if options.get(name) is None)
    options = saved | {name: value for name, value in options.items() if value is not None}
    own = {name: value for name in FILE_OPTIONS if (value := options.pop(name, ""))}
    given = replace(Mapping.of(**options), guessed=guessed)
    dialect = [own.get(name, "") for name in ("encoding", "decimal", "date_order")]
    labs = source if labs is None and "lab_sheet" in own else labs
    table = read_table(source, own.get("sheet", ""), *dialect)
    second = None if labs is None else read_table(labs, own.get("lab_sheet", ""), *dialect)
    return table, second, given, own


def read_tables(table: Table, labs: Table | None, given: Mapping) -> Reading:
    """Read a cohort that can be fitted."""
    untouched = labs is None and replace(given, event_causes=None, guessed=()) == Mapping()
    name = recognise(table) if untouched else None
    search = Search(table, KNOWN[name].mapping) if name else guess_parts(table, labs, given)
    reading = read_searched(table, labs, search)
    cohort, report = reading.cohort, reading.report
    if name:
        message = f"These are the columns of {name}, so it is prepared as that example is, in years"
        report.add(READ, f"{message}. Name any column to read it another way")
        cohort = replace(KNOWN[name].finish(cohort, table), provenance=Provenance())
        cohort = _with_event_causes(cohort, given, report)
        reading = replace(reading, cohort=cohort, mapping=given)
    if not cohort.event.any():
        raise Question(
            f"There are no events. Check the {option('status')} and {option('event_value')}.",
            "event_value",
        )
    if (events := int(cohort.event.sum())) < FEW_EVENTS:
        report.add(WARNING, f"The number of events, {events}, is too small for useful ranges")
    others = {
        cause: n
        for cause, n in cause_counts(cohort.take(~cohort.event)).items()
        if cause != CENSORED
    }
    if others and not cohort.event.all():
        exits = listed(f"{cause} ({n:,})" for cause, n in others.items())
        report.add(
            READ,
            f"Exits by {exits} count as censoring, unless a model takes them as "
            f"{option('competing')}",
        )
    if cohort.event.all():
        report.add(WARNING, "There is no censoring, so every weight is 1. Check the event value")
    return reading


def read_searched(table: Table, labs: Table | None, search: Search) -> Reading:
    """Read under the mapping that was found, unless finding it raised a question."""
    for question in search.questions:
        raise question
    mapping = search.mapping
    opened = list(dict.fromkeys(table.report.findings + (labs.report.findings if labs else [])))
    table, labs = rows_in_use(table, labs, mapping, start := Report(opened))
    incomplete = 0
    while True:
        report = Report(list(start.findings), mapping.confirm or ())
        try:
            reading = _read(table, labs, mapping, report)
            break
        except Incomplete as error:
            in_labs = labs is not None and error.table is labs
            if not mapping.drop_incomplete or error.which.all():
                raise
            start.findings.append(error.left_out)
            incomplete += len(error.left_out.ids) * error.whole_patients
            kept = error.table.where(~error.which)
            table, labs = (table, kept) if in_labs else (kept, labs)
    for doubt in search.doubts:
        report.doubt(doubt)
    total = len(reading.cohort) + incomplete
    if incomplete > max(FEW, MANY_INCOMPLETE * total):
        column = mapping.exit_time or mapping.stop
        report.doubt(note("many_left_out", column=column, count=incomplete, total=total))
    values = status_values(table[mapping.status])[:MAX_STATUS_VALUES] if mapping.status else []
    options = tuple(sorted(reading.mapping.given().items()))
    provenance = Provenance(options, tuple(values), tuple(report.doubts), incomplete)
    return replace(reading, cohort=replace(reading.cohort, provenance=provenance))


def _read(table: Table, labs: Table | None, mapping: Mapping, report: Report) -> Reading:
    parts = [f"{p.replace('_', ' ')} '{n}'" for p in mapping.parts if (n := getattr(mapping, p))]
    report.add(READ, f"{LAYOUTS[str(mapping.layout)]}: {', '.join(parts) or 'values at entry'}")
    proposal = propose(table, labs, mapping, report)
    order, left_out = add_covariates(proposal)
    mapping, (patients, *others) = proposal.mapping, proposal.tables
    if not mapping.chosen("covariates"):
        used = tuple(name for name in mapping.covariates or () if name not in left_out)
        mapping = replace(mapping, covariates=used)
    tables = [patients, *map(_recorded_only, others)]
    cohort = assemble(proposal.follow, tables, mapping.before_entry)
    cohort = _with_event_causes(cohort, mapping, report) if mapping.has_outcome else cohort
    columns = sorted(range(len(cohort.names)), key=lambda j: order.get(cohort.names[j], len(order)))
    if len(set(cohort.names)) < len(columns):
        raise HapsError(
            f"Two covariates have one name among {listed(cohort.names, 30)}. Rename one."
        )
    cohort = _in_unit(cohort.with_columns(columns), mapping, report)
    report.add(READ, f"Covariates: {listed(cohort.names, 30) or 'none'}")
    report.add(
        READ,
        f"{len(cohort):,} patients, {cohort.event.sum():,} events, {len(cohort.start):,} intervals",
    )
    offered = {
        name: measure.column.kind
        for name, measure in proposal.offered.items()
        if proposal.unsuited.get(name) != HAS_A_PART
    }
    return Reading(
        cohort, mapping, report, offered, left_out, proposal.later_events, origins=proposal.origins
    )


def _with_event_causes(cohort: Cohort, mapping: Mapping, report: Report) -> Cohort:
    """A cause that only a model remembers may be absent here, so long as another is not."""
    if not (causes := mapping.event_causes):
        return cohort
    # As the event, a value such as "died" or 1 is held as "death" or "event".
    marks = {word.casefold() for word in mapping.event_value or ()}
    held = (
        cause_of(cause, True, mapping.status or "") if cause.casefold() in marks else cause
        for cause in causes
    )
    causes = tuple(dict.fromkeys(held))
    present = tuple(cause for cause, own in matching_causes(cohort, causes).items() if own)
    if present and present != causes and not mapping.chosen("event_causes"):
        absent = listed(cause for cause in causes if cause not in present)
        report.add(WARNING, f"No patient left by {absent}, which is part of the model's event")
        causes = present
    cohort = with_event_causes(cohort, causes)
    report.add(READ, f"The event is an exit by {listed(causes)}: {cohort.event.sum():,} in all")
    return cohort


def _recorded_only(records: Records) -> Records:
    """A lab row is a visit only if it gives a value of a chosen covariate."""
    used = np.zeros(len(records.used), bool)
    for _, places, values in records.covariates:
        used[places[~np.isnan(values)]] = True
    return replace(records, used=records.used & used)


def _in_unit(cohort: Cohort, mapping: Mapping, report: Report) -> Cohort:
    unit, wanted = mapping.time_unit or "", mapping.convert_to
    if not wanted or wanted == unit:
        report.add(READ, f"Time is in {unit or 'the unit of the file'}")
        return replace(cohort, time_unit=unit)
    if not unit:
        raise Question(
            f"To convert to {wanted}, give the file's own {option('time_unit')}.",
            "time_unit",
            DAYS_IN,
        )
    report.add(READ, f"Time was converted from {unit} to {wanted}")
    start, stop = (t * DAYS_IN[unit] / DAYS_IN[wanted] for t in (cohort.start, cohort.stop))
    return replace(cohort, start=start, stop=stop, time_unit=wanted)
