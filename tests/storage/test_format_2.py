"""Files saved in format 2 keep giving what they gave."""

import io

import pandas as pd
import pytest

from haps_core import Haps
from tests.helpers import SAMPLES, allow_notes
from tests.storage.files import saved

pytestmark = allow_notes
FOLDER = SAMPLES / "format-2"
PATIENTS = {
    "automatic": {
        "start": [0, 2],
        "age": 50,
        "bili": [1, 3],
        "protime": 11,
        "albumin": 3.2,
        "edema": 0,
    },
    "exits": {"age": 0.5, "x": 1.5},
}


def answers(name, model):
    """At both landmarks, and between them."""
    model = model.at([2, 2.3, 3])
    chances = model.survival(PATIENTS[name], [5]).drop(columns=["id", "time"])
    return model.predict(PATIENTS[name], 0.2)[["tau", "lower", "upper"]].merge(chances)


@pytest.mark.parametrize("name", PATIENTS)
def test_it_opens_whole_and_can_be_saved_again(name):
    model = Haps.load(FOLDER / f"{name}.haps")
    for each in (model, Haps.load(io.BytesIO(saved(model)))):
        pd.testing.assert_frame_equal(
            answers(name, each), pd.read_csv(FOLDER / f"{name}.csv"), rtol=1e-9
        )
        assert f"Title: A sample: {name}" in str(each.card())
        assert "Unknown" not in str(each.card())
