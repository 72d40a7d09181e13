"""The one reader behind ``read_cohort``, the command line and the Data page."""

from dataclasses import replace
from typing import Any

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.base.thread_warnings import warn
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import AT_VISITS
from haps_core.cohort.examples import EXAMPLES
from haps_core.cohort.exit_causes import CENSORED, cause_counts, matching_causes, with_event_causes
from haps_core.cohort.provenance import Provenance
from haps_core.notes.note import note
from haps_core.reading.dictionary import DictionaryEntry
from haps_core.reading.files.declared_metadata import WhichSheet
from haps_core.reading.files.table import Source, Table, read_table
from haps_core.reading.layouts.assemble import Records, assemble
from haps_core.reading.layouts.identity import FEW
from haps_core.reading.layouts.status import cause_of, status_values
from haps_core.reading.mapping import DAYS_IN, LAYOUTS, TEXTS, Mapping
from haps_core.reading.meaning.dictionary_entries import described, told_apart
from haps_core.reading.meaning.example_files import KNOWN, recognise
from haps_core.reading.meaning.guess import guess_parts
from haps_core.reading.meaning.mapping_search import Search
from haps_core.reading.meaning.proposal import HAS_A_PART, propose
from haps_core.reading.meaning.selection import add_covariates
from haps_core.reading.meaning.standards import rows_in_use
from haps_core.reading.reading import Reading
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, WARNING, Incomplete, Question, Report
from haps_core.reading.review import with_review
from haps_core.reading.saved_mapping import SavedMapping, mapping_of
from haps_core.reading.table_pairing import paired_tables

FEW_EVENTS = 10
MANY_INCOMPLETE = 0.1  # of the patients
MAX_STATUS_VALUES = 20


