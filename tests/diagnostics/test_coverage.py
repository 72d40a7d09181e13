import numpy as np
import pytest
from scipy.stats import binomtest

from haps_core.diagnostics.coverage import ceiling, verdicts, wilson
from haps_core.models.km import kaplan_meier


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


def test_the_ceiling_on_paper():
    survival = kaplan_meier(np.arange(1.0, 6), np.array([1, 1, 1, 0, 0], bool))
    assert ceiling(survival, 1, 5) == pytest.approx(1 - 0.4 / 0.8)
