"""Times and intervals in plain words. Rounding only ever widens an interval."""

import math
from dataclasses import dataclass

from haps_core.conformal.rule import CAPPED, EMPTY, LOWER_ONLY, NOT_UPDATED

NOTICE = "HAPS is a research tool, not a medical device. Do not base a patient's care on it alone."
PUBLISHED = (
    "This model is in published mode, which assumes that follow-up never ends. Its intervals may "
    "cover far fewer patients than asked for."
)
NAMED_UNITS = ("hours", "days", "weeks", "months", "years")


@dataclass(frozen=True)
class Clock:
    """How to write one cohort's times. ``scale``, its length of follow-up, sets the digits."""

    unit: str
    scale: float

    @property
    def units(self) -> str:
        """The unit, or a stand-in where the data name none."""
        return self.unit or "time units"

    @property
    def digits(self) -> int:
        """Decimals that resolve about a hundredth of the follow-up."""
        return max(0, math.ceil(math.log10(40 / self.scale)))

    def moment(self, t: float) -> str:
        """Such as "year 3"."""
        return f"{self.unit[:-1] if self.unit in NAMED_UNITS else 'time'} {t:,g}"

    def near(self, t: float) -> str:
        """A time, rounded to the nearest; a dash if it is not finite."""
        return f"{t:,.{self.digits}f}" if math.isfinite(t) else "–"

    def down(self, t: float) -> str:
        """A lower end, rounded down."""
        return self.near(math.floor(t * 10**self.digits + 1e-9) / 10**self.digits)

    def up(self, t: float) -> str:
        """An upper end, rounded up."""
        return self.near(math.ceil(t * 10**self.digits - 1e-9) / 10**self.digits)

    def span(self, lower: float, upper: float) -> str:
        """Such as "at least 6.2" or "3.4 to 7.9"."""
        if math.isinf(upper):
            return f"at least {self.down(lower)}"
        return f"{self.down(lower)} to {self.up(upper)}"


def bound_words(clock: Clock, time: float, is_lower: bool, end: float, shift: float) -> str:
    """A percentile, counted from ``shift``. Past the ``end`` of follow-up it has no number."""
    if math.isnan(time):
        return "too few patients to say"
    if time >= end:
        last = float(clock.down(end - shift).replace(",", ""))
        return f"beyond {last:,g} more {clock.units}" if shift else f"beyond {clock.moment(last)}"
    number = (clock.down if is_lower else clock.up)(time - shift)
    return f"{number} {'more ' if shift else ''}{clock.units}"


def percent(share: float) -> str:
    """A share as a whole percentage, or a dash where there is none."""
    return "–" if math.isnan(share) else f"{share:.0%}"


def shortened(text: str, most: int) -> str:
    """Text of at most this length, with an ellipsis if it was cut."""
    return text if len(text) <= most else text[: most - 1] + "…"


def sentence(text: str) -> str:
    """A note, with a capital and a full stop."""
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def range_words(clock: Clock, tau: float, lower: float, upper: float) -> str:
    """Such as "at least 6.2 years from enrolment (3.2 more)"."""
    words = f"{clock.span(lower, upper)} {clock.units} from enrolment"
    if not tau or lower < tau:
        return words
    return f"{words} ({clock.span(lower - tau, upper - tau).removeprefix('at least ')} more)"


def result_words(
    clock: Clock,
    tau: float,
    alpha: float,
    lower: float,
    upper: float,
    note: str,
    supported: bool = True,
) -> str:
    """What to tell a patient alive at ``tau``, with whatever limits the answer."""
    opening = f"Alive at {clock.moment(tau)}."
    caveat = f" {sentence(note)}" if note else ""
    if lower <= tau and math.isinf(upper):
        return f"{opening} At {100 * (1 - alpha):g}%, the data cannot narrow the range.{caveat}"
    if EMPTY in note:
        return f"{opening}{caveat}"
    if math.isinf(upper) and LOWER_ONLY not in note:
        caveat = f" The study's follow-up is too short to give an upper end.{caveat}"
    if not supported:
        found = range_words(clock, tau, lower, upper)
        return f"{opening} The method gives {found}, but the checks do not support it.{caveat}"
    claim = "is meant to fall" if CAPPED in note or NOT_UPDATED in note else "falls"
    return (
        f"{opening} For {100 * (1 - alpha):g} in 100 such patients, survival {claim} within the "
        f"range we give. This patient's range: {range_words(clock, tau, lower, upper)}.{caveat}"
    )


def outcome_words(clock: Clock, time: float, event: bool, cause: str) -> str:
    """What happened to a patient, for a label."""
    if event:
        what = "Died" if cause == "death" else "Event"
    else:
        what = "Last seen" if cause == "censored" else f"Left the study ({cause})"
    return f"{what} at {clock.near(time)}"
