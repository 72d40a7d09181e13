"""Numbers as they are written: with a decimal point or comma, and with thousands marked."""

import math
import re
from dataclasses import dataclass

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
# Most cells are like these, which need no closer look: 12, -0.5, and the ambiguous 1.234.
PLAIN_NUMBER = re.compile(r"-?(?:(?P<either>[1-9]\d{0,2}\.\d{3})|\d+(?P<point>\.\d+)?)")
_PLAIN_MARKS = {"either": EITHER, "point": ".", None: ""}


@dataclass(slots=True)
class Written:
    """A cell that holds a number. ``mark`` is the decimal mark that it proves, if any."""

    mark: str
    digits: str
    is_limit: bool = False
    unit: str = ""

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
    if plain := PLAIN_NUMBER.fullmatch(word):
        return Written(_PLAIN_MARKS[plain.lastgroup], word)
    found = _NUMBER.fullmatch(word) or _NUMBER.fullmatch(_GROUPING.sub("", word))
    if not found:
        return None
    shape = next(k for k in range(len(_SHAPES)) if found[f"shape{k}"])
    digits, unit = found["sign"] + found[f"shape{shape}"], (found["unit"] or "").strip().lower()
    unit = unit.removesuffix("s") or unit  # "1 year" goes with "2 years"
    return Written(_SHAPES[shape][0], digits, bool(found["limit"] or found["plus"]), unit)
