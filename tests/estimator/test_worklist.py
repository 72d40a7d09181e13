import io
import math
from datetime import date

import pandas as pd
import pytest

from haps_core import Haps, HapsError, load_example
from haps_core.app.patient_panels import typed_answer, typed_case
from haps_core.app.tab_state import TypedPatient
from haps_core.estimator.worklist import worklist
from haps_core.patient.form import Form
from haps_core.patient.prognosis import round_spans
from haps_core.presenting import worklist_rows as rows
from haps_core.reading.living_patients import read_living
from haps_core.reading.reader import open_tables
from tests.helpers import SAMPLES, allow_notes

pytestmark = allow_notes
MODEL = Haps.load(SAMPLES / "format-3" / "recommended.haps")
DAY, HEAD = date(2022, 6, 1), "id,enrolled,visit_date,age,bili,protime,albumin,edema"
GOOD = [
    "worse,2020-01-15,2020-01-15,50,1.4,10.5,3.6,0",
    "worse,2020-01-15,2021-01-15,50,1.5,10.5,3.6,0",
    "worse,2020-01-15,2022-03-01,50,9,12,2.9,0.5",
    "worse,2020-01-15,2022-09-01,50,1,10,4,0",
    "better,2020-03-01,2021-04-01,61,8,13,2.8,1",
    "better,2020-03-01,2022-05-01,61,0.8,10,3.9,0",
    "new,2020-03-01,2022-06-01,40,0.7,10.2,4.1,0",
]
FAULTS = {
    "2022-02-31": ["x,2020-03-01,2022-02-31,61,1,12,3.2,0"],
    "no time": ["x,2020-03-01,,61,1,12,3.2,0"],
    "no origin": ["x,,2022-01-01,61,1,12,3.2,0"],
    "differ in origin": [
        "x,2020-03-01,2021-01-01,61,1,12,3,0",
        "x,2020-04-01,2022-01-01,61,1,12,3,0",
    ],
    "'25 H'": ["x,2020-03-01,2021-01-01,61,25 H,12,3,0", "x,2020-03-01,2022-01-01,61,3-4,12,3,0"],
    "above 0": ["x,2020-03-01,2022-01-01,61,0,12,3.2,0"],
    "Is it in g/L": ["x,2020-03-01,2022-01-01,61,1,12,32,0"],
    "answers only": ["x,2001-03-01,2022-01-01,61,1,12,3.2,0"],
    "before enrolment": ["x,2023-03-01,2023-03-01,61,1,12,3.2,0"],
}


def listed(lines, model=MODEL, labs=None, **options):
    files = (io.StringIO("\n".join(each)) if each else None for each in (lines, labs))
    reading, faults = read_living(model.fitted, *open_tables(*files, **options)[:3])
    return worklist(model.fitted, reading, faults, DAY, 0.2)


def by_id(found):
    return {each.id: each for each in found.patients}


@pytest.fixture(scope="module")
def good():
    return listed([HEAD, *GOOD])


def test_a_row_is_the_librarys_answer_on_that_day_and_at_the_previous_visit(good):
    days = pd.Series([0, 366, 776])
    visits = {"start": days / 365.25, "age": 50, "bili": [1.4, 1.5, 9], "edema": [0, 0, 0.5]}
    visits |= {"protime": [10.5, 10.5, 12], "albumin": [3.6, 3.6, 2.9]}
    now, then = (MODEL.prognosis(visits, day / 365.25).iloc[0] for day in (868, 366))
    worse, chance = by_id(good)["worse"], f"survival_{good.span.words.replace(' ', '_')}"
    assert worse.answer.spoken == now["answer"]
    assert (worse.last_result, worse.previous_visit) == (date(2022, 3, 1), date(2021, 1, 15))
    assert worse.change == pytest.approx(then[chance] - now[chance])
    assert math.isnan(by_id(good)["new"].change)


