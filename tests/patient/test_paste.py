from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from haps_core import Haps, HapsError
from haps_core.patient.form import Form
from haps_core.patient.paste import paste
from haps_core.patient.record import Record, Refused, Visit, read
from tests.helpers import SAMPLES

FORM = Form.of(Haps.load(SAMPLES / "format-3" / "recommended.haps").fitted)
OLD = {"log_bili": "9.9", "log_protime": "9.9", "log_albumin": "9.9", "edema": "9.9"}
LAST = Record(
    True, "2020-01-01", "", {"age": "70"}, tuple(Visit(f"202{k}-01-01", OLD) for k in range(3))
)


def pasted(text, record=LAST, row=0, column=0):
    return paste(FORM, record, text.replace(",", "\t").replace("|", "\r\n"), row, column)


def test_a_heading_with_another_unit_is_matched_and_nothing_old_is_left():
    found = pasted("Bilirubin (µmol/L),Date,ALT|51,2021-03-04,30|,2022-03-04,31")
    assert found.record.visits == (Visit("2021-03-04", {"log_bili": "51"}), Visit("2022-03-04"))
    assert found.record.units == {"log_bili": "µmol/L"}
    cautions = " ".join(found.cautions)
    for words in ("left out: 'ALT'", "no Prothrombin time, Albumin"):
        assert words in cautions


def test_values_are_converted_where_earlier_ones_stay_in_the_column():
    found = pasted("date,bili umol/l|2023-01-01,51.3", row=3).record
    assert found.visits == (*LAST.visits, Visit("2023-01-01", {"log_bili": "3"}))
    assert not found.units


@settings(max_examples=150)
@given(st.data())
def test_no_old_value_is_left_beside_or_below_a_new_one(data):
    row, count = data.draw(st.integers(0, 2)), data.draw(st.integers(1, 4))
    names = ["Date", "Bilirubin", "protime", "Albumin (g/L)", "Oedema score", "Platelets"]
    if data.draw(st.booleans()):
        chosen, first = data.draw(st.permutations(names))[: data.draw(st.integers(3, 6))], 0
        lines = [chosen]
    else:
        first, lines = data.draw(st.integers(0, 4)), []
        chosen = names[first : data.draw(st.integers(first + 1, 5))]
    lines += [[f"2024-0{k + 1}-01" if c == "Date" else "1" for c in chosen] for k in range(count)]
    visits = pasted("|".join(map(",".join, lines)), row=row, column=first).record.visits
    assert visits[:row] == LAST.visits[:row]
    assert len(visits) == row + count
    assert not any(
        "9.9" in each.values.values() or each.when[:4] in ("2021", "2022", "2020")
        for each in visits[row:]
    )


def test_columns_can_be_pasted_one_after_another():
    record = pasted("2021-01-01|2022-01-01", Record(True)).record
    record = pasted("3.5|3.1", pasted("|2", record, column=1).record, column=3).record
    assert record.visits == (
        Visit("2021-01-01", {"log_albumin": "3.5"}),
        Visit("2022-01-01", {"log_bili": "2", "log_albumin": "3.1"}),
    )


def test_a_pastes_own_dates_settle_their_order():
    text = "Date,bili|03/04/2021,1|04/25/2021,2"
    assert pasted(text).record.date_order == "mdy"
    kept = pasted(text, replace(LAST, date_order="dmy")).record
    assert (kept.date_order, kept.visits[0].when) == ("dmy", "2021-03-04")
    with pytest.raises(Refused, match="either of two days"):
        read(FORM, pasted("Date,bili|03/04/2021,1").record)


def test_a_pasted_visit_with_no_date_is_not_taken_for_todays():
    with pytest.raises(Refused, match="date of visit 2"):
        read(FORM, pasted("Date,bili|2021-01-01,1|,2").record)


def test_what_never_changes_is_taken_from_the_paste_too():
    found = pasted("id,enrolled,visit_date,age,bili|a,2019-05-06,2021-01-01,44,2")
    assert (found.record.entry, found.record.fixed) == ("2019-05-06", {"age": "44"})


def test_another_patients_visit_is_not_added_to_the_last_ones():
    assert len(pasted("Date,Age,Alb|2023-01-01,70,3", row=3).record.visits) == 4
    for text in ("Date,Age,bili|2023-01-01,40,1", "Date,enrolled,bili|2023-01-01,2019-01-01,1"):
        with pytest.raises(HapsError, match="another patient's"):
            pasted(text, row=3)


def test_times_in_another_unit():
    record = pasted("day,bili|0,1|730.5,2").record
    assert (record.by_date, [each.when for each in record.visits]) == (False, ["0", "2"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Datum,Gallenfarbstoff|2021-01-01,51", "no column could be used"),
        ("Date,Bilirubin (U/L)|2021-01-01,51", "takes it in mg/dl or µmol/L"),
        ("bili,Bilirubin (µmol/L)|3,51", "two columns give Bilirubin"),
        ("MRN,Date,bili|1,2021-01-01,1|2,2021-01-01,1", "several patients"),
        ("Date,age,bili|2021-01-01,50,1|2022-01-01,51,1", "differs between the rows"),
        ("25/01/2021,1|01/25/2021,1", "some dates have the day first"),
        ("1,2,3,4,5,6", "does not fit"),
        ("Date,bili", "from 1 to 500 visits"),
        (",|,", "empty"),
        ('"' + "x" * 200_000 + ",1", "Nothing was pasted"),
    ],
    ids=range(10),
)
def test_what_cannot_be_pasted_is_refused(text, words):
    with pytest.raises(HapsError, match=words):
        pasted(text)
