"""Awkward data: handled by a stated rule, or refused by name."""

import numpy as np
import pytest

from haps_core import HapsError
from tests.helpers import read

INTERVALS = "id,start,stop,event,x|9,0,8,0,1|8,0,7,1,2|"
VISITS = "id,day,futime,status,x|9,0,8,0,1|9,1,8,0,2|"


@pytest.mark.parametrize(
    ("text", "rows", "finding"),
    [
        (
            INTERVALS + "1,2,5,1,4|1,0,2,0,3",
            [[0, 2, 0, 3], [2, 5, 1, 4]],
            "sorted by time (patient 1; row 5)",
        ),
        (
            INTERVALS + "1,0,5,1,3|1,0,5,1,3",
            [[0, 5, 1, 3]],
            "repeat an earlier row exactly (patient 1; row 5)",
        ),
        (INTERVALS + "1,0,5,0,3|1,5,5,1,4", [[0, 5, 1, 3]], "zero length"),
        (INTERVALS + "1,2,3,0,1", [[2, 3, 0, 1]], "1 patients have delayed entry"),
        (INTERVALS + "1,0,0,1,3", [[0, 0.5, 1, 3]], "ends at entry"),
        (VISITS + "1,0,5,1,3|1,5,5,1,4", [[0, 5, 1, 3]], "at the time of exit"),
        (VISITS + "1,0,5,1,3|1,6,5,1,4", [[0, 5, 1, 3]], "Visits after exit (patient 1; row 5)"),
        (VISITS + "1,-9,5,1,7|1,-2,5,1,3|1,-1,5,1,", [[0, 5, 1, 3]], "last serves as the baseline"),
        (VISITS + "1,0,5,1,3|1,2,5,1,NA", [[0, 2, 0, 3], [2, 5, 1, 3]], "earlier value holds on"),
        (VISITS + "1,2,5,1,3", [[0, 2, 0, np.nan], [2, 5, 1, 3]], "no visit at entry"),
        (VISITS + "1,0,5,0,3|1,2,5,1,4", [[0, 2, 0, 3], [2, 5, 1, 4]], "1 is taken as the event"),
        (VISITS + "1,0,5,1,3|1,0,5,1,4|1,1,5,1,5", [[0, 1, 0, 3.5], [1, 5, 1, 5]], "their mean"),
        (INTERVALS + "1,0,5,1,<0.5", [[0, 5, 1, 0.5]], "'<0.5' were read as the limit"),
        (INTERVALS + "1,0,5,1,clotted", [[0, 5, 1, np.nan]], "count as missing (patient 1; row 4)"),
        (INTERVALS + "1,0,5,1,３．５|Total,0,20,2,6", [[0, 5, 1, 3.5]], "totals (row 5)"),
        ("id,entry_date,exit_date,status|1,43831,43836,1", [[0, 5, 1]], "spreadsheet's dates"),
        (INTERVALS + "1,0,5,1,-99", [[0, 5, 1, -99]], "code for missing"),
        (
            "Export||" + INTERVALS + "|1,0,5,1,<3|End of report",
            [[0, 5, 1, 3]],
            "(patient 1; row 7)",
        ),
    ],
)
def test_a_rule_is_applied_and_reported(text, rows, finding):
    reading = read(text)
    np.testing.assert_array_equal(reading.cohort.subset([1]).to_frame().iloc[:, 1:], rows)
    assert finding in str(reading.report)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INTERVALS + "1,0,3,0,1|1,2,5,1,1", r"Patient 1 \(rows 4 and 5\).*overlap"),
        (INTERVALS + "1,0,3,0,1|1,4,5,1,1", "gap"),
        (INTERVALS + "1,0,3,0,1|1,4,4,1,1", "gap"),
        (INTERVALS + "1,-1,3,0,1", "negative time"),
        (INTERVALS + ",0,3,0,1", "row 4: the id is missing"),
        (INTERVALS + "1,0,3,1,1|1,3,5,1,1", "more than one event.*rows 4, 5"),
        (INTERVALS + "1,0,3,,1", "no status"),
        (INTERVALS + "1,0,>3,1,1", "'>3', which is not a time"),
        (INTERVALS + "1,0,3,1,1,7", "Row 4: there are more cells"),
        (INTERVALS + '1,0,3,1,"open', "quote never closes"),
        ("id,time,status|1,-3,1|2,4,0", "negative exit time"),
        ("id,time,status|1,3,1|1,4,0", "more than one row"),
        ("id,time,status|1,,1|2,4,0", "no exit time"),
        ("id,time,status|1,3,0|2,4,0", "no events"),
        ("id,time,status|1,3,0|2,4,1|3,5,2", r"0 \(1 rows\), 1.*Choose the event value"),
        ("id,time,censored|1,3,0|2,4,1", "Choose the event value"),
        ("id,time,status|1,3,dead|2,4,transplant", "Choose the event value"),
        ("id,time,status,death|1,3,0,1|2,4,1,0", "which column is the status"),
        ("id,exit_date,status|1,2020-01-05,1", "date of entry is needed"),
        ("id,entry,exit_date,status|1,03/04/2020,05/06/2020,1", "day or the month first"),
        (
            "id,entry,exit_date,status|1,13/04/2020,05/06/2020,1|2,04/13/2020,05/06/2020,0",
            "one date order",
        ),
        ("id;time;status|1;1.234;1|2;5;0", "decimal or a thousand"),
        ("1,3,1|2,4,0", "no header"),
        ("id,time,status", "no rows"),
        (" ", "empty"),
    ],
)
def test_a_fault_is_refused_by_name(text, message):
    with pytest.raises(HapsError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (("1", "0"), {}),
        (("2", "1"), {}),
        (("Dead ", "ALIVE"), {}),
        (("TRUE", "FALSE"), {}),
        (("1:DECEASED", "0:LIVING"), {}),
        (("0", "1"), {"event_value": 0}),
        (("relapse", "well"), {"event_value": "Relapse"}),
    ],
)
def test_the_event_value(values, options):
    cohort = read("time,status|3,{}|4,{}".format(*values), **options).cohort
    assert cohort.event.tolist() == [True, False]


