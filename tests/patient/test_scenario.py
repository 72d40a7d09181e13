import numpy as np
import pytest

from haps_core import HapsError
from haps_core.patient.scenario import edited, up_to
from tests.helpers import cohort_of

ROWS = [(1, 0, 1, 0, 50, 2.0, 0), (1, 1, 2, 0, 50, 2.0, 0), (1, 2, 9, 1, 50, 5.0, 0)]
PATIENT, FIXED = cohort_of(ROWS, ["age", "x", "ill"]), np.array([True, False, False])


@pytest.mark.parametrize(
    ("edits", "column", "expected"),
    [
        ({0: {"age": 60}}, 0, [60, 60, 60]),
        ({0: {"x": 7}}, 1, [7, 2, 5]),
        ({0.5: {"ill": 1}}, 2, [0, 1, 1, 1]),
        ({2: {"x": 7}, 3: {}}, 1, [2, 2, 7, 7]),
        ({1.5: {"x": 3}}, 1, [2, 2, 3, 5]),
    ],
)
def test_how_far_an_edit_reaches(edits, column, expected):
    assert edited(PATIENT, edits, FIXED).values[:, column].tolist() == expected


def test_values_are_typed_in_natural_units(pbcseq):
    patient, fixed = up_to(pbcseq.subset([4]), 0), ~pbcseq.varies
    assert edited(patient, {0: {"log_bili": 10}}, fixed).values[0, 1] == np.log(10)
    with pytest.raises(HapsError, match=r"Bilirubin \(mg/dl\) is 0"):
        edited(patient, {0: {"log_bili": 0}}, fixed)
