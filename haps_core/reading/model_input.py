"""Reading patients for a model that is already fitted. They need have no outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.formatting import Clock, listed
from haps_core.base.option_names import option
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import AT_VISITS, Covariate
from haps_core.cohort.provenance import Provenance
from haps_core.cohort.unit_conversion import cohort_in_terms, other_headings
from haps_core.reading.dictionary import DictionaryEntry
from haps_core.reading.files.cells import Column
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.status import guess_event
from haps_core.reading.mapping import AFTER, DAYS_IN, OUTCOME_PARTS, Intermediate, Mapping
from haps_core.reading.meaning.example_files import KNOWN
from haps_core.reading.meaning.guess import guess_parts
from haps_core.reading.meaning.later_events import status_beside
from haps_core.reading.meaning.mapping_search import Search
from haps_core.reading.meaning.names import senses
from haps_core.reading.meaning.patient_id import distinct
from haps_core.reading.meaning.status_column import status_candidates
from haps_core.reading.reader import example_in, read_searched, read_tables
from haps_core.reading.reading import Reading
from haps_core.reading.remembered_mapping import as_remembered, coded_as_remembered
from haps_core.reading.report import READ, WARNING

MAX_TESTS = 1000


class Terms(Protocol):
    """What a fitted model requires of a file of patients, such as its covariates."""

    @property
    def covariates(self) -> tuple[Covariate, ...]: ...
    @property
    def time_unit(self) -> str: ...
    @property
    def follow_up(self) -> float: ...
    @property
    def clock(self) -> Clock: ...
    @property
    def provenance(self) -> Provenance: ...
    def admit(self, patients: Cohort) -> Cohort: ...


def read_for(
    fit: Terms, table: Table, labs: Table | None, given: Mapping, admit: bool = True
) -> Reading:
    """The patients with the model's covariates, in its time unit and, if ``admit``, its coding."""
    if given.event_causes is None and _is_of_example(fit, example_in(table, labs, given)):
        causes = dict(fit.provenance.options).get("event_causes")
        example = read_tables(table, None, given.filled("the model has them", event_causes=causes))
        return replace(example, cohort=_in_its_terms(fit, example))
    names = names_in(table, labs, fit.covariates)
    covariates = dict(zip(names, fit.covariates, strict=True))
    categories = tuple(name for name, c in covariates.items() if c.levels)
    mapping = replace(given, covariates=names, categories=categories, log=())
    search = _search(fit, table, labs, mapping)
    named = any(map(given.chosen, (*OUTCOME_PARTS, "event_value")))
    passed_over = "" if named else _why_no_outcome(fit, search)
    if passed_over:
        living = replace(mapping, status="", exit_time=None, event_time=None, stop=None)
        search = _search(fit, table, labs, living)
    mapping = _as_in_the_model(search.mapping, covariates)
    if labs is None and mapping.layout != "events":
        switches = [Intermediate.parse(each).name for each in mapping.intermediate or ()]
        made = [*switches, *(mapping.wide or ())]
        if absent := [name for name in names if not table.has(name) and name not in made]:
            raise HapsError(
                f"{table.name} lacks {listed(absent, 30)}, which the model needs. Add or rename "
                "those columns; one that was never measured can be left empty."
            )
    assumed = not mapping.time_unit
    if fit.time_unit in DAYS_IN:
        unit = mapping.time_unit or fit.time_unit
        mapping = replace(mapping, time_unit=unit, convert_to=fit.time_unit)
    reading = _read(fit, table, labs, replace(search, mapping=mapping))
    cohort = _in_its_terms(fit, reading)
    if passed_over:
        reading.report.add(WARNING, passed_over)
    if not named and (doubt := _other_event(fit, reading.mapping)):
        reading.report.add(WARNING, doubt)
    if mapping.has_outcome and not cohort.event.any():
        reading.report.add(
            READ,
            "Nobody has the event, and each patient is scored only at a τ before their exit time. "
            f"To score everyone at every τ, give '' as the {option('status')}",
        )
    if not mapping.has_outcome:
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
    return replace(reading, cohort=fit.admit(cohort) if admit else cohort)


def _is_of_example(fit: Terms, name: str | None) -> bool:
    """Whether the model has that example's covariates, perhaps under other labels."""
    if name is None:
        return False
    own = {each.name: each for each in KNOWN[name].covariates}
    # A model that was recalibrated on a file remembers that file's layout.
    mapped = "layout" in dict(fit.provenance.options)
    return all(
        c.name in own and (c == own[c.name] or (c.known and not mapped)) for c in fit.covariates
    )


def _as_in_the_model(mapping: Mapping, covariates: dict[str, Covariate]) -> Mapping:
    """Of what the user says about the columns, only the units count: the model settles the rest."""
    said = {
        each.column: DictionaryEntry(each.column, unit=each.unit, optional=each.optional)
        for each in mapping.dictionary
    }
    for name, covariate in covariates.items():
        # A living patient's values count from their visit, as they do in a table or a form.
        known = (mapping.has_outcome and covariate.known) or AT_VISITS
        own = said.get(name, DictionaryEntry(name, optional=True))
        # The model's own mapping must not overrule a unit that the file states.
        unit = "" if own.optional and own.unit == covariate.unit else own.unit
        said[name] = replace(own, label=covariate.label, unit=unit, known=known)
    by_model = {covariate.source: name for name, covariate in covariates.items()}
    flags = tuple(by_model[name] for name in mapping.blank_as_no or () if name in by_model)
    return replace(mapping, dictionary=tuple(said.values()), blank_as_no=flags or None)


