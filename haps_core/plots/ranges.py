"""Ranges as labelled bars."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from haps_core.patient.outlook import Range
from haps_core.plots.canvas import NEUTRAL, Canvas, plain
from haps_core.words import Clock, shortened

Bar = tuple[str, Range, str]  # a name, a range and a colour


def draw_range(
    canvas: Canvas, y: float, lower: float, upper: float, end: float, colour: str, words: str,
    panel: int = 1,
) -> None:  # fmt: skip
    """A bar with its words above it, ending in an arrow at ``end`` if it is open."""
    is_open = math.isinf(upper)
    stop = 0.972 * end if is_open else max(upper, lower + 0.003 * end)
    canvas.line([lower, stop], [y, y], colour, width=8, hover=[words] * 2, panel=panel)
    if is_open:
        canvas.points(
            [stop + 0.005 * end], [y], colour, size=15, symbol="triangle-right", panel=panel
        )
    late = lower > 0.72 * end
    canvas.label(
        0.965 * end if late else lower, y, words,
        panel=panel, xanchor="right" if late else "left", yanchor="bottom", yshift=3,
    )  # fmt: skip


def axis_end(bars: Sequence[Bar], horizon: float, clock: Clock) -> float:
    """Where a time axis stops, leaving room for an arrow past the horizon."""
    times = [clock.scale, horizon, *(t for _, each, _ in bars for t in (each.lower, each.upper))]
    return 1.14 * max(filter(math.isfinite, times))


def draw_horizon(canvas: Canvas, horizon: float, clock: Clock, shift: float = 0) -> None:
    """The dashed line past which nothing can be said, if there is one."""
    if math.isfinite(horizon):
        canvas.rule("x", horizon - shift)
        words = f"Horizon {clock.down(horizon - shift)}"
        canvas.label(horizon - shift, 1, words, NEUTRAL, domain="y", yanchor="bottom")


def ranges_figure(bars: Sequence[Bar], tau: float, horizon: float, clock: Clock) -> go.Figure:
    """Named ranges, one under another, on one time axis."""
    canvas, end = Canvas(110 + 58 * len(bars), showlegend=False), axis_end(bars, horizon, clock)
    for y, (name, each, colour) in enumerate(bars):
        draw_range(
            canvas, y, each.lower, each.upper, end, colour, clock.span(each.lower, each.upper)
        )
        canvas.label(
            0,
            y,
            f"<b>{plain(shortened(name, 56))}</b>",
            xanchor="left",
            yanchor="bottom",
            yshift=18,
        )
    canvas.shade(0, tau)
    draw_horizon(canvas, horizon, clock)
    canvas.axis(
        "x", f"Time from enrolment ({plain(clock.units)}); shaded: before τ", range=[0, end]
    )
    canvas.axis("y", visible=False, range=[len(bars) - 0.7, -0.8])
    return canvas.figure()
