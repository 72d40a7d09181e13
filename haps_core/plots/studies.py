"""Figures of a study's replications."""

import pandas as pd
import plotly.graph_objects as go

from haps_core.plots.canvas import METHOD_COLOURS, Canvas
from haps_core.plots.diagnostics import draw_target
from haps_core.settings import METHODS

FIGURES = {
    "coverage": "Coverage",
    "length": "Mean length",
    "lower": "Mean lower end",
    "upper": "Mean upper end",
}


def box_figure(rows: pd.DataFrame, column: str, alpha: float) -> go.Figure:
    """One of ``FIGURES`` over the replications of one arm, by τ and method."""
    canvas = Canvas(330, boxmode="group")
    for method, own in rows.groupby("method", sort=False):
        canvas.add(
            METHODS[str(method)], type="box", x=[f"τ = {tau:g}" for tau in own["tau"]],
            y=own[column].tolist(), marker={"color": METHOD_COLOURS[str(method)], "size": 3},
            line={"width": 1.3}, hoverinfo="y",
        )  # fmt: skip
    if column == "coverage":
        draw_target(canvas, "y", alpha)
    canvas.axis("y", FIGURES[column], tickformat=".0%" if column == "coverage" else None)
    return canvas.figure()
