"""Date-times are read as the time on the wall."""

import numpy as np
import pandas as pd
import pyarrow as arrow
import pytest

from haps_core import check_cohort
from haps_core.reading.files.table import read_table
from tests.helpers import SAMPLES

ZONES = SAMPLES / "typed" / "zones.rda"
DAYS = [18_262, 18_444, np.nan]  # 1 January and 1 July 2020
TIMES = [18_262.25, 18_444.75, np.nan]


def test_visits_in_new_york_fall_on_their_dates():
    cohort = check_cohort(SAMPLES / "awkward" / "time-zone.rds").cohort
    found = (len(cohort), cohort.event.sum(), len(cohort.start), cohort.time.sum())
    assert found == (80, 55, 184, 54_102)
    assert not np.isnan(cohort.values).any()


def test_named_zones_with_daylight_saving_need_no_warning():
    table = read_table(ZONES, "named")
    expected = {"paris": TIMES, "india": TIMES, "fields": TIMES, "converted": DAYS}
    for name, days in (expected | {"far": [29_401, np.nan, np.nan]}).items():
        np.testing.assert_array_equal(table[name].number, days)
    assert not table.report.of("warning")


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("local", "no time zone for 'day', 'seen', so the times were read in a zone that puts"),
        ("beside", "no time zone for 'seen', so the times were read in Australia/Sydney"),
        ("unknown", "unknown time zone, Mars, for 'seen', so the times were read in UTC"),
    ],
)
def test_a_zone_is_guessed_with_a_warning(sheet, words):
    table = read_table(ZONES, sheet)
    np.testing.assert_array_equal(table["seen"].number, TIMES)
    assert words in str(*table.report.of("warning"))


def test_zones_of_a_data_frame_and_of_parquet(tmp_path):
    seen = pd.Series(pd.to_datetime(TIMES, unit="D").tz_localize("America/New_York"))
    backed = seen.astype(pd.ArrowDtype(arrow.timestamp("us", "America/New_York")))
    frame = pd.DataFrame({"a": 1, "b": 2, "seen": seen, "backed": backed})
    frame.to_parquet(tmp_path / "a.parquet")
    for table in map(read_table, (frame, tmp_path / "a.parquet")):
        np.testing.assert_array_equal([table["seen"].number, table["backed"].number], [TIMES] * 2)
