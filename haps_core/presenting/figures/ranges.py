"""Ranges as labelled bars."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from haps_core.base.text import Clock, capital, shortened
from haps_core.patient.interval import Range
from haps_core.presenting.answer import range_words
from haps_core.presenting.figures.canvas import NEUTRAL, Canvas, plain

STUDY_ENDS = "Limit of the study"
Bar = tuple[str, float, Range, str]  # a name, the time at which a range was given, it, and a colour


def draw_range(
    canvas: Canvas, y: float, lower: float, upper: float, end: float, colour: str, words: str,
    panel: int = 1, begin: float = 0.0,
) -> None:  # fmt: skip
    """A bar with its words above it, ending in an arrow at ``end`` if it is open."""
    is_open, width = math.isinf(upper), end - begin
    stop = end - 0.028 * width if is_open else max(upper, lower + 0.003 * width)
    canvas.line([lower, stop], [y, y], colour, width=8, hover=[words] * 2, panel=panel)
    if is_open:
        canvas.points(
            [stop + 0.005 * width], [y], colour, size=15, symbol="triangle-right", panel=panel
        )
    # A label may take over half of a phone's width, so it grows away from the nearer edge.
    along = (lower - begin) / width
    side = "left" if along < 0.4 else "center" if along < 0.62 else "right"
    at = max(stop, begin + 0.62 * width) if side == "right" else lower
    canvas.label(at, y, words, panel=panel, xanchor=side, yanchor="bottom", yshift=3)


def time_span(*times: float) -> tuple[float, float]:
    """The ends of an axis that shows these times, with room for an arrow past the last.

    It starts at 0 unless that would leave most of it empty, as where age is the time scale.
    """
    first, last = min(times), max(filter(math.isfinite, times))
    begin = first - (last - first) / 10 if last / 2 < first < last else 0.0
    return begin, begin + 1.14 * (last - begin)


def draw_horizon(canvas: Canvas, horizon: float) -> None:
    """The dashed line past which nothing can be said, if there is one."""
    if math.isfinite(horizon):
        canvas.rule("x", horizon)
        canvas.label(horizon, 1, STUDY_ENDS, NEUTRAL, domain="y", xanchor="right", yanchor="bottom")


def axis_title(clock: Clock) -> str:
    """Such as "Years since enrolment"."""
    return plain(f"{capital(clock.units)} since {clock.origin}")


def ranges_figure(bars: Sequence[Bar], tau: float, horizon: float, clock: Clock) -> go.Figure:
    """Named ranges, one under another, on one time axis."""
    canvas = Canvas(90 + 54 * len(bars), showlegend=False)
    ends = (t for _, at, each, _ in bars for t in (at, each.lower, each.upper))
    begin, end = time_span(tau, clock.scale, horizon, *ends)
    for y, (name, at, each, colour) in enumerate(bars):
        lower, upper, words = max(each.lower, at), max(each.upper, at), range_words(clock, at, each)
        draw_range(canvas, y, lower, upper, end, colour, plain(words), begin=begin)
        label = f"<b>{plain(shortened(name, 48))}</b>"
        canvas.label(begin, y, label, xanchor="left", yanchor="bottom", yshift=18)
    canvas.shade(begin, tau)
    draw_horizon(canvas, horizon)
    canvas.axis("x", f"{axis_title(clock)}; shaded: the past", range=[begin, end])
    canvas.axis("y", visible=False, range=[len(bars) - 0.7, -0.8])
    return canvas.figure()
