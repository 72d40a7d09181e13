"""Ranges as labelled bars."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from haps_core.base.text import Clock, shortened
from haps_core.patient.outlook import Range
from haps_core.presenting.figures.canvas import NEUTRAL, Canvas, plain

Bar = tuple[str, Range, str]  # a name, a range and a colour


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
    late = lower > end - 0.28 * width
    canvas.label(
        end - 0.035 * width if late else lower, y, words,
        panel=panel, xanchor="right" if late else "left", yanchor="bottom", yshift=3,
    )  # fmt: skip


def time_span(*times: float) -> tuple[float, float]:
    """The ends of an axis that shows these times, with room for an arrow past the last.

    It starts at 0 unless that would leave most of it empty, as where age is the time scale.
    """
    first, last = min(times), max(filter(math.isfinite, times))
    begin = first - (last - first) / 10 if last / 2 < first < last else 0.0
    return begin, begin + 1.14 * (last - begin)


def draw_horizon(canvas: Canvas, horizon: float, clock: Clock, shift: float = 0) -> None:
    """The dashed line past which nothing can be said, if there is one."""
    if math.isfinite(horizon):
        canvas.rule("x", horizon - shift)
        words = f"Horizon {clock.down(horizon - shift)}"
        canvas.label(horizon - shift, 1, words, NEUTRAL, domain="y", yanchor="bottom")


def ranges_figure(bars: Sequence[Bar], tau: float, horizon: float, clock: Clock) -> go.Figure:
    """Named ranges, one under another, on one time axis."""
    canvas = Canvas(110 + 58 * len(bars), showlegend=False)
    ends = (t for _, each, _ in bars for t in (each.lower, each.upper))
    begin, end = time_span(tau, clock.scale, horizon, *ends)
    for y, (name, each, colour) in enumerate(bars):
        words = clock.span(each.lower, each.upper)
        draw_range(canvas, y, each.lower, each.upper, end, colour, words, begin=begin)
        canvas.label(
            begin,
            y,
            f"<b>{plain(shortened(name, 56))}</b>",
            xanchor="left",
            yanchor="bottom",
            yshift=18,
        )
    canvas.shade(begin, tau)
    draw_horizon(canvas, horizon, clock)
    canvas.axis(
        "x",
        f"Time from {plain(clock.origin)} ({plain(clock.units)}); shaded: the past",
        range=[begin, end],
    )
    canvas.axis("y", visible=False, range=[len(bars) - 0.7, -0.8])
    return canvas.figure()