def read_cohort(source: Source, labs: Source | None = None, **options: Any) -> Cohort:
    """Read a cohort from a file or a data frame, in any of five layouts.

    An option that is left out, or None, is guessed where the file makes it clear, unless another
    default is given below. ``""`` says that there is no such column, and ``[]`` that a list is
    empty. A list of one may be given as a single value.

    Parameters
    ----------
    source
        A path, an open file or a data frame. Files may be CSV or TSV (also compressed), Excel,
        Parquet, R, SAS, Stata or SPSS.
    labs
        A second table, of measurements over time, in any of the same forms.
    **options
        Any of those below.

    Returns
    -------
    Cohort
        The patients, with their outcomes and covariate histories.

    Other Parameters
    ----------------
    layout
        The shape of the table. Each shape needs the columns that follow it:

        - ``"intervals"``: start-stop rows. ``id``, ``start``, ``stop``, ``status``.
        - ``"visits"``: a row a visit. ``id``, ``visit_time``, ``exit_time``, ``status``.
        - ``"events"``: a row a patient and event type. ``id``, ``event_type``, ``exit_time``,
          ``status``.
        - ``"patients"``: a row a patient. ``exit_time``, ``status``.
        - ``"labs"``: a patient table with ``id``, ``exit_time`` and ``status``, and ``labs`` with
          ``lab_id`` and ``visit_time``.
    id
        The column that identifies a patient.
    start
        The column with the time at which each interval begins.
    stop
        The column with the time at which each interval ends.
    visit_time
        The column with the time of each visit, or of each row of ``labs``.
    exit_time
        The column with the time of the event or of censoring. Name the visit time here too if the
        last visit is the exit.
    status
        The column that says how follow-up ended.
    event_value
        The values of ``status`` that are the event. The others are censored, unless a model takes
        them as competing events.
    event_time
        The column with the time of the event, where ``exit_time`` is only the last contact.
        ``status`` is then optional.
    closing_date
        The day up to which every event is known, as in a registry: a date, or text such as
        ``"2018-12-31"``. The living are censored on it, as is any later event. It needs a dated
        ``origin``. Default: none.
    event_type
        The column that names each row's endpoint, where a patient has a row for each.
    outcome_type
        The value of ``event_type`` for the endpoint to predict.
    origin
        The column with each patient's time 0, where times are dates or decimal years.
    entry
        The column with the time at which each patient came under observation, for delayed entry
        (left truncation).
    other_exits
        Causes of exit in columns of their own, each as ``"time:status"``, such as a death beside a
        progression.
    event_causes
        The causes of exit, from ``status`` or ``other_exits``, that together are the event.
        Default: those of ``event_value``.
    competing
        The causes of exit that are competing events, for a model that names none of its own.
        Default: none, so that every other exit is censoring.
    intermediate
        Intermediate events, each as ``"time"``, ``"time:status"`` or ``"name=time:status"``. Each
        becomes a time-varying covariate, ``after_<time>`` or ``name``, that turns from 0 to 1 then.
    lab_id
        The column of ``labs`` that identifies a patient.
    lab_name
        The column with the name of the test, where ``labs`` has a row for each test.
    lab_value
        The column with that test's result.
    covariates
        The columns, or tests, to use as covariates. Default: all that are usable and do not seem to
        reveal the outcome.
    log
        The covariates to log-transform. Each is then called ``log_<name>``. Default: none.
    categories
        The numeric columns whose numbers are codes for categories. Default: those with a label or a
        dictionary's word for most of their codes.
    blank_as_no
        The yes/no columns in which a blank means no, and not missing. Default: none.
    wide
        The measurements that have a column for each visit (``"bili"`` for ``bili_1``, ``bili_2``).
    wide_times
        The time of each of those visits, or the column that holds it.
    before_entry
        Whether the last value before time 0 serves as the baseline value. Default: True.
    study_days
        Whether ``visit_time`` counts the day of entry as 1. Default: only for CDISC ADaM's ``ADY``.
    time_unit
        The unit of the file's times: ``"hours"``, ``"days"``, ``"weeks"``, ``"months"`` or
        ``"years"`` (of 365.25 days).
    convert_to
        One of those units, for the cohort's times. Default: the file's own.
    drop_incomplete
        Whether to leave out, and name, patients with no exit time, origin or status, and visits
        with no time. Default: False, which refuses such a file.
    confirm
        Settles doubts about the reading, which otherwise lower a model's verdict: the columns that
        were read rightly, ``"review"`` for the outcome and the strongest predictors,
        ``"discrimination"`` for a suspiciously high AUC, or ``"all"``. Default: none.
    labels
        A dictionary of the label to show for each column. Default: the file's own.
    units
        A dictionary of the unit that each column is in. Default: the file's own.
    dictionary
        The data dictionary: for each column, a dictionary with any of the keys ``use``, ``label``,
        ``unit``, ``help``, ``codes`` (a word for each code), ``other_units`` (how many of each make
        one ``unit``) and ``known`` (``"entry"``, ``"visit"`` or ``"later"``). Default: what the
        file says.
    event_name
        What answers and reports call the event, such as ``"relapse"``. Default: none.
    origin_name
        What they call time 0, such as ``"surgery"``. Default: none.
    mapping
        The path of a file written by ``check_cohort(...).save_mapping``, or that file, open. Other
        options override the ones that it holds. Default: none.
    sheet
        Which sheet, or which data frame of an R file, to read, where there are several.
    lab_sheet
        The same for the lab table. With no ``labs``, it is taken from ``source``.
    encoding
        The code page of the text, such as ``"cp1252"``.
    decimal
        The decimal mark, ``"."`` or ``","``, where no number shows what 1,234 means.
    date_order
        ``"dmy"`` or ``"mdy"``, where no date shows whether 03/04/2020 is in March.

    Raises
    ------
    HapsError
        If the table is faulty, or if a choice is unclear. The message names the rows or the option.

    Warns
    -----
    HapsWarning
        Once, with all that was changed, left out or in doubt.

    See Also
    --------
    check_cohort : The same cohort, with a report of every guess.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = [(1, 0, 1.1, 400, 1), (1, 180, 2.4, 400, 1), (2, 0, 0.8, 650, 0)]
    >>> rows += [(k, 0, k / 10, 100 + 97 * k % 700, k % 2) for k in range(3, 25)]
    >>> visits = pd.DataFrame(rows, columns=["id", "day", "bili", "futime", "died"])
    >>> visits.head(3)
       id  day  bili  futime  died
    0   1    0   1.1     400     1
    1   1  180   2.4     400     1
    2   2    0   0.8     650     0
    >>> cohort = read_cohort(
    ...     visits, id="id", visit_time="day", exit_time="futime", status="died", covariates="bili"
    ... )
    >>> cohort.to_frame().head(3)
       id  start   stop  event  bili
    0   1    0.0  180.0      0   1.1
    1   1  180.0  400.0      1   2.4
    2   2    0.0  650.0      0   0.8
    """
    reading = check_cohort(source, labs, **options)
    if findings := reading.report.of(WARNING, CHANGED, LEFT_OUT):
        warn(Report(findings))
    return reading.cohort


