import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, HapsWarning, check_cohort, load_example, read_cohort
from haps_core.censoring.horizon import suggested_landmarks
from haps_core.reading.layouts.templates import TEMPLATES
from tests.helpers import ROOT, SAMPLES, allow_notes, read


@allow_notes
@pytest.mark.parametrize(
    ("files", "patients", "events", "covariates"),
    [
        ("heart.csv", 103, 75, "age year surgery transplant"),
        ("jasa.csv", 103, 75, "surgery age after_tx.date"),
        ("lung.csv", 228, 165, "age sex ph.ecog ph.karno pat.karno meal.cal wt.loss"),
        ("mgus2.csv", 1384, 963, "age sex dxyr hgb creat mspike after_ptime"),
        (
            "nafld1.csv.gz nafld2.csv.gz",
            400,
            29,
            "age male weight height bmi chol dbp fib4 hdl sbp smoke",
        ),
    ],
)
def test_true_counts_no_leaks_and_intervals(files, patients, events, covariates):
    cohort = read_cohort(*(SAMPLES / name for name in files.split()))
    assert (len(cohort), cohort.event.sum()) == (patients, events)
    assert cohort.names == tuple(covariates.split())
    rows = Haps(suggested_landmarks(cohort)[:2]).fit(cohort).held_out().intervals(0.2)
    assert (rows["tau"] == 0).sum() == patients
    assert (rows["tau"] <= rows["lower"]).all()
    assert (rows["lower"] > rows["tau"]).mean() > 0.9


@pytest.mark.parametrize("name", ["colon", "pbcseq"])
def test_the_raw_examples_are_recognised(name):
    found, built_in = check_cohort(ROOT / "data" / f"{name}.csv").cohort, load_example(name)
    pd.testing.assert_frame_equal(found.to_frame(), built_in.to_frame(), check_exact=True)
    assert (found.covariates, found.time_unit) == (built_in.covariates, "years")
    assert (found.cause == built_in.cause).all()


@pytest.mark.parametrize(
    ("name", "options", "intervals"),
    [("colon", {"id": "id"}, 1390), ("pbcseq", {"event_value": 2}, 1945)],
)
def test_naming_a_column_keeps_the_files_own_unit(name, options, intervals):
    cohort = check_cohort(ROOT / "data" / f"{name}.csv", **options).cohort
    assert cohort.time == pytest.approx(load_example(name).time * 365.25)
    assert len(cohort.start) == intervals


def test_jasas_dates_give_hearts_follow_up():
    jasa, heart = (check_cohort(SAMPLES / f"{n}.csv").cohort for n in ("jasa", "heart"))
    # heart counts the day of entry as well.
    assert np.sort(np.floor(jasa.time) + 1) == pytest.approx(np.sort(heart.time))


def test_choosing_a_leak_warns():
    with pytest.warns(HapsWarning, match="'wait.time' may reveal the outcome"):
        read_cohort(SAMPLES / "jasa.csv", covariates=["age", "wait.time"])
    with pytest.warns(HapsWarning, match="'time' may reveal the outcome"):
        read_cohort(SAMPLES / "lung.csv", covariates=["time"])


def test_leaks_are_found_by_their_values_whatever_their_names():
    raw = pd.read_csv(SAMPLES / "mgus2.csv")
    frame = raw[["id", "futime", "death", "age"]].assign(
        a=raw.futime * 30.4, b=raw.death.map({0: "x", 1: "y"}), c=raw.ptime.where(raw.pstat == 1)
    )
    assert check_cohort(frame).cohort.names == ("age",)


@pytest.mark.parametrize("layout", TEMPLATES)
def test_every_template_reads_as_the_same_patients(layout):
    cohort = read(*TEMPLATES[layout].values()).cohort
    assert cohort.outcomes.to_numpy().tolist() == [[1, 412, 1], [2, 900, 0], [3, 95, 1]]
    assert cohort.subset([1]).start.tolist() == [0, 180]
