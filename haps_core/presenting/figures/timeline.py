"""One patient: their interval at every landmark, above their covariate history."""

import numpy as np
import plotly.graph_objects as go

from haps_core.base.text import Clock, shortened
from haps_core.cohort.cohort import Cohort
from haps_core.patient.outlook import Range
from haps_core.presenting.figures.canvas import (
    CALIBRATED,
    HISTORY,
    NEUTRAL,
    OUTCOME,
    Canvas,
    faded,
    plain,
)
from haps_core.presenting.figures.diagnostics import segments
from haps_core.presenting.figures.ranges import draw_range, time_span
from haps_core.presenting.words import outcome_words

MAX_PANELS = 6
ROW, PANEL, GAP, MARGINS = 36, 50, 26, 100


def timeline_figure(
    patient: Cohort,
    ranges: dict[float, Range],
    tau: float,
    horizon: float,
    clock: Clock,
    history: list[str],
    *,
    until_now: bool = False,
) -> go.Figure:
    """``ranges`` are the patient's, by landmark; ``history`` names the panels.

    With ``until_now``, ``tau`` is the present, and is called so.
    """
    history = history[:MAX_PANELS]
    top = ROW * max(len(ranges), 2) + 14
    inner = top + len(history) * (PANEL + GAP)
    canvas = Canvas(inner + MARGINS, margin={"l": 64, "r": 10, "t": 44, "b": 56}, showlegend=False)
    # A typed patient's rows start at 0, whenever they were first seen.
    measured = ~np.isnan(patient.values[:, [*map(patient.names.index, history)]]).all(axis=1)
    times = np.r_[
        horizon,
        patient.time,
        patient.start if np.isfinite(patient.time[0]) else patient.start[measured],
        [*ranges],
        [t for each in ranges.values() for t in (each.lower, each.upper)],
        clock.scale,
        tau,
    ]
    begin, end = time_span(*times[np.isfinite(times)].tolist())
    for panel in range(1, len(history) + 2):
        last = panel == len(history) + 1
        canvas.axis(
            "x",
            f"Time from {plain(clock.origin)} ({plain(clock.units)})" if last else "",
            panel,
            range=[begin - 0.012 * (end - begin), end],
            anchor=f"y{panel}" if panel > 1 else "y",
            showticklabels=last,
            showgrid=True,
        )
    ticks = [f"<b>τ = {t:g}</b>" if t == tau else f"τ = {t:g}" for t in ranges]
    if until_now:
        ticks = ["<b>now</b>" if t == tau else f"at {clock.near(t)}" for t in ranges]
    canvas.axis(
        "y",
        domain=[1 - top / inner, 1],
        ticktext=ticks,
        showgrid=False,
        tickvals=list(range(len(ticks))),
        range=[max(len(ticks), 2) - 0.5, -0.9],
    )
    places = np.arange(len(ranges))
    rows, lived = segments(places, np.full(len(places), patient.entry[0]), list(ranges))
    canvas.line(lived, rows, faded(NEUTRAL, 0.6), width=1, dash="dot")
    canvas.points(list(ranges), places, NEUTRAL, size=6)
    for y, (at, each) in enumerate(ranges.items()):
        colour = faded(NEUTRAL, 0.45) if at > tau else faded(CALIBRATED, 0.5)
        now = at == tau
        words = clock.span(each.lower, each.upper)
        words += ", where follow-up stops" if each.has("capped") else ""
        words = f"<b>{words}</b>" if now else words
        colour = CALIBRATED if now else colour
        draw_range(canvas, y, each.lower, each.upper, end, colour, words, begin=begin)
    _draw_marks(canvas, patient, horizon, clock, begin, end)
    for k, name in enumerate(history):
        upper = 1 - (top + GAP + k * (PANEL + GAP)) / inner
        domain = [max(upper - PANEL / inner, 0), upper]
        _draw_history(canvas, k + 2, domain, patient, name, tau, end)
    if history and not until_now:
        canvas.label(
            1, 1, "shaded: after τ, not used", NEUTRAL,
            panel=2, domain="xy", xanchor="right", yanchor="bottom",
        )  # fmt: skip
    # With margins that fit already, the browser lays the panels out once and not several times.
    for name, axis in canvas.layout.items():
        if name[1:5] == "axis":
            axis |= {"automargin": False, "fixedrange": True}
    return canvas.figure()


def _draw_marks(
    canvas: Canvas, patient: Cohort, horizon: float, clock: Clock, begin: float, end: float
) -> None:
    """The horizon and the outcome, labelled on two lines so that they never collide."""
    marks = [(horizon, f"Horizon {clock.down(horizon)}", NEUTRAL, 0)] if horizon < np.inf else []
    if np.isfinite(time := float(patient.time[0])):
        words = outcome_words(clock, time, patient.event[0], patient.cause[0])
        close = abs(time - horizon) < 0.35 * (end - begin)
        marks.append((time, plain(words), OUTCOME, 16 if close else 0))
    for at, words, colour, lift in marks:
        canvas.rule("x", at, colour, "solid" if colour == OUTCOME and patient.event[0] else "dash")
        along = (at - begin) / (end - begin)
        side = "left" if along < 0.15 else "right" if along > 0.8 else "center"
        canvas.label(
            at, 1, words, colour, domain="y", size=13, xanchor=side, yanchor="bottom", yshift=lift
        )


def _draw_history(
    canvas: Canvas, panel: int, domain: list[float], patient: Cohort, name: str, tau: float,
    end: float,
) -> None:  # fmt: skip
    j = patient.names.index(name)
    covariate, stored = patient.covariates[j], patient.values[:, j]
    value, used = covariate.natural(stored), patient.start <= max(tau, patient.start[0])
    exit_time = patient.time[0] if np.isfinite(patient.time[0]) else max(tau, patient.start[-1])
    known = stored[~np.isnan(stored)]
    marks = np.unique([known.min(), known.max()]) if len(known) else known
    if covariate.switch:
        marks = np.array([0.0, 1.0])
    places = covariate.natural(marks)
    pad = 0.25 * (float(np.ptp(places)) or 1.0) if len(places) else 1.0
    canvas.axis(
        "y", panel=panel, domain=domain, anchor=f"x{panel}", showgrid=False,
        tickvals=places.tolist(),
        ticktext=[plain(shortened(covariate.show(mark), 8)) for mark in marks],
        range=[places.min() - pad, places.max() + pad] if len(places) else [0, 1],
    )  # fmt: skip
    now = max(min(tau, exit_time), patient.start[0])
    held = value[used][-1]
    later = np.r_[now, patient.start[~used], exit_time], np.r_[held, value[~used], value[-1]]
    canvas.line(*later, faded(NEUTRAL, 0.7), width=1.5, dash="dot", steps=True, panel=panel)
    so_far = np.r_[patient.start[used], now], np.r_[value[used], held]
    canvas.line(*so_far, HISTORY, steps=True, panel=panel)
    for which, colour in ((used, HISTORY), (~used, faded(NEUTRAL, 0.7))):
        hover = [
            plain(f"{covariate.show(v)} at {t:.3g}")
            for v, t in zip(stored[which], patient.start[which], strict=True)
        ]
        canvas.points(patient.start[which], value[which], colour, size=6, panel=panel, hover=hover)
    canvas.shade(tau, end, panel)
    title = (
        f"{plain(shortened(covariate.title, 40))}: <b>{plain(covariate.show(stored[used][-1]))}</b>"
    )
    canvas.label(0, 1, title, panel=panel, domain="xy", xanchor="left", yanchor="bottom")
