"""An upload with the options that its user has set, and what the reader makes of them."""

from dataclasses import dataclass, fields, replace
from typing import Any

from haps_core.app.opened_tables import Opened
from haps_core.app.source import Source
from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import joined
from haps_core.base.option_names import without_flags
from haps_core.estimator.reproduction import Origin
from haps_core.notes.reading_notes import DISCRIMINATION, OUTCOME, PREDICTORS, REVIEW
from haps_core.reading.dictionary import LATER, with_entries
from haps_core.reading.layouts.status import is_value, status_values
from haps_core.reading.layouts.wide import series_in
from haps_core.reading.mapping import (
    INTERNAL,
    LAB_PARTS,
    LISTS,
    NEEDED,
    OPTIONAL,
    OUTCOME_PARTS,
    TEXTS,
    Intermediate,
    Mapping,
)
from haps_core.reading.meaning.guess import guess_parts
from haps_core.reading.reader import example_in, read_tables
from haps_core.reading.reading import Reading
from haps_core.reading.saved_mapping import FILE_OPTIONS

MAX_CHOICES = 50
PARTS = {part for parts in (*NEEDED.values(), *OPTIONAL.values()) for part in parts}
MEASURES = ("covariates", "log", "categories", "blank_as_no")
ENDPOINT = ("event_type", "outcome_type", "event_time")
CHOICE_WORDS = {"confirm": "your confirmations", "competing": "your competing events"}
# What a choice is about, and so what no longer holds once it changes.
OUTDATES = {
    "layout": (
        *PARTS - {"status"},
        *MEASURES,
        "outcome_type",
        "intermediate",
        "wide",
        "wide_times",
        "study_days",
    ),
    "status": ("event_value", "event_causes", "event_name", "competing"),
    "event_value": ("event_causes",),
    "other_exits": ("event_causes",),
    "exit_time": ("time_unit", "wide_times"),
    "stop": ("time_unit",),
    "visit_time": ("study_days",),
    "event_type": ("outcome_type", *MEASURES),
    "lab_name": MEASURES,
    "lab_value": MEASURES,
    "wide": ("wide_times", *MEASURES),
}


