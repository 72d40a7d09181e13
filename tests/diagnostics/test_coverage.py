import numpy as np
import pytest
from scipy.stats import binomtest

from haps_core import Haps
from haps_core.diagnostics.coverage import verdicts, wilson
from tests.exits import cohort_of
from tests.helpers import allow_notes


@pytest.mark.parametrize(
    ("upper", "time", "event", "expected"),
    [
        (5, 5, True, 1),
        (5, 1, True, 0),
        (5, 3, False, np.nan),
        (5, 6, False, 0),
        (np.inf, 3, False, 1),
        (np.inf, 1, False, np.nan),
        (np.inf, 9, False, 1),
        (5, 9, False, 0),
    ],
)
def test_what_is_known_of_a_set_from_2(upper, time, event, expected):
    arrays = (np.array([value]) for value in (2, upper, time, event))
    np.testing.assert_array_equal(verdicts(*arrays, 8), [expected])


def test_wilson_matches_scipy():
    assert wilson(0.8, 50) == pytest.approx(binomtest(40, 50).proportion_ci(method="wilson"))


@allow_notes
@pytest.mark.parametrize(("competing", "most"), [((), 1 - 3 / 4 / 2), ("d", 1 / 2)])
def test_the_ceiling_on_paper(competing, most):
    cohort = cohort_of([1, 2, 3, 4, 5], "eedec")
    model = Haps(predictor="km", censoring="km", horizon=5, competing=competing)
    evaluation = model.fit(cohort, calibration=cohort_of([6], "e")).evaluate(
        cohort, same_study=True
    )
    assert evaluation.ceiling(1, 5) == pytest.approx(most)
    assert evaluation.ceiling(1, np.inf) == 1
