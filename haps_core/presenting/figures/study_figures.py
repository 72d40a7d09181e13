"""Figures of a study's replications."""

import pandas as pd
import plotly.graph_objects as go

from haps_core.fitting.settings import METHODS
from haps_core.presenting.figures.canvas import CALIBRATED, METHOD_COLOURS, NEUTRAL, Canvas
from haps_core.presenting.figures.coverage_figures import draw_target

FIGURES = {
    "coverage": "Coverage",
    "length": "Mean length",
    "lower": "Mean lower end",
    "upper": "Mean upper end",
}
METHOD_NAMES = METHODS | {
    "ipcw": "Baseline: never updated",
    "trunc": "Baseline: cut at τ",
    "lm": "Baseline: refitted at τ",
}
METHOD_MEANINGS = {
    "haps": "HAPS updates a range with the measurements up to τ.",
    "haps-dr": "HAPS-DR widens the updated range, where need be, to the prediction model's own.",
    "haps-a": "HAPS-A corrects the updated range with a second model of survival.",
    "ipcw": "The baseline that is never updated keeps the range given at entry.",
    "trunc": "The baseline cut at τ is the range from entry, less the time that has passed.",
    "lm": "The baseline refitted at τ learns from those still at risk, but from entry values only.",
}
FIFTH_NAMES = ["Lowest", "2nd", "3rd", "4th", "Highest"]
STAGES = {
    "before": ("Before: Cox regression", NEUTRAL),
    "after": ("After: automatic model, calibrated by risk", CALIBRATED),
}


def box_figure(rows: pd.DataFrame, column: str, alpha: float) -> go.Figure:
    """One of ``FIGURES`` over the replications of one arm, by τ and method."""
    canvas = Canvas(330, boxmode="group")
    for method, own in rows.groupby("method", sort=False):
        canvas.add(
            METHOD_NAMES[str(method)],
            type="box",
            x=[f"τ = {tau:g}" for tau in own["tau"]],
            y=own[column].tolist(),
            marker={"color": METHOD_COLOURS[str(method)], "size": 3},
            line={"width": 1.3},
            hoverinfo="y",
        )
    if column == "coverage":
        draw_target(canvas, "y", alpha)
    canvas.axis("y", FIGURES[column], tickformat=".0%" if column == "coverage" else None)
    return canvas.figure()


def fifths_figure(rows: pd.DataFrame, alpha: float) -> go.Figure:
    """One cohort's rows of ``risk_table``, a panel for each τ."""
    canvas, count = Canvas(360), rows["tau"].nunique()
    scale = [min(rows["worst"].min(), 1 - alpha) - 0.05, 1.0]
    for k, (tau, own) in enumerate(rows.groupby("tau")):
        panel = k + 1
        for stage, shares in zip(own["stage"], own.filter(like="fifth_").to_numpy(), strict=True):
            name, colour = STAGES[stage]
            hover = [f"{share:.1%}" for share in shares]
            canvas.line(
                FIFTH_NAMES,
                shares,
                colour,
                mode="lines+markers",
                name=name,
                panel=panel,
                hover=hover,
            )
        draw_target(canvas, "y", alpha, panel)
        domain = [(k + 0.05) / count, (k + 0.95) / count]
        canvas.axis("x", f"Fifth of true risk, τ = {tau:g}", panel, domain=domain)
        canvas.axis(
            "y",
            "" if k else "True coverage",
            panel,
            range=scale,
            tickformat=".0%",
            showticklabels=not k,
        )
    return canvas.figure()
