"""One patient's timeline: their predicted curve, intervals by landmark, and covariates."""

from itertools import accumulate

import numpy as np
import plotly.graph_objects as go

from haps_core.base.formatting import Clock, shortened
from haps_core.cohort.cohort import Cohort
from haps_core.patient.chances import Curve
from haps_core.patient.interval import Range
from haps_core.patient.prognosis import Prognosis
from haps_core.presenting.answer import range_words
from haps_core.presenting.figures.canvas import (
    CALIBRATED,
    COMPETING,
    EVENT_FREE,
    HISTORY,
    NEUTRAL,
    OUTCOME,
    Canvas,
    faded,
    plain,
)
from haps_core.presenting.figures.coverage_figures import segments
from haps_core.presenting.figures.interval_bars import (
    STUDY_ENDS,
    axis_title,
    draw_ranges,
    time_span,
)
from haps_core.presenting.figures.survival_figures import draw_curve
from haps_core.presenting.model_text import moment, outcome_words

MAX_PANELS = 6
RANGES = 1  # the panel; the values' follow it, and the curve's is the last
# Pixels.
ROW, VALUES, CURVE, GAP, TICKS = 32, 40, 130, 26, 38
MARGIN = {"l": 58, "r": 6, "t": 32, "b": 44}


def timeline_figure(
    patient: Cohort,
    ranges: dict[float, Range],
    tau: float,
    horizon: float,
    clock: Clock,
    history: list[str],
    now: Prognosis | None = None,
) -> go.Figure:
    """``ranges`` are the patient's, by the time at which each was given; ``history`` names the
    values to draw. ``now`` is the prognosis at ``tau``."""
    curve = now.curve if now else None
    history, supported = history[:MAX_PANELS], now is None or bool(now.supported)
    # A study patient's outcome has a row below their ranges.
    rows = max(len(ranges), 1) + (0.5 if np.isfinite(patient.time[0]) else 0)
    # From the top down: each panel's number, its height, and the room below it.
    stack = [(RANGES, int(ROW * rows) + 8, GAP)]
    stack += [(RANGES + 1 + k, VALUES, GAP) for k in range(len(history))]
    stack = [(len(stack) + 1, CURVE, GAP + TICKS), *stack] if curve else stack
    tops = [0, *accumulate(height + below for _, height, below in stack)]
    inner = tops[-1] - GAP
    canvas = Canvas(inner + MARGIN["t"] + MARGIN["b"], margin=MARGIN, showlegend=False)
    begin, end = _time_span(patient, ranges, history, horizon, clock.scale, tau)
    for top, (panel, height, below) in zip(tops, stack, strict=False):
        ticked = panel == stack[-1][0] or below > GAP
        named = axis_title(clock) * (panel == stack[0 if curve else -1][0])
        shown = [begin - 0.012 * (end - begin), end]
        title = {"text": named, "standoff": 8, "font": {"size": 12}}
        canvas.axis("x", title, panel, range=shown, showticklabels=ticked, showgrid=True)
        domain = [max(1 - (top + height) / inner, 0), 1 - top / inner]
        canvas.axis("y", panel=panel, domain=domain, showgrid=False)
    canvas.layout["yaxis"]["range"] = [rows - 0.6, -0.85]
    if now and curve:
        # Shading a time by which most have died would pass for a promise of survival.
        given = None if now.competing_is_likelier else now.supported
        _draw_forecast(canvas, stack[0][0], curve, given, clock, end)
    _draw_ranges(canvas, ranges, tau, clock, (begin, end), supported)
    if np.isfinite(horizon):
        _draw_horizon(canvas, horizon, stack[0][0])
    if np.isfinite(patient.time[0]):
        _draw_outcome(canvas, patient, len(ranges), clock, (begin + end) / 2)
    for k, name in enumerate(history):
        _draw_history(canvas, RANGES + 1 + k, patient, name, tau)
    # With margins that fit already, the browser lays the panels out once and not several times.
    for name, axis in canvas.layout.items():
        if name[1:5] == "axis":
            axis |= {"automargin": False, "fixedrange": True}
    return canvas.figure()


def _time_span(
    patient: Cohort, ranges: dict[float, Range], history: list[str], *others: float
) -> tuple[float, float]:
    # A typed patient's rows start at 0, whenever they were first seen.
    measured = ~np.isnan(patient.values[:, [*map(patient.names.index, history)]]).all(axis=1)
    visits = patient.start if np.isfinite(patient.time[0]) else patient.start[measured]
    ends = [t for at, each in ranges.items() for t in (at, each.lower, each.upper)]
    times = np.r_[others, patient.time, visits, ends]
    return time_span(*times[np.isfinite(times)].tolist())


def _heading(canvas: Canvas, panel: int, text: str) -> None:
    canvas.label(0, 1, text, panel=panel, domain="xy", xanchor="left", yanchor="bottom")


