"""What is said of a column reaches the mapping, the model and every file that it scores."""

import io
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from haps_core import Haps, HapsError, HapsWarning, check_cohort, load_example
from haps_core.base.thread_warnings import quiet
from haps_core.cohort.examples import EXAMPLES
from haps_core.patient.form import Form
from haps_core.reading.saved_mapping import mapping_of
from tests.helpers import ROOT, SAMPLES, allow_notes, assert_same, doubts, haps, read
from tests.reading.meaning.test_layout_choice import AWKWARD, sample
from tests.reading.test_exports import again
from tests.storage.files import saved

SAID = {
    "bili": {"label": "Bilirubin", "unit": "mg/dL", "help": "Total, in serum."},
    "age": {"unit": "years", "other_units": {"months": 12}},
    "grade": {"label": "Grade", "codes": {1: "low", 2: "middle", 3: "high"}},
    "meno": {"codes": "0=before; 1=after"},
}
PATIENT = {"age": 60, "bili": 2.0, "grade": 3, "meno": 1}


def rows():
    frame = sample("stage-3a.csv")[["id", "time", "status", "age", "bili"]]
    return frame.assign(grade=frame["id"] % 3 + 1, meno=frame["id"] % 2)


@pytest.fixture(scope="module")
def reading():
    names = {"event_name": "relapse", "origin_name": "surgery", "time_unit": "days"}
    return check_cohort(rows(), dictionary=SAID, confirm="review", **names)


@pytest.fixture(scope="module")
def model(reading):
    with quiet():
        return Haps.load(io.BytesIO(saved(Haps().fit(reading.cohort))))


def test_it_travels_in_the_mapping_and_the_model(reading, model):
    for covariates in (again(rows(), reading).cohort.covariates, model.fitted.covariates):
        age, bili, grade, meno = covariates
        assert (bili.title, bili.help) == ("Bilirubin (mg/dL)", "Total, in serum.")
        assert (grade.words, meno.words) == (("low", "middle", "high"), ("before", "after"))
        assert (age.factor_to("months"), age.known) == (12, "entry")
    clock = model.fitted.clock
    assert (clock.duration, clock.origin) == ("time to relapse", "surgery")
    assert "Total, in serum. 1 mg/dL = 17.1 µmol/L." in str(model.card())


def test_a_mapping_of_format_2_still_reads(reading):
    stored = check_cohort(rows(), mapping=SAMPLES / "format-2" / "mapping.json")
    assert (stored.dictionary, stored.report.doubts) == (reading.dictionary, {})
    assert_same(stored.cohort, reading.cohort)


@allow_notes
def test_a_code_and_its_word_are_the_same_patient(model):
    worded = PATIENT | {"grade": "High", "meno": "after"}
    expected = model.predict(PATIENT)
    pd.testing.assert_frame_equal(model.predict(worded), expected)
    pd.testing.assert_frame_equal(
        model.predict(model.check(pd.DataFrame([worded])).cohort), expected
    )
    grade = Form.of(model.fitted).fields[2]
    assert [grade.stored(text) for text in ("3", "high")] == [2, 2]


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("Bilirubin (µmol/L)", {}),
        ("bili_umol_l", {}),
        ("bili", {"units": {"bili": "micromol/L"}}),
    ],
)
def test_a_file_in_another_unit_is_converted_and_says_so(model, heading, options):
    frame = rows()
    expected = model.check(frame).cohort
    found = model.check(frame.assign(**{heading: frame.pop("bili") * 17.1}), **options)
    assert_same(found.cohort, expected)
    assert "to mg/dL (divided by 17.1)" in str(found.report)


@allow_notes
def test_a_table_or_a_cohort_headed_in_another_unit_is_converted(model):
    frame = rows().head(5)
    si = frame.assign(**{"Bilirubin (µM)": frame["bili"] * 17.1}).drop(columns="bili")
    for patients in (
        si.drop(columns=["time", "status"]),
        check_cohort(
            rows().assign(bili=rows()["bili"] * 17.1).rename(columns={"bili": "bili (umol/L)"})
        ).cohort.take(slice(5)),
    ):
        with pytest.warns(HapsWarning, match="divided by 17.1"):
            found = model.prognosis(patients, at=0)
        assert found["lower"].tolist() == pytest.approx(
            model.prognosis(frame.drop(columns=["time", "status"]), at=0)["lower"].tolist()
        )


