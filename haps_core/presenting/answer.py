"""A prognosis in words. Every page, printout and table shows these, and composes none of its own.

All times count from now. A lower end is rounded down and an upper end up.
"""

import math
from dataclasses import dataclass

from haps_core.base.cached import cached_property
from haps_core.base.formatting import Clock, capital, counted, joined, sentence
from haps_core.diagnostics.card_facts import chances_note
from haps_core.notes.note import Note
from haps_core.notes.reading_notes import READING
from haps_core.patient.chances import Chance
from haps_core.patient.interval import Range
from haps_core.patient.prognosis import WIDEST, Prognosis
from haps_core.presenting.model_text import assumed_words, moment, scope_words, without_symbols
from haps_core.presenting.reading_summary import unsettled

MISREAD = "The data behind this model may have been misread."
UNCHECKED = "It is not known how well the chances hold up on patients new to the model."
_TESTED = ("coverage_met", "coverage_high", "coverage_high_at_horizon", "coverage_low")
# The verdict's notes for a reader who has not met the word "coverage". Shares are out of 100.
_PLAINLY = {
    "coverage_short": "When tested, such ranges were right for only {coverage} in 100 patients.",
    "coverage_uncertain": "The test was small: ranges may be right for as few as {low} in 100.",
    "weak_group": "In the {group} of risk, ranges were right for only {coverage} in 100.",
    "weak_for_such_patients": (
        "When tested on patients {who}, ranges were right for only about {coverage} in 100."
    ),
    **dict.fromkeys(("few_checked", "too_few_checked"), "Few patients were left to test it on."),
    **dict.fromkeys(
        WIDEST, "The study is too small for a range this sure. Ask for a less sure one."
    ),
}


