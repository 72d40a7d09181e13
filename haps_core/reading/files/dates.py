"""Dates as they are written, as days since 1970."""

import re
from datetime import date

DATE_ORDERS = {"dmy": "Day first (31/12/2020)", "mdy": "Month first (12/31/2020)"}
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:k]: n for n, name in enumerate(_MONTHS.split(), 1) for k in (3, 4, 9)}
EPOCH = date(1970, 1, 1)
_TIME = (
    r"(?:(?:[ t:]|, )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?)?"
)
_YEAR, _NAME, _DAY = (
    r"(?P<y>\d{4}|\d\d)",
    r"(?P<m>[a-z]{3,9})\.?",
    r"(?P<d>\d{1,2})(?:st|nd|rd|th)?",
)
_FORMS = [
    re.compile(r"(?:[a-z]{3,6}day,? )?" + form + _TIME)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d{1,2}|[a-z]{3})[-/.](?P<d>\d{1,2})",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
        rf"{_DAY}\.?[-/ ]?{_NAME}[-/ ,]{{0,2}}{_YEAR}",
        rf"{_NAME}[- ]{_DAY}(?:, ?|[- ]){_YEAR}",
        rf"(?P<first>\d{{1,2}})[-/.] ?(?P<other>\d{{1,2}})[-/.] ?{_YEAR}",
    )
]
Parts = dict[str, str]


def date_parts(word: str) -> Parts | None:
    """The pieces of a cell that is shaped like a date."""
    word = word.lower()
    found = next(filter(None, (form.fullmatch(word) for form in _FORMS)), None)
    return {key: value for key, value in found.groupdict().items() if value} if found else None


def order_shown(parts: Parts) -> str:
    """The order that a date proves; "?" if it could be read two ways, "" if it does not matter."""
    if "first" not in parts or int(parts["first"]) == int(parts["other"]):
        return ""
    return "dmy" if int(parts["first"]) > 12 else "mdy" if int(parts["other"]) > 12 else "?"


def days_of(parts: Parts, order: str) -> float | None:
    """The date, or None if there is no such day. A two-digit year is the latest not yet to come."""
    pair = (parts["first"], parts["other"]) if "first" in parts else None
    day, month = (parts["d"], parts["m"]) if pair is None else pair[:: 1 if order != "mdy" else -1]
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        now = date.today().year
        year = now - (now - year) % 100
    try:
        whole = (date(year, _MONTH.get(month) or int(month), int(day)) - EPOCH).days
    except ValueError:
        return None
    hour, minute, second = (float(parts.get(key, 0)) for key in ("hour", "minute", "second"))
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    return whole + (hour + minute / 60 + second / 3600) / 24
