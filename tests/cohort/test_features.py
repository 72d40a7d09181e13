import numpy as np
import pytest

from haps_core import simulate
from haps_core.cohort.features import Visits, fit_features
from tests.helpers import cohort_of

ROWS = [(1, 0, 1, 0, 2.0, 0), (1, 1, 2, 0, 6.0, 1), (1, 2, 4, 0, 5.0, 1), (1, 4, 9, 1, 99.0, 0)]
COHORT = cohort_of([*ROWS, (2, 0, 9, 0, 3.0, 0)], ["x", "on"])


def test_history_features_solved_on_paper():
    found = fit_features(COHORT, ["x", "on"], 3, history=True).summaries(COHORT)
    assert found.tolist() == [[2, -1, 1.5, 0, 2], [3, 0, 0, 0, 0]]


def test_summaries_that_repeat_other_columns_are_left_out():
    features = fit_features(simulate("dgm2"), ["z", "b"], 3, history=True)
    assert features.names == ("z", "b", "z, at entry")


def test_the_network_sees_visits_and_their_lengths_up_to_tau_only():
    encoder = fit_features(COHORT, ["x"], 3, history=False).encoder
    expected = [[[2, 0, 1, 1], [6, 1, 1, 1], [5, 2, 1, 1]], [[3, 0, 3, 1], [0] * 4, [0] * 4]]
    assert Visits(encoder, 3, timed=True).of(COHORT) == pytest.approx(np.array(expected))