@pytest.mark.parametrize(
    ("order", "first", "last"),
    [
        ("Highest risk", "worse", "new"),
        ("Most worsened", "worse", "new"),
        ("Most improved", "better", "new"),
    ],
)
def test_the_orders(good, order, first, last):
    ids = [each.id for each in sorted(good.patients, key=rows.ORDERS[order])]
    assert (ids[0], ids[-1]) == (first, last)


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_is_listed_and_stops_nobody_else(good, reason):
    found = listed([HEAD, *FAULTS[reason], *GOOD])
    faulty, spans = by_id(found)["x"], round_spans(MODEL.fitted)
    assert reason in " ".join(faulty.answer.warnings)
    assert rows.cells(faulty, spans)[1:7] == ["Not supported", *"–" * 5]
    tables = (rows.table(each.patients, spans, each.span, DAY) for each in (found, good))
    with_fault, without = (each.set_index("Patient") for each in tables)
    pd.testing.assert_frame_equal(with_fault.drop("x"), without, check_dtype=False)


AWKWARD = FAULTS | {
    "another age": ["x,2020-03-01,2021-01-01,61,1,12,3,0", "x,2020-03-01,2022-01-01,62,1,12,3,0"],
    "read loosely": ["x,2020-03-01,2022-01-01,61,<0.3,12,3.2,0"],
    "cannot be typed": ["x,2020-03-01,2022-01-01,61,1,12,3.2,-0.1"],
}


@pytest.mark.parametrize("extra", AWKWARD)
@pytest.mark.parametrize("units", [{}, {"log_bili": "µmol/L"}])
def test_an_opened_patient_gets_the_lists_answer_in_the_users_units(extra, units):
    found = listed([HEAD.replace("albumin", "Albumin (g/dL)"), *GOOD[:3], *AWKWARD[extra]])
    form = Form.of(MODEL.fitted)
    for each in (each for each in found.patients if each.can_open):
        record, history = found.opened(each, form, units)
        assert record.units == units
        assert each.id == "x" or record.visits[-1].values["log_bili"] == ("153.9" if units else "9")
        history = TypedPatient().replaced(record, "", history).history(form, None, None)
        opened = typed_answer(typed_case(MODEL, history, 0.2), history, [])
        for part in ("spoken", "level", "warnings"):
            assert getattr(opened, part) == getattr(each.answer, part)


@pytest.mark.parametrize("extra", ["another age", "read loosely", "'25 H'"])
def test_a_change_elsewhere_does_not_clear_a_listed_patient_of_the_files_faults(extra):
    found, form = listed([HEAD, *GOOD[:3], *AWKWARD[extra]]), Form.of(MODEL.fitted)
    record, history = found.opened(by_id(found)["x"], form, {})
    changed = TypedPatient().replaced(record, "", history).edited(now="2022-05-31")
    history = changed.history(form, None, None)
    answer = typed_answer(typed_case(MODEL, history, 0.2), history, [])
    assert answer.level == "Use with care"
    assert by_id(found)["x"].answer.warnings[0] in " ".join(answer.warnings)
    assert answer.remarks[0].startswith("Patient x, with your changes.")


def test_the_download_names_the_event_and_the_unit(good):
    table = rows.table(good.patients, round_spans(MODEL.fitted), good.span, DAY).set_index(
        "Patient"
    )
    found = by_id(good)["worse"].answer.prognosis
    lower = table.loc["worse", "Time to death: 80% range, lower end (years from then)"]
    assert lower == pytest.approx(found.range.lower - found.tau, rel=1e-3)
    assert table.loc["worse", "As of"] == "2022-06-01"
    assert "Chance of death within 3 years (%)" in table


def test_the_dead_get_no_answer_and_those_last_seen_alive_do(good):
    ends = {"worse": "2022-10-01,alive", "better": "2022-05-20,dead", "new": "2022-06-02,alive"}
    lines = [f"{line},{ends[line.split(',')[0]]}" for line in GOOD]
    lines += ["seen,2020-03-01,2021-06-01,40,0.7,10.2,4.1,0,2021-07-01,alive"]
    found = by_id(listed([f"{HEAD},last_contact,status", *lines]))
    assert {id: each.answer.has_figures for id, each in found.items()} == {
        "better": False,
        "new": True,
        "seen": True,
        "worse": True,
    }
    assert not found["better"].can_open