def test_a_column_of_units_beside_a_measurement_is_read(model):
    frame, si = rows(), np.arange(80) % 3 == 0
    mixed = frame.assign(
        bili=frame["bili"] * np.where(si, 17.1, 1), bili_unit=np.where(si, "umol/L", "mg/dL")
    )
    assert_same(model.check(mixed).cohort, model.check(frame).cohort)
    assert check_cohort(mixed).left_out == {"bili_unit": "it holds units of measurement"}


def test_words_may_hold_signs_and_must_fit_the_codes():
    reading = check_cohort(rows(), dictionary={"grade": {"codes": "1=<=2 cm, 2=2,5 cm; 7=>=5 cm"}})
    assert reading.cohort.covariates[2].words == ("<=2 cm", "2,5 cm", "3")
    assert "has a word for 7, which it never holds" in str(reading.report)
    assert "has no word for 3" in str(reading.report)


def test_two_columns_with_one_label_are_told_apart():
    cohort = check_cohort(rows(), labels={"age": "Same", "bili": "Same"}).cohort
    assert [each.title for each in cohort.covariates[:2]] == ["age: Same", "bili: Same"]


@allow_notes
def test_a_cohort_in_another_unit_is_converted_with_a_warning():
    raw, model = pd.read_csv(ROOT / "data" / "pbcseq.csv"), Haps().fit(load_example("pbcseq"))
    si = raw.assign(bili=raw["bili"] * 17.1, albumin=raw["albumin"] * 10)
    units = {"bili": "µmol/L", "albumin": "g/L"}
    with pytest.warns(HapsWarning, match="was converted from"):
        found = model.predict(check_cohort(si, units=units).cohort)
    pd.testing.assert_frame_equal(found, model.predict(load_example("pbcseq")))
    assert_same(model.check(si, units=units).cohort, load_example("pbcseq"))


def test_a_files_own_unit_overrules_the_models_saved_mapping(reading, model, tmp_path):
    frame, path = rows(), tmp_path / "later.sav"
    si = frame.assign(bili=frame["bili"] * 17.1)
    pyreadstat.write_sav(si, path, column_labels={"bili": "Bilirubin (umol/L)"})
    found = model.check(path, mapping=io.StringIO(reading.mapping_text())).cohort
    assert found.values == pytest.approx(model.check(frame).cohort.values)


@allow_notes
def test_an_examples_model_reads_its_raw_file_after_recalibration_on_another(pbcseq):
    model = Haps(folds=2).fit(pbcseq)
    local = model.recalibrate(model.check(pbcseq.to_frame()).cohort)
    assert_same(local.check(ROOT / "data" / "pbcseq.csv").cohort, pbcseq)


def test_a_diagnosis_that_reads_like_a_unit_stays_a_covariate():
    frame = rows().assign(dx=np.resize(["MS", "MS", "ALS"], 80))
    assert "dx" in check_cohort(frame).cohort.names


def test_a_stored_closing_date_opens_on_any_day():
    assert mapping_of(None, closing_date="2918-01-01")[0].closing_date == "2918-01-01"


def test_a_unit_with_no_factor_is_refused(model):
    with pytest.raises(HapsError, match="in U/L, but the model's is in mg/dL"):
        model.check(rows().rename(columns={"bili": "bili (U/L)"}))


@pytest.mark.parametrize("name", ["unit", "medida"])
def test_a_lab_tables_own_units_are_read_row_by_row(name):
    patients = "id,time,status|1,9,1|2,8,0"
    labs = f"id,day,test,value,{name}|1,0,bili,2,mg/dL|1,3,bili,51.3,umol/L|2,0,bili,1,mg/dL"
    reading = read(patients, labs)
    assert reading.cohort.values[:, 0] == pytest.approx([2, 3, 1])
    assert reading.cohort.covariates[0].unit == "mg/dL"
    assert "converted from umol/L to mg/dL" in str(reading.report)
    with pytest.raises(HapsError, match=r"is in U/L.*row 3"):
        read(patients, labs.replace("umol/L", "U/L"), covariates="bili")


