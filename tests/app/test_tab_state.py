"""A typed patient and their scenarios, through the changes that could lose or mix them."""

from dataclasses import replace

import pytest

from haps_core import Haps
from haps_core.app.tab_state import TabState, TypedPatient, WhatIf
from haps_core.patient.form import Form
from haps_core.patient.record import Record, Visit, read
from tests.helpers import SAMPLES

FORM = Form.of(Haps.load(SAMPLES / "format-3" / "recommended.haps").fitted)
VISITS = (Visit("2020-01-01", {"log_bili": "9"}), Visit("2021-01-01", {"log_bili": "12"}))
RECORD = Record(True, "2019-06-01", "2023-01-01", {"age": "70"}, VISITS)
OTHER = "Date\tbili\n2022-01-01\t0.8\n2022-06-01\t0.7", 0, 0
BLANK = Record(True)


def with_scenario(record):
    lower = (*record.visits[:-1], Visit(record.visits[-1].when, {"log_bili": "1"}))
    return WhatIf().of(record).edited(visits=lower).keeping()


FIRST = TypedPatient().replaced(RECORD, "", replace(read(FORM, RECORD), who="A7"))
FIRST = replace(FIRST, what_if=with_scenario(RECORD))


def test_nothing_of_the_last_patient_counts_after_a_paste_over_their_visits():
    second = FIRST.pasted(FORM, OTHER)
    alone = TypedPatient(BLANK).pasted(FORM, OTHER)
    assert replace(second, notice=None, last=None) == replace(alone, notice=None)
    assert second.set_aside(FORM) == [
        "Age at entry (years) 70",
        "date of enrolment 2019-06-01",
        "answer as of 2023-01-01",
        "the id A7",
        "1 kept scenario",
    ]


def test_one_step_says_that_it_is_the_same_patient_and_leaves_what_was_typed_since():
    second = FIRST.pasted(FORM, OTHER).edited(now="2022-12-01")
    same = second.same_patient()
    assert same.record == replace(RECORD, visits=second.record.visits, now="2022-12-01")
    assert same.what_if.kept == FIRST.what_if.kept
    assert same.history(FORM, None, None).who == "A7, with your changes"
    assert not same.set_aside(FORM)


@pytest.mark.parametrize(
    ("before", "row"), [(replace(RECORD, visits=()), 0), (RECORD, 1), (RECORD, 2)]
)
def test_a_paste_that_replaces_no_patient_sets_nothing_aside(before, row):
    after = TypedPatient(before).pasted(FORM, (OTHER[0], row, 0))
    assert replace(after.record, visits=()) == replace(RECORD, visits=())
    assert not after.set_aside(FORM)


@pytest.mark.parametrize(
    "change",
    [
        lambda patient: patient.pasted(FORM, OTHER),
        lambda patient: patient.cleared(),
        lambda patient: patient.replaced(replace(RECORD, fixed={"age": "41"}), "Loaded."),
    ],
    ids=["paste", "clear", "load"],
)
def test_whatever_is_discarded_is_announced_and_can_be_undone_and_done_again(change):
    after = change(FIRST)
    assert (after.what_if.kept, after.listed) == ((), None)
    assert after.notice.words
    assert replace(after.undone(), notice=None) == FIRST
    typed_since = after.edited(fixed={"age": "33"})
    assert typed_since.undone().undone() == typed_since


def test_a_refused_paste_changes_nothing():
    after = FIRST.pasted(FORM, ("Datum\tWert\n1\t2", 0, 0))
    assert "Nothing was pasted" in after.notice.words
    assert replace(after, notice=None) == FIRST


def test_scenarios_do_not_pass_to_a_patient_who_is_typed_over_another():
    other = FIRST.edited(fixed={"age": "41"})
    assert (other.what_if.kept, other.set_aside(FORM)) == ((), ["1 kept scenario"])
    assert other.same_patient().what_if == FIRST.what_if
    assert other.same_patient().record.fixed == {"age": "41"}


def test_a_scenario_follows_the_record_as_it_gains_a_visit_and_is_corrected():
    later = Visit("2022-01-01", {"log_bili": "15"})
    actual = replace(RECORD, visits=(Visit("2020-01-01", {"log_bili": "8"}), VISITS[1], later))
    moved = FIRST.what_if.of(actual)
    expected = replace(
        actual, visits=(actual.visits[0], Visit("2021-01-01", {"log_bili": "1"}), later)
    )
    assert moved.kept[0].applied_to(actual) == moved.record == expected
    assert not moved.is_new


def test_a_scenario_is_never_read_in_another_unit():
    (scenario,) = FIRST.what_if.kept
    assert scenario.applied_to(replace(RECORD, units={"log_bili": "µmol/L"})) is None


def test_a_scenario_can_delete_a_visit_add_one_and_take_a_value_away():
    other = replace(RECORD, fixed={}, visits=(VISITS[1], Visit("", {"edema": "1"})))
    what_if = WhatIf().of(RECORD).edited(fixed=other.fixed, visits=other.visits)
    assert what_if.is_new
    assert what_if.keeping().kept[0].applied_to(RECORD) == other


def test_reset_can_be_undone():
    reset = FIRST.what_if.reset()
    assert (reset.record, reset.kept) == (RECORD, ())
    assert "kept scenarios were discarded" in reset.notice.words
    assert replace(reset.undone(), notice=None) == FIRST.what_if


def changed(form, name, **changes):
    own = {c.name: replace(c, **changes) if c.name == name else c for c in form.covariates}
    fields = tuple(replace(each, covariate=own[each.name]) for each in form.fields)
    return replace(form, fields=fields, covariates=tuple(own.values()))


def test_other_wording_keeps_the_patient_and_another_page_does_not_see_them():
    tab = TabState().with_patient("calculator", FORM, FIRST)
    worded = changed(FORM, "age", label="Age when listed")
    worded = replace(worded, clock=replace(FORM.clock, event="relapse", origin="surgery"))
    assert tab.patient("calculator", worded, BLANK) is FIRST
    assert tab.patient("typed", FORM, BLANK) == TypedPatient(BLANK)


def test_another_model_sets_the_patient_aside_and_offers_the_values_that_mean_the_same():
    tab, other = TabState().with_patient("", FORM, FIRST), changed(FORM, "age", unit="months")
    shown = tab.patient("", other, BLANK)
    assert shown.is_blank
    assert "set aside" in shown.notice.words
    assert shown.undone().record == replace(RECORD, fixed={})
    tab = tab.with_patient("", other, shown.undone())
    assert replace(tab.patient("", FORM, BLANK), notice=None) == FIRST


def test_a_typed_patient_is_one_undo_away_however_many_listed_ones_are_opened():
    patient = TypedPatient(RECORD)
    for age in ("40", "50", "60"):
        record = replace(RECORD, fixed={"age": age})
        patient = patient.replaced(record, "Opened.", read(FORM, record))
    assert patient.undone().record == RECORD
    edited = patient.edited(fixed={"age": "61"})
    assert edited.replaced(RECORD, "Opened.", read(FORM, RECORD)).undone().record == edited.record
