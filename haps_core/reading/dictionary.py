"""The data dictionary: what an analyst says of each column. An empty field is left to the file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.cohort.covariate import AT_ENTRY, AT_VISITS

LATER = "later"
KNOWN = (AT_ENTRY, AT_VISITS, LATER)
LONGEST = {"label": 120, "unit": 30, "help": 500}


@dataclass(frozen=True)
class DictionaryEntry:
    """One column's entry. Each of ``other_units`` comes with how many of it make one ``unit``."""

    column: str
    use: bool | None = None
    label: str = ""
    unit: str = ""
    help: str = ""
    known: str = ""  # one of KNOWN
    codes: tuple[tuple[str, str], ...] = ()  # each with its word
    other_units: tuple[tuple[str, float], ...] = ()
    # A saved dictionary may describe columns that a later export lacks.
    optional: bool = field(default=False, compare=False)

    @property
    def wanted(self) -> bool | None:
        """Whether the column is to be a covariate; None leaves that to the proposal."""
        return False if self.known == LATER else self.use

    def changed(self, **said: Any) -> "DictionaryEntry":
        """With these fields, as a user would give them, checked."""
        for name in said.keys() - set(FIELDS):
            raise HapsError(
                f"The dictionary has no field '{name}' for '{self.column}'. Choose from "
                f"{', '.join(FIELDS)}."
            )
        return replace(self, **{name: self._checked(name, value) for name, value in said.items()})

    def said(self) -> dict[str, Any]:
        """The fields that are set, as :meth:`changed` takes them."""
        own = {name: getattr(self, name) for name in FIELDS}
        return {
            k: dict(v) if isinstance(v, tuple) else v for k, v in own.items() if v or v is False
        }

    def _checked(self, name: str, value: Any) -> Any:
        def refusal(remedy: str) -> HapsError:
            what = name.replace("_", " ")
            return HapsError(f"For '{self.column}', {value!r:.60} cannot be the {what}. {remedy}.")

        if name == "use":
            if value is not None and not isinstance(value, bool):
                raise refusal("Give true or false")
            return value
        if name == "known":
            if value not in ("", *KNOWN):
                raise refusal(f"Choose from {', '.join(KNOWN)}")
            return value
        if name in LONGEST:
            if not isinstance(value, str) or len(value) > LONGEST[name]:
                raise refusal(f"Give text of up to {LONGEST[name]} characters")
            return _tidy(value)
        pairs = _pairs(value)
        if name == "codes":
            words = [_tidy(word) for _, word in pairs or ()]
            if pairs is None or not all(words) or len({*map(str.casefold, words)}) < len(words):
                raise refusal("Give each code a word of its own, as in 0=no; 1=yes")
            return tuple(zip((code.removesuffix(".0") for code, _ in pairs), words, strict=True))
        factors = [_positive(factor) for _, factor in pairs or ()]
        if pairs is None or not all(factors):
            raise refusal("Give how many of each make one of its own unit, as in µmol/L=17.1")
        return tuple(zip((unit for unit, _ in pairs), factors, strict=True))


FIELDS = tuple(
    each.name for each in fields(DictionaryEntry) if each.name not in ("column", "optional")
)
Dictionary = tuple[DictionaryEntry, ...]


def with_entries(dictionary: Iterable[DictionaryEntry], said: Any, only: str = "") -> Dictionary:
    """With what was ``said`` about each column: its fields by name, or the field ``only``."""
    entries = {each.column: each for each in dictionary}
    if only and isinstance(said, Mapping):
        said = {column: {only: value} for column, value in said.items()}
    if not (isinstance(said, Mapping) and all(isinstance(v, Mapping) for v in said.values())):
        example = "'…'" if only else f"{{…}}, with any of {listed(FIELDS)}"
        name = f"{only}s" if only else "dictionary"
        raise HapsError(f"{name} is {said!r:.60}. Give it by column, as {{'bili': {example}}}.")
    for column, own in said.items():
        before = entries.get(str(column), DictionaryEntry(str(column)))
        entries[before.column] = replace(before, optional=False).changed(
            **{str(k): v for k, v in own.items()}
        )
    return tuple(each for each in entries.values() if each.said())


def typed(pairs: Iterable[tuple[str, object]]) -> str:
    """Codes or units as they are typed, such as "0=no; 1=yes"."""
    return "; ".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in pairs)


def _pairs(value: Any) -> list[tuple[str, Any]] | None:
    """From a mapping or from :func:`typed` text, in which a comma may also end a pair."""
    if isinstance(value, str):
        items = filter(str.strip, re.split(r";|,(?=[^,;=]*[^,;=<>]=)", value))
        # A code or a word may itself hold "<=" or ">=".
        value = [[*re.split(r"(?<![<>])=", item, maxsplit=1), ""][:2] for item in items]
    elif isinstance(value, Mapping):
        value = list(value.items())
    else:
        return None
    pairs = [(_tidy(key), each) for key, each in value]
    keys = {key for key, _ in pairs}
    return pairs if all(keys) and len(keys) == len(pairs) else None


def _positive(factor: Any) -> float:
    """0 for anything else."""
    try:
        number = float(factor) if isinstance(factor, str | Real) else 0.0
    except (ValueError, OverflowError):
        return 0.0
    return number if 1e-30 < number < 1e30 else 0.0


def _tidy(text: object) -> str:
    return " ".join(str(text).encode(errors="replace").decode().split())
