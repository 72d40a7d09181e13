"""Times, shares and lists as text. Rounding only ever widens an interval."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}
MAX_TEXT = 2000  # characters in one of a card's texts
_DEATH = re.compile(
    r"(all.cause |overall )?(death|mortality|survival|os)( from any cause)?\.?", re.I
)


@dataclass(frozen=True)
class Clock:
    """How to write one cohort's times. ``scale``, its length of follow-up, sets the digits."""

    unit: str
    scale: float
    origin: str = "enrolment"  # what time counts from
    event: str = ""  # the study's own word for it, if it has one
    competing: str = ""  # likewise for the competing exits; empty if there are none
    begin: float = 0.0  # the first entry, which is far from 0 where age is the time scale

    @property
    def units(self) -> str:
        """The unit, or a stand-in where the data name none."""
        return self.unit or "time units"

    @property
    def is_survival(self) -> bool:
        """Whether being free of the event is being alive, as it is taken to be if it has no
        name."""
        return not self.competing and (not self.event or bool(_DEATH.fullmatch(self.event)))

    @property
    def outcome(self) -> str:
        """The event, as it reads in a sentence."""
        name = shortened(self.event.removesuffix("."), 48) or "the event"
        return name if name[1:2].isupper() else name[0].lower() + name[1:]

    @property
    def at_risk(self) -> str:
        """Such as "alive", or "free of progression and death"."""
        if self.is_survival:
            return "alive"
        return f"free of {self.outcome}" + f" and {self.competing}" * bool(self.competing)

    @property
    def spared(self) -> str:
        """What a patient is until the event, even after a competing exit."""
        return "alive" if self.is_survival else f"without {self.outcome}"

    @property
    def duration(self) -> str:
        """What a range is of: "survival", or such as "time to progression"."""
        return "survival" if self.is_survival else f"time to {self.outcome}"

    @property
    def digits(self) -> int:
        """Decimals that resolve about a hundredth of the follow-up."""
        return max(
            0,
            math.ceil(
                math.log10(
                    40 / (self.scale - self.begin if self.begin < self.scale else self.scale)
                )
            ),
        )

    def moment(self, t: float) -> str:
        """Such as "year 3"."""
        return f"{self.unit[:-1] if self.unit in DAYS_IN else 'time'} {t:,g}"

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


def percent(share: float) -> str:
    """A share as a whole percentage, or a dash where there is none."""
    return "–" if math.isnan(share) else f"{share:.0%}"


def shortened(text: str, most: int) -> str:
    """Text of at most this length, with an ellipsis if it was cut."""
    return text if len(text) <= most else text[: most - 1] + "…"


def sentence(text: str) -> str:
    """A note, with a capital and a full stop."""
    return f"{capital(text.removesuffix('.'))}."


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def from_to(ends: Iterable[str]) -> str:
    """Such as "2 to 5", or "2" where both ends read the same."""
    return " to ".join(dict.fromkeys(ends))


def plain_name(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name


def capital(text: str) -> str:
    """With its first letter a capital, and the rest as it is."""
    return text[:1].upper() + text[1:]