def check_cohort(source: Source, labs: Source | None = None, **options: Any) -> Reading:
    """Read a cohort as :func:`read_cohort` does, and report how it was read.

    Whatever :func:`read_cohort` would warn of is in the report instead.

    Parameters
    ----------
    source, labs
        As for :func:`read_cohort`.
    **options
        Any of those that :func:`read_cohort` lists.

    Returns
    -------
    Reading
        Its ``cohort``; its ``report`` of each guess, change and doubt; and its ``dictionary``.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"days": [400, 650, 310], "died": [1, 0, 1], "age": [61, 48, 70]})
    >>> reading = check_cohort(rows, exit_time="days", status="died", covariates="age")
    >>> reading.cohort
    Cohort(3 patients, 2 events, 3 intervals, covariates: age)
    >>> print(reading.report)  # doctest: +ELLIPSIS
    Read: The table has 3 rows and 3 columns.
    ...
    Read: In 'died', 1 is taken as the event, and 0 as censored.
    ...
    Warning: The number of events, 2, is too small for useful ranges.
    """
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
    given, own = mapping_of(mapping, **options)
    dialect = [own.get(name, "") for name in ("encoding", "decimal", "date_order")]
    labs = source if labs is None and "lab_sheet" in own else labs
    try:
        table = read_table(source, own.get("sheet", ""), *dialect)
    except WhichSheet as held:
        unsaid = labs is None and "sheet" not in own
        if not (pair := unsaid and paired_tables(held, lambda s: read_table(source, s, *dialect))):
            raise
        own, labs = own | {"sheet": pair[0], "lab_sheet": pair[1]}, source
        table = read_table(source, pair[0], *dialect)
        message = f"Of the list's tables, '{pair[0]}' has a row a patient, and '{pair[1]}' repeats"
        table.report.add(READ, f"{message} their id, so it is taken as the lab table")
    second = None if labs is None else read_table(labs, own.get("lab_sheet", ""), *dialect)
    return table, second, given, own