def names_in(table: Table, labs: Table | None, covariates: Sequence[Covariate]) -> tuple[str, ...]:
    """The column or the test that holds each covariate, as far as that can be told."""
    headings = table.names
    if labs is not None:
        words = (labs[name].words[:-1] for name in labs.names if labs[name].kind == "text")
        headings += [*labs.names, *(w for each in words if len(each) <= MAX_TESTS for w in each)]
    others = {c.name: heading for heading, c in other_headings(headings, covariates).items()}
    return tuple(others.get(c.name, c.name if table.has(c.name) else c.source) for c in covariates)


def _in_its_terms(fit: Terms, reading: Reading) -> Cohort:
    cohort, told = cohort_in_terms(reading.cohort, fit.covariates)
    for clause in told:
        reading.report.add(WARNING, clause)
    return cohort


def _search(fit: Terms, table: Table, labs: Table | None, given: Mapping) -> Search:
    mapping = as_remembered(fit.provenance, table, labs, given)
    if mapping.status is None and not mapping.event_time:
        mapping = mapping.filled(
            "it is a yes/no column named for the model's event",
            status=_named_for_event(fit, table, given),
        )
    if mapping.intermediate is None:
        mapping = replace(mapping, intermediate=_intermediates(table, given.covariates or ()))
    search = guess_parts(table, labs, mapping, living=True)
    coded_as_remembered(fit.provenance, search)
    return search


def _named_for_event(fit: Terms, table: Table, given: Mapping) -> str | None:
    """A yes/no column with the name of the model's event, which would pass for a later event."""
    name = None if fit.clock.is_survival else table.has(fit.clock.event)
    if not name or name in (given.covariates or ()):
        return None
    return name if distinct(table[name]) == 2 else None


def _why_no_outcome(fit: Terms, search: Search) -> str:
    """The reason, where columns that are named like an outcome hold none."""
    mapping = search.mapping
    if mapping.status == "" and not mapping.event_time:
        return ""
    status, dated = search.column("status"), search.column("event_time")
    end = search.column("stop" if mapping.layout == "intervals" else "exit_time")
    if dated and dated.present.any():
        return ""
    for column in (status or end or dated, end):
        if column and not (column.present.any() or (status and status.present.any())):
            return f"'{column.name}' is empty, so the file is taken to have no outcomes"
    found = [status] if status else status_candidates(search)
    own = str(dict(fit.provenance.options).get("status", ""))

    def is_other(column: Column) -> bool:
        if column.name == search.table.has(own):
            return False
        if "endpoint" in senses(column.name) and own and "endpoint" not in senses(own):
            return True
        no_event = distinct(column) < 2 or column.kind == "text"
        return end is None and no_event and guess_event(column) is None

    if found and all(map(is_other, found)):
        names = listed(f"'{column.name}'" for column in found)
        return (
            f"The model's outcome does not seem to be in {names}, so the file is taken to have "
            f"none. If it is, choose the {option('status')} and the {option('exit_time')}"
        )
    return ""


def _other_event(fit: Terms, mapping: Mapping) -> str:
    """A guessed outcome is most often death, which may not be what the model predicts."""
    clock, column = fit.clock, mapping.status or mapping.event_time
    own = dict(fit.provenance.options)
    if clock.is_survival or not column or column in (own.get("status"), own.get("event_time")):
        return ""
    if clock.outcome.casefold() in " ".join([column, *(mapping.event_value or ())]).casefold():
        return ""
    return (
        f"The model's event is {clock.outcome}, and '{column}' was guessed to record it. If it "
        f"does not, choose the {option('status')} and the {option('exit_time')}"
    )


def _read(fit: Terms, table: Table, labs: Table | None, search: Search) -> Reading:
    """Forgiving what the model's own file was forgiven, unless that would lose a covariate."""
    mapping = search.mapping
    lenient = replace(mapping, guessed=(*mapping.guessed, "covariates"))
    try:
        reading = read_searched(
            table, labs, replace(search, mapping=lenient if mapping.id else mapping)
        )
    except HapsError as error:
        own = table.has(str(dict(fit.provenance.options).get("status", "")))
        unclear = not mapping.event_value or not (mapping.exit_time or mapping.stop)
        if mapping.status not in ("", own) and not mapping.chosen("status") and unclear:
            way_on = f"If these patients have no outcomes, give '' as the {option('status')}."
            error.args = (f"{error} {way_on}",)
        raise
    whole = reading.mapping.covariates == mapping.covariates
    return reading if whole else read_searched(table, labs, search)


def _intermediates(table: Table, names: tuple[str, ...]) -> tuple[str, ...]:
    """The events behind covariates such as after_ptime, where the file gives their times."""
    found = []
    for name in names:
        time = name.removeprefix(AFTER)
        if time != name and not table.has(name) and table.has(time):
            found.append(f"{name}={time}:{status_beside(table, time) or ''}")
    return tuple(found)
