"""What belongs to one browser tab: its typed patients, and each patient's scenarios.

Every value is frozen, and a change returns a new one. A change that discards anything carries a
notice, which says so and can undo it.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from haps_core.base.errors import HapsError
from haps_core.base.formatting import counted, shortened
from haps_core.notes.note import note
from haps_core.notes.severity import CAUTION, GRAVE, REMARK, Severity
from haps_core.patient.form import Form, Questions
from haps_core.patient.paste import Pasted, paste
from haps_core.patient.record import Exact, History, Record, Refused, Visit, read, spelled_out
from haps_core.patient.scenario import Scenario

ONE_PATIENT, CLINIC_LIST = VIEWS = "One patient", "Clinic list"
MAX_SCENARIOS = 3
RESTORED = "The earlier values are back."
PasteAt = tuple[str, int, int]  # the text, and the row and column of the table of visits


@dataclass(frozen=True)
class Notice:
    """What a change did, and the draft that the button named ``undo`` brings back, if any."""

    words: str
    before: Any = None
    undo: str = "Undo"
    severity: Severity = REMARK


@dataclass(frozen=True)
class Draft:
    """A record that is being typed."""

    record: Record = field(default_factory=Record)
    notice: Notice | None = None

    def history(self, form: Form, at: float | None, exact: Exact | None) -> History | Refused:
        """Return the history that the record gives, or all that is wrong with it."""
        try:
            return read(form, self.record, exact, at=at)
        except Refused as refused:
            return refused

    def edited(self, **changes: Any) -> Self:
        """Change these parts of the record. The notice ends once a visit is changed."""
        record = replace(self.record, **changes)
        same_visits = [*record.given.values()] == [*self.record.given.values()]
        return replace(self, record=record, notice=self.notice if same_visits else None)

    def pasted(self, form: Form, where: PasteAt) -> Self:
        """Paste rows into the visits, or say why that cannot be done."""
        try:
            found = paste(form, self.record, *where)
        except HapsError as error:
            return replace(self, notice=Notice(str(error), severity=GRAVE))
        words = " ".join([*found.done, *found.cautions])
        how = CAUTION if found.cautions else REMARK
        return self._becomes(self._after_paste(found, form, where), words, "Undo the paste", how)

    def undone(self) -> Self:
        """Go back to the draft before the notice. That can be undone in its turn."""
        before: Self | None = self.notice.before if self.notice else None
        if before is None:
            return self
        return replace(before, notice=before.notice or Notice(RESTORED, self, "Change it back"))

    def _after_paste(self, found: Pasted, form: Form, where: PasteAt) -> Self:
        return replace(self, record=found.record)

    def _becomes(self, after: Self, words: str, undo: str = "Undo", how: Severity = REMARK) -> Self:
        return replace(after, notice=Notice(words, replace(self, notice=None), undo, how))


@dataclass(frozen=True)
class WhatIf(Draft):
    """A changed copy of the ``actual`` record, and the scenarios that were kept."""

    actual: Record = field(default_factory=Record)
    kept: tuple[Scenario, ...] = ()

    def of(self, actual: Record) -> Self:
        """Apply the same changes to the patient's record as it now is."""
        if actual == self.actual:
            return self
        record = self._changes.applied_to(actual) if self.record != self.actual else None
        return replace(self, record=record or actual, actual=actual)

    @property
    def _changes(self) -> Scenario:
        return Scenario.between(self.actual, self.record)

    @property
    def is_new(self) -> bool:
        """Whether the copy differs from the actual record and from each kept scenario."""
        others = [self.actual, *(each.applied_to(self.actual) for each in self.kept)]
        return all(Scenario.between(self.actual, each) != self._changes for each in others if each)

    def keeping(self) -> Self:
        """Keep the copy as a scenario."""
        return replace(self, kept=(*self.kept, self._changes), notice=None)

    def reset(self) -> Self:
        """Discard the changes and the kept scenarios."""
        words = f"The changes{' and the kept scenarios' * bool(self.kept)} were discarded."
        return self._becomes(replace(self, record=self.actual, kept=()), words)


