"""A patient's chances in plain words."""

import math
from collections.abc import Sequence

from haps_core.base.text import Clock, sentence
from haps_core.fitting.card import ChanceCheck
from haps_core.patient.chances import Chance
from haps_core.patient.prognosis import Prognosis
from haps_core.presenting.words import moment, range_words

NOTABLE_GAP = 0.05  # between estimated and observed chances


def people(chance: Chance, clock: Clock) -> tuple[int, int, int]:
    """Of 100: those with neither outcome, the competing one, and the event.

    None is given as 0, since no estimate is that sure. With no competing exit the second is 0.
    """
    rival = min(max(math.floor(100 * chance.competing + 0.5), 1), 98) if clock.competing else 0
    spared = min(max(math.floor(100 * chance.alive + 0.5), 1 + bool(rival)), 99)
    rival = min(rival, spared - 1)
    return spared - rival, rival, 100 - spared


def _count(number: int) -> str:
    return {1: "at most 1", 99: "at least 99"}.get(number, f"about {number}")


def chance_label(chance: Chance, clock: Clock) -> str:
    """Such as "3 years: 62 in 100": of those without the event or, if exits compete, with it."""
    number = people(chance, clock)[2 if clock.competing else 0]
    return f"{chance.span.words}: {_count(number).removeprefix('about ')} in 100"


def chance_words(chances: Sequence[Chance], clock: Clock) -> str:
    """The chances in a sentence, and which of them were moved."""
    if not chances:
        return ""
    first, *later = chances
    moved = " and ".join(each.span.words for each in chances if each.adjusted)
    note = f" The estimate at {moved} was moved to agree with the range." if moved else ""
    if clock.competing:
        neither, rival, event = map(_count, people(chances[-1], clock))
        sooner = ", ".join(
            f"{_count(people(c, clock)[2])} within {c.span.words}" for c in chances[:-1]
        )
        other = "die" if clock.competing == "death" else f"have {clock.competing}"
        return (
            f"Of 100 such patients, within {chances[-1].span.words} from now: {event} would have "
            f"{clock.outcome}{f' ({sooner})' if sooner else ''}, {rival} would {other} "
            f"first, and {neither} neither.{note}"
        )
    parts = [
        f"{_count(people(first, clock)[0])} would be {clock.at_risk} {first.span.words} from now"
    ]
    parts += [f"{_count(people(each, clock)[0])} after {each.span.words}" for each in later]
    return f"Of 100 such patients, {', '.join(parts)}.{note}"


def chance_check_words(checks: Sequence[ChanceCheck], tau: float, clock: Clock) -> str:
    """How well such estimates held up, by the span at which they did worst."""
    if not checks:
        return "It is not known how well these estimates hold up on patients new to the model."
    worst = max(checks, key=lambda each: each.mean_gap)
    off, most, luck = (
        max(round(100 * gap), 1)
        for gap in (worst.mean_gap, max(c.largest_gap for c in checks), worst.chance_gap)
    )
    at = "" if worst.tau == tau else f", at {moment(clock, worst.tau)}"
    poor = worst.mean_gap > max(2 * worst.chance_gap, NOTABLE_GAP)
    return (
        f"{'Take care. ' if poor else ''}On patients whom the model had not seen{at}, such "
        f"estimates were off by up to {off} in 100 on average (luck alone gives about {luck}), and "
        f"by {most} in the worst group."
    )


def scenario_words(answer: Prognosis, clock: Clock) -> str:
    """A what-if's range and chances, in brief."""
    tau, given, chances = answer.tau, answer.range, answer.chances
    if given is None:
        return "no range can be given."
    note = f" {sentence(given.note)}" if given.notes else ""
    labels = "; ".join(chance_label(each, clock) for each in chances)
    who = f"with {clock.outcome}" if clock.competing else clock.at_risk
    estimate = f" Estimated {who} after {labels}." if chances else ""
    return f"{range_words(clock, tau, given.lower, given.upper)}.{note}{estimate}"
