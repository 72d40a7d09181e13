"""One patient's summary, which prints on one page."""

import math
from html import escape

import numpy as np
import pandas as pd

from haps_core.cohort.summary import round_times
from haps_core.diagnostics.verdict import Verdict
from haps_core.patient.case import Case
from haps_core.plots.canvas import CALIBRATED, NEUTRAL
from haps_core.plots.document import ASSUMPTIONS, bullets, document, model_words, table, tag
from haps_core.words import Clock, shortened

VISITS, RANGES, TABLED, INPUTS, NOTES = 5, 4, 8, 30, 3
WIDTH, LEFT, ROW = 680, 64, 34


def patient_summary(case: Case, tau: float, verdict: Verdict, clock: Clock, cohort: str) -> str:
    """Only what was known at ``tau`` is shown. ``cohort`` names the data behind the model."""
    rows = case.ranges()
    who = (
        "A new patient" if case.held_out is None else f"Patient {shortened(str(case.held_out), 40)}"
    )
    notes = [*case.doubts(tau), *case.model.notes_]
    more = [f"{len(notes) - NOTES} more are shown in the app."] if len(notes) > NOTES else []
    parts = [
        tag(
            "p",
            f"Based on {shortened(cohort, 60)}. {model_words(case.model, case.method, clock)}",
            "small",
        ),
        tag(
            "p",
            shortened(case.words(tau, verdict, clock), 560),
            "answer",
        ),
        _picture(rows[rows["tau"] <= tau].tail(RANGES), case.model.horizon_, clock),
        tag("h2", f"How far it can be trusted: {verdict.level.lower()}"),
        bullets(verdict.reasons[:4]),
        tag("h2", "What the range is based on"),
        _inputs(case, tau, clock),
        tag("h2", "What it assumes"),
        bullets(ASSUMPTIONS),
        tag("p", " ".join([*(shortened(note, 170) for note in notes[:NOTES]), *more]), "small"),
    ]
    return document(f"{who}: survival range at {clock.moment(tau)}", parts)


def _inputs(case: Case, tau: float, clock: Clock) -> str:
    """A few covariates at entry and the latest visits; many, at their latest values only."""
    patient, used = case.patient, case.model.fitted.plan.covariates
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


def _picture(rows: pd.DataFrame, horizon: float, clock: Clock) -> str:
    times = np.r_[clock.scale, horizon, rows["upper"]]
    end, bottom = 1.14 * times[np.isfinite(times)].max(), 24 + ROW * len(rows)

    def x(time: float) -> float:
        return round(float(LEFT + (WIDTH - LEFT - 12) * time / end), 1)

    def text(at: float, y: float, words: str, anchor: str = "middle") -> str:
        return f'<text x="{at}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'

    def line(x1: float, y1: float, x2: float, y2: float, colour: str, more: str = "") -> str:
        return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}" {more}/>'

    shapes = [line(x(0), bottom, x(end), bottom, NEUTRAL)]
    for tick in round_times(end, 8):
        shapes += [
            line(x(tick), bottom, x(tick), bottom + 4, NEUTRAL),
            text(x(tick), bottom + 16, f"{tick:,g}"),
        ]
    shapes.append(text(x(end / 2), bottom + 32, f"Time from enrolment ({clock.units})"))
    if math.isfinite(horizon):
        shapes += [line(x(horizon), 14, x(horizon), bottom, NEUTRAL, 'stroke-dasharray="4"')]
        shapes += [text(x(horizon), 10, "end of usable follow-up")]
    for k, row in enumerate(rows.to_dict("records")):
        y, is_now = 44 + ROW * k, k == len(rows) - 1
        colour, stop = CALIBRATED if is_now else "#B4B9C0", x(min(row["upper"], end))
        shapes += [line(x(row["lower"]), y, stop, y, colour, 'stroke-width="8"')]
        if math.isinf(row["upper"]):
            shapes += [f'<path d="M{stop} {y - 9}l12 9l-12 9z" fill="{colour}"/>']
        words = clock.span(row["lower"], row["upper"])
        shapes += [text(x(row["lower"]) + 3, y - 8, words, "start")]
        shapes += [text(0, y + 4, "now" if is_now else clock.moment(row["tau"]), "start")]
    label = "The range now, and at earlier times"
    opening = f'<svg viewBox="0 0 {WIDTH} {bottom + 38}" role="img" aria-label="{label}">'
    return f"{opening}{''.join(shapes)}</svg>"
