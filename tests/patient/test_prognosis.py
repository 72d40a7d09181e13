"""A verdict for each patient."""

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, HapsError, simulate
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.plausibility import Limits
from haps_core.diagnostics.card_facts import card_verdict
from haps_core.diagnostics.verdict import CARE, LEVELS, SUPPORTED, UNSUPPORTED
from haps_core.patient.case import Case
from tests.helpers import ROOT, SAMPLES, allow_notes, outcomes_cohort

pytestmark = allow_notes
TODAY = {"start": 2.2, "age": 50, "bili": 3, "protime": 11, "albumin": 3.2, "edema": 0}
OLDER = ROOT / "tests" / "released"


@pytest.fixture(scope="module")
def model(pbcseq):
    return Haps.recommended([0, 3]).fit(pbcseq)


def answer(model, at="last_visit", **changes):
    return model.prognosis(TODAY | changes, at).iloc[0]


@pytest.mark.slow
def test_todays_results_alone_get_an_answer(model):
    row = answer(model)
    assert (row["tau"], row["verdict"], row["note"]) == (2.2, SUPPORTED, "")
    assert 2.2 < row["lower"] < row["median"] <= row["upper"]
    assert 1 > row["survival_1_year"] > row["survival_3_years"] > row["survival_5_years"] > 0
    groups = [answer(model, bili=b, albumin=a)["risk_group"] for b, a in ((0.4, 4.2), (20, 2.5))]
    assert groups == ["Lowest quarter", "Highest quarter"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bili": 51, "albumin": 32}, "Albumin (g/dl) 32 is far above anyone in the study"),
        ({"bili": 51, "albumin": 32}, "Bilirubin (mg/dl) 51 is above anyone in the study"),
        ({"albumin": 32}, "Is it in g/L? That is 3.2 g/dl"),
        ({"protime": 1100}, "Divided by 100 it would be 11"),
        ({"protime": 2.4}, "Prothrombin time (s) 2.4 is far below"),
        ({"age": 1e200}, "Check the value, and that it is in years"),
        ({"start": [0, 2], "albumin": [32, 3.2]}, "Albumin (g/dl) 32"),
        (dict.fromkeys(["bili", "protime", "albumin", "edema"]), "Give Bilirubin first"),
        ({"bili": 0}, "'bili' is '0'. Give a number above 0"),
        ({"bili": "high"}, "'bili' is 'high'"),
        ({"start": [1, 1]}, "same visit time"),
        ({"start": -1}, "'start' is '-1'"),
        ({"start": 3.5}, "answers only from 0 to 3"),
    ],
)
def test_no_number_is_given(model, changes, words):
    row = answer(model, **changes)
    assert (row["verdict"], row["risk_group"]) == (UNSUPPORTED, "")
    assert row["lower":"survival_5_years"].isna().all()
    assert words in row["note"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bili": 50}, "50 is above anyone in the study (at most 41)"),
        ({"bili": 30, "albumin": 5, "protime": 9.2}, "unusual combination"),
        ({"bili": None, "edema": None}, "Knowing Bilirubin would narrow it most"),
        ({"start": [0, 2], "age": [50, 52]}, "Age at entry differs between visits"),
        ({"start": 0}, "(2.2 years ago)"),
    ],
)
def test_care_is_advised(model, changes, words):
    row = answer(model, 2.2, **changes)
    assert row["verdict"] == CARE
    assert row["lower"] > 2.2
    assert words in row["note"]


def test_a_fault_concerns_its_own_patient_alone(model, colon):
    table = pd.DataFrame(
        [TODAY | {"id": "a"}, TODAY | {"id": "b", "bili": -1}, TODAY | {"id": "c"}]
    )
    rows = model.prognosis(table, pd.Series({"b": 2.5, "a": 2.5}))
    assert rows["verdict"].tolist() == [SUPPORTED, UNSUPPORTED, UNSUPPORTED]
    assert (rows["lower"][0], rows["note"][2]) == (
        answer(model, 2.5)["lower"],
        "No time was given for this patient.",
    )
    pending = TODAY | {"start": [0, 1, 2], "bili": [1, 2, "pending"]}
    assert [model.prognosis(pending, t)["lower"].isna()[0] for t in (1.5, 2)] == [False, True]
    assert "no answer before it" in answer(model, 1)["note"]

    older, few = Haps.load(OLDER / "0.2.0" / "groups.haps"), colon.take(slice(4)).to_frame()
    few["rx"] = few["rx"].astype(str).mask(few["id"] == 2, "Aspirin")
    rows = older.prognosis(few, 1)
    assert rows["lower"].isna().tolist() == [False, True, False, True]
    assert "The model knows Obs, Lev" in rows["note"][1]
    assert "follow-up ended at 0.8022 years" in rows["note"][3]
    assert "Sex is 0.5. Give female or male" in older.prognosis(few.assign(sex=0.5), 1)["note"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((TODAY, "today"), "at is 'today'"),
        ((TODAY, -1), "one time from 0 on"),
        ((TODAY, pd.Series({7: 2.0})), "names none of these patients"),
        (({"age": 50, "bilirubin": 3},), "no covariate bilirubin"),
        ((pd.DataFrame({"age": [50]}),), "no column 'bili'"),
    ],
)
def test_a_mistake_in_the_call_is_an_error(model, arguments, words):
    with pytest.raises(HapsError, match=words):
        model.prognosis(*arguments)


