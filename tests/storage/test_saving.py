import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, Forest, Haps, HapsError, HapsWarning, load_example, simulate
from haps_core.fitting.settings import METHODS
from haps_core.studies.presets import preset_study
from haps_core.studies.study_folder import StudyFolder
from tests.helpers import SAMPLES, allow_notes

FORMAT_1 = SAMPLES / "format-1"
PATIENT = {"age": 50, "bili": 3.0, "protime": 11, "albumin": 3.2, "edema": 0.5}


@pytest.fixture(scope="module")
def saved(pbcseq):
    Haps([0, 3]).fit(pbcseq).save(file := io.BytesIO())
    return file.getvalue()


@pytest.fixture
def model(saved):
    return Haps.load(io.BytesIO(saved))


def rewritten(content, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return out


@pytest.mark.slow
@allow_notes
@pytest.mark.parametrize(
    "model",
    [
        Haps([0, 3], METHODS, history=True, sets="shortest", xi="linear"),
        Haps.published([3], METHODS, xi="xgb"),
        Haps([3], predictor="rsf", censoring=Forest(10), folds=1),
        Haps([3], predictor="xgb", censoring="xgb", folds=1, sets=0.3),
        Haps([3], predictor="ddh", censoring="km", folds=1),
        Haps([3], predictor="aft", folds=1),
    ],
)
def test_a_loaded_model_is_identical(model, colon, tmp_path):
    model.fit(colon := colon.take(slice(400))).save(tmp_path / "m.haps")
    loaded = Haps.load(tmp_path / "m.haps")
    assert (loaded.notes_, loaded.settings) == (model.notes_, model.settings)
    for alpha in (0.1, 0.35):
        found, expected = (
            m.evaluate(colon, same_study=True).intervals(alpha) for m in (loaded, model)
        )
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


@allow_notes
@pytest.mark.parametrize("name", ["cox", "trees", "network", "weibull"])
def test_format_1_still_opens(name):
    found = Haps.load(FORMAT_1 / f"{name}.haps").predict(load_example("pbcseq").subset([2, 4]), 0.2)
    expected = pd.read_csv(FORMAT_1 / "intervals.csv").query("model == @name")
    np.testing.assert_allclose(found[["lower", "upper"]], expected[["lower", "upper"]])


def test_a_study_folder_of_format_1_still_resumes():
    (result,) = StudyFolder(FORMAT_1 / "study", preset_study("quick")).load()
    assert len(result["rows"]) == 18


@allow_notes
def test_the_file_holds_no_ids_and_no_rows():
    rows = simulate(n=300).to_frame()
    cohort = Cohort.from_intervals(rows.assign(id="secret" + rows["id"].astype(str)))
    model = Haps([0]).fit(cohort)
    model.predict({"id": "secret", "z": 99})
    model.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        assert not any(b"secret" in archive.read(name) for name in archive.namelist())
        arrays = [np.load(archive.open(n)) for n in archive.namelist() if n.endswith("npy")]
    # The least, the greatest and the median value are all that is kept of a covariate.
    assert np.isin(rows["z"], np.concatenate([a.ravel() for a in arrays])).sum() <= 3


def test_damage_is_refused_or_harmless(saved, model):
    expected, rng = model.predict(PATIENT), np.random.default_rng(0)
    for place in rng.integers(len(saved), size=60):
        damaged = bytearray(saved)
        damaged[place] ^= 0xFF
        try:
            loaded = Haps.load(io.BytesIO(damaged))
        except HapsError:
            continue
        pd.testing.assert_frame_equal(loaded.predict(PATIENT), expected)
    for content in (saved[:-100], b"", b"id,time\n1,2"):
        with pytest.raises(HapsError, match="damaged"):
            Haps.load(io.BytesIO(content))


def test_a_later_format_is_refused(saved):
    later = rewritten(
        saved, "model.json", lambda text: json.dumps(json.loads(text) | {"format": 99})
    )
    with pytest.raises(HapsError, match="later version"):
        Haps.load(later)


def test_loading_runs_no_code(saved, tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.save(array := io.BytesIO(), np.array([Touch()]))
    for file in (
        io.BytesIO(pickle.dumps(Touch())),
        rewritten(saved, "0.npy", lambda _: array.getvalue()),
    ):
        with pytest.raises(HapsError, match="damaged"):
            Haps.load(file)
    assert not (tmp_path / "ran").exists()


def test_a_failed_save_leaves_the_old_file(model, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "m.haps").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(HapsError, match="No space"):
        model.save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_users_learner_is_refused(tmp_path):
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    with pytest.raises(HapsError, match="CoxPHSurvivalAnalysis"):
        Haps(predictor=CoxPHSurvivalAnalysis()).fit(simulate(n=200)).save(tmp_path / "m")


def test_a_file_of_living_patients_is_converted_to_the_models_unit(model):
    text = "ID;Day;Age;Bili;Protime;Albumin;Edema\n07;0;50;1;11;3,2;0,5\n07;730,5;50;3;;;"
    rows = model.predict(model.check(io.StringIO(text)).cohort)
    assert rows[["id", "last_visit"]].to_numpy().tolist() == [["07", 0], ["07", 2]]
    assert rows["lower"][1] == model.predict(PATIENT)["lower"][1]


def test_times_in_an_unnamed_wrong_unit_are_refused(model):
    visits = pd.DataFrame([PATIENT] * 2).assign(id=1, time=[0, 730])
    with pytest.raises(HapsError, match="time unit"):
        model.check(visits)


def test_a_far_value_warns_and_a_missing_one_is_noted(model):
    with pytest.warns(HapsWarning, match=r"Albumin \(g/dl\) of 32 is far outside"):
        assert "far outside" in model.predict(PATIENT | {"albumin": 32})["note"][0]
    assert "taken as typical: Bilirubin" in model.predict(PATIENT | {"bili": None})["note"][0]


@allow_notes
def test_an_unseen_category_is_named(colon):
    model, text = Haps([1]).fit(colon), "age,sex,rx,node4,recurrence\n60,male,{},no,0"
    assert len(model.predict(model.check(io.StringIO(text.format("OBS"))).cohort)) == 1
    with pytest.raises(HapsError, match=r"'rx' is 'Aspirin'\. The model knows Obs, Lev"):
        model.check(io.StringIO(text.format("Aspirin")))


@allow_notes
def test_a_loaded_model_is_validated_under_the_other_cohorts_censoring():
    Haps([3]).fit(simulate(n=3000, follow_up=(7, 9))).save(file := io.BytesIO())
    model, other = Haps.load(file), simulate(n=8000, seed=1, follow_up=(2, 12))
    row = model.evaluate(other).coverage(0.2).iloc[0]
    truth = simulate(n=8000, seed=1, censored=False)
    rows = model.predict(truth, 0.2).merge(truth.outcomes)
    actual = rows["time"].between(rows["lower"], rows["upper"]).mean()
    assert row["coverage"] == pytest.approx(actual, abs=3 * (0.16 / row["effective_size"]) ** 0.5)
