"""A model's card, in words that a clinician can read."""

import math
from collections.abc import Iterable

import pandas as pd

from haps_core.base.formatting import Clock, from_to, percent
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.time_spans import spans_ahead
from haps_core.diagnostics.card_facts import check_notes
from haps_core.diagnostics.subgroup_coverage import RISK_GROUPS
from haps_core.diagnostics.verdict import level_of
from haps_core.fitting.card_data import Coverage, RangeCheck, StudyFacts
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.settings import METHODS
from haps_core.notes.note import Note
from haps_core.notes.severity import CAUTION
from haps_core.presenting.clinic_check_text import case_words
from haps_core.presenting.model_text import (
    PUBLISHED,
    assumed_words,
    population_words,
    scope_words,
    without_symbols,
)
from haps_core.presenting.reading_summary import besides_doubts, unsettled

Section = tuple[str, list[str] | pd.DataFrame]
UNTITLED, UNSTATED, WHEN = "Untitled model", "not stated", "the time of the prediction"
UNKNOWN = (
    "This file was saved before models had a card. It does not say who the model is for, what the "
    "event is, when time starts, how many patients it learned from, or how well it held up. Ask "
    "whoever made it."
)
FOR_SHARING = (
    "This is the copy for sharing. No step or limit in it rests on fewer than five patients, and "
    "no time or value is one patient's own. It is not anonymous in any formal sense."
)
FULL_FILE = (
    "The full file holds no ids, but patients' times and values can be read back from it. Guard it "
    "as you do the cohort."
)
ROUNDED = (
    "Its ranges differ a little from the full model's, and more so in a study of under 100 "
    "patients. The checks below are the full model's, with their counts rounded down to fives."
)
TRIMMED = "The study's ranges of values are rounded, and up to four patients lay beyond each end."


def card_sections(fitted: FittedModel, alpha: float = 0.1) -> list[Section]:
    """Each heading, with its lines or its table of text. Risk groups are given at ``alpha``."""
    sections: list[Section] = [
        ("What it is", _about(fitted)),
        ("What its file holds", _holds(fitted)),
        ("The patients behind it", _study(fitted)),
        ("What it needs to know", _covariates(fitted)),
        *_ranges(fitted, alpha),
        *_clinic(fitted),
        *_chances(fitted),
        ("Doubts and fallbacks", _doubts(fitted)),
        ("Date and version", [_made(fitted)]),
    ]
    return [(heading, body) for heading, body in sections if len(body)]


def card_brief(fitted: FittedModel, alpha: float = 0.1, *, own_check: bool = False) -> str:
    """The card in three sentences. With ``own_check``, the caller shows a check that it lacks."""
    card, clock = fitted.card, fitted.clock
    named = {
        "for": card.intended_for,
        "event:": card.event,
        "competing event:": clock.competing,
        "time counts from": card.origin,
    }
    facts = "; ".join(f"{lead} {_bare(text)}" for lead, text in named.items() if text)
    opening = f"{_bare(card.title) or UNTITLED}{f' ({facts})' if facts else ''}."
    if card.study is None and not card.ranges:
        return f"{opening} Its file does not say whom it learned from, or how well it held up."
    study = f"Made from {_counts(card.study)}" if card.study else "Made from an unknown study"
    if card.recalibrated_on:
        study += f", and recalibrated on {_counts(card.recalibrated_on)}"
    if doubts := len(unsettled(fitted.notes)):
        study += f"; the data may have been misread (unsettled doubts: {doubts})"
    checks = _at_level(fitted, alpha)
    checks = [each for each in checks if each.method == checks[0].method]
    if not checks:
        return f"{opening} {study}." + " Its ranges were not checked on held-out patients." * (
            not own_check
        )
    found = [c.coverage.estimate for c in checks if c.coverage.estimate is not None]
    ends = from_to(map(percent, (min(found), max(found)))) if found else ""
    held = f"held for {ends} of" if found else "could not be checked on"
    times: dict[str, list[str]] = {}
    for check in checks:
        at = times.setdefault(level_of(check_notes(fitted, check)).lower(), [])
        at.append(f"{check.tau:g}" if at else clock.moment(check.tau))
    verdicts = "; ".join(f"{level} at {', '.join(at)}" for level, at in times.items())
    level = percent(1 - checks[0].alpha)
    return f"{opening} {study}. Its {level} ranges {held} patients it had not seen ({verdicts})."