@dataclass(frozen=True)
class Answer:
    """The parts come in the order in which they are read aloud. One that does not apply is empty.

    ``when`` says which day "now" is, if that is known.
    """

    prognosis: Prognosis
    clock: Clock
    when: str = ""

    @cached_property
    def level(self) -> str:
        """The verdict."""
        return self.prognosis.level

    @cached_property
    def chances(self) -> tuple[Chance, ...]:
        """Those that may be quoted."""
        return self.prognosis.chances if self.prognosis.has_forecast else ()

    @cached_property
    def leads_with_chances(self) -> bool:
        """Where the range says almost nothing, or would be mistaken for time left to live."""
        found = self.prognosis
        return bool(self.chances) and (found.says_little or found.competing_is_likelier)

    @property
    def has_figures(self) -> bool:
        """False for a patient who gets no number."""
        return bool(self.chances or self.prognosis.supported)

    @cached_property
    def headline(self) -> str:
        """The most informative thing that can be said."""
        if self._leading:
            return self._chance_alone(self._leading)
        return self._range or "No answer can be given for this patient."

    @cached_property
    def details(self) -> list[str]:
        """The median, the chances, and what there is to add about the range."""
        ends = self._range if self.leads_with_chances else self._open_end
        return [each for each in (self._median, self._chance_words, ends) if each]

    @property
    def asked_words(self) -> str:
        """The chance at any other time that the user asked for."""
        found = self.prognosis
        if not (found.asked and self.chances):
            return ""
        furthest = counted(*self.clock.ahead(found.end - found.tau))
        return " ".join(
            self._chance_alone(found.estimates[span])
            if span in found.estimates
            else f"The study cannot see {span.words} ahead, but only {furthest}."
            for span in found.asked
        )

    @cached_property
    def trust(self) -> str:
        """One line, to follow the verdict."""
        found, aim = self.prognosis, f"{100 * (1 - self.prognosis.alpha):g} in 100"
        if not found.supported:
            return f"No range can be given that is right for {aim} patients." * self.has_figures
        if not found.promised:
            return "The range rests on a guess, so how often it is right is not known."
        meant = f"The range is meant to be right for {aim} such patients"
        tested = [each for each in found.all_notes if each.kind in _TESTED]
        if not tested or found.supported.has("capped", "not_updated"):
            return f"{meant}."
        return f"{meant}. When tested, it was for {_in_100(tested[0]['coverage'])}."

    @property
    def how_tested(self) -> str:
        """What stands behind :attr:`trust` and the chances, for a reader who asks."""
        found, clock = self.prognosis, self.clock
        words = [
            f"The ranges were tested at {moment(clock, float(found.cohort.row['tau']))}, on study "
            f"patients whom the model had not seen. The true share is plausibly "
            f"{_in_100(each['low'])} to {_in_100(each['high'])} in 100. It is an average, and no "
            "promise to one person."
            for each in found.all_notes
            if found.cohort and found.supported and each.kind in _TESTED
        ]
        checks = found.cohort.chances if found.cohort and self.chances else ()
        return " ".join([*words, *([str(chances_note(checks))] if checks else [])])

    @cached_property
    def assumptions(self) -> list[str]:
        """What the figures take for granted, and what they are not about."""
        found = self.prognosis
        words = [assumed_words(found.without), scope_words(self.clock).strip()]
        words += ["It holds for patients who are still in follow-up." * found.followed]
        return [each for each in words if each and self.has_figures]

    @cached_property
    def warnings(self) -> list[str]:
        """Whatever lowers the verdict."""
        reasons = self.prognosis.reasons
        own = (each for each in reasons if each.severity and each.kind not in READING)
        words = [_plainly(each, self.clock) for each in sorted(own, key=lambda n: -n.severity)]
        if doubts := unsettled(reasons):
            words += [MISREAD, *map(str, doubts)]
        return list(dict.fromkeys(words))

    @property
    def remarks(self) -> list[str]:
        """Which moment "now" is, and what is minor."""
        found, clock = self.prognosis, self.clock
        now = self.when or f"{capital(clock.at_risk)} at {moment(clock, found.tau)}."
        words = [now] if self.has_figures or self.when else []
        if self.chances:
            moved = [each.span.words for each in self.chances if each.adjusted]
            fitted = f", moved at {joined(moved)} to agree with the range" if moved else ""
            words.append(f"The chances are the model's estimate{fitted}.")
            words += [] if found.cohort and found.cohort.chances else [UNCHECKED]
        return words + self.minor

    @property
    def minor(self) -> list[str]:
        """The patient's own notes that leave the verdict as it is."""
        return [str(each) for each in self.prognosis.notes if not each.severity]

    @property
    def spoken(self) -> str:
        """The headline, the details and the assumptions, as one paragraph."""
        parts = [self.headline, *self.details, self.asked_words, *self.assumptions]
        return " ".join(filter(None, parts))

    def for_the_notes(self, source: str) -> str:
        """A few lines of plain text. ``source`` names the model and the values that it used."""
        verdict = " ".join(filter(None, [f"{self.level}.", self.trust, *self.warnings]))
        return "\n".join(filter(None, [self.spoken, verdict, " ".join(self.remarks), source]))

    @property
    def _chance_words(self) -> str:
        clock, chances = self.clock, [each for each in self.chances if each != self._leading]
        if not chances:
            return ""
        if clock.competing:
            last = [] if self._leading else [self._chance_alone(chances.pop())]
            parts = [f"{_about(people(c, clock)[2])} in 100 within {c.span.words}" for c in chances]
            sooner = [f"{capital(clock.outcome)} comes to {joined(parts)}."] if parts else []
            return " ".join([*last, *sooner])
        first, *later = ((people(each, clock)[0], each.span.words) for each in chances)
        parts = [f"{_about(first[0])} are {clock.at_risk} after {first[1]}"]
        parts += [f"{count_words(count)} after {span}" for count, span in later]
        return f"Of 100 such patients, {joined(parts)}."

    @cached_property
    def _leading(self) -> Chance | None:
        """Where exits compete, the last chance. Otherwise the one nearest to even, or the later."""
        if not self.leads_with_chances:
            return None
        nearest = min(reversed(self.chances), key=lambda each: round(abs(each.alive - 0.5), 2))
        return self.chances[-1] if self.clock.competing else nearest

    def _chance_alone(self, chance: Chance) -> str:
        clock, (free, rival, event) = self.clock, people(chance, self.clock)
        if not clock.competing:
            count = capital(_about(free))
            return f"{count} in 100 such patients are {clock.at_risk} after {chance.span.words}."
        other = "die" if clock.competing == "death" else f"have {clock.competing}"
        return (
            f"Within {chance.span.words}, {_about(event)} in 100 such patients have "
            f"{clock.outcome}, and {count_words(rival)} {other} first."
        )

    @property
    def _range(self) -> str:
        found, clock = self.prognosis, self.clock
        if (given := found.supported) is None:
            return ""
        if not (words := _ends(clock, found.tau, given)):
            return "The study cannot narrow this patient's range."
        if not clock.is_survival:
            likely = f"unlikely{words.removeprefix('not')}" if given.is_open else f"likely {words}"
            claim = f"{clock.outcome} is {likely}"
        else:
            claim = f"{'they are ' * self.leads_with_chances}likely to live {words}"
        return f"The range says only that {claim}." if self.leads_with_chances else sentence(claim)

    @property
    def _open_end(self) -> str:
        given = self.prognosis.supported
        if not (given and given.is_open and self.clock.is_survival):
            return ""
        if given.has("lower_only"):
            return "Only a lower end was asked for."
        return "The study was too short to give an upper end."

    @property
    def _median(self) -> str:
        found, clock = self.prognosis, self.clock
        if not found.has_forecast or not math.isfinite(found.median):
            return ""
        length = found.median - found.tau
        if clock.is_survival and (down := clock.ahead(length))[0]:
            return f"Half of such patients live longer than {counted(*down)}."
        what = "die" if clock.is_survival else f"have {clock.outcome}"
        return f"Half of such patients {what} within {counted(*clock.ahead(length, up=True))}."


