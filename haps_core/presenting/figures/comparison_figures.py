"""The figure of a comparison of models."""

import pandas as pd
import plotly.graph_objects as go

from haps_core.base.formatting import shortened
from haps_core.presenting.comparison_advice import model_label
from haps_core.presenting.figures.canvas import ESTIMATE, Canvas, plain


def differences_figure(differences: pd.DataFrame) -> go.Figure:
    """Each model's Brier score less the best one's, with its 95% interval."""
    rows = differences[differences["measure"] == "brier"]
    ticks = [plain(shortened(model_label(name), 30)) for name in rows["model"]]
    best = plain(shortened(model_label(rows["against"].iloc[0]), 30))
    places, ends = list(range(len(rows))), rows[["difference", "ci_low", "ci_high"]].to_numpy()
    canvas = Canvas(120 + 36 * len(rows))
    bars = {"array": (ends[:, 2] - ends[:, 0]).tolist(), "color": ESTIMATE, "width": 0}
    hover = ["{:+.4f} ({:+.4f} to {:+.4f})".format(*each) for each in ends]
    canvas.points(rows["difference"], places, ESTIMATE, error_x=bars, hover=hover)
    canvas.rule("x", 0)
    canvas.label(0, 1, best, domain="y", yanchor="bottom")
    reach = 1.1 * float(abs(ends).max()) or 0.01
    canvas.axis("x", "Difference in Brier score (right is worse)", range=[-reach, reach])
    canvas.rows(ticks)
    return canvas.figure()
