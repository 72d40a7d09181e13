"""A patient's answer in plain words."""

import math
import re
from dataclasses import replace

from haps_core.base.text import Clock, capital, sentence, shortened
from haps_core.cohort.causes import exit_words
from haps_core.diagnostics.verdict import UNSUPPORTED, Verdict
from haps_core.fitting.fitted_model import FittedModel
from haps_core.notes.reading import READING
from haps_core.patient.outlook import Range
from haps_core.patient.prognosis import Prognosis

NOTICE = "HAPS is a research tool, not a medical device. Do not base a patient's care on it alone."
PUBLISHED = (
    "This model is in published mode, which assumes that follow-up never ends. Its intervals may "
    "cover far fewer patients than asked for."
)
ASSOCIATION = (
    "This shows how patients with other values fared. It is association, not the effect of a "
    "treatment: treating a value need not change what happens to a patient."
)
LEVEL_HELP = (
    "Of 100 such patients, this many should have their true time within their range. Asking "
    "for more makes the range wider."
)
OWN_REASON = "That is for this patient, for the reason above. For the study as a whole:"
_HELD = ("coverage_met", "coverage_high", "coverage_high_at_horizon", "coverage_low")


def moment(clock: Clock, time: float) -> str:
    """Such as "year 3.7": a time that came from dates is rounded, and a chosen one is not."""
    is_round = float(f"{time:.4g}") == time
    return clock.moment(time if is_round else round(time, clock.digits) or float(f"{time:.1g}"))


def without_tau(text: str, clock: Clock, alone: str = "this time") -> str:
    """Text for a reader who has not met the Greek letter."""
    number = r"τ = (\d+(?:\.\d+)?(?:e[-+]\d+)?)"
    return re.sub(number, lambda m: moment(clock, float(m[1])), text).replace("τ", alone)


def bound_words(clock: Clock, time: float, is_lower: bool, end: float, shift: float) -> str:
    """A percentile, counted from ``shift``. Past the ``end`` of follow-up it has no number."""
    if math.isnan(time):
        return "too few patients to say"
    if time >= end:
        last = float(clock.down(end - shift).replace(",", ""))
        return f"beyond {last:,g} more {clock.units}" if shift else f"beyond {clock.moment(last)}"
    number = (clock.down if is_lower else clock.up)(time - shift)
    return f"{number} {'more ' if shift else ''}{clock.units}"


def _fine_enough(clock: Clock, tau: float, lower: float) -> Clock:
    """With a decimal where whole units, as of age, would round much of the time ahead away."""
    vanishes = (
        tau and not clock.digits and 0.1 <= lower - tau < (10 if clock.unit == "years" else 1)
    )
    return replace(clock, scale=10, begin=0) if vanishes else clock


def range_words(clock: Clock, tau: float, lower: float, upper: float) -> str:
    """Such as "at least 6.2 years from enrolment (3.2 more)"."""
    clock = _fine_enough(clock, tau, lower)
    words = f"{clock.span(lower, upper)} {clock.units} from {clock.origin}"
    if not tau or lower < tau:
        return words
    return f"{words} ({clock.span(lower - tau, upper - tau).removeprefix('at least ')} more)"


def scope_words(clock: Clock) -> str:
    """What keeps a range for another event from being read as one for survival."""
    if clock.competing:
        return f" This is not a promise of survival: {clock.competing} may come first."
    if clock.is_survival or re.search(r"\bdeath or\b|\bor death\b", clock.event, re.I):
        return ""
    return f" This is about {clock.outcome} alone, and is not a promise of survival."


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


def result_words(
    clock: Clock,
    tau: float,
    alpha: float,
    given: Range,
    supported: bool = True,
    promised: bool = True,
) -> str:
    """What to tell a patient alive at ``tau``, with whatever limits the answer."""
    opening = f"{capital(clock.at_risk)} at {moment(clock, tau)}."
    lower, upper = given.lower, given.upper
    caveat = f" {sentence(given.note)}" if given.notes else ""
    if lower <= tau and math.isinf(upper):
        return f"{opening} At {100 * (1 - alpha):g}%, the data cannot narrow the range.{caveat}"
    if given.has("outlived"):
        return f"{opening}{caveat}"
    if math.isinf(upper) and not given.has("lower_only"):
        why = (
            f"There is no upper end: {clock.outcome} may never come"
            if clock.competing
            else "The study's follow-up is too short to give an upper end"
        )
        caveat = f" {why}.{caveat}"
    caveat = f"{scope_words(clock)}{caveat}"
    if not supported:
        found = range_words(clock, tau, lower, upper)
        return f"{opening} The method gives {found}, but the checks do not support it.{caveat}"
    if not promised:
        found = range_words(clock, tau, lower, upper)
        return f"{opening} On the values assumed below, the model gives {found}.{caveat}"
    what = clock.duration if clock.is_survival else f"the {clock.duration}"
    claim = "is meant to fall" if given.has("capped", "not_updated") else "falls"
    return (
        f"{opening} For {100 * (1 - alpha):g} in 100 such patients, {what} {claim} within the "
        f"range we give. This patient's range: {range_words(clock, tau, lower, upper)}.{caveat}"
    )


def answer_words(answer: Prognosis, clock: Clock, population: str) -> str:
    """The answer in sentences, which promise no more than its verdict supports."""
    if answer.range is None:
        return f"No range can be given for this patient. {' '.join(map(str, answer.notes))}"
    supported = answer.level != UNSUPPORTED
    words = result_words(clock, answer.tau, answer.alpha, answer.range, supported, answer.promised)
    if population == "followed" and answer.promised:
        words += " This holds for patients who, like the study's, are still in follow-up by then."
    return words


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


def headline(clock: Clock, tau: float, given: Range) -> str:
    """The range alone, counted from now."""
    if given.has("outlived") or (given.lower <= tau and math.isinf(given.upper)):
        return "The study cannot narrow this patient's range"
    clock = _fine_enough(clock, tau, given.lower)
    span = clock.span(max(given.lower - tau, 0), given.upper - tau)
    return f"Likely {clock.duration}: {span} {'more ' if tau else ''}{clock.units}"


def waited_words(clock: Clock, tau: float) -> str:
    """The name of the range that time alone would have left."""
    return f"{'Alive at' if clock.is_survival else 'At'} {moment(clock, tau)}, values unchanged"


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


def trust_words(verdict: Verdict, alpha: float, clock: Clock) -> str:
    """A verdict's reasons, with the check itself in everyday words."""
    words = []
    for each in verdict.notes:
        if each.kind in (*_HELD, "coverage_short"):
            held, low, high = (f"{100 * min(each[k], 1):.0f}" for k in ("coverage", "low", "high"))
            words.append(
                f"Tested on study patients whom the model had not seen, at "
                f"{moment(clock, float(verdict.row['tau']))}, the range was right for {held} in "
                f"100 (plausibly {low} to {high}); the aim is {100 * (1 - alpha):.0f}."
            )
        elif each.kind not in (*READING, "checked_at") or (
            each.kind == "checked_at" and not any(n.kind in _HELD for n in verdict.notes)
        ):
            words.append(without_tau(str(each), clock))
    return " ".join(words)