def _draw_forecast(
    canvas: Canvas, panel: int, curve: Curve, given: Range | None, clock: Clock, end: float
) -> None:
    """The chance of being free of the event or, where exits compete, of each of the outcomes."""

    def coloured(text: str, colour: str) -> str:
        return f'<span style="color:{colour}"><b>{plain(shortened(text, 26))}</b></span>'

    if clock.competing:
        draw_curve(canvas, curve, 1 - curve.alive, clock, OUTCOME, panel)
        draw_curve(canvas, curve, curve.competing, clock, COMPETING, panel, "dash")
        rival = coloured(f"{clock.competing} first", COMPETING)
        heading = f"Chance of {coloured(clock.outcome, OUTCOME)}, and of {rival} (dashed)"
    else:
        draw_curve(canvas, curve, curve.alive, clock, EVENT_FREE, panel)
        heading = f"Chance of being {coloured(clock.at_risk, EVENT_FREE)}"
    _heading(canvas, panel, heading)
    canvas.layout[f"yaxis{panel}"] |= {"range": [0, 1.03], "tickvals": [0, 0.5, 1]}
    canvas.layout[f"yaxis{panel}"] |= {"tickformat": ".0%", "showgrid": True}
    tau = float(curve.times[0])
    canvas.rule("x", tau, NEUTRAL, "solid", panel)
    canvas.label(tau, 0.25, "now", panel=panel, xanchor="right", xshift=-1)
    if given:
        lower, upper = max(given.lower, tau), min(given.upper, end)
        canvas.shade(lower, upper, panel, CALIBRATED)
        side = "left" if upper - tau < (end - tau) / 4 else "right"
        canvas.label(upper, 1.02, "range", CALIBRATED, panel=panel, xanchor=side, yanchor="top")


def _draw_ranges(
    canvas: Canvas,
    ranges: dict[float, Range],
    tau: float,
    clock: Clock,
    span: tuple[float, float],
    supported: bool,
) -> None:
    ticks = ["<b>now</b>" if t == tau else plain(moment(clock, t)) for t in ranges]
    canvas.layout["yaxis"] |= {"ticktext": ticks, "tickvals": list(range(len(ticks)))}
    subject = "" if clock.is_survival else f" for {plain(shortened(clock.outcome, 24))}"
    _heading(canvas, RANGES, f"The range{subject} given at each time")
    starts = [max(each.lower, at) for at, each in ranges.items()]
    rows, waits = segments(range(len(ranges)), ranges, starts)
    dots = {"color": NEUTRAL, "size": [6, 0, 0] * len(ranges), "line": {"width": 0}}
    canvas.line(waits, rows, NEUTRAL, width=1, dash="dot", mode="lines+markers", marker=dots)
    bars = []
    for y, (at, each) in enumerate(ranges.items()):
        words = plain(range_words(clock, at, each))
        colour = faded(NEUTRAL, 0.45) if at > tau else faded(CALIBRATED, 0.5)
        if at == tau:
            words = f"<b>{words}</b>" if supported else f"not supported: {words}"
            colour = CALIBRATED if supported else faded(NEUTRAL, 0.45)
        bars.append((y, starts[y], max(each.upper, at), colour, words))
    draw_ranges(canvas, bars, *span)


def _draw_horizon(canvas: Canvas, horizon: float, panel: int) -> None:
    canvas.rule("x", horizon, panel=panel)
    if panel == RANGES:
        canvas.label(horizon, 1, STUDY_ENDS, NEUTRAL, domain="y", yanchor="bottom", yshift=14)
    else:
        canvas.label(
            horizon, 0.45, STUDY_ENDS, NEUTRAL, panel=panel, size=11, textangle=-90, xanchor="left"
        )


def _draw_outcome(canvas: Canvas, patient: Cohort, rows: int, clock: Clock, middle: float) -> None:
    """How a study patient's follow-up ended, marked on each of their ranges."""
    time, rival = float(patient.time[0]), patient.cause[0] in patient.competing
    colour = OUTCOME if patient.event[0] else COMPETING if rival else NEUTRAL
    marker = {"symbol": "line-ns", "size": 7, "line": {"color": colour, "width": 3}}
    canvas.add(x=[time] * rows, y=list(range(rows)), mode="markers", marker=marker)
    words = plain(outcome_words(clock, time, patient.event[0], patient.cause[0]))
    side, shift = ("left", -6) if time < middle else ("right", 6)
    words = f"↑ {words}" if side == "left" else f"{words} ↑"
    canvas.label(time, rows - 0.45, words, colour, xanchor=side, xshift=shift)


def _draw_history(canvas: Canvas, panel: int, patient: Cohort, name: str, tau: float) -> None:
    """One value, up to ``tau``."""
    j = patient.names.index(name)
    covariate, used = patient.covariates[j], patient.start <= max(tau, patient.start[0])
    start, stored = patient.start[used], patient.values[used, j]
    value, known = covariate.natural(stored), stored[~np.isnan(stored)]
    marks = np.unique([known.min(), known.max()]) if len(known) else known
    if covariate.switch:
        marks = np.array([0.0, 1.0])
    places = covariate.natural(marks)
    pad = 0.25 * (float(np.ptp(places)) or 1.0) if len(places) else 1.0
    canvas.layout[f"yaxis{panel}"] |= {
        "tickvals": places.tolist(),
        "ticktext": [plain(shortened(covariate.show(mark), 8)) for mark in marks],
        "range": [places.min() - pad, places.max() + pad] if len(places) else [0, 1],
    }
    now = max(min(tau, patient.time[0]), start[0])
    hover = [plain(f"{covariate.show(v)} at {t:.3g}") for v, t in zip(stored, start, strict=True)]
    sizes = [*(6 * patient.measured[used, j]).tolist(), 0]
    canvas.line(
        np.r_[start, now],
        np.r_[value, value[-1]],
        HISTORY,
        steps=True,
        panel=panel,
        hover=hover,
        mode="lines+markers",
        marker={"color": HISTORY, "size": sizes, "opacity": 1, "line": {"width": 0}},
    )
    latest = plain(covariate.show(stored[-1]))
    _heading(canvas, panel, f"{plain(shortened(covariate.title, 36))}: <b>{latest}</b>")
