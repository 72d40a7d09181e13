import io

import pandas as pd
import pytest

from haps_core import Haps
from tests.helpers import haps


def test_predict_gives_the_held_out_intervals(pbcseq):
    run = haps("predict", "--example", "pbcseq", "--tau", "0,3,5", "--alpha", "0.2")
    columns = ["id", "tau", "method", "lower", "upper"]
    expected = Haps([0, 3, 5]).fit(pbcseq).held_out().intervals(0.2)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.stdout))[columns], expected[columns])
    assert "Held-out coverage" in run.stderr


def test_the_published_mode_warns():
    run = haps("predict", "--example", "colon", "--tau", "5", "--alpha", "0.2", "--published")
    assert "at most 19% can be covered" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--example", "lung", "--tau", "1"], "no example 'lung'"),
        (["--example", "colon", "--tau", "soon"], "such as 0,3,5"),
        (["--example", "colon", "--tau", "8"], "past the horizon"),
    ],
)
def test_bad_input_is_a_message(arguments, message):
    run = haps("predict", *arguments)
    assert (run.returncode, run.stdout) == (1, "")
    assert message in run.stderr
    assert "Traceback" not in run.stderr
