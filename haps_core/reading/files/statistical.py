"""SPSS, Stata and SAS files, with their labels, missing codes and display formats."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from haps_core.reading.files import declared, limits
from haps_core.reading.files.declared import SECONDS_A_DAY, Cells
from haps_core.reading.report import Report

_1960 = "1960-01-01"
# A display format, the seconds in one unit, and the epoch; a duration has none.
_FORMATS: dict[str, list[tuple[str, float, str]]] = {
    "dta": [(r"%-?t?d", SECONDS_A_DAY, _1960), (r"%-?t[cC]", 0.001, _1960)],
    "sav": [(r"[AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS", 1, "1582-10-14"), (r"[DM]?TIME", 1, "")],
    "sas": [
        (r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|NLDATM|(E|B|IS)8601D[TNZX]|[A-Z]{3}DFDT", 1, _1960),
        (
            r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|YYMON|MONYY|YYQ|JULIAN|WEEKDAT|WORDDAT|NLDATE"
            r"|(E|B|IS)8601DA|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)",
            SECONDS_A_DAY,
            _1960,
        ),
        (r"(TIME|HHMM|MMSS|HOUR)[\d.]*$", 1, ""),
    ],
}
_PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def read_statistical(suffix: str, content: bytes, _: str, encoding: str, report: Report) -> Cells:
    """``suffix`` is that of pyreadstat's function."""
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{suffix}")
    options: dict[str, Any] = {"encoding": encoding or None, "disable_datetime_conversion": True}
    if suffix == "sav":
        options["user_missing"] = True
    about = reader(io.BytesIO(content), metadataonly=True, **options)[1]
    limits.check_shape(about.number_rows or 0, about.number_columns)
    # Not every file says how many rows it has.
    most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(about.number_columns, 1))
    width = sum(about.variable_storage_width.values()) if content.startswith(b"$FL3") else 1
    limits.check_size((about.number_rows or 0) * width)
    if not about.number_rows:
        options["row_limit"] = min(most, limits.MAX_BYTES // width) + 1
    frame, about = reader(io.BytesIO(content), **options)
    limits.check_shape(*frame.shape)
    limits.check_size(len(frame) * width)
    columns, labels = {}, {}
    for j, (name, cells) in enumerate(frame.items()):
        ranges = [(each["lo"], each["hi"]) for each in about.missing_ranges.get(name, ())]
        own = declared.without_missing(name, cells.infer_objects(), ranges, report)
        own = _timed(own, about.original_variable_types.get(name) or "", suffix)
        if own.dtype.kind not in "Mm" and name in about.variable_value_labels:
            own, labels[j] = declared.labelled(own, about.variable_value_labels[name])
        columns[name] = own
    descriptions = {j: label for j, label in enumerate(about.column_labels) if label}
    return Cells(pd.DataFrame(columns), labels=labels, descriptions=descriptions)


def _timed(cells: pd.Series, shown_as: str, suffix: str) -> pd.Series:
    if cells.dtype.kind not in "iuf":
        return cells
    values = cells.to_numpy(float)
    if period := re.match(r"%-?t([wmqh])", shown_as):
        years, part = np.divmod(np.nan_to_num(values).astype(int), _PERIODS_A_YEAR[period[1]])
        months = 0 if period[1] == "w" else part * 12 // _PERIODS_A_YEAR[period[1]]
        first = (np.datetime64("1960-01") + 12 * years + months).astype("M8[D]").astype(float)
        days = first + 7 * part * (period[1] == "w")
        return declared.moments(np.where(np.isnan(values), np.nan, days * SECONDS_A_DAY))
    for pattern, seconds, epoch in _FORMATS.get(suffix, _FORMATS["sas"]):
        if re.match(pattern, shown_as, 0 if suffix == "dta" else re.IGNORECASE):
            values = values * seconds
            return declared.moments(values, epoch) if epoch else declared.durations(values)
    return cells