@pytest.mark.parametrize("path", ["0.1.0/aft.haps", "0.2.0/automatic.haps"])
def test_a_model_that_fills_gaps_keeps_its_numbers_and_promises_nothing(path):
    older, patient = Haps.load(OLDER / path), TODAY | {"start": [0, 1.5], "bili": None}
    row = older.prognosis(patient).iloc[0]
    assert row["lower"] == pytest.approx(older.at(1.5).predict(patient, 0.2)["lower"][0])
    assert row["verdict"] == CARE
    assert "typical value is assumed: Bilirubin" in row["note"]
    assert "no promise" in row["note"]
    assert "no promise" in answer(older, 2, start=0)["note"]
    assert answer(older, start=2, albumin=32)["verdict"] == UNSUPPORTED
    assert older.prognosis({"age": 50}, 2)["verdict"][0] == UNSUPPORTED


def test_it_is_never_better_than_the_cohorts(pbcseq):
    for fitted in (Haps([0, 8], folds=2).fit(pbcseq), Haps.published([0, 3]).fit(pbcseq)):
        rows = fitted.prognosis(pbcseq.at_risk(8).known_at(8), tau := fitted.fitted.span[1])
        cohort = card_verdict(fitted._export().fitted, tau, "haps", 0.2).level
        assert min(map(LEVELS.index, rows["verdict"])) == LEVELS.index(cohort) > 0


def test_a_kind_of_patient_whose_coverage_falls_short_is_told():
    """One site's times are far more spread, which proportional hazards cannot express."""
    rng = np.random.default_rng(0)
    site = rng.random(2000) < 0.15
    time = np.exp(rng.normal(size=2000) * np.where(site, 1, 0.2))
    cohort = outcomes_cohort(time, np.ones(2000), site=site * 1, x=rng.normal(size=2000))
    rows = Haps([0], predictor="km").fit(cohort).prognosis({"id": [1, 2], "site": [0, 1], "x": 0})
    assert rows["verdict"].tolist() == [SUPPORTED, CARE]
    assert "with site yes, ranges were right for only about" in rows["note"][1]


@pytest.mark.parametrize(("name", "n"), [("elderly", 150), ("elderly", 1000), ("clinic", 300)])
def test_a_long_tail_is_still_answered(name, n):
    patients, refused = simulate(name, 4000, 99), []
    for seed in range(5):
        fitted = (
            Haps([0], predictor="km", censoring="km", folds=1).fit(simulate(name, n, seed)).fitted
        )
        far = [limits.is_far(patients.values[:, j]) for j, limits in fitted.limits.items()]
        refused.append(len(np.unique(patients.patient[np.any(far, axis=0)])) / len(patients))
    assert np.mean(refused) < 0.005


def test_a_value_is_judged_on_its_own_scale():
    skewed, even = (
        Limits(Covariate("crp"), 0.2, 4, 300, 500),
        Limits(Covariate("hb"), 6, 13, 19, 500),
    )
    assert skewed.is_far(np.array([0, 600, 30_000])).tolist() == [False, False, True]
    assert even.is_far(np.array([1.3, 5, 21, 38])).tolist() == [True, False, False, True]


def test_the_pages_case_gives_the_same(model):
    saved = Haps.load(SAMPLES / "format-3" / "recommended.haps")
    for fitted in (model, saved):
        row = answer(fitted, bili=None)
        patient, _ = fitted.fitted.admit_despite_faults(TODAY | {"bili": None})
        found = Case(fitted._export(), patient, "haps", 0.2).prognosis(2.2)
        assert (found.range.lower, found.median, found.level) == pytest.approx(
            tuple(row[["lower", "median", "verdict"]])
        )
