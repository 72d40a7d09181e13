"""R's row names, which have no cell in the header."""

import csv
import io

import pandas as pd
import pytest

from haps_core import HapsError, check_cohort
from haps_core.reading.files.table import read_table
from tests.helpers import SAMPLES

FRAME = pd.DataFrame(
    {"time": range(10, 70), "dose, mg": [0.5, 1.25] * 30, "relapse": [7.5, None, None] * 20}
)


def test_a_file_from_write_table():
    cohort = check_cohort(SAMPLES / "awkward" / "text-row-names.txt").cohort
    assert (len(cohort), cohort.event.sum(), cohort.names) == (120, 78, ("age", "marker"))


@pytest.mark.parametrize("delimiter", " \t,;|")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
@pytest.mark.parametrize(("row_name", "missing"), [("{}", "NA"), ("P-{}", ""), ("{}.1", "NA")])
def test_any_delimiter_quoting_and_names(delimiter, quoting, row_name, missing):
    text = FRAME.rename(row_name.format).to_csv(
        sep=delimiter, quoting=quoting, na_rep=missing, index_label=False
    )
    table = read_table(io.StringIO(text))
    assert table.names == ["row name", *FRAME]
    found = pd.DataFrame({name: table[name].number for name in FRAME})
    pd.testing.assert_frame_equal(found, FRAME.astype(float))


def lines(ending, header="id,time,status", first=str):
    rows = (f"{first(k)},{k + 10},1{ending(k)}" for k in range(80))
    return io.StringIO("\n".join([header, *rows]))


def test_a_trailing_delimiter_shifts_nothing():
    table = read_table(lines(lambda k: ","))
    assert (table.names, table["time"].number[0]) == (["id", "time", "status"], 10)


@pytest.mark.parametrize(
    "file",
    [
        lines(lambda k: ",x" if k % 5 else ""),
        lines(lambda k: ",x" if k < 70 else ""),
        lines(lambda k: ",x," if k % 5 else ","),
        lines(lambda k: ",x" if k == 3 else ","),
        lines(lambda k: ",x" if k % 5 else ",", "id,time,status,"),
        lines(lambda k: ",x", "id,time,status,", "P{}".format),
        lines(lambda k: ",x", first=lambda k: k // 2),
    ],
    ids=["most", "early", "trailing", "one", "unnamed", "unnamed and full", "repeated ids"],
)
def test_other_extra_cells_are_refused(file):
    with pytest.raises(HapsError, match="more cells than the header"):
        read_table(file)
