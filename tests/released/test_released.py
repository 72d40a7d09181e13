"""Programs, models and study folders of an earlier release give what they gave then."""

import gzip
import json
import shutil

import pandas as pd
import pytest

from tests.helpers import allow_notes
from tests.released import program, program_0_2, program_0_3

FROZEN = program.HERE / "0.1.0"
STEPS = program.STEPS + program_0_2.STEPS + program_0_3.STEPS
RESULTS = {
    step: results
    for folder in (FROZEN, program_0_2.FROZEN, program_0_3.FROZEN)
    for step, results in json.loads(
        gzip.decompress((folder / "results.json.gz").read_bytes())
    ).items()
}


def assert_kept(found, expected, where=""):
    """A release may add a key or a column. Numbers may differ by a machine's rounding."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert key in found, f"{where}/{key} is gone"
            assert_kept(found[key], value, f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for k, pair in enumerate(zip(found, expected, strict=True)):
            assert_kept(*pair, f"{where}/{k}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-12, nan_ok=True), where
    else:
        assert found == expected, where


@allow_notes
@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.__name__)
def test_the_program_gives_the_same_results(step, tmp_path):
    assert_kept(json.loads(json.dumps(step(tmp_path))), RESULTS[step.__name__])


def test_the_study_folder_resumes(tmp_path):
    folder = shutil.copytree(FROZEN / "study", tmp_path / "study")
    before = {path: path.read_bytes() for path in folder.glob("replications/*.json")}
    program.haps(*program.STUDY.split(), "--replications", 3, "--out", folder)
    assert len(before) == 2
    assert all(path.read_bytes() == content for path, content in before.items())
    found = program.whole(pd.read_csv(folder / "results.csv"))
    assert_kept(found, RESULTS["studies"]["own results"])