@dataclass(frozen=True)
class TypedPatient(Draft):
    """A patient who was typed, pasted, loaded, or opened from the clinic list.

    ``listed`` holds their record as it was opened, and the history that the list answered for.
    ``last`` is the patient who may have been replaced. Nothing of theirs counts until
    :meth:`same_patient`. ``other_times`` are the visits' and the answer's, of the kind not in use.
    """

    what_if: WhatIf = field(default_factory=WhatIf)
    listed: tuple[Record, History] | None = None
    last: "TypedPatient | None" = None
    other_times: tuple[tuple[str, ...], str] = ((), "")

    @property
    def is_blank(self) -> bool:
        """Whether there is nothing to clear."""
        record = self.record
        return not (record.fixed or record.entry or record.now or record.given or self.listed)

    @property
    def _is_as_listed(self) -> bool:
        record = replace(self.record, date_order="", visits=(*self.record.given.values(),))
        return self.listed is not None and record == self.listed[0]

    def history(self, form: Form, at: float | None, exact: Exact | None) -> History | Refused:
        """A listed patient has the list's own history, and keeps its cautions once changed."""
        found = super().history(form, at, exact)
        if self.listed is None:
            return found
        listed = self.listed[1]
        if self._is_as_listed:
            return listed
        if isinstance(found, Refused):
            return found
        faults = (note("read_loosely", text=f"In the list's file: {n}") for n in listed.notes)
        return replace(found, notes=(*found.notes, *faults), who=f"{listed.who}, with your changes")

    def edited(self, **changes: Any) -> Self:
        """Where what never changes is typed over, the scenarios may be another patient's."""
        after = super().edited(**changes)
        if self.what_if.kept and self.record.contradicts(after.record):
            return replace(after, what_if=WhatIf(), last=TypedPatient(what_if=self.what_if))
        return after

    def by_date(self, by_date: bool) -> Self:
        """Give the visits by date, or by time. The other kind comes back on switching back."""
        old, (whens, now) = self.record, self.other_times
        # A visit that had a time must be given one again, and not pass for today's.
        missing = ["?" * bool(visit.when) for visit in old.visits[len(whens) :]]
        rows = zip(old.visits, [*whens, *missing], strict=False)
        visits = tuple(Visit(when, visit.values) for visit, when in rows)
        after = self.edited(by_date=by_date, now=now, visits=visits)
        return replace(after, other_times=(tuple(visit.when for visit in old.visits), old.now))

    def _after_paste(self, found: Pasted, form: Form, where: PasteAt) -> Self:
        if not found.replaces_all:
            return replace(self, record=found.record, other_times=((), ""))
        bare = replace(self.record, entry="", now="", fixed={})
        last = replace(self, notice=None, last=None)
        return type(self)(paste(form, bare, *where).record, last=last)

    def same_patient(self) -> Self:
        """Take back what was set aside, except where it has been given anew."""
        if (last := self.last) is None:
            return self
        old, new = spelled_out(last.record), self.record
        same_unit = (name for name in old.fixed if old.units.get(name) == new.units.get(name))
        record = replace(
            new,
            fixed={name: old.fixed[name] for name in same_unit} | dict(new.fixed),
            entry=new.entry or old.entry,
            now=new.now or old.now * (old.by_date == new.by_date),
        )
        what_if = self.what_if if self.what_if.kept else last.what_if
        return replace(self, record=record, what_if=what_if, listed=last.listed, last=None)

    def set_aside(self, form: Form) -> list[str]:
        """Name all that :meth:`same_patient` would take back."""
        same, own = self.same_patient(), self.record
        old, fields = same.record, form.in_units(own.units).fixed
        names = old.fixed.keys() - own.fixed.keys()
        words = [f"{f.covariate.title} {old.fixed[f.name]}" for f in fields if f.name in names]
        words += [f"date of {form.clock.origin} {old.entry}"] * (old.entry != own.entry)
        words += [f"answer as of {old.now}"] * (old.now != own.now)
        if same.listed and not self.listed:
            words.append(f"the id {shortened(same.listed[1].who, 60)}")
        if same.what_if.kept != self.what_if.kept:
            words.append(counted(len(same.what_if.kept), "scenarios", "kept"))
        return words

    def replaced(self, record: Record, how: str, listed: History | None = None) -> Self:
        """Put another patient in this one's place, and say ``how`` if that discards anything."""
        typed = replace(record, date_order=self.record.date_order)
        after = type(self)(typed, listed=(record, listed) if listed else None)
        if listed and self._is_as_listed and self.notice and not self.what_if.kept:
            # The list still has this patient, so the way back is to the one before them.
            return replace(after, notice=self.notice)
        words = how + " The kept scenarios were discarded too." * bool(self.what_if.kept)
        return after if self.is_blank else self._becomes(after, words)

    def cleared(self) -> Self:
        """Start again, in the same units."""
        blank = Record(self.record.by_date, units=self.record.units)
        return self.replaced(blank, "The patient was cleared.")


@dataclass(frozen=True)
class TabState:
    """All that one tab has to itself.

    ``patients`` are by the page and the model's questions that they were typed for, the latest
    last. ``what_ifs`` are those of the study's patients. The rest is the calculator's.
    """

    patients: Mapping[tuple[str, Questions], TypedPatient] = field(default_factory=dict)
    what_ifs: Mapping[Hashable, WhatIf] = field(default_factory=dict)
    alpha: float = 0.2
    view: str = ONE_PATIENT

    def patient(self, page: str, form: Form, blank: Record) -> TypedPatient:
        """Return the patient on this page. One who was typed for other questions is set aside."""
        own = self.patients.get((page, form.questions))
        if not (own and form.accepts(own.record.units)):
            own = TypedPatient(blank)
        typed = [(key[1], each) for key, each in self.patients.items() if key[0] == page]
        if not typed or typed[-1][1] is own or typed[-1][1].is_blank:
            return own
        words = (
            "This model asks for other values, so the patient who was typed last is set aside. "
            "They come back with their own model."
        )
        shared = _shared_values(typed[-1][1].record, typed[-1][0], form)
        before = TypedPatient(shared) if shared.has_values else None
        return replace(own, notice=Notice(words, before, "Use their values here", CAUTION))

    def with_patient(self, page: str, form: Form, patient: TypedPatient) -> "TabState":
        """Put this patient on the page."""
        key = page, form.questions
        others = {each: self.patients[each] for each in self.patients if each != key}
        return replace(self, patients=others | {key: patient})

    def with_what_if(self, patient: Hashable, what_if: WhatIf) -> "TabState":
        """Keep the scenarios of one of the study's patients."""
        return replace(self, what_ifs={**self.what_ifs, patient: what_if})


def _shared_values(record: Record, asked: Questions, form: Form) -> Record:
    """Return the part of a record that means the same in this form."""
    if asked.time_unit != form.clock.unit:
        return Record()
    alike = {name for name, *_ in asked.covariates & form.questions.covariates}
    names = {name for name in alike if form.accepts({name: record.units.get(name, "")})}

    def only(cells: Mapping[str, str]) -> dict[str, str]:
        return {name: text for name, text in cells.items() if name in names}

    visits = tuple(Visit(visit.when, only(visit.values)) for visit in record.visits)
    return replace(record, fixed=only(record.fixed), visits=visits, units=only(record.units))