def test_an_event_value_that_never_occurs_is_refused():
    with pytest.raises(HapsError, match="never holds '7'"):
        read("time,status|3,1|4,0", event_value=7)


def test_no_censoring_warns():
    assert "no censoring" in str(read("time,status|3,1|4,1").report.of("warning"))


@pytest.mark.parametrize(("order", "days"), [("dmy", 2), ("mdy", 60)])
def test_the_user_settles_the_date_order(order, days):
    text = "entry,exit_date,status|01/02/2020,03/02/2020,1"
    assert read(text, date_order=order).cohort.time.tolist() == [days]


def test_ids_keep_their_leading_zeros():
    assert read("id,time,status|007,3,1|7,4,0").cohort.ids.tolist() == ["007", "7"]


def test_text_is_a_category_whatever_its_case_and_none_is_a_level():
    cohort = read("time,status,rx|1,1,Drug|2,0, drug|3,1,None|4,0,Drug|5,1,NA").cohort
    assert cohort.to_frame()["rx"].tolist()[:4] == ["Drug", "Drug", "None", "Drug"]
    assert np.isnan(cohort.values[4, 0])


def test_logs_and_numeric_categories():
    cohort = read("time,status,b,c|1,1,10,1|2,0,100,3", log="b", categories="c").cohort
    assert cohort.to_frame()["log_b"].tolist() == pytest.approx(np.log([10, 100]))
    assert cohort.covariates[1].levels == ("1", "3")
    with pytest.raises(HapsError, match=r"no logarithm \(patient 2; row 3\)"):
        read("time,status,b|1,1,10|2,0,0", log="b")


def test_values_before_entry_can_be_left_out():
    reading = read(VISITS + "1,-2,5,1,3|1,1,5,1,4", before_entry=False)
    np.testing.assert_array_equal(reading.cohort.subset([1]).values.ravel(), [np.nan, 4])


def test_lab_rows_of_unknown_patients_are_reported():
    reading = read("id,time,status|1,5,1|2,6,0", "id,day,x|1,0,3|2,0,4|77,0,5")
    assert "not in the patient table (patient 77; row 4)" in str(reading.report)