def _about(fitted: FittedModel) -> list[str]:
    card, clock = fitted.card, fitted.clock
    first, last = map(clock.moment, fitted.span)
    when = f"at {first} only" if first == last else f"at any time from {first} to {last}"
    reach = (
        PUBLISHED
        if fitted.spec.settings.published
        else f"It sees no further than {clock.down(fitted.end)} {clock.units}, its horizon."
    )
    either = "either event" if clock.competing else "the event"
    return [
        f"Title: {card.title or UNTITLED}",
        f"Who it is for: {card.intended_for or UNSTATED}",
        f"The event: {card.event or UNSTATED}",
        *([f"Competing event: {clock.competing}.{scope_words(clock)}"] if clock.competing else []),
        *filter(None, [assumed_words(fitted.censoring_exits)]),
        f"Time counts from: {card.origin or f'{UNSTATED}; taken as {clock.origin}'}",
        f"It answers {when}, for a patient who has not had {either} by then. {reach}",
        population_words(fitted.spec.settings.population, clock, "that time"),
    ]


def _holds(fitted: FittedModel) -> list[str]:
    card = fitted.card
    return [
        *([FOR_SHARING, ROUNDED] if card.for_sharing else [FULL_FILE]),
        *[TRIMMED] * card.trimmed,
    ]


def _study(fitted: FittedModel) -> list[str]:
    card, clock = fitted.card, fitted.clock
    # With delayed entry, a time of exit is no length of follow-up.
    late = card.study is not None and card.study.first_entry is not None
    last = f"{clock.near(fitted.follow_up)} {clock.units}"
    longest = f"The last exit was at {last}." if late else f"The longest follow-up was {last}."
    if card.trimmed:
        longest = f"The last five exits were at about {last}, on average."
    lines = (
        [f"{_followed(card.study, clock, late)} {longest}"] if card.study else [UNKNOWN, longest]
    )
    if card.recalibrated_on:
        lines.append(
            f"Recalibrated on another cohort: {_followed(card.recalibrated_on, clock, late)} The "
            "ranges were adjusted to these patients, and the checks below are theirs. The chances "
            "were not adjusted."
        )
    elif card.study:
        lines.append("It has not been recalibrated on another cohort.")
    return lines


def _covariates(fitted: FittedModel) -> pd.DataFrame:
    rows, study = [], fitted.card.study
    for covariate, ends in zip(fitted.covariates, fitted.ranges, strict=True):
        seen = covariate.words or dict.fromkeys(map(covariate.show, ends))
        changes = (
            "unknown" if study is None else "yes" if covariate.name in study.changing else "no"
        )
        joined = (", " if covariate.words else " to ").join(seen)
        rows.append((covariate.short, covariate.unit or "–", joined, changes, _meaning(covariate)))
    found = "In the study, roughly" if fitted.card.trimmed else "Seen in the study"
    table = pd.DataFrame(rows, columns=["Value", "Unit", found, "Changed over time", "Meaning"])
    return table if table["Meaning"].any() else table.drop(columns="Meaning")


def _meaning(covariate: Covariate) -> str:
    others = " = ".join(f"{n:.4g} {unit}" for unit, n in covariate.accepted_units.items())
    return " ".join(
        filter(None, (covariate.explained, others and f"1 {covariate.unit} = {others}."))
    )


def _ranges(fitted: FittedModel, alpha: float) -> list[Section]:
    heading, clock, checks = "How often the ranges held", fitted.clock, _at_level(fitted, alpha)
    if not checks:
        return [(heading, ["Unknown: the file holds no check on held-out patients."])]
    several = len({each.method for each in checks}) > 1

    def where(check: RangeCheck) -> str:
        return clock.moment(check.tau).capitalize() + several * f", {METHODS[check.method]}"

    overall: dict[str, dict[str, str]] = {}
    for c in fitted.card.ranges:
        row = overall.setdefault(where(c), {"At": where(c), "Patients": f"{c.coverage.patients:,}"})
        verdict = level_of(check_notes(fitted, c)).lower()
        row[f"{percent(1 - c.alpha)} ranges"] = f"{_held(c.coverage)}: {verdict}"
    by_risk = [
        {"At": where(c)} | {g.name: _held(g.coverage) for g in c.groups} for c in checks if c.groups
    ]
    columns = ["At", *(name for name in RISK_GROUPS if any(name in row for row in by_risk))]
    level = percent(1 - checks[0].alpha)
    why = [
        without_symbols(f"{where(c)}: {' '.join(found)}", clock, WHEN)
        for c in checks
        if (found := besides_doubts(n for n in check_notes(fitted, c) if n.severity >= CAUTION))
    ]
    meaning = (
        f"A {level} range should hold the true time of the event for {level} of patients. Each "
        "patient was checked against a model that had not seen their outcome. In brackets is the "
        "95% confidence interval. These are averages, not a promise for one person."
    )
    return [
        ("How it was checked", [meaning]),
        (heading, pd.DataFrame(list(overall.values())).fillna("–")),
        (
            f"The {level} ranges, by the patient's predicted risk",
            pd.DataFrame(by_risk, columns=columns).fillna("–"),
        ),
        (f"Why to take care with the {level} ranges", why),
    ]


