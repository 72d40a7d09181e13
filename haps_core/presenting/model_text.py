"""Plain words about a model and its times. Those for one patient's prognosis are in ``answer``."""

import re
from collections.abc import Sequence

from haps_core.base.formatting import Clock, capital, sentence, shortened
from haps_core.cohort.exit_causes import exit_words
from haps_core.fitting.fitted_model import FittedModel

NOTICE = "HAPS is a research tool, not a medical device. Do not base a patient's care on it alone."
PUBLISHED = (
    "This model is in published mode, which assumes that follow-up never ends. Its intervals may "
    "cover far fewer patients than asked for."
)
ASSOCIATION = (
    "This shows how patients with other values fared. It is association, not the effect of a "
    "treatment."
)
LEVEL_HELP = (
    "Of 100 such patients, this many should have their true time within their range. Asking "
    "for more makes the range wider."
)


def moment(clock: Clock, time: float) -> str:
    """Such as "year 3.7": a time that came from dates is rounded, and a chosen one is not."""
    is_round = float(f"{time:.4g}") == time
    return clock.moment(time if is_round else round(time, clock.digits) or float(f"{time:.1g}"))


def without_symbols(text: object, clock: Clock, tau: str = "this time") -> str:
    """Return the text with its mathematical symbols put into words, and a bare τ as ``tau``."""
    number = r"τ = (\d+(?:\.\d+)?(?:e[-+]\d+)?)"
    words = re.sub(number, lambda m: moment(clock, float(m[1])), str(text)).replace("τ", tau)
    return re.sub(r"\bS_k\b", "the outcome model", re.sub(r"ξ(_k)?", "the correction", words))


def scope_words(clock: Clock) -> str:
    """What keeps a range for another event from being read as one for survival."""
    if clock.competing:
        return f" This is not a promise of survival: {clock.competing} may come first."
    if clock.is_survival or re.search(r"\bdeath or\b|\bor death\b", clock.event, re.I):
        return ""
    return f" This is about {clock.outcome} alone, and is not a promise of survival."


def assumed_words(exits: Sequence[str]) -> str:
    """What taking these exits as censoring means; empty if there are none."""
    return f"All of this assumes no {exit_words(exits)}." if exits else ""


def table_scope_words(clock: Clock) -> str:
    """What a table of bare ranges is about; empty where that is survival."""
    scope = scope_words(clock)
    return f"Each range is for the time to {clock.outcome}.{scope}" if scope else ""


def population_words(population: str, clock: Clock, when: str) -> str:
    """Whom the promise is about."""
    if population == "followed":
        return (
            f"The promise is about the patients who are {clock.at_risk}, and still followed, at "
            f"{when}."
        )
    return (
        f"The promise is about everyone {clock.at_risk} at {when}, even those who have left the "
        "study."
    )


def outcome_words(clock: Clock, time: float, event: bool, cause: str) -> str:
    """What happened to a patient, for a label."""
    name = exit_words([cause])
    if event:
        named = cause != "event" and cause[:2].isalpha()
        what = "Died" if name == "death" else capital(shortened(name, 24)) if named else "Event"
    else:
        others = {"censored": "Last seen", "death": f"Died {clock.spared}"}
        others |= {"death": "Left the study (death)"} if clock.is_survival else {}
        competed = f" or {name} or " in f" or {clock.competing} or "
        left = capital(shortened(name, 24)) if competed else f"Left the study ({cause})"
        what = others.get(name, left)
    return f"{what} at {clock.near(time)}"


def about_words(fitted: FittedModel) -> str:
    """Whom and when a model is for, in a line."""
    card, clock, (first, last) = fitted.card, fitted.clock, fitted.span
    who = sentence(f"For: {shortened(card.intended_for, 240)}") if card.intended_for else ""
    event = sentence(f"Event: {shortened(card.event, 80)}") if card.event else ""
    event += f" Competing event: {shortened(clock.competing, 80)}." * bool(clock.competing)
    within = f"at {first:,g}" if first == last else f"from {first:,g} to {last:,g}"
    return (
        f"{who or 'The file does not say whom this model is for.'} "
        f"{event or 'It does not name the event.'} "
        f"Answers {within} {clock.units} after {clock.origin}."
    )