def page_title(clock: Clock) -> str:
    """The question that the answer is to."""
    if clock.is_survival:
        return "How much longer, and how sure?"
    return f"{capital(clock.outcome)}: how likely, and how soon?"


def range_words(clock: Clock, tau: float, given: Range) -> str:
    """A range alone, for a label or a cell: "11 weeks to 3.1 more years"."""
    if given.has("outlived") or given.upper < tau:
        return "already outlived"
    return _ends(clock, tau, given) or "cannot be narrowed"


def people(chance: Chance, clock: Clock) -> tuple[int, int, int]:
    """Of 100: those with neither outcome, the competing one, and the event.

    None is given as 0, since no estimate is that sure. With no competing exit the second is 0.
    """
    rival = min(max(math.floor(100 * chance.competing + 0.5), 1), 98) if clock.competing else 0
    spared = min(max(math.floor(100 * chance.alive + 0.5), 1 + bool(rival)), 99)
    rival = min(rival, spared - 1)
    return spared - rival, rival, 100 - spared


def count_words(number: int) -> str:
    """One of :func:`people`'s counts, whose extremes stand for more extreme ones too."""
    return _about(number).removeprefix("about ")


def _about(number: int) -> str:
    return {1: "at most 1", 99: "at least 99"}.get(number, f"about {number}")


def _ends(clock: Clock, tau: float, given: Range) -> str:
    """Empty where the range rules nothing out. It never starts before now."""
    more = "more" if clock.is_survival else ""
    low, unit = clock.ahead(given.lower - tau)
    if given.is_open:
        lead = "at least" if clock.is_survival else "not within"
        return f"{lead} {counted(low, unit, more)}" if low else ""
    high, high_unit = clock.ahead(given.upper - tau, up=True)
    upper = counted(high, high_unit, more)
    if not low:
        return f"{'less than' if clock.is_survival else 'within'} {upper}"
    lower = counted(low, "" if unit == high_unit else unit)
    return f"{'' if clock.is_survival else 'in '}{lower} to {upper}"


def _in_100(share: float) -> str:
    return f"{100 * min(share, 1):.0f}"


def _plainly(found: Note, clock: Clock) -> str:
    if found.kind == "in_some_folds" and found["cause"].kind in WIDEST:
        return "The study is barely large enough for a range this sure."
    if found.kind not in _PLAINLY:
        return without_symbols(found, clock)
    facts = {k: _in_100(v) if isinstance(v, float) else v for k, v in found.facts}
    return sentence(
        _PLAINLY[found.kind].format(**facts | {"group": facts.get("group", "").lower()})
    )
