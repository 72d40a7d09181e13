"""The one reader behind ``read_cohort``, the command line and the Data page."""

import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.columns import listed
from haps_core.errors import HapsError, HapsWarning
from haps_core.reading.assemble import Records, assemble
from haps_core.reading.identity import match
from haps_core.reading.known import KNOWN, recognise
from haps_core.reading.mapping import DAYS_IN, LAYOUTS, Mapping
from haps_core.reading.proposal import Proposal, propose, settle
from haps_core.reading.report import CHANGED, KINDS, LEFT_OUT, READ, WARNING, Report, option
from haps_core.reading.selection import add_covariates
from haps_core.reading.table import Source, Table, read_table

FEW_EVENTS = 10


@dataclass(frozen=True)
class Reading:
    """A cohort, the mapping that gave it, and the report of what was read, changed and left out."""

    cohort: Cohort
    mapping: Mapping
    report: Report

    def to_dict(self) -> dict[str, Any]:
        """The counts, the mapping and every finding, ready for JSON."""
        cohort = self.cohort
        return {
            "patients": len(cohort),
            "events": int(cohort.event.sum()),
            "censored": int((~cohort.event).sum()),
            "intervals": len(cohort.start),
            "covariates": list(cohort.names),
            "time_unit": cohort.time_unit,
            "mapping": self.mapping.given(),
            "findings": [asdict(each) for each in self.report.of(*KINDS)],
        }


def read_cohort(source: Source, labs: Source | None = None, **options: Any) -> Cohort:
    """A cohort from a file, an open file or a data frame, in any of the five layouts.

    ``options`` name the columns; those left out are guessed where that is unambiguous, and are
    listed in ``docs/data.md``. Whatever was changed or left out is given in one
    :class:`HapsWarning`; :func:`check_cohort` gives the whole report.
    """
    reading = check_cohort(source, labs, **options)
    if findings := reading.report.of(WARNING, CHANGED, LEFT_OUT):
        warnings.warn(str(Report(findings)), HapsWarning, stacklevel=2)
    return reading.cohort


def check_cohort(source: Source, labs: Source | None = None, **options: Any) -> Reading:
    """As :func:`read_cohort`, giving the ``cohort`` together with its ``report``."""
    return read_tables(*open_tables(source, labs, **options))


def open_tables(
    source: Source, labs: Source | None = None, *, sheet: str = "", lab_sheet: str = "",
    encoding: str = "", decimal: str = "", date_order: str = "", **options: Any,
) -> tuple[Table, Table | None, Mapping]:  # fmt: skip
    """The tables and the mapping that the options describe."""
    mapping = Mapping.of(**options)
    labs = source if labs is None and lab_sheet else labs
    table = read_table(source, sheet, encoding, decimal, date_order)
    second = None if labs is None else read_table(labs, lab_sheet, encoding, decimal, date_order)
    return table, second, mapping


def read_tables(table: Table, labs: Table | None, given: Mapping) -> Reading:
    """Read a cohort that can be fitted."""
    name = recognise(table) if labs is None and given == Mapping() else None
    reading = read_mapped(table, labs, KNOWN[name].mapping if name else settle(table, labs, given))
    cohort, report = reading.cohort, reading.report
    if not cohort.event.any():
        raise HapsError(
            f"There are no events. Check the {option('status')} and {option('event_value')}."
        )
    if (events := int(cohort.event.sum())) < FEW_EVENTS:
        report.add(WARNING, f"The number of events, {events}, is too small for useful ranges")
    if cohort.event.all():
        report.add(WARNING, "There is no censoring, so every weight is 1. Check the event value")
    if name:
        message = f"These are the columns of {name}, so it is prepared as that example is, in years"
        report.add(READ, f"{message}. Name any column to read it another way")
        return replace(reading, cohort=KNOWN[name].finish(cohort, table), mapping=given)
    return reading


def read_mapped(table: Table, labs: Table | None, mapping: Mapping) -> Reading:
    """Read under a mapping whose parts are settled."""
    report = Report(
        list(dict.fromkeys(table.report.findings + (labs.report.findings if labs else [])))
    )
    parts = [f"{p.replace('_', ' ')} '{n}'" for p in mapping.parts if (n := getattr(mapping, p))]
    report.add(READ, f"{LAYOUTS[str(mapping.layout)]}: {', '.join(parts) or 'values at entry'}")
    proposal = propose(table, labs, mapping, report)
    mapping, follow = proposal.mapping, proposal.follow
    tables = [Records(proposal.rows, follow.at, follow.used, [])]
    if labs is not None:
        tables.append(_lab_records(proposal, labs))
    order = add_covariates(proposal, tables)
    if labs is not None:
        tables[1] = _recorded_only(tables[1])
    cohort = assemble(follow, tables, mapping.before_entry)
    columns = sorted(range(len(cohort.names)), key=lambda j: order.get(cohort.names[j], len(order)))
    if len(set(cohort.names)) < len(columns):
        raise HapsError(
            f"Two covariates have one name among {listed(cohort.names, 30)}. Rename one."
        )
    covariates = tuple(cohort.covariates[j] for j in columns)
    cohort = _in_unit(
        replace(cohort, covariates=covariates, values=cohort.values[:, columns]), mapping, report
    )
    report.add(READ, f"Covariates: {listed(cohort.names, 30) or 'none'}")
    report.add(
        READ,
        f"{len(cohort):,} patients, {cohort.event.sum():,} events, {len(cohort.start):,} intervals",
    )
    return Reading(cohort, mapping, report)


def _lab_records(proposal: Proposal, labs: Table) -> Records:
    mapping = proposal.mapping
    rows = match(proposal.rows, labs, str(mapping.lab_id))
    if (rows.who < 0).all():
        raise HapsError(f"No id in {labs.name} is in the patient table. Check {option('lab_id')}.")
    if (unknown := rows.who < 0).any():
        ids = labs[str(mapping.lab_id)].text[unknown]
        message = f"{rows.place}Rows of patients who are not in the patient table"
        rows.report.add(LEFT_OUT, message, ids, labs.rows[unknown])
    if mapping.lab_name:
        rows.note(LEFT_OUT, ~labs[mapping.lab_name].present, "Rows that name no test")
    return Records(rows, proposal.times.complete(rows, str(mapping.visit_time)), ~unknown, [])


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
        raise HapsError(f"To convert to {wanted}, give the file's own {option('time_unit')}.")
    report.add(READ, f"Time was converted from {unit} to {wanted}")
    start, stop = (t * DAYS_IN[unit] / DAYS_IN[wanted] for t in (cohort.start, cohort.stop))
    return replace(cohort, start=start, stop=stop, time_unit=wanted)
