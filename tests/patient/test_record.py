import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from haps_core import Haps, HapsError
from haps_core.patient.case import Case
from haps_core.patient.file import from_json, to_json
from haps_core.patient.form import Form, span_asked
from haps_core.patient.record import Record, Refused, Visit, read, record_of
from tests.helpers import allow_notes

SAMPLE = (Path(__file__).parent / "patient-format-1.json").read_bytes()
FIRST = Visit("2020-01-01", {"log_bili": "1.4", "edema": "0"})
TYPED = Record(
    True, "2020-01-01", "", {"age": "52"}, (FIRST, Visit("2021-01-01", {"log_bili": "2.9"}))
)
TODAY, USED = date(2021, 6, 1), ["age", "log_bili", "edema"]


@pytest.fixture(scope="module")
def model(pbcseq):
    return Haps([0, 3], covariates=USED).fit(pbcseq)


@pytest.fixture(scope="module")
def form(model):
    return Form.of(model.fitted)


def test_dates_give_the_times_and_values_are_in_natural_units(form):
    history = read(form, replace(TYPED, visits=TYPED.visits[::-1]), today=TODAY)
    assert history.now == 517 / 365.25
    assert history.patient.start.tolist() == [0, 366 / 365.25]
    assert history.patient.values[1, :3] == pytest.approx([52, np.log(2.9), 0])
    assert read(form, Record(visits=(Visit("0"), Visit("2,5")))).now == 2.5


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fixed": {"age": "-5"}}, "cannot be negative"),
        ({"fixed": {"age": "131"}}, "age of up to 130"),
        *(({"fixed": {"age": text}}, "Give a number") for text in ("nan", "1e999", "1,234", "<5")),
        ({"visits": (Visit("2020-01-01", {"log_bili": "0"}),)}, "at visit 1 is 0"),
        ({"visits": (Visit("2019-12-31"),)}, "before enrolment"),
        ({"visits": (Visit("2021-06-02"),)}, "after today"),
        ({"visits": (FIRST, Visit("1.1.2020"))}, "Visits 1 and 2 are at the same time"),
        ({"visits": (Visit("03/04/2020"),)}, "either of two days"),
        ({"visits": (Visit("", {"edema": "1"}), FIRST)}, "date of visit 1 is blank"),
        ({"visits": (Visit("13/04/2020"),), "date_order": "mdy"}, "not have the month first"),
        ({"now": "2020-06-01"}, "after the time that the answer is for"),
    ],
)
def test_what_is_impossible_is_refused(form, change, words):
    with pytest.raises(Refused, match=words):
        read(form, replace(TYPED, **change), today=TODAY)


def test_todays_results_alone_are_enough(form):
    today = Record(True, visits=(Visit("", {"log_bili": "3"}),))
    history = read(form, replace(today, entry="2020-06-01"), today=TODAY)
    assert (list(history.visits), history.now, history.notes) == ([365 / 365.25], 365 / 365.25, ())
    history = read(form, today, today=TODAY)
    assert (list(history.visits), history.now) == ([0], 0)
    assert "taken to be 2021-06-01" in str(history.notes[0])
    with pytest.raises(Refused, match="date of enrolment is blank"):
        read(replace(form, answers_at_entry=False), today, today=TODAY)


@pytest.mark.parametrize(
    ("order", "other", "days"), [("dmy", "", 93), ("mdy", "", 63), ("", "12/31/2020", 63)]
)
def test_the_order_of_day_and_month_is_chosen_or_proved(form, order, other, days):
    record = replace(TYPED, visits=(Visit("03/04/2020"), Visit(other)), date_order=order)
    assert min(read(form, record, today=TODAY).visits) == days / 365.25


def test_another_unit_gives_the_same_stored_values_and_is_shown_as_typed(form):
    record = Record(visits=(Visit("0", {"log_bili": "51.3"}),), units={"log_bili": "µmol/L"})
    patient = read(form, record).patient
    assert patient.values[0, 1] == pytest.approx(np.log(3))
    assert patient.covariates[1].described(patient.values[0, 1]) == "Bilirubin (µmol/L) 51.3"


