"""What a model asks about a patient, and which answers are impossible."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from string import ascii_letters
from typing import NamedTuple

from haps_core.base.errors import HapsError
from haps_core.base.formatting import DAYS_IN, Clock, counted, listed, shortened
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.time_spans import Span
from haps_core.fitting.fitted_model import FittedModel
from haps_core.reading.files.dates import DATE_ORDERS, EPOCH, date_parts, days_of, order_shown

OLDEST = 130
_AGE = re.compile(r"(?<![a-z])age(?![a-z])", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# A comma before exactly three digits could as well mark thousands.
_DECIMAL_COMMA = re.compile(r"[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))")


def number(text: str, what: str) -> float:
    """A typed number, with a decimal point or an unmistakable decimal comma."""
    plain = text.strip().replace("\u2212", "-")
    plain = plain.replace(",", ".") if _DECIMAL_COMMA.fullmatch(plain) else plain
    if not (_NUMBER.fullmatch(plain) and abs(float(plain)) < 1e30):
        raise HapsError(f"{what} is '{shortened(text, 30)}'. Give a number, such as 1.5 or 1500.")
    return float(plain)


def day(text: str, what: str, order: str = "") -> date:
    """A typed date. Without an ``order`` of day and month, one with two readings is refused."""
    text, why = text.strip(), "is not a date"
    if parts := date_parts(text):
        shown = order_shown(parts)
        # Dots are hardly used where the month comes first.
        order = order or ("dmy" if shown == "?" and "." in text else shown)
        if order == "?":
            why = "could be either of two days. Choose the order of day and month"
        elif shown in DATE_ORDERS and shown != order:
            why = f"does not have the {'day' if order == 'dmy' else 'month'} first, as was chosen"
        elif (days := days_of(parts, order)) is not None:
            return EPOCH + timedelta(math.floor(days))
    raise HapsError(
        f"{what} is '{shortened(text, 30)}', which {why}. Year-month-day always works: 2024-03-31."
    )


def span_asked(text: str, clock: Clock) -> list[Span]:
    """A typed time ahead, such as "18 months", if there is one. A bare number is in the clock's
    unit."""
    if not (text := text.strip()):
        return []
    digits = text.rstrip(ascii_letters)
    word = text[len(digits) :].casefold()
    units = [unit for unit in DAYS_IN if clock.unit in DAYS_IN and _names_unit(word, unit)]
    with suppress(HapsError):
        if (count := number(digits, "")) > 0 and (units or not word):
            unit = units[0] if units else clock.units
            length = count * DAYS_IN[unit] / DAYS_IN[clock.unit] if units else count
            return [Span(length, counted(count, unit))]
    example = "18 months or 2 years" if clock.unit in DAYS_IN else "2.5"
    raise HapsError(f"'{shortened(text, 30)}' is not a time from now. Write it as {example}.")


def _names_unit(word: str, unit: str) -> bool:
    """As "mo", "yrs" and "week" do."""
    stem = word.removesuffix("s")
    return bool(stem) and (unit.startswith(stem) or stem == f"{unit[0]}{unit[-2]}")


def orders_proved(texts: Iterable[str]) -> set[str]:
    """Each order of day and month that one of these dates must have."""
    shaped = filter(None, (date_parts(text.strip()) for text in texts))
    return set(map(order_shown, shaped)) & set(DATE_ORDERS)


@dataclass(frozen=True)
class FormField:
    """A covariate, with the least and greatest of the study's stored values."""

    covariate: Covariate
    low: float
    high: float
    changes: bool

    @property
    def name(self) -> str:
        """Its key in a record."""
        return self.covariate.name

    @property
    def units(self) -> list[str]:
        """Those that it can be typed in, beginning with the one in use."""
        covariate = self.covariate
        return [] if covariate.words else [covariate.unit, *covariate.accepted_units]

    @property
    def seen(self) -> str:
        """The study's range, for a measurement that has one."""
        if self.covariate.words or math.isnan(self.low):
            return ""
        return f"Study: {self.covariate.show(self.low)} to {self.covariate.show(self.high)}"

    def stored(self, text: str, where: str = "") -> float:
        """Typed text as the model holds it; NaN for a blank."""
        covariate, what, text = self.covariate, f"{self.covariate.title}{where}", text.strip()
        if not text:
            return math.nan
        if covariate.words:
            return self._level(text, what)
        try:
            value = number(text, what)
        except HapsError as error:
            raise HapsError(f"{error} {covariate.explained}".strip()) from None
        if covariate.log and value <= 0:
            raise HapsError(f"{what} is {value:g}. Give a value above 0.")
        is_age = bool(_AGE.search(f"{covariate.source} {covariate.label}"))
        if value < 0 <= self.low:
            raise HapsError(f"{what} is {value:g}, but it cannot be negative. Give 0 or more.")
        in_years = (math.exp(self.high) if covariate.log else self.high) <= OLDEST
        if is_age and in_years and covariate.unit in ("", "years") and value > OLDEST:
            raise HapsError(f"{what} is {value:g}. Give an age of up to {OLDEST}.")
        value /= covariate.scale
        return math.log(value) if covariate.log else value

    def text(self, stored: float, digits: int = 4) -> str:
        """A stored value as it would be typed."""
        if math.isnan(stored):
            return ""
        if self.covariate.words:
            return self.covariate.show(stored)
        value = self.covariate.scale * (math.exp(stored) if self.covariate.log else stored)
        return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"

    def _level(self, text: str, what: str) -> float:
        words = self.covariate.words
        if text in words:
            return float(words.index(text))
        alike = sum(word.strip().casefold() == text.casefold() for word in words)
        if alike < 2 and text.casefold() in self.covariate.spellings:
            return float(self.covariate.spellings[text.casefold()])
        if self.covariate.switch and text in ("0", "1"):
            return float(text)
        raise HapsError(f"{what} is '{shortened(text, 30)}'. Choose from: {listed(words, 12)}.")


