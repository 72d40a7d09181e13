"""Files saved in format 3 keep giving what they gave."""

import io

import pandas as pd
import pytest

from haps_core import Haps, HapsError
from tests.helpers import SAMPLES, allow_notes
from tests.storage.files import changed, saved

pytestmark = allow_notes
FOLDER = SAMPLES / "format-3"


def answers(name, model):
    patients = pd.read_csv(FOLDER / f"{name}-patients.csv")
    return model.prognosis(patients, 2.3).drop(columns=["note", "answer"])


@pytest.mark.parametrize("name", ["recommended", "exits"])
def test_it_opens_whole_and_can_be_saved_again(name):
    model = Haps.load(FOLDER / f"{name}.haps")
    for each in (model, Haps.load(io.BytesIO(saved(model)))):
        expected = pd.read_csv(FOLDER / f"{name}.csv", keep_default_na=False)
        pd.testing.assert_frame_equal(answers(name, each), expected, rtol=1e-7)
        assert "at a visit, and with gaps" in str(each.card())


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("forecasters 0 features population covariance", lambda a: -a, "no values could have"),
        ("forecasters 0 features usual_ages", lambda a: a[1:], "wrong number of features"),
        ("forecasters 0 effects", lambda a: a[1:], "wrong number of effects"),
        ("marker_models 0 markers 0 column", lambda _: 99, "column that it lacks"),
        ("marker_models 0 markers 0 mixed noise", lambda _: 0, "out of range"),
        ("model copula covariates", lambda a: a + 99, "column that it lacks"),
        ("model span", lambda _: [0, 99], "span past its landmarks"),
    ],
)
def test_damage_is_refused(path, change, words):
    with pytest.raises(HapsError, match=words):
        Haps.load(changed((FOLDER / "recommended.haps").read_bytes(), path, change))
