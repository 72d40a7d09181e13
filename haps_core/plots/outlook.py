"""A patient's survival curve, and the icon array."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from haps_core.patient.outlook import Outlook
from haps_core.plots.canvas import CALIBRATED, ESTIMATE, NEUTRAL, Canvas, faded, plain
from haps_core.plots.ranges import draw_range
from haps_core.words import Clock, percent

DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def outlook_figure(outlook: Outlook, clock: Clock, from_now: bool) -> go.Figure:
    """The curve with its calibrated percentiles, above the range."""
    shift = outlook.tau if from_now else 0.0
    canvas, end = Canvas(400), 1.14 * (outlook.end - shift)
    _draw_curve(canvas, outlook, clock, shift, "Model's estimate", ESTIMATE)
    marked = {p: t for p, t in outlook.percentiles.items() if t < outlook.end}
    canvas.points(
        [t - shift for t in marked.values()], [1 - p for p in marked], CALIBRATED, size=11,
        symbol="diamond", name="Calibrated percentiles", hover=[f"{100 * p:.0f}th" for p in marked],
    )  # fmt: skip
    lower, upper = outlook.range.lower - shift, outlook.range.upper - shift
    draw_range(canvas, 0, lower, upper, end, CALIBRATED, f"Range: {clock.span(lower, upper)}", 2)
    _frame(canvas, outlook, shift, end, [0.2, 1])
    canvas.axis("x", range=[0, end], showticklabels=False)
    origin = "now" if from_now else "enrolment"
    canvas.axis("x", f"Time from {origin} ({plain(clock.units)})", 2, anchor="y2", range=[0, end])
    canvas.axis("y", panel=2, anchor="x2", domain=[0, 0.15], visible=False, range=[-0.6, 1.4])
    return canvas.figure()


def curves_figure(named: Sequence[tuple[str, Outlook, str]], clock: Clock) -> go.Figure:
    """Several histories' curves. Each has a name and a colour."""
    canvas, first = Canvas(300), named[0][1]
    for (name, outlook, colour), dash in zip(named, DASHES, strict=False):
        _draw_curve(canvas, outlook, clock, 0, plain(name), colour, dash)
    _frame(canvas, first, 0, 1.14 * first.end, [0, 1])
    canvas.axis("x", f"Time from enrolment ({plain(clock.units)})", range=[0, 1.14 * first.end])
    return canvas.figure()


def people_alive(share: float) -> int:
    """Out of 100, and never none or all: no estimate is that sure."""
    return min(max(math.floor(100 * share + 0.5), 1), 99)


def icon_figure(alive: int) -> go.Figure:
    """A hundred people, of whom ``alive`` are filled in."""
    canvas, place = Canvas(300), np.arange(100)
    for which, name, colour, symbol in (
        (place < alive, f"{alive} alive", ESTIMATE, "circle"),
        (place >= alive, f"{100 - alive} not alive", NEUTRAL, "circle-open"),
    ):
        canvas.points(
            place[which] % 10, place[which] // 10, colour, size=17, symbol=symbol, name=name
        )
    canvas.axis("x", visible=False, range=[-0.7, 9.7], constrain="domain")
    canvas.axis("y", visible=False, range=[9.7, -0.7], scaleanchor="x")
    return canvas.figure()


def _draw_curve(
    canvas: Canvas, outlook: Outlook, clock: Clock, shift: float, name: str, colour: str,
    dash: str = "solid",
) -> None:  # fmt: skip
    times, survival = outlook.times - shift, outlook.survival
    hover = [f"{percent(s)} at {clock.near(t)}" for t, s in zip(times, survival, strict=True)]
    canvas.line(times, survival, colour, width=2.5, dash=dash, name=name, hover=hover)


def _frame(canvas: Canvas, outlook: Outlook, shift: float, end: float, domain: list[float]) -> None:
    canvas.rule("x", outlook.end - shift, faded(NEUTRAL, 0.8))
    canvas.shade(outlook.end - shift, end)
    middle = (outlook.end - shift + end) / 2
    canvas.label(middle, 0.5, "beyond follow-up", NEUTRAL, domain="y", textangle=-90)
    canvas.axis("y", "Chance of being alive", range=[0, 1.04], tickformat=".0%", domain=domain)