def test_labels_and_units_start_from_the_file(tmp_path):
    frame, path = rows(), tmp_path / "study.sav"
    labels = {"bili": "Serum bilirubin (mg/dl)", "meno": "0=before 1=after"}
    pyreadstat.write_sav(frame, path, column_labels=labels)
    _, bili, _, meno = check_cohort(path).cohort.covariates
    assert (bili.title, meno.title, meno.help) == (labels["bili"], "meno", labels["meno"])
    assert doubts(check_cohort(path, units={"bili": "µmol/L"})) == ["unit_disagrees"]
    headed = check_cohort(frame.rename(columns={"bili": "Bilirubin (mg/dL)"})).cohort.covariates[1]
    assert (headed.name, headed.label, headed.unit) == ("Bilirubin (mg/dL)", "Bilirubin", "mg/dL")


def test_a_later_event_can_be_named_or_left_out():
    path, events = AWKWARD / "later-event-flag.csv", ROOT / "data" / "colon.csv"
    assert (
        check_cohort(path, labels={"after_rel": "Relapse"}).cohort.covariates[-1].title == "Relapse"
    )
    assert len(check_cohort(path, dictionary={"after_rel": {"use": False}}).cohort.start) == 80
    assert (
        len(check_cohort(events, id="id", dictionary={"etype_1": {"use": False}}).cohort.start)
        == 929
    )


def test_a_model_remembers_that_a_blank_means_no():
    frame = sample("flag-blank-for-no.csv")
    cohort = check_cohort(frame, blank_as_no="diabetes", confirm="review").cohort
    living = frame[["id", "age"]].assign(diabetes=np.nan)
    assert Haps().fit(cohort).check(living).cohort.values[:, 1].tolist() == [0] * 200


def test_a_saved_dictionary_may_describe_a_column_that_is_gone():
    first = check_cohort(rows(), dictionary={"meno": {"known": "later"}})
    assert first.left_out == {"meno": "it was only known later"}
    assert_same(again(rows().drop(columns="meno"), first).cohort, first.cohort)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"labels": {"bilirubin": "B"}}, "no column or test 'bilirubin'"),
        ({"labels": ["B"]}, "by column"),
        ({"units": {"bili": 3}}, "cannot be the unit"),
        ({"dictionary": {"bili": {"name": "B"}}}, "no field 'name'"),
        ({"dictionary": {"bili": {"other_units": "g=0"}}}, "how many"),
        ({"dictionary": {"bili": {"other_units": "g=2"}}}, "none of its own"),
        ({"dictionary": {"grade": {"codes": "1=a; 2=A"}}}, "a word of its own"),
        ({"dictionary": {"grade": {"codes": "1=3; 2=b"}}}, "another of its codes"),
        ({"dictionary": {"grade": {"known": "soon"}}}, "Choose from entry, visit, later"),
    ],
)
def test_a_bad_entry_is_refused_with_a_remedy(options, words):
    with pytest.raises(HapsError, match=words):
        check_cohort(rows(), **options)


def test_the_command_takes_a_dictionary_and_shows_its_evidence():
    flags = ["--labels", "marker=Tumour marker", "--units", "marker=ng/mL", "--json"]
    flags += ["--dictionary", '{"Stage": {"use": false}}']
    told = json.loads(haps("check", AWKWARD / "stage-as-time.csv", *flags).stdout)
    assert told["dictionary"]["marker"] == {
        "label": "Tumour marker",
        "unit": "ng/mL",
        "known": "entry",
    }
    assert told["covariates"] == ["age", "marker"]
    assert any("Guessed exit time 'N_Days': its name" in f["message"] for f in told["findings"])


@allow_notes
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_fully_described(name):
    card = Haps(folds=2).fit(load_example(name)).fitted
    assert (card.card.title, card.card.intended_for) == (
        EXAMPLES[name].title,
        EXAMPLES[name].intended_for,
    )
    assert all(c.label and c.known and (c.unit or c.words or c.codes) for c in card.covariates)


def test_a_mapping_of_format_3_still_reads():
    stored = check_cohort(
        ROOT / "data" / "pbcseq.csv", mapping=SAMPLES / "format-3" / "mapping.json"
    )
    assert (stored.cohort.names, stored.cohort.competing) == (("age", "bili"), ("1",))
    assert (stored.cohort.event.sum(), stored.cohort.competed.sum()) == (140, 29)


def test_an_empty_layout_is_guessed():
    assert check_cohort(SAMPLES / "lung.csv", layout="").mapping.layout == "patients"
