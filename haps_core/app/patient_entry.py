"""Entering one patient: the form, the record that it holds, and the history that this comes to."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

from haps_core.base.formatting import Clock
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.record import Exact, Record, record_of


def form_for(case: Case, clock: Clock) -> Form:
    """The form for a changed copy of this patient's record."""
    return replace(Form.of(case.model.fitted), clock=clock, entry=float(case.patient.entry[0]))


def record_until(
    case: Case, tau: float, form: Form, units: Mapping[str, str]
) -> tuple[Record, Exact]:
    """A cohort's patient as they would have been typed by τ, and the values behind that text."""
    record, exact = record_of(
        form.in_units(units), case.model.fitted.admit(case.patient), until=tau
    )
    return replace(record, units=units), exact


def identity(case: Case) -> Hashable:
    """Return what tells one of a study's patients from another study's with the same id."""
    patient = case.patient
    return case.held_out, patient.names, patient.start.tobytes(), patient.values.tobytes()


def is_answerable(form: Form, record: Record, first_time: float) -> bool:
    """Whether enough is typed: a time, if the model cannot answer at 0, and some value."""
    is_timed = record.by_date or record.now or form.changing or not first_time
    return bool(is_timed and (record.has_values or not form.fields))