def test_a_saved_patient_means_the_same_on_another_day_and_desk(form):
    visits = Visit("03/04/2020", {"log_bili": "24"}), Visit("", {"log_bili": "51"})
    record = Record(True, "02/01/2020", "", {}, visits, {"log_bili": "µmol/L"}, "dmy")
    loaded = from_json(form, to_json(form, record).encode())
    assert [each.when for each in loaded.visits] == ["2020-04-03", str(date.today())]
    assert (loaded.entry, loaded.units) == ("2020-01-02", record.units)
    undated = from_json(form, SAMPLE.replace(b'"when": "2021-01-01"', b'"when": ""'))
    with pytest.raises(Refused, match="visit 2 is 'not given'"):
        read(form, undated)


@pytest.mark.parametrize(
    ("text", "years"), [("18 months", 1.5), ("2", 2), ("6mo", 0.5), ("1,5 yrs", 1.5), ("1 y", 1)]
)
def test_another_time_is_read(form, text, years):
    assert span_asked(text, form.clock)[0].length == pytest.approx(years)


@pytest.mark.parametrize("text", ["soon", "-1", "0", "3 parsecs", "1e99", "2 s"])
def test_what_is_no_time_is_refused(form, text):
    with pytest.raises(HapsError, match="not a time from now"):
        span_asked(text, form.clock)


@allow_notes
def test_levels(colon):
    form = Form.of(Haps().fit(colon).fitted)
    assert read(form, Record(fixed={"sex": "MALE"})).patient.values[0, 1] == 1
    with pytest.raises(Refused, match="Choose from: Obs, Lev"):
        read(form, Record(fixed={"rx": "Aspirin"}))


def test_what_is_assumed_is_named_and_is_what_the_model_uses(model, form):
    def answer(record, tau):
        history = read(form, record, today=TODAY)
        case = Case(model.at([0, 3, 6]), history.patient, "haps", 0.2)
        found = case.prognosis(tau)
        return " ".join(map(str, found.notes)), found.chances

    words, chances = answer(replace(TYPED, fixed={}), 3)
    age = float(model.fitted.typical[0])
    assert answer(replace(TYPED, fixed={"age": repr(age)}), 3)[1] == chances
    assert f"assumed: Age at entry (years) {age:.3g}" in words
    assert "an earlier value is used: Oedema score 0" in answer(TYPED, 1.5)[0]
    assert "Bilirubin" not in answer(TYPED, 2)[0]
    assert "(5.0 years ago)" in answer(TYPED, 6)[0]


def test_a_study_patient_reads_back_unrounded(model, form, pbcseq):
    patient = model.fitted.admit(pbcseq.subset([242]).known_at(3))
    again = read(form, *record_of(form, patient)).patient
    assert again.start.tolist() == patient.start.tolist()
    assert again.values[:, :3].tolist() == patient.values[:, :3].tolist()


def test_a_file_of_format_1_opens_and_is_written_the_same(form):
    assert from_json(form, SAMPLE) == TYPED
    assert json.loads(to_json(form, replace(TYPED, now="2021-02-02"))) == json.loads(SAMPLE)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SAMPLE.replace(b"mg/dl", b"U/l"), "another model"),
        (SAMPLE.replace(b"edema", b"ascites"), "another model"),
        (SAMPLE.replace(b'"dates"', b'"days"'), "model counts in years"),
        (SAMPLE.replace(b'"format": 1', b'"format": 2'), "Upgrade"),
        *((bad, "not a HAPS patient") for bad in (SAMPLE[:90], b"[]", b"\xff", b"[" * 9999)),
    ],
    ids=range(8),
)
def test_other_files_are_refused(form, content, words):
    with pytest.raises(HapsError, match=words):
        from_json(form, content)
