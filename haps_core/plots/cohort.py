"""Figures that describe a cohort."""

import numpy as np
import plotly.graph_objects as go

from haps_core.arrays import Bools, Floats
from haps_core.censoring.horizon import events_first
from haps_core.cohort.cohort import Cohort
from haps_core.plots.canvas import HISTORY, NEUTRAL, OUTCOME, Canvas, faded, plain
from haps_core.words import Clock

MAX_POINTS = 400
MAX_TRAJECTORIES = 60


def kaplan_meier_figure(cohort: Cohort, horizon: float, clock: Clock) -> go.Figure:
    """The curves of the event and of censoring, with 95% bands."""
    canvas = Canvas(360)
    _draw_curve(canvas, cohort.time, cohort.event, "Free of the event", OUTCOME)
    exits = events_first(cohort.time, cohort.event)
    _draw_curve(canvas, exits, ~cohort.event, "Still followed (not censored)", NEUTRAL)
    if np.isfinite(horizon):
        canvas.rule("x", horizon)
        canvas.label(horizon, 0.98, "Horizon ", NEUTRAL, domain="y", xanchor="right")
    canvas.axis("x", f"Time from enrolment ({plain(clock.units)})", rangemode="tozero")
    canvas.axis("y", "Share of patients", range=[0, 1.02], tickformat=".0%")
    return canvas.figure()


def trajectories_figure(cohort: Cohort, name: str, clock: Clock) -> go.Figure:
    """One covariate over time, for at most ``MAX_TRAJECTORIES`` patients drawn at random."""
    sample = cohort.take(np.random.default_rng(0).permutation(len(cohort))[:MAX_TRAJECTORIES])
    j = cohort.names.index(name)
    covariate, canvas = cohort.covariates[j], Canvas(360)
    for k in range(len(sample)):
        rows = sample.patient == k
        value = covariate.natural(sample.values[rows, j])
        if covariate.words:
            value = value + 0.3 * (k / len(sample) - 0.5)
        had_event = sample.event[k]
        canvas.line(
            np.r_[sample.start[rows], sample.time[k]],
            np.r_[value, value[-1]],
            faded(OUTCOME if had_event else HISTORY, 0.55),
            width=1.3,
            steps=True,
            name="Had the event" if had_event else "Censored",
            hover=f"Patient {plain(sample.ids[k])}",
        )
    ticks = {
        "tickvals": list(range(len(covariate.words))),
        "ticktext": [*map(plain, covariate.words)],
    }
    scale = {"type": "log", "dtick": "D2", "minorloglabels": "complete"} if covariate.log else {}
    canvas.axis("x", f"Time from enrolment ({plain(clock.units)})")
    canvas.axis("y", plain(covariate.title), **(ticks if covariate.words else scale))
    return canvas.figure()


def _draw_curve(canvas: Canvas, time: Floats, event: Bools, name: str, colour: str) -> None:
    from lifelines import KaplanMeierFitter

    fit = KaplanMeierFitter().fit(time, event)
    keep = np.unique(np.linspace(0, len(fit.timeline) - 1, MAX_POINTS).astype(int))
    at, survival = fit.timeline[keep], fit.survival_function_.to_numpy()[keep, 0]
    low, high = fit.confidence_interval_.to_numpy()[keep].T
    canvas.line(at, low, colour, width=0, steps=True)
    canvas.line(
        at, high, colour, width=0, steps=True, fill="tonexty", fillcolor=faded(colour, 0.18)
    )
    hover = [f"{share:.0%} at {t:.3g}" for t, share in zip(at, survival, strict=True)]
    canvas.line(at, survival, colour, steps=True, name=name, hover=hover)