@dataclass(frozen=True, eq=False)
class MappingDraft:
    """``given`` holds only what the user set, since a given option raises no doubt."""

    opened: Opened
    given: Mapping
    unworded: "MappingDraft | None" = None  # the same, with no name for the event or the origin

    @cached_property
    def outcome(self) -> Reading | HapsError:
        """The reading, or the question or refusal in its way."""
        if self.unworded:
            if isinstance(plain := self.unworded.outcome, HapsError):
                return plain
            names = {name: getattr(self.given, name) for name in TEXTS}
            return replace(
                plain, cohort=self.source.cohort, mapping=replace(plain.mapping, **names)
            )
        in_review = replace(self.given, guessed=(*self.given.guessed, OUTCOME, PREDICTORS))
        try:
            # A control's callback may be the first to ask, and runs before the page does.
            with without_flags():
                return read_tables(self.opened.table, self.opened.labs, in_review)
        except HapsError as error:
            return error

    @property
    def reading(self) -> Reading:
        """The reading of a draft that has one."""
        if isinstance(self.outcome, HapsError):
            raise self.outcome
        return self.outcome

    @cached_property
    def mapping(self) -> Mapping:
        """With the reader's guesses, as far as they go."""
        if isinstance(self.outcome, Reading) and self.outcome.mapping.layout:
            return self.outcome.mapping
        try:
            return guess_parts(self.opened.table, self.opened.labs, self.given).mapping
        except HapsError:
            return self.given

    @cached_property
    def source(self) -> Source:
        """The cohort, with the options that would read it in the same way again."""
        if self.unworded:
            return self.unworded.source.worded(self.given)
        name, cohort = self.opened.table.name, self.reading.cohort
        first = cohort.ids[[(cohort.time - cohort.entry).argmax()]].tolist()[0]
        options = self.opened.options | self._reproducing()
        options.pop("competing", None)  # The model's settings name them.
        origin = Origin(file=name, options=options)
        return Source(name, f"Your file, {name}.", cohort, first, origin, self.reading.report)

    @property
    def example(self) -> str:
        """The built-in example whose raw file this is, if it is read as that."""
        return example_in(self.opened.table, self.opened.labs, self.given) or ""

    @property
    def named_columns(self) -> list[str]:
        """The columns that play a part in the layout."""
        return [name for part in self.mapping.parts if (name := getattr(self.mapping, part))]

    def columns_for(self, part: str) -> list[str]:
        """The columns of the table that holds this part."""
        labs = self.opened.labs
        return (labs if labs and self.mapping.in_labs(part) else self.opened.table).names

    def values_of(self, part: str) -> list[str]:
        """The values of the column that plays this part."""
        name = self.opened.table.has(getattr(self.mapping, part) or "")
        return status_values(self.opened.table[name])[:MAX_CHOICES] if name else []

    def rows_with(self, part: str, value: str) -> int:
        """How many rows have this value in that column."""
        return int(is_value(self.opened.table[getattr(self.mapping, part)], (value,)).sum())

    def repeated_measures(self) -> dict[str, list[str]]:
        """By their common stem, the columns that seem to hold one measurement at several visits."""
        found = series_in(self.opened.table)
        return {stem: list(series.columns.values()) for stem, series in found.items()}

    def said(self, column: str, **entry: Any) -> Mapping:
        """``given`` with something said of one column in the dictionary."""
        own = next((each for each in self.given.dictionary if each.column == column), None)
        if own and own.known == LATER and entry.get("use"):
            entry["known"] = ""
        dictionary = with_entries(self.given.dictionary, {column: entry})
        # A column can cease to exist as the mapping changes, as a lab table's test does.
        given = replace(self.given, dictionary=tuple(replace(e, optional=True) for e in dictionary))
        if entry.keys() & {"use", "known"}:
            given = replace(given, confirm=self._confirmed_but(column, DISCRIMINATION))
        return given

    def confirmed(self, subject: str, confirmed: bool) -> Mapping:
        """``given`` with one thing confirmed, or no longer."""
        others = self._confirmed_but(subject) or ()
        return replace(self.given, confirm=(*others, subject) if confirmed else others or None)

    def _confirmed_but(self, *subjects: str) -> tuple[str, ...] | None:
        """A whole review stands for its parts, so that one of them can be asked again."""
        confirm = self.given.confirm or ()
        if REVIEW in confirm and isinstance(self.outcome, Reading):
            confirm += (OUTCOME, *(each.covariate.source for each in self.outcome.strongest))
        return tuple(c for c in dict.fromkeys(confirm) if c not in (REVIEW, *subjects)) or None

    def mapping_text(self) -> str:
        """The content of a saved mapping."""
        own = {k: v for k, v in self.opened.options.items() if k in FILE_OPTIONS}
        return replace(self.reading, file_options=own).mapping_text()

    def changed(self, name: str, value: Any) -> Mapping:
        """``given`` with one option set, and without the choices that this outdates."""
        given, now = self.given, self.mapping
        new: dict[str, Any] = dict.fromkeys(OUTDATES.get(name, ()))
        taken = set()
        if name in PARTS and value:
            taken = {value}
            rivals = (p for p in PARTS if now.in_labs(p) == now.in_labs(name))
            # The visits' own times can give the exit.
            spared = {"exit_time": "visit_time", "visit_time": "exit_time"}.get(name)
            for part in (
                p for p in rivals if p not in (name, spared) and getattr(given, p) == value
            ):
                new |= dict.fromkeys((part, *OUTDATES.get(part, ())))
            if given.intermediate:
                kept = (e for e in given.intermediate if value not in _columns(e))
                new["intermediate"] = tuple(kept)
        elif name == "intermediate":
            events = {Intermediate.parse(each).name for each in (*value, *(now.intermediate or ()))}
            new["dictionary"] = tuple(
                replace(e, use=None, known="") if e.column in events else e
                for e in given.dictionary
            )
            taken = {column for each in value for column in _columns(each)}
        elif name == "covariates":
            taken = {*(given.log or ()), *(given.categories or ())} - set(value)
            new["dictionary"] = tuple(replace(each, use=None) for each in given.dictionary)
            # Naming the covariates would otherwise drop the intermediate events that were guessed.
            new["intermediate"] = now.intermediate or given.intermediate
        elif name == "wide_times" and not now.wide:
            new |= dict.fromkeys(MEASURES)
        for each in MEASURES:
            if (names := getattr(given, each)) and each not in new:
                new[each] = tuple(column for column in names if column not in taken)
        if name in ("event_type", "event_value") and isinstance(self.outcome, Reading):
            # Either option alone can make the reader prefer another layout.
            new["layout"] = now.layout
        # Where the status has only two values, a new event value corrects the code of the event.
        names_a_cause = name == "event_value" and len(self.values_of("status")) > 2
        if (names_a_cause or name in ENDPOINT) and value != getattr(now, name):
            new["event_name"] = None
        if name in PARTS | {"layout", "outcome_type"}:
            new["confirm"] = None
        elif name in ("event_value", "closing_date"):
            new["confirm"] = self._confirmed_but(OUTCOME)
        elif name in (*MEASURES, "intermediate", "wide"):
            new["confirm"] = self._confirmed_but(DISCRIMINATION)
        new[name] = value
        return replace(given, **new, guessed=tuple(n for n in given.guessed if n not in new))

    def _reproducing(self) -> dict[str, Any]:
        """The guesses too, unless writing one out could settle a doubt about it."""
        mapping, proposal = self.reading.mapping, self.reading.proposal
        said = tuple(
            each for each in mapping.dictionary if not proposal or proposal.has(each.column)
        )
        resolved = replace(mapping, dictionary=said).given()
        if not self.reading.report.doubts:
            # A guessed covariate is forgiven faults for which a named one is refused.
            named = self.given.covariates is not None
            return {k: v for k, v in resolved.items() if named or k != "covariates"}
        given = replace(self.given, dictionary=said).given()
        guessed = {*self.given.guessed, *(OUTCOME_PARTS if OUTCOME in self.given.guessed else ())}
        own = {k: v for k, v in given.items() if k not in guessed}
        if self.given.guessed:
            afresh = MappingDraft(self.opened, Mapping.of(**own)).outcome
            if isinstance(afresh, HapsError) or afresh.mapping.given() != resolved:
                return resolved
        return own


