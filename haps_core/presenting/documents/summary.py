"""One patient's summary, which prints on one page."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np

from haps_core.base.text import Clock, shortened
from haps_core.cohort.summary import round_times
from haps_core.diagnostics.card import chance_checks
from haps_core.diagnostics.verdict import Verdict
from haps_core.fitting.card import ChanceCheck
from haps_core.notes.note import Note
from haps_core.patient.case import Case
from haps_core.patient.outlook import Range
from haps_core.presenting.as_read import besides_doubts, unsettled
from haps_core.presenting.card import card_brief
from haps_core.presenting.chance_words import chance_check_words, chance_words
from haps_core.presenting.documents.document import (
    assumptions,
    bullets,
    document,
    doubts_box,
    model_words,
    table,
    tag,
)
from haps_core.presenting.figures.canvas import CALIBRATED, NEUTRAL
from haps_core.presenting.figures.ranges import time_span
from haps_core.presenting.hundred import hundreds
from haps_core.presenting.words import answer_words, moment, without_tau

VISITS, RANGES, TABLED, INPUTS, NOTES = 5, 3, 8, 30, 3
# Pixels, set generously: what Letter paper leaves beside the title, headings and footer; the
# chances with their figures; and a picture without its rows.
ROOM, FIGURES, FRAME = 760, 160, 66
DOUBTS_IN_FULL = 480  # characters
WIDTH, LEFT, ROW = 680, 64, 34


def patient_summary(
    case: Case, tau: float, verdict: Verdict, clock: Clock, cohort: str,
    checks: Sequence[ChanceCheck] | None = None, assumed: Sequence[str] = (), when: str = "",
) -> str:  # fmt: skip
    """Only what was known at ``tau`` is shown. ``cohort`` names the data behind the model.

    ``checks`` of the chances default to the card's. ``assumed`` and ``when`` are a typed patient's.
    """
    fitted, found = case.model.fitted, case.prognosis(tau, verdict)
    chances, assumed = found.chances, [*(map(str, found.notes) if found.range else ()), *assumed]
    times = [*(t for t in fitted.spec.settings.landmarks if case.known_from <= t < tau), tau]
    so_far = [(time, case.range(time)) for time in times[-RANGES:] if found.range]
    own_check = checks is not None
    checks = chance_checks(fitted.card, tau) if checks is None else checks
    who = (
        "A new patient" if case.held_out is None else f"Patient {shortened(str(case.held_out), 40)}"
    )
    notes = besides_doubts(fitted.notes)
    doubts = _doubt_words(unsettled([*verdict.notes, *fitted.notes]))
    more = [f"{len(notes) - NOTES} more are shown in the app."] if len(notes) > NOTES else []
    source = f"Based on {shortened(cohort, 60)}. " if cohort else ""
    about = (
        f"{source}{shortened(card_brief(fitted, case.alpha, own_check=own_check), 620)} "
        f"{model_words(fitted.spec, case.method, clock)}"
    )
    answer = answer_words(found, clock, fitted.spec.settings.population)
    answer = shortened(f"{when} {answer}".strip(), 820)
    caveats, inputs = shortened(" ".join(assumed), 700), _inputs(case, tau, clock)
    reasons = [without_tau(each, clock) for each in besides_doubts(verdict.notes)[:4]]
    if found.level != verdict.level:
        reasons = ["The reason is given above.", *(reasons[:3] if found.range else ())]
    closing = " ".join(
        [*assumptions(fitted.spec, clock), *(shortened(n, 170) for n in notes[:NOTES]), *more]
    )
    estimate = f"The model's estimate only. {chance_words(chances, clock)}"
    held = chance_check_words(checks, tau, clock)
    # Words come first. The figures, and then the ranges, get whatever room is left.
    left = ROOM - _height([about, closing], 110, 16) - _height([answer], 70, 22)
    left -= _height(reasons, 90, 18) + _height([caveats, *doubts], 98, 17)
    left -= 24 * bool(caveats) + 44 * bool(doubts)
    left -= 22 * inputs.count("<tr>") + 16 if "<tr>" in inputs else _height([inputs], 110, 16)
    figures = left >= FIGURES
    left -= FIGURES if figures else _height([estimate, held], 95, 18)
    rows = min((left - FRAME) // ROW, 1 if doubts or assumed else RANGES)
    parts = [
        tag("p", about, "small"),
        tag("p", answer, "answer"),
        doubts_box(doubts),
        tag("div", caveats, "doubts") if caveats else "",
        _chances(hundreds(chances, clock) if figures else "", estimate, held) if chances else "",
        _picture(so_far[-rows:], fitted.spec.horizon, clock) if rows > 0 and so_far else "",
        tag("h2", f"How far it can be trusted: {found.level.lower()}"),
        bullets(reasons or ["See the doubts above."]),
        tag("h2", "What the range is based on"),
        inputs,
        tag("h2", "What it assumes"),
        tag("p", closing, "small"),
    ]
    return document(
        f"{who}: {'survival range' if clock.is_survival else clock.duration} at "
        f"{moment(clock, tau)}",
        parts,
    )


def _height(paragraphs: Sequence[str], characters: int, line: int) -> int:
    return sum(math.ceil(len(each) / characters) * line + 4 for each in paragraphs if each)


def _chances(figures: str, estimate: str, held: str) -> str:
    words = tag("p", estimate) + tag("p", held, "small")
    beside = f'<div style="flex:none;zoom:.8">{figures}</div>' if figures else ""
    return f'<div style="display:flex;gap:5mm"><div>{words}</div>{beside}</div>'


def _doubt_words(doubts: list[Note]) -> list[str]:
    """Every doubt. Where they are many, those of a kind share one sentence and name the rest."""
    if sum(len(str(each)) for each in doubts) <= DOUBTS_IN_FULL:
        return [*map(str, doubts)]
    words = []
    for kind in dict.fromkeys(each.kind for each in doubts):
        first, *rest = (each for each in doubts if each.kind == kind)
        others = ", ".join(shortened(each["column"], 24) for each in rest)
        words.append(shortened(str(first), 260) + (f" Likewise: {others}." if rest else ""))
    return words


def _inputs(case: Case, tau: float, clock: Clock) -> str:
    """A few covariates at entry and the latest visits; many, at their latest values only."""
    patient, used = case.patient, case.model.fitted.spec.covariates
    columns = [(j, c) for j, c in enumerate(patient.covariates) if c.name in used]
    rows = np.flatnonzero(patient.start <= tau)
    if len(columns) > TABLED:
        latest = patient.values[rows[-1]]
        values = [
            f"{shortened(c.title, 24)}: {shortened(c.show(latest[j]), 16)}"
            for j, c in columns[:INPUTS]
        ]
        rest = f", and {len(columns) - INPUTS} more" if len(columns) > INPUTS else ""
        return tag("p", f"Latest values. {'; '.join(values)}{rest}.", "small")
    shown = sorted({0, *rows[-VISITS + 1 :].tolist()})
    headings = [f"Visit ({clock.units})", *(clock.near(patient.start[r]) for r in shown)]
    cells = [
        [shortened(c.title, 28), *(shortened(c.show(patient.values[r, j]), 13) for r in shown)]
        for j, c in columns
    ]
    left_out = (
        f"{len(rows) - len(shown)} visits in between are not shown."
        if len(rows) > len(shown)
        else ""
    )
    return table(headings, cells) + tag("p", left_out, "small")


def _picture(rows: list[tuple[float, Range]], horizon: float, clock: Clock) -> str:
    times = (t for at, each in rows for t in (at, each.lower, each.upper))
    (begin, end), bottom = time_span(clock.scale, horizon, *times), 24 + ROW * len(rows)

    def x(time: float) -> float:
        return round(float(LEFT + (WIDTH - LEFT - 12) * (time - begin) / (end - begin)), 1)

    def text(at: float, y: float, words: str, anchor: str = "middle") -> str:
        return f'<text x="{at}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'

    def line(x1: float, y1: float, x2: float, y2: float, colour: str, more: str = "") -> str:
        return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}" {more}/>'

    shapes = [line(x(begin), bottom, x(end), bottom, NEUTRAL)]
    ticks = round_times(end, round(8 * end / (end - begin)))
    for tick in ticks[ticks >= begin]:
        shapes += [
            line(x(tick), bottom, x(tick), bottom + 4, NEUTRAL),
            text(x(tick), bottom + 16, f"{tick:,g}"),
        ]
    shapes.append(
        text(x((begin + end) / 2), bottom + 32, f"Time from {clock.origin} ({clock.units})")
    )
    if math.isfinite(horizon):
        shapes += [line(x(horizon), 14, x(horizon), bottom, NEUTRAL, 'stroke-dasharray="4"')]
        shapes += [text(x(horizon), 10, "end of usable follow-up")]
    for k, (at, each) in enumerate(rows):
        y, is_now = 44 + ROW * k, k == len(rows) - 1
        colour, stop = CALIBRATED if is_now else "#B4B9C0", x(min(each.upper, end))
        shapes += [line(x(each.lower), y, stop, y, colour, 'stroke-width="8"')]
        if math.isinf(each.upper):
            shapes += [f'<path d="M{stop} {y - 9}l12 9l-12 9z" fill="{colour}"/>']
        words = clock.span(each.lower, each.upper)
        shapes += [text(x(each.lower) + 3, y - 8, words, "start")]
        shapes += [text(0, y + 4, "now" if is_now else clock.moment(at), "start")]
    label = "The range now, and at earlier times"
    opening = f'<svg viewBox="0 0 {WIDTH} {bottom + 38}" role="img" aria-label="{label}">'
    return f"{opening}{''.join(shapes)}</svg>"
