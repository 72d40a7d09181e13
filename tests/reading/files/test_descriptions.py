"""Variable labels and units reach the table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from haps_core.reading.files.table import read_table
from tests.helpers import SAMPLES

FROM_R = SAMPLES / "typed" / "described.rda"


@pytest.mark.parametrize("suffix", ["sav", "dta", "xport"])
def test_only_labels_that_add_to_the_name_are_kept(tmp_path, suffix):
    frame = pd.DataFrame({"id": [1, 2], "age": [50, 60], "bili": [1.5, 2]})
    write = getattr(pyreadstat, f"write_{suffix}")
    write(frame, tmp_path / "a", column_labels=[None, "age", "Bilirubin (mg/dL)"])
    assert read_table(tmp_path / "a").descriptions == {"bili": "Bilirubin (mg/dL)"}


def test_rs_labels_and_units_follow_their_columns():
    table = read_table(FROM_R, "v")
    for each in (table, table.where(np.array([True, False])), replace(table, name="other")):
        assert each.units == {"bili": "mg/dL"}
        assert each.descriptions == {
            "bili": "Serum bilirubin",
            "stay": "Stay",
            "arm": "Treatment",
            "bili (2)": "Direct bilirubin",
            "dose": "Dose",
        }


@pytest.mark.parametrize(
    ("sheet", "expected"), [("spss", {"b": "Second"}), ("stata", {"a": "First"}), ("stale", {})]
)
def test_a_frames_labels_count_only_where_their_columns_are_known(sheet, expected):
    assert read_table(FROM_R, sheet).descriptions == expected
