"""Figures of calibration, coverage, length and weights."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from haps_core.base.arrays import Floats
from haps_core.base.formatting import Clock, percent
from haps_core.fitting.settings import METHODS
from haps_core.presenting.figures.canvas import (
    CALIBRATED,
    METHOD_COLOURS,
    NEUTRAL,
    OUTCOME,
    Canvas,
    faded,
    plain,
)


def calibration_figure(curves: pd.DataFrame, chosen: pd.DataFrame, alpha: float) -> go.Figure:
    """One landmark's rows of ``Haps.calibration_curves`` and ``Haps.calibration``."""
    canvas = Canvas(340)
    for point in chosen.to_dict("records")[::-1]:
        method = point["method"]
        curve, colour = curves[curves["method"] == method], METHOD_COLOURS[method]
        canvas.line(curve["a"], curve["score"], colour, name=METHODS[method])
        hover = f"{METHODS[method]}: a = {point['a']:.3f}, θ = {point['theta']:.3f}"
        canvas.points([point["a"]], [point["score"]], colour, size=13, hover=hover)
    draw_target(canvas, "y", alpha)
    canvas.axis("x", "Level a: the share that the model leaves out", range=[-0.02, 1])
    canvas.axis("y", "Calibration patients covered", range=[0, 1.05], tickformat=".0%")
    return canvas.figure()


def coverage_figure(coverage: pd.DataFrame, alpha: float, clock: Clock) -> go.Figure:
    """One method's rows of ``Evaluation.coverage``."""
    canvas, tau = Canvas(360), coverage["tau"]
    canvas.line(
        *segments(tau, coverage["bound_low"], coverage["bound_high"]),
        faded(NEUTRAL, 0.3),
        width=16,
        name="Bounds that need no model",
    )
    canvas.points(tau, coverage["coverage"], CALIBRATED, size=10, **estimates(coverage))
    if (coverage["ceiling"] < 1).any():
        curve = "Aalen–Johansen" if clock.competing else "Kaplan–Meier"
        name, ceiling = f"{curve} ceiling", coverage["ceiling"]
        hover = [f"at most {percent(most)}" for most in ceiling]
        canvas.points(tau, ceiling, OUTCOME, size=12, symbol="x", name=name, hover=hover)
    draw_target(canvas, "y", alpha)
    _landmark_axis(canvas, tau, clock)
    canvas.axis("y", "Held-out coverage", range=[0, 1.03], tickformat=".0%")
    return canvas.figure()


def by_landmark_figure(coverage: pd.DataFrame, column: str, clock: Clock) -> go.Figure:
    """``"mean_length"`` or ``"open_share"`` from ``Evaluation.coverage``, a line a method."""
    canvas, is_share = Canvas(300), column == "open_share"
    for method, rows in coverage.groupby("method", sort=False):
        name, colour = METHODS[str(method)], METHOD_COLOURS[str(method)]
        hover = [percent(each) if is_share else clock.near(each) for each in rows[column]]
        canvas.line(rows["tau"], rows[column], colour, name=name, mode="lines+markers", hover=hover)
    _landmark_axis(canvas, coverage["tau"], clock)
    if is_share:
        canvas.axis("y", "Ranges with no upper end", range=[0, 1.05], tickformat=".0%")
    else:
        canvas.axis("y", f"Mean length ({plain(clock.units)})", rangemode="tozero")
    return canvas.figure()


def weights_figure(weight: Floats) -> go.Figure:
    """A histogram of the weights of the patients whose outcome is known."""
    canvas, known = Canvas(280), weight[weight > 0]
    counts, edges = np.histogram(known, 30, (1, max(known.max(initial=0), 2)))
    middles = ((edges[1:] + edges[:-1]) / 2).tolist()
    hover = [f"{n:,} patients" for n in counts]
    canvas.add(type="bar", x=middles, y=counts.tolist(), marker={"color": NEUTRAL}, hover=hover)
    canvas.axis("x", "Weight: how many patients each stands for")
    canvas.axis("y", "Patients")
    return canvas.figure()


def draw_target(canvas: Canvas, letter: str, alpha: float, panel: int = 1) -> None:
    """The dashed line at 1 − α, with its entry in the legend."""
    canvas.rule(letter, 1 - alpha, panel=panel)
    name = f"Asked for: {percent(1 - alpha)}"
    canvas.line([None], [None], NEUTRAL, width=1.5, dash="dash", name=name, panel=panel)


def segments(at: Any, low: Any, high: Any) -> tuple[list[Any], list[Any]]:
    """Separate strokes from ``low`` to ``high``, as the two coordinates of one line."""
    strokes = list(zip(at, low, high, strict=True))
    return (
        [value for place, _, _ in strokes for value in (place, place, None)],
        [value for _, begin, end in strokes for value in (begin, end, None)],
    )


def estimates(table: pd.DataFrame, along: str = "y", colour: str = CALIBRATED) -> dict[str, Any]:
    """Return the legend's entry, error bars and hover text of a trace of a coverage table."""
    above, below = table["ci_high"] - table["coverage"], table["coverage"] - table["ci_low"]
    bars = {"array": above.tolist(), "arrayminus": below.tolist(), "color": colour}
    figures = table[["coverage", "ci_low", "ci_high"]].to_numpy()
    hover = ["{} ({} to {})".format(*map(percent, row)) for row in figures]
    return {"name": "Estimate, 95% interval", f"error_{along}": bars, "hover": hover}


def _landmark_axis(canvas: Canvas, tau: pd.Series, clock: Clock) -> None:
    canvas.axis("x", f"Prediction time τ ({plain(clock.units)})", tickvals=tau.unique().tolist())
