"""Numbers as they are written: with a decimal point or comma, and with thousands marked."""

import math
import re

EITHER = "?"
# The typographic minus, and the full-width forms of ASCII.
_PLAIN = {0x2212: "-", **{0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}}
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_SHAPES = [
    ("", r"\d+([eE][+-]?\d{1,2})?"),
    (EITHER, r"[1-9]\d{0,2}[.,]\d{3}"),
    (".", r"(\d+\.\d*|\.\d+)([eE][+-]?\d+)?|[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    (",", r"\d*,\d+([eE][+-]?\d+)?|[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
]
_NUMBER = re.compile(
    r"(?P<limit>[<>≤≥]=? ?)?(?P<sign>[+-]?)(?:"
    + "|".join(f"(?P<shape{k}>{shape})" for k, (_, shape) in enumerate(_SHAPES))
    + r")(?P<plus>\+)?(?P<unit> ?%| [^\W\d][\w/]{0,9})?"
)


class Written:
    """A cell that holds a number. ``mark`` is the decimal mark that it proves, if any."""

    __slots__ = ("digits", "is_limit", "mark", "unit")

    def __init__(self, found: re.Match[str]) -> None:
        shape = next(k for k in range(len(_SHAPES)) if found[f"shape{k}"])
        self.mark, self.digits = _SHAPES[shape][0], found["sign"] + found[f"shape{shape}"]
        self.is_limit = bool(found["limit"] or found["plus"])
        unit = (found["unit"] or "").strip().lower()
        self.unit = unit.removesuffix("s") or unit  # "1 year" goes with "2 years"

    def value(self, mark: str) -> float:
        """The number. ``mark`` settles a cell such as 1,234."""
        if (mark if self.mark == EITHER else self.mark) == ",":
            value = float(self.digits.replace(".", "").replace(",", "."))
        else:
            value = float(self.digits.replace(",", ""))
        return value if math.isfinite(value) else math.nan


def written(word: str) -> Written | None:
    """The number in a cell, if it holds one."""
    if not word.isascii():
        word = word.translate(_PLAIN)
    found = _NUMBER.fullmatch(word) or _NUMBER.fullmatch(_GROUPING.sub("", word))
    return Written(found) if found else None
