import io
import math

import pandas as pd

from haps_core.base.text import Clock
from haps_core.notes.note import note
from haps_core.patient.outlook import Range
from haps_core.presenting.export import to_csv
from haps_core.presenting.words import result_words

YEARS = Clock("years", 12)


def test_an_open_range_says_at_least():
    assert result_words(YEARS, 3, 0.2, Range(6.29, math.inf)) == (
        "Alive at year 3. For 80 in 100 such patients, survival falls within the range we give. "
        "This patient's range: at least 6.2 years from enrolment (3.2 more). "
        "The study's follow-up is too short to give an upper end."
    )


def test_rounding_only_widens():
    assert YEARS.span(3.39, 7.01) == "3.3 to 7.1"
    assert Clock("days", 4000).span(1200.9, 1300.1) == "1,200 to 1,301"


def test_the_widest_set_gives_no_number_and_its_reason():
    words = result_words(YEARS, 3, 0.01, Range(3, math.inf, (note("only_widest", alpha=0.01),)))
    assert words == (
        "Alive at year 3. At 99%, the data cannot narrow the range. "
        "No narrower set reaches 99%, so this is the widest."
    )


def test_exported_text_cannot_become_a_formula():
    table = pd.DataFrame({"=a": ["=1+1", " @x", "-2+3", "fine", None], "n": [-1, 2, 3, 4, 5]})
    found = pd.read_csv(io.StringIO(to_csv(table)), keep_default_na=False)
    assert found.to_dict("list") == {
        "'=a": ["'=1+1", "' @x", "'-2+3", "fine", ""],
        "n": [-1, 2, 3, 4, 5],
    }