def for_other_labs(given: Mapping, has_labs: bool) -> list[Mapping]:
    """What may still hold once the lab table has changed, with the most first."""
    versions = [given] if has_labs and given.layout in (None, "labs", "intervals") else []
    for outdated in (("layout", *LAB_PARTS), MEASURES, OUTDATES["layout"]):
        unsaid = {name: getattr(Mapping, name) for name in outdated}
        given = replace(given, **unsaid, guessed=tuple(n for n in given.guessed if n not in unsaid))
        versions.append(given)
    return list(dict.fromkeys(versions))


def dropped(before: Mapping, after: Mapping, asked: str = "") -> list[str]:
    """The user's choices that a change undid, other than the one ``asked`` about."""
    lost = []
    for name, value in before.given().items():
        now = getattr(after, name)
        is_lost = not set(value) <= set(now or ()) if name in LISTS else now is None
        if is_lost and name not in (asked, *before.guessed):
            lost.append(CHOICE_WORDS.get(name, name.replace("_", " ")))
    said = {entry.column: entry.said().keys() for entry in after.dictionary}
    if any(entry.said().keys() - said.get(entry.column, ()) for entry in before.dictionary):
        lost.append("some of what you said of the columns")
    return lost


def dropped_words(before: Mapping, after: Mapping, asked: str = "") -> str:
    """The same as a sentence, which is empty if there are none."""
    lost = dropped(before, after, asked)
    return f"These no longer apply, and were cleared: {joined(lost)}." if lost else ""


def merged(before: Mapping, after: Mapping, other: Mapping) -> Mapping:
    """``other``, which was edited from ``before`` too, with the changes that made ``after``."""
    if other == before:
        return after
    names = (field.name for field in fields(Mapping) if field.name not in INTERNAL)
    changes = {n: getattr(after, n) for n in names if getattr(after, n) != getattr(before, n)}
    if "confirm" in changes:
        was, now = set(before.confirm or ()), after.confirm or ()
        both = dict.fromkeys([*(other.confirm or ()), *(c for c in now if c not in was)])
        changes["confirm"] = tuple(c for c in both if c in now or c not in was) or None
    if "dictionary" in changes:
        earlier = {entry.column: entry.said() for entry in before.dictionary}
        said = {
            entry.column: {
                field: value
                for field, value in entry.said().items()
                if earlier.get(entry.column, {}).get(field) != value
            }
            for entry in after.dictionary
        }
        entries = with_entries(other.dictionary, said)
        changes["dictionary"] = tuple(replace(entry, optional=True) for entry in entries)
    return replace(other, **changes, guessed=tuple(n for n in other.guessed if n not in changes))


def _columns(typed: str) -> set[str]:
    event = Intermediate.parse(typed)
    return {event.time, event.status}