def _clinic(fitted: FittedModel) -> list[Section]:
    settings, rows = fitted.spec.settings, dict[str, dict[str, str]]()
    for check in fitted.card.clinic:
        case = ": ".join(case_words(check, fitted))
        row = rows.setdefault(case, {"Case": case, "Patients": f"{check.coverage.patients:,}"})
        row[f"{percent(1 - check.alpha)} ranges"] = _held(check.coverage)
    words = (
        "A missing value is taken as the study's typical one, and an old value as new. The model "
        "makes no promise to such a patient."
    )
    if settings.models_markers:
        words = "The range allows for a value that is missing or old."
        study = fitted.card.study
        if settings.visit_timing and settings.automatic and study and study.usual_gap:
            words += (
                " The times of the visits are used too, as far as they foretold the outcome in "
                "the study. Where patients are called back for other reasons, that may mislead."
            )
    return [
        ("Missing and old values", [words]),
        ("How often the ranges held at a visit, and with gaps", pd.DataFrame(list(rows.values()))),
    ]


def _chances(fitted: FittedModel) -> list[Section]:
    heading, clock = (
        "How far the chances were from what happened, in patients per 100",
        fitted.clock,
    )
    rows = [
        (
            clock.moment(check.tau).capitalize(),
            _span_words(fitted, check.tau, check.span),
            *(f"{100 * gap:.1f}" for gap in (check.mean_gap, check.largest_gap, check.chance_gap)),
        )
        for check in fitted.card.chances
    ]
    if not rows:
        return [("How the chances held up", ["Unknown: the file holds no check of them."])]
    columns = ["At", "Looking ahead", "On average", "In the worst group", "Expected by luck alone"]
    return [(heading, pd.DataFrame(rows, columns=columns))]


def _span_words(fitted: FittedModel, tau: float, length: float) -> str:
    spans = spans_ahead(tau, fitted.end, fitted.time_unit)
    own = (span.words for span in spans if math.isclose(span.length, length))
    return next(own, f"{length:.3g} {fitted.clock.units}")


def _doubts(fitted: FittedModel) -> list[str]:
    raised: Iterable[Note] = (each for check in fitted.card.ranges for each in check.notes)
    doubts = unsettled([*fitted.notes, *fitted.provenance.doubts, *raised])
    lines = [f"The data may have been misread. {each}" for each in doubts]
    lines += besides_doubts(fitted.notes)
    if left_out := fitted.provenance.incomplete:
        lines.append(f"Patients left out for lack of a time or an outcome: {left_out:,}.")
    if fitted.card.study is None:
        lines.append("The file does not say whether there were doubts about reading the data.")
    return [without_symbols(line, fitted.clock, WHEN) for line in lines] or ["None."]


def _made(fitted: FittedModel) -> str:
    card = fitted.card
    if not card.date:
        return "The date is unknown. It was saved by a version of HAPS that wrote no card."
    done = "Recalibrated" if card.recalibrated_on else "Fitted"
    return f"{done} on {card.date}, with HAPS {card.version}."


def _at_level(fitted: FittedModel, alpha: float) -> list[RangeCheck]:
    """The checks at the stored level nearest to ``alpha``."""
    checks = fitted.card.ranges
    nearest = min((each.alpha for each in checks), key=lambda a: abs(a - alpha), default=None)
    return [each for each in checks if each.alpha == nearest]


def _held(found: Coverage) -> str:
    if found.estimate is None:
        return "unknown"
    low, high = ("–" if end is None else percent(end) for end in (found.low, found.high))
    return f"{percent(found.estimate)} ({low} to {high})"


def _counts(study: StudyFacts) -> str:
    return f"{study.patients:,} patients with {study.events:,} event{'s' * (study.events != 1)}"


def _followed(study: StudyFacts, clock: Clock, late: bool) -> str:
    if study.median_follow_up is None:
        return f"{_counts(study)}."
    median = f"{clock.near(study.median_follow_up)} {clock.units}"
    if late:
        return f"{_counts(study)}, followed until a median of {median} from {clock.origin}."
    return f"{_counts(study)}, followed for a median of {median}."


def _bare(text: str) -> str:
    return text.removesuffix(".")
