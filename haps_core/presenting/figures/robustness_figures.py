"""Figures of coverage in groups, over α and under other assumptions; and of discrimination."""

import pandas as pd
import plotly.graph_objects as go

from haps_core.base.formatting import Clock, percent, shortened
from haps_core.presenting.figures.canvas import CALIBRATED, ESTIMATE, NEUTRAL, Canvas, plain
from haps_core.presenting.figures.coverage_figures import draw_target, estimates


def groups_figure(table: pd.DataFrame, alpha: float) -> go.Figure:
    """Coverage with its interval for each row, under the headings in its ``by`` column."""
    ticks: list[str] = []
    places = []
    for k, row in enumerate(rows := table.to_dict("records")):
        heading = f"<b>{plain(shortened(row['by'], 30))}</b>"
        if row["group"] and (k == 0 or row["by"] != rows[k - 1]["by"]):
            ticks.append(heading)
        count = f" ({row['at_risk']:,})" if table["at_risk"].nunique() > 1 else ""
        places.append(len(ticks))
        ticks.append(plain(shortened(row["group"], 30)) + count if row["group"] else heading)
    canvas = Canvas(110 + 22 * len(ticks))
    canvas.points(table["coverage"], places, CALIBRATED, **estimates(table, "x"))
    for place, unknown in zip(places, table["coverage"].isna(), strict=True):
        if unknown:
            canvas.label(0.5, place, "no outcome is known", NEUTRAL)
    draw_target(canvas, "x", alpha)
    canvas.axis("x", "Held-out coverage", tickformat=".0%", range=[0, 1.02])
    canvas.rows(ticks, (0.6, 0.6))
    return canvas.figure()


def over_alpha_figure(table: pd.DataFrame) -> go.Figure:
    """Achieved against nominal coverage."""
    canvas = Canvas(340)
    canvas.line([0.45, 1], [0.45, 1], NEUTRAL, width=1.5, dash="dash", name="Equal")
    canvas.points(table["nominal"], table["coverage"], CALIBRATED, **estimates(table))
    canvas.axis("x", "Coverage asked for", tickformat=".0%")
    canvas.axis("y", "Held-out coverage", tickformat=".0%")
    return canvas.figure()


def gamma_figure(table: pd.DataFrame, alpha: float) -> go.Figure:
    """Coverage against γ."""
    canvas = Canvas(320)
    gamma, coverage = table["gamma"], table["coverage"]
    hover = [percent(each) for each in coverage]
    canvas.line(gamma, coverage, CALIBRATED, mode="lines+markers", name="Coverage", hover=hover)
    draw_target(canvas, "y", alpha)
    title = "γ: hazard after leaving, against those who stayed"
    canvas.axis("x", title, type="log", tickvals=[0.25, 0.5, 1, 2, 4])
    low = min(table["coverage"].min(), 1 - alpha) - 0.1
    canvas.axis("y", "Coverage", tickformat=".0%", range=[low, 1.01])
    return canvas.figure()


def follow_up_figure(table: pd.DataFrame, alpha: float, moment: str) -> go.Figure:
    """Coverage among the patients still followed, against the share who are."""
    canvas, own = Canvas(320), table[table["delta"] == 0]
    trace = estimates(table)
    pairs = zip(trace["hover"], table["delta"], strict=True)
    trace["hover"] = [f"{text}; δ = {delta:.2g}" for text, delta in pairs]
    canvas.line(table["followed"], table["coverage"], CALIBRATED, mode="lines+markers", **trace)
    canvas.points(
        own["followed"], own["coverage"], ESTIMATE, size=15, symbol="diamond", name="This study"
    )
    draw_target(canvas, "y", alpha)
    canvas.axis("x", f"Share of patients still followed at {plain(moment)}", tickformat=".0%")
    low = min(table["ci_low"].min(), 1 - alpha) - 0.05
    canvas.axis("y", "Coverage among them", tickformat=".0%", range=[low, 1.01])
    return canvas.figure()


def discrimination_figure(table: pd.DataFrame, measure: str, clock: Clock) -> go.Figure:
    """``"auc"`` or ``"brier"`` over time, beside a model with no covariates."""
    canvas, is_auc = Canvas(280), measure == "auc"
    hover = [f"{value:.2f}" for value in table[measure]]
    canvas.line(
        table["time"], table[measure], ESTIMATE, mode="lines+markers", name="Model", hover=hover
    )
    chance = [0.5] * len(table) if is_auc else table["brier_km"]
    canvas.line(table["time"], chance, NEUTRAL, dash="dash", name="No covariates")
    canvas.axis("x", f"Time ({plain(clock.units)})")
    canvas.axis("y", "AUC (higher is better)" if is_auc else "Brier score (lower is better)")
    return canvas.figure()