class Questions(NamedTuple):
    """What a form asks, whatever its wording. Each covariate has its name, its unit, whether it is
    a category, and whether it changes, which is None if it is not asked for."""

    time_unit: str
    covariates: frozenset[tuple[str, str, bool, bool | None]]


@dataclass(frozen=True)
class Form:
    """The ``fields`` are those of the model's ``covariates`` that can change an answer."""

    fields: tuple[FormField, ...]
    covariates: tuple[Covariate, ...]
    clock: Clock
    entry: float | None = 0.0  # when the patient came under observation; None for their first visit
    answers_at_entry: bool = True

    @classmethod
    def of(cls, fitted: FittedModel) -> "Form":
        """Where the card does not say which covariates change, any may."""
        study, used = (
            fitted.card.study,
            (*fitted.spec.covariates, fitted.spec.settings.calibrate_by),
        )
        fields = tuple(
            FormField(c, float(low), float(high), c.name in fitted.changing)
            for c, (low, high) in zip(fitted.covariates, fitted.ranges, strict=True)
            if c.name in used
        )
        late = study is not None and study.first_entry is not None
        at_entry = not late and fitted.span[0] == 0
        return cls(fields, fitted.covariates, fitted.clock, None if late else 0.0, at_entry)

    @property
    def questions(self) -> Questions:
        """Forms with the same questions read a record in the same way."""
        changes = {each.name: each.changes for each in self.fields}
        asked = ((c.name, c.unit, bool(c.words), changes.get(c.name)) for c in self.covariates)
        return Questions(self.clock.unit, frozenset(asked))

    def accepts(self, units: Mapping[str, str]) -> bool:
        """Return whether each named field can be typed in that unit. A blank is its own."""
        return all(units.get(each.name, "") in ("", *each.units) for each in self.fields)

    def in_units(self, units: Mapping[str, str]) -> "Form":
        """With the named fields typed, and shown, in these of their units."""
        covariates = {c.name: c.in_unit(units.get(c.name, "")) for c in self.covariates}
        fields = tuple(replace(each, covariate=covariates[each.name]) for each in self.fields)
        return replace(self, fields=fields, covariates=tuple(covariates.values()))

    @property
    def fixed(self) -> list[FormField]:
        """Those asked for once."""
        return [each for each in self.fields if not each.changes]

    @property
    def changing(self) -> list[FormField]:
        """Those asked for at each visit."""
        return [each for each in self.fields if each.changes]
