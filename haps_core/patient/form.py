"""What a model asks about a patient, and which answers are impossible."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

from haps_core.base.errors import HapsError
from haps_core.base.text import Clock, listed, shortened
from haps_core.cohort.covariate import Covariate
from haps_core.fitting.fitted_model import FittedModel

OLDEST = 130
_AGE = re.compile(r"(?<![a-z])age(?![a-z])", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# A comma before exactly three digits could as well mark thousands.
_DECIMAL_COMMA = re.compile(r"[-+]?(0,\d+|\d+,(\d{1,2}|\d{4,}))")
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y")


def number(text: str, what: str) -> float:
    """A typed number, with a decimal point or an unmistakable decimal comma."""
    plain = text.strip().replace("\u2212", "-")
    plain = plain.replace(",", ".") if _DECIMAL_COMMA.fullmatch(plain) else plain
    if not (_NUMBER.fullmatch(plain) and abs(float(plain)) < 1e30):
        raise HapsError(f"{what} is '{shortened(text, 30)}'. Give a number, such as 1.5 or 1500.")
    return float(plain)


def day(text: str, what: str) -> date:
    """A typed date. One that could be read in two ways is refused."""
    found = set()
    for layout in _DATES:
        with suppress(ValueError):
            found.add(datetime.strptime(text.strip(), layout).date())
    if len(found) != 1:
        why = "could be either of two days" if found else "is not a date"
        raise HapsError(
            f"{what} is '{shortened(text, 30)}', which {why}. Write year-month-day, as 2024-03-31."
        )
    return found.pop()


@dataclass(frozen=True)
class Field:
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
        value = number(text, what)
        if covariate.log and value <= 0:
            raise HapsError(f"{what} is {value:g}. Give a value above 0.")
        is_age = bool(_AGE.search(f"{covariate.source} {covariate.label}"))
        if value < 0 <= self.low:
            raise HapsError(f"{what} is {value:g}, but it cannot be negative. Give 0 or more.")
        in_years = (math.exp(self.high) if covariate.log else self.high) <= OLDEST
        if is_age and in_years and covariate.unit in ("", "years") and value > OLDEST:
            raise HapsError(f"{what} is {value:g}. Give an age of up to {OLDEST}.")
        return math.log(value) if covariate.log else value

    def text(self, stored: float) -> str:
        """A stored value as it would be typed."""
        if math.isnan(stored):
            return ""
        if self.covariate.words:
            return self.covariate.show(stored)
        value = math.exp(stored) if self.covariate.log else stored
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"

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


@dataclass(frozen=True)
class Form:
    """The ``fields`` are those of the model's ``covariates`` that can change an answer."""

    fields: tuple[Field, ...]
    covariates: tuple[Covariate, ...]
    clock: Clock
    entry: float | None = 0.0  # when the patient came under observation; None for their first visit

    @classmethod
    def of(cls, fitted: FittedModel) -> "Form":
        """Where the card does not say which covariates change, any may."""
        study, used = (
            fitted.card.study,
            (*fitted.spec.covariates, fitted.spec.settings.calibrate_by),
        )
        fields = tuple(
            Field(c, float(low), float(high), study is None or c.name in study.changing)
            for c, (low, high) in zip(fitted.covariates, fitted.ranges, strict=True)
            if c.name in used
        )
        late = study is not None and study.first_entry is not None
        return cls(fields, fitted.covariates, fitted.clock, None if late else 0.0)

    @property
    def fixed(self) -> list[Field]:
        """Those asked for once."""
        return [each for each in self.fields if not each.changes]

    @property
    def changing(self) -> list[Field]:
        """Those asked for at each visit."""
        return [each for each in self.fields if each.changes]
