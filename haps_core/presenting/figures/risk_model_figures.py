"""Figures of the prediction model: risk groups, calibration, importance and partial dependence."""

import math

import pandas as pd
import plotly.graph_objects as go

from haps_core.base.formatting import Clock, percent, shortened
from haps_core.diagnostics.importance import Importance
from haps_core.diagnostics.risk_calibration import RiskCalibration
from haps_core.diagnostics.subgroup_coverage import RISK_GROUPS
from haps_core.presenting.figures.canvas import CALIBRATED, ESTIMATE, NEUTRAL, Canvas, faded, plain
from haps_core.presenting.figures.coverage_figures import draw_target, estimates

RANKED, ACROSS = 12, 3  # the most bars of importance, and the most panels in a row


def risk_groups_figure(table: pd.DataFrame, alpha: float, clock: Clock) -> go.Figure:
    """``subgroup_coverage.by_risk_and_landmark``: the quarters side by side at each landmark."""
    canvas, taus = Canvas(360), pd.Index(table["tau"].unique())
    for k, symbol in enumerate(("triangle-down", "circle", "square", "triangle-up")):
        rows, colour = table[table["group"] == RISK_GROUPS[k]], faded(CALIBRATED, 0.46 + 0.18 * k)
        x = taus.get_indexer(pd.Index(rows["tau"])) + 0.16 * (k - 1.5)
        trace = estimates(rows, colour=colour) | {"name": RISK_GROUPS[k]}
        canvas.points(x, rows["coverage"], colour, size=11, symbol=symbol, **trace)
    draw_target(canvas, "y", alpha)
    title = f"Prediction time τ ({plain(clock.units)})"
    places, ticks = list(range(len(taus))), [f"{tau:g}" for tau in taus]
    canvas.axis("x", title, tickvals=places, ticktext=ticks, range=[-0.5, len(taus) - 0.5])
    low = min([1 - alpha - 0.25, *(table["ci_low"].dropna() - 0.03)])
    canvas.axis("y", "Held-out coverage", range=[max(low, -0.02), 1.02], tickformat=".0%")
    return canvas.figure()


def risk_calibration_figure(found: RiskCalibration, clock: Clock) -> go.Figure:
    """Observed against predicted risk, a point a group."""
    canvas, rows = Canvas(400), found.groups.dropna()
    top = min(1.05 * rows[["predicted", "ci_high"]].to_numpy().max(initial=0.01), 1.0)
    canvas.line([0, top], [0, top], NEUTRAL, width=1.5, dash="dash", name="Equal")
    trace = estimates(rows.rename(columns={"observed": "coverage"}), colour=ESTIMATE)
    hover = [
        f"{size:,.0f} patients: predicted {percent(predicted)}, observed {percent(observed)}"
        for size, predicted, observed in rows[["at_risk", "predicted", "observed"]].to_numpy()
    ]
    trace |= {"name": "A group of patients, 95% interval", "hover": hover}
    canvas.points(rows["predicted"], rows["observed"], ESTIMATE, size=10, **trace)
    scale = {"tickformat": ".0%" if top > 0.1 else ".1%", "range": [-0.02 * top, 1.02 * top]}
    canvas.axis("x", f"Predicted risk by {plain(clock.moment(found.time))}", 1, **scale)
    canvas.axis("y", "Observed risk", 1, **scale)
    return canvas.figure()


def importance_figure(found: Importance) -> go.Figure:
    """The permutation importance of the most important covariates."""
    rows = found.importance.head(RANKED)
    canvas, places = Canvas(110 + 28 * len(rows)), list(range(len(rows)))
    points = (100 * rows["change"]).tolist()
    hover = [f"{each:.1f} points" for each in points]
    canvas.add(
        type="bar", orientation="h", x=points, y=places, marker={"color": ESTIMATE}, hover=hover
    )
    canvas.axis("x", "Mean change in predicted risk (percentage points)", rangemode="tozero")
    canvas.rows([plain(shortened(name, 30)) for name in rows["covariate"]])
    return canvas.figure()


def partial_dependence_figure(found: Importance) -> go.Figure:
    """Partial dependence: a panel for each covariate, all on one scale of risk."""
    panels = [rows for _, rows in found.shapes.groupby("name", sort=False)]
    across, down = min(len(panels), ACROSS), math.ceil(len(panels) / ACROSS)
    canvas, top = Canvas(40 + 250 * down), 1.1 * found.shapes["risk"].max()
    for k, rows in enumerate(panels):
        panel, (row, column) = k + 1, divmod(k, across)
        hover = [f"{plain(x)}: {percent(y)}" for x, y in rows[["shown", "risk"]].to_numpy()]
        scale: dict[str, object] = {}
        if rows["discrete"].iloc[0]:
            places = list(range(len(rows)))
            canvas.points(places, rows["risk"], ESTIMATE, size=11, panel=panel, hover=hover)
            words = [plain(shortened(each, 14)) for each in rows["shown"]]
            scale = {"tickvals": places, "ticktext": words, "range": [-0.5, len(rows) - 0.5]}
        else:
            value, risk = rows["value"], rows["risk"]
            canvas.line(value, risk, ESTIMATE, mode="lines+markers", panel=panel, hover=hover)
        title = plain(shortened(rows["covariate"].iloc[0], 30))
        sides = [(column + 0.07) / across, (column + 0.93) / across]
        canvas.axis("x", title, panel, domain=sides, **scale)
        # Between two rows of panels there is room for the upper one's axis.
        below = 0.3 if row < down - 1 else 0.0
        above = 0.3 / 3 if row else 0.0
        canvas.axis(
            "y",
            "" if column else "Predicted risk",
            panel,
            range=[0, top],
            domain=[(down - row - 1 + below) / down, (down - row - above) / down],
            tickformat=".0%" if top > 0.1 else ".1%",
            showticklabels=not column,
        )
    return canvas.figure()
