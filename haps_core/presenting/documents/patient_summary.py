"""One patient's summary, which prints on one page."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.base.formatting import Clock, capital, shortened
from haps_core.cohort.cohort_tables import round_times
from haps_core.patient.case import Case
from haps_core.patient.chances import Curve
from haps_core.patient.interval import Range
from haps_core.presenting.answer import Answer, page_title
from haps_core.presenting.card_text import card_brief
from haps_core.presenting.documents.document import assumptions, document, model_words, table, tag
from haps_core.presenting.figures.canvas import CALIBRATED, COMPETING, EVENT_FREE, NEUTRAL, OUTCOME
from haps_core.presenting.icon_array import icon_arrays
from haps_core.presenting.model_text import without_symbols
from haps_core.presenting.reading_summary import besides_doubts

VISITS, TABLED, INPUTS, NOTES = 5, 8, 30, 3
# Pixels, set generously: what Letter paper leaves beside the title, name, headings and footer;
# and the figures.
ROOM, FIGURES = 680, 200
WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 320, 170, 38, 20, 136
_NAME = "<p class=name><span>Name</span><span>Date of birth</span><span>Record no.</span></p>"


def patient_summary(case: Case, answer: Answer, cohort: str = "") -> str:
    """The answer in the screen's own words. ``cohort`` names the data behind the model.

    Only what was known at its time is shown. The figures give way if the words need the room.
    """
    fitted, found, clock = case.fitted, answer.prognosis, answer.clock
    said = [*answer.details, answer.asked_words, *answer.assumptions]
    verdict = f"{answer.level}. {answer.trust}"
    warnings, remarks = " ".join(answer.warnings), " ".join(answer.remarks)
    notes = [without_symbols(each, clock) for each in besides_doubts(fitted.notes)]
    more = [f"{len(notes) - NOTES} more are shown in the app."] if len(notes) > NOTES else []
    closing = " ".join(
        [*assumptions(fitted.spec, clock), *(shortened(n, 170) for n in notes[:NOTES]), *more]
    )
    source = f"Based on {shortened(cohort, 60)}. " if cohort else ""
    brief = shortened(card_brief(fitted, case.alpha, own_check=bool(cohort)), 620)
    about = f"{answer.how_tested} {source}{brief} {model_words(fitted.spec, case.method, clock)}"
    inputs = _inputs(case, found.tau, clock)
    left = ROOM - _height([about, closing, remarks], 115, 16) - _height([answer.headline], 55, 28)
    left -= _height([" ".join(said), verdict], 85, 20) + _height([warnings], 75, 20) + 20
    left -= 22 * inputs.count("<tr>") + 16 if "<tr>" in inputs else _height([inputs], 110, 16)
    curve = found.curve if left >= FIGURES else None
    parts = [
        tag("p", shortened(fitted.card.title or cohort, 90)),
        _NAME,
        f"<div class=answer>{tag('p', answer.headline, 'headline')}",
        f"{tag('p', ' '.join(said))}</div>",
        f"<div class=verdict>{tag('b', f'{answer.level}.')} {escape(answer.trust)}",
        tag("p", warnings, "warnings") if warnings else "",
        "</div>",
        tag("p", remarks, "small"),
        _figures(answer, curve) if curve else "",
        tag("h2", "What it is based on"),
        inputs,
        tag("h2", "What else it assumes"),
        tag("p", closing, "small"),
        tag("h2", "The model, and how it was tested"),
        tag("p", about, "small"),
    ]
    who = "" if case.held_out is None else f"Patient {shortened(str(case.held_out), 40)}. "
    return document(f"{who}{page_title(clock)}", parts)


def _height(paragraphs: Sequence[str], characters: int, line: int) -> int:
    return sum(math.ceil(len(each) / characters) * line + 4 for each in paragraphs if each)


def _figures(answer: Answer, curve: Curve) -> str:
    icons = icon_arrays(answer.chances, answer.clock)
    picture = _picture(curve, answer.prognosis.supported, answer.clock)
    return (
        f'<div style="display:flex;flex-wrap:wrap;gap:3mm;margin-top:3mm"><div>{icons}</div>'
        f'<div style="flex:1;min-width:70mm;max-width:90mm">{picture}</div></div>'
    )


def _inputs(case: Case, tau: float, clock: Clock) -> str:
    """A few covariates at entry and the latest visits; many, at their latest values only."""
    patient, used = case.patient, case.fitted.spec.covariates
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
    first = int(patient.measured[rows].any(axis=1).argmax())
    rows = rows[first:]
    shown = sorted({first, *rows[-VISITS + 1 :].tolist()})
    recorded = np.where(patient.measured, patient.values, np.nan)
    times = (round(float(patient.start[r]), clock.digits) for r in shown)
    headings = [f"{capital(clock.units)} since {clock.origin}", *(f"{t:,g}" for t in times)]
    cells = [
        [shortened(c.title, 28), *(shortened(c.show(recorded[r, j]), 13) for r in shown)]
        for j, c in columns
    ]
    left_out = (
        f"{len(rows) - len(shown)} visits in between are not shown."
        if len(rows) > len(shown)
        else ""
    )
    return table(headings, cells) + tag("p", left_out, "small")


def _picture(curve: Curve, given: Range | None, clock: Clock) -> str:
    """The curve from now, with the range shaded."""
    tau, end = float(curve.times[0]), float(curve.times[-1])

    def x(time: float) -> float:
        return round(LEFT + (WIDTH - LEFT - 10) * (min(max(time, tau), end) - tau) / (end - tau), 1)

    def y(share: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * share, 1)

    def text(across: float, down: float, words: str, anchor: str = "middle") -> str:
        return f'<text x="{across}" y="{down}" text-anchor="{anchor}">{escape(words)}</text>'

    def line(times: Sequence[float], shares: Floats, colour: str, more: str = "") -> str:
        points = " ".join(f"{x(t)},{y(s)}" for t, s in zip(times, shares.tolist(), strict=True))
        return f'<polyline points="{points}" fill="none" stroke="{colour}" {more}/>'

    shapes, times, thick = [], curve.times.tolist(), 'stroke-width="2.5"'
    if given:
        size = f'width="{x(given.upper) - x(given.lower)}" height="{BOTTOM - TOP}"'
        shapes += [
            f'<rect x="{x(given.lower)}" y="{TOP}" {size} fill="{CALIBRATED}" opacity=".15"/>'
        ]
    for share in (0, 0.5, 1):
        shapes += [line([tau, end], np.full(2, share), NEUTRAL, 'stroke-width=".5"')]
        shapes += [text(LEFT - 4, y(share) + 4, f"{share:.0%}", "end")]
    shapes += [text(x(tau + t), BOTTOM + 14, f"{t:,g}") for t in round_times(end - tau, 6).tolist()]
    if clock.competing:
        label = f"{capital(clock.outcome)}; dashed: {clock.competing} first"
        shapes += [line(times, 1 - curve.alive, OUTCOME, thick)]
        shapes += [line(times, curve.competing, COMPETING, f'{thick} stroke-dasharray="6 3"')]
    else:
        label = f"Chance of being {clock.at_risk}"
        shapes += [line(times, curve.alive, EVENT_FREE, thick)]
    axis = f"{capital(clock.units)} from now{'; shaded: the range' if given else ''}"
    shapes += [text(LEFT, 12, shortened(label, 44), "start"), text(WIDTH / 2, HEIGHT - 4, axis)]
    opening = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(label)}">'
    return f"{opening}{''.join(shapes)}</svg>"
