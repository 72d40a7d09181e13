import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, HapsError, load_example
from haps_core.censoring.horizon import suggested_landmarks
from haps_core.cohort.cohort_tables import numbers_at_risk
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.encoding import Encoder
from haps_core.cohort.new_patients import conform
from tests.helpers import cohort_of

UNSORTED = [("b", 2, 5, 1, 30.0), ("a", 0, 2, 0, 1.0), ("b", 0, 2, 0, 20.0)]


def test_landmarking_takes_the_value_that_starts_at_tau_and_drops_exits_at_tau():
    cohort = cohort_of(UNSORTED, ["x"])
    assert cohort.landmark(1.9)["x"].tolist() == [1, 20]
    assert cohort.landmark(2).to_numpy().tolist() == [["b", 5, 1, 30]]


def test_outcomes_subset_and_round_trip():
    cohort = cohort_of(UNSORTED, ["x"])
    assert cohort.outcomes.to_numpy().tolist() == [["a", 2, 0], ["b", 5, 1]]
    assert cohort.subset(["b"]).to_frame()["x"].tolist() == [20, 30]
    again = Cohort.from_intervals(cohort.to_frame())
    pd.testing.assert_frame_equal(again.to_frame(), cohort.to_frame())
    with pytest.raises(HapsError, match="No patient has the id 'c'"):
        cohort.subset(["c"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(7, 0, 200, 0), (7, 180, 365, 1)], r"Patient 7 \(rows 1 and 2\).*overlap, 0–200 and 180"),
        ([(7, 3, 4, 1), (7, 0, 2, 0)], r"rows 2 and 1.*gap"),
        ([(7, 0, 0, 1)], "zero length"),
        ([(7, -1, 2, 1)], "negative time"),
        ([(7, 0, 2, 2)], "holds 2"),
        ([(7, 0, 2, 1), (7, 2, 3, 1)], "one event"),
        ([(None, 0, 2, 1)], "Give every row a patient id"),
        ([(7, 0, np.inf, 1)], "finite number"),
        ([], "no rows"),
    ],
)
def test_faults_are_named(rows, message):
    with pytest.raises(HapsError, match=message):
        cohort_of(rows)


def test_missing_values_come_from_the_past_or_from_training_patients():
    rows = [(1, 0, 1, 0, None), (1, 1, 2, 0, 8.0), (1, 2, 3, 1, None), (2, 0, 3, 0, 2.0)]
    cohort = cohort_of([*rows, (3, 0, 3, 0, 100.0)], ["x"])
    encoder = Encoder.fit(cohort.subset([2]), ["x"])
    assert encoder.encode(cohort.subset([1]).values).ravel().tolist() == [2, 8, 8]


@pytest.mark.parametrize(
    ("name", "counts"), [("colon", (929, 452, 1390)), ("pbcseq", (312, 140, 1945))]
)
def test_the_examples_have_their_published_counts(name, counts):
    cohort = load_example(name)
    assert (len(cohort), cohort.event.sum(), len(cohort.to_frame())) == counts


def test_a_transplant_is_censoring_and_keeps_its_cause(pbcseq):
    assert (pbcseq.cause[~pbcseq.event] == "transplant").sum() == 29


def test_summaries(pbcseq):
    table = numbers_at_risk(cohort_of(UNSORTED, ["x"]), np.array([0, 2, 5]))
    assert table.to_numpy().tolist() == [[0, 2, 0, 0, 0], [2, 1, 0, 0, 1], [5, 0, 1, 0, 1]]
    assert suggested_landmarks(pbcseq) == list(range(9))


def test_an_unknown_word_for_a_switch_is_refused_with_the_words_it_takes():
    sex = [Covariate("sex", switch=("female", "male"))]
    known = conform(pd.DataFrame({"sex": ["Male", "0", None, "F"]}), sex)
    np.testing.assert_array_equal(known.values[:, 0], [1, 0, np.nan, 0])
    with pytest.raises(HapsError, match=r"row 2\): 'sex' is 'W'\. Write 'female' or 0, and 'male"):
        conform(pd.DataFrame({"sex": ["male", "W"]}), sex)