def read_tables(table: Table, labs: Table | None, given: Mapping) -> Reading:
    """Read a cohort that can be fitted."""
    if name := example_in(table, labs, given):
        reading = _as_example(name, table, given)
    else:
        reading = read_searched(table, labs, guess_parts(table, labs, given))
    cohort, report = _with_competing(reading.cohort, given, reading.report), reading.report
    reading = replace(reading, cohort=cohort)
    if not cohort.event.any():
        raise Question(
            f"There are no events. Check the {option('status')} and {option('event_value')}.",
            "event_value",
        )
    if (events := int(cohort.event.sum())) < FEW_EVENTS:
        report.add(WARNING, f"The number of events, {events}, is too small for useful ranges")
    others = {
        cause: n
        for cause, n in cause_counts(cohort.take(cohort.censored)).items()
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
    return reading if name else with_review(reading)


def example_in(table: Table, labs: Table | None, given: Mapping) -> str | None:
    """The example whose raw file this is, unless the options say how to read it."""
    options = given.given().keys() - {"event_causes", "competing", "dictionary", *TEXTS}
    chooses = any(each.wanted is not None for each in given.dictionary)
    return None if labs is not None or options or chooses else recognise(table)


def _as_example(name: str, table: Table, given: Mapping) -> Reading:
    reading = read_searched(table, None, Search(table, KNOWN[name].mapping))
    message = f"These are the columns of {name}, so it is prepared as that example is, in years"
    reading.report.add(READ, f"{message}. Name any column to read it another way")
    cohort = KNOWN[name].finish(reading.cohort, table)
    entries = {each.column: each for each in given.dictionary}
    covariates = tuple(
        described(c, entries.pop(c.source, DictionaryEntry(""))) for c in cohort.covariates
    )
    if unknown := [name for name, e in entries.items() if not (e.optional or table.has(name))]:
        raise HapsError(
            f"There is no column '{unknown[0]}'. Choose from: {listed(table.names, 30)}."
        )
    provenance = Provenance(texts=EXAMPLES[name].provenance.texts | given.texts)
    cohort = replace(cohort, covariates=covariates, provenance=provenance)
    cohort = _with_event_causes(cohort, given, reading.report)
    return replace(reading, cohort=cohort, mapping=given, proposal=None)


def _with_competing(cohort: Cohort, given: Mapping, report: Report) -> Cohort:
    """A later export may lack a cause that its saved mapping names, so that is only a warning."""
    if not given.competing:
        return cohort
    others = cause_counts(cohort.take(~cohort.event)).keys() - {CENSORED}
    matches = matching_causes(cohort, given.competing)
    if absent := [name for name, causes in matches.items() if others.isdisjoint(causes)]:
        report.add(
            WARNING,
            f"{listed(absent)} cannot be a competing event, since no patient left that way without "
            f"the event. The other exits are: {listed(sorted(others)) or 'none'}",
        )
    competing = tuple(sorted(others & {cause for causes in matches.values() for cause in causes}))
    if competing:
        report.add(READ, f"Exits by {listed(competing)} are competing events")
    provenance = replace(cohort.provenance, competing=competing)
    return replace(cohort, competing=competing, provenance=provenance)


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
    # The covariates hold the dictionary, and a model's settings the competing events.
    options = tuple(sorted(replace(reading.mapping, dictionary=(), competing=None).given().items()))
    doubts = tuple(report.doubts)
    provenance = Provenance(options, tuple(values), doubts, incomplete, mapping.texts)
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
    cohort = replace(
        cohort,
        covariates=tuple(
            described(c, DictionaryEntry(c.name, known=AT_VISITS), proposal.entry(c.name))
            if c.name in proposal.follow.switches
            else c
            for c in cohort.covariates
        ),
    )
    cohort = replace(cohort, covariates=told_apart(cohort.covariates))
    cohort = _with_event_causes(cohort, mapping, report) if mapping.has_outcome else cohort
    columns = sorted(range(len(cohort.names)), key=lambda j: order.get(cohort.names[j], len(order)))
    if len(set(cohort.names)) < len(columns):
        raise HapsError(
            f"Two covariates have one name among {listed(cohort.names, 30)}. Rename one."
        )
    cohort = _in_unit(cohort.with_columns(columns), mapping, report)
    _report_evidence(mapping, report)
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
        cohort,
        mapping,
        report,
        offered,
        left_out,
        proposal.later_events,
        {},
        proposal.origins,
        proposal,
    )


def _report_evidence(mapping: Mapping, report: Report) -> None:
    for because, names in mapping.evidence:
        values = {name.replace("_", " "): getattr(mapping, name) for name in names}
        guesses = [
            name
            if value is True or name == "covariates"
            else f"{name} '{value if isinstance(value, str) else listed(value)}'"
            for name, value in values.items()
            if value and name != "confirm"
        ]
        if guesses:
            report.add(READ, f"Guessed {', '.join(guesses)}: {because}")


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