@pytest.mark.parametrize(
    ("headings", "gone", "others"),
    [
        ("Status", "Deceased", "Alive"),
        ("Date of death,Status", "2022-05-20,Dead", ",Alive"),
        ("Died", "1", "0"),
        ("Transplant date", "2022-05-20", ""),
        ("Transplanted", "yes", "no"),
    ],
)
def test_an_exit_in_any_column_gets_no_answer(pbcseq, headings, gone, others):
    model = Haps([0, 3], folds=2).fit(pbcseq)._portable()
    lines = [f"{line},{gone if line.startswith('better') else others}" for line in GOOD]
    found = by_id(listed([f"{HEAD},{headings}", *lines], model))
    assert [id for id, each in found.items() if not each.answer.has_figures] == ["better"]


def test_hospital_numbers_are_kept_and_a_blank_one_stops_nobody():
    lines = ["00712,2020-03-01,2022-06-01,40,0.7,10,4,0", ",2020-04-01,2022-06-01,41,0.7,10,4,0"]
    lines += ["00088,2020-05-01,2022-06-01,42,0.7,10,4,0"]
    found = by_id(listed([HEAD.replace("id", "Hospital No"), *lines]))
    answered = {id: each.answer.has_figures for id, each in found.items()}
    assert answered == {"00088": True, "00712": True, "row 3": False}


def test_one_date_in_the_other_order_stops_nobody():
    lines = [f"{k},20/03/2020,{14 + k}/05/2022,40,0.7,10,4,0" for k in range(4)]
    found = by_id(listed([HEAD, *lines, "9,20/03/2020,05/25/2022,40,0.7,10,4,0"]))
    assert [id for id, each in found.items() if not each.answer.has_figures] == [9]


def test_results_with_no_date_or_a_future_one_call_for_care():
    undated = listed([HEAD.replace("visit_date,", ""), "a,2021-03-01,40,0.7,10,4,0"])
    assert "taken to be those of enrolment" in " ".join(undated.patients[0].answer.warnings)
    typo = by_id(listed([HEAD, *GOOD, "new,2020-03-01,2062-01-01,40,9,10,4,0"]))["new"]
    assert "dated after today" in " ".join(typo.answer.warnings)


def test_a_lab_table_with_a_bad_date(good):
    patients = ["id,enrolled,age", "new,2020-03-01,40", "x,2020-03-01,40"]
    tests = {"bili": 0.7, "protime": 10.2, "albumin": 4.1, "edema": 0}
    labs = [f"{id},2022-06-01,{test},{v}" for id in ("new", "x") for test, v in tests.items()]
    found = by_id(listed(patients, labs=["id,date,test,value", *labs, "x,2022-13-45,bili,1"]))
    assert found["new"].answer.spoken == by_id(good)["new"].answer.spoken
    assert "2022-13-45" in found["x"].answer.warnings[0]


def test_patients_with_no_id_are_known_by_their_row():
    model = Haps([0, 3], competing="death").fit(load_example("mgus2"))._portable()
    days = ["2020-01-01", "2020-02-30", *(f"2020-03-{k + 10}" for k in range(10))]
    lines = [f"{day},88,F,13,1.3,0.5" for day in days]
    found = by_id(listed(["diagnosis_date,age,sex,hgb,creat,mspike", *lines], model))
    assert "death is likelier to come first" in rows.cells(found["row 2"], [])[2]
    assert set(found) == {f"row {k}" for k in range(2, 14)}
    assert "2020-02-30" in found["row 3"].answer.warnings[0]
    assert found["row 4"].answer.prognosis.tau == pytest.approx(
        (DAY - date(2020, 3, 10)).days / 365.25
    )


def test_without_dates_each_answer_is_for_the_last_visit_and_says_so():
    found = listed(
        ["id,visit_time,age,bili,protime,albumin,edema", "a,0,50,1,11,3,0", "a,2,50,3,11,3,0"]
    )
    assert (found.day, found.patients[0].answer.prognosis.tau) == (None, 2)
    assert "not today" in rows.summary(found.patients, found.day, "")


def test_the_empty_list_can_be_filled_in(good):
    head = rows.template(Form.of(MODEL.fitted)).strip()
    assert [each.answer.spoken for each in listed([head, *GOOD]).patients] == [
        each.answer.spoken for each in good.patients
    ]
    with pytest.raises(HapsError, match="lacks"):
        listed([HEAD.replace("bili", "other"), *GOOD])
