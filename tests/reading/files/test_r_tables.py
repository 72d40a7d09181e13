"""Data frames within R's lists."""

import io

import pytest

from haps_core.reading.files.formats import WhichSheet
from haps_core.reading.files.table import read_table
from haps_core.reading.reader import open_tables
from tests.helpers import SAMPLES

STUDY = SAMPLES / "awkward" / "list-of-tables.rda"
LISTS = SAMPLES / "typed" / "lists.rda"


def choices(path, sheet=""):
    with pytest.raises(WhichSheet) as raised:
        read_table(path, sheet)
    return raised.value.choices, raised.value.one_list


def test_a_lists_members_are_the_choices():
    assert choices(STUDY) == (("baseline", "longitudinal"), True)
    assert choices(SAMPLES / "typed" / "nested.rds") == (("baseline", "labs"), True)
    assert choices(SAMPLES / "typed" / "zones.rda")[1] is False


def test_one_open_file_gives_both_tables():
    file = io.BytesIO(STUDY.read_bytes())
    table, labs, _, _ = open_tables(file, sheet="baseline", lab_sheet="longitudinal")
    assert (len(table.rows), table["event"].number.sum(), len(labs.rows)) == (120, 78, 288)


def test_names_are_qualified_only_where_they_clash():
    names = ("labs", "north$baseline", "north$labs", "north[[3]]", "south$Baseline", "visits")
    assert choices(LISTS, "absent") == (names, False)
    firsts = [read_table(LISTS, name)["a"].number[0] for name in (*names, "south$visits")]
    assert firsts == [1, 2, 3, 4, 5, 6, 6]


def test_the_only_table_outside_a_list_needs_no_name():
    assert read_table(LISTS)["a"].number[0] == 1
