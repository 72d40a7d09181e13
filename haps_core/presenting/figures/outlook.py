"""A patient's curves."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from haps_core.base.text import Clock, capital, percent
from haps_core.patient.outlook import Outlook
from haps_core.presenting.figures.canvas import CALIBRATED, ESTIMATE, NEUTRAL, Canvas, faded, plain
from haps_core.presenting.figures.cohort import draw_outcomes
from haps_core.presenting.figures.ranges import draw_range, time_span

DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def outlook_figure(outlook: Outlook, clock: Clock, from_now: bool) -> go.Figure:
    """The curve with its calibrated percentiles, above the range."""
    shift = outlook.tau if from_now else 0.0
    canvas = Canvas(400)
    begin, end = time_span(min(outlook.tau, outlook.range.lower) - shift, outlook.end - shift)
    _draw_curve(canvas, outlook, clock, shift, "Model's estimate", ESTIMATE)
    marked = {p: t for p, t in outlook.percentiles.items() if t < outlook.end}
    canvas.points(
        [t - shift for t in marked.values()], [1 - p for p in marked], CALIBRATED, size=11,
        symbol="diamond", name="Calibrated percentiles", hover=[f"{100 * p:.0f}th" for p in marked],
    )  # fmt: skip
    lower, upper = outlook.range.lower - shift, outlook.range.upper - shift
    words = f"Range: {clock.span(lower, upper)}"
    draw_range(canvas, 0, lower, upper, end, CALIBRATED, words, 2, begin)
    _frame(canvas, outlook, clock, shift, end, [0.2, 1])
    canvas.axis("x", range=[begin, end], showticklabels=False)
    origin = "now" if from_now else plain(clock.origin)
    canvas.axis(
        "x", f"Time from {origin} ({plain(clock.units)})", 2, anchor="y2", range=[begin, end]
    )
    canvas.axis("y", panel=2, anchor="x2", domain=[0, 0.15], visible=False, range=[-0.6, 1.4])
    return canvas.figure()


def outcomes_figure(outlook: Outlook, clock: Clock, from_now: bool) -> go.Figure:
    """The chances of the event, of a competing event, and of neither."""
    canvas, shift = Canvas(320), outlook.tau if from_now else 0.0
    neither = np.maximum(outlook.survival - outlook.competing, 0)
    draw_outcomes(canvas, outlook.times - shift, 1 - outlook.survival, neither, clock)
    canvas.axis("x", plain(f"Time from {'now' if from_now else clock.origin} ({clock.units})"))
    canvas.axis("y", "Chance by then", range=[0, 1], tickformat=".0%")
    return canvas.figure()


def curves_figure(named: Sequence[tuple[str, Outlook, str]], clock: Clock) -> go.Figure:
    """Several histories' curves. Each has a name and a colour."""
    canvas, first = Canvas(300), named[0][1]
    for (name, outlook, colour), dash in zip(named, DASHES, strict=False):
        _draw_curve(canvas, outlook, clock, 0, plain(name), colour, dash)
    begin, end = time_span(first.tau, first.end)
    _frame(canvas, first, clock, 0, end, [0, 1])
    canvas.axis("x", f"Time from {plain(clock.origin)} ({plain(clock.units)})", range=[begin, end])
    return canvas.figure()


def _draw_curve(
    canvas: Canvas, outlook: Outlook, clock: Clock, shift: float, name: str, colour: str,
    dash: str = "solid",
) -> None:  # fmt: skip
    times, survival = outlook.times - shift, outlook.survival
    hover = [f"{percent(s)} at {clock.near(t)}" for t, s in zip(times, survival, strict=True)]
    canvas.line(times, survival, colour, width=2.5, dash=dash, name=name, hover=hover)


def _frame(
    canvas: Canvas, outlook: Outlook, clock: Clock, shift: float, end: float, domain: list[float]
) -> None:
    canvas.rule("x", outlook.end - shift, faded(NEUTRAL, 0.8))
    canvas.shade(outlook.end - shift, end)
    middle = (outlook.end - shift + end) / 2
    canvas.label(middle, 0.5, "beyond follow-up", NEUTRAL, domain="y", textangle=-90)
    title = "Chance of being alive" if clock.is_survival else plain(capital(clock.spared))
    canvas.axis("y", title, range=[0, 1.04], tickformat=".0%", domain=domain)
