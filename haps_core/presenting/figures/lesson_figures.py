"""The figures of the Learn page's lessons."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from haps_core.base.formatting import Clock, percent
from haps_core.cohort.cohort import Cohort
from haps_core.models.km import kaplan_meier
from haps_core.presenting.figures.canvas import (
    CALIBRATED,
    EVENT_FREE,
    METHOD_COLOURS,
    NEUTRAL,
    OUTCOME,
    Canvas,
    faded,
)
from haps_core.presenting.figures.coverage_figures import draw_target, segments
from haps_core.presenting.figures.interval_bars import draw_ranges
from haps_core.presenting.figures.study_figures import FIFTH_NAMES

SHOWN = 18


def stale_figure(rows: pd.DataFrame, tau: float) -> go.Figure:
    """A few survivors, each with both ranges and their true event time."""
    canvas = Canvas(470)
    for method, name, shift in (("ipcw", "Given at entry", -0.17), ("haps", "Given at τ", 0.17)):
        own = rows[rows["method"] == method].head(SHOWN)
        y, x = segments(np.arange(len(own)) + shift, own["lower"], own["upper"])
        canvas.line(x, y, METHOD_COLOURS[method], width=5, name=name)
    canvas.points(own["time"], np.arange(len(own)), OUTCOME, symbol="x", size=9, name="Death")
    canvas.shade(0, tau)
    canvas.label(
        0,
        0,
        " already survived" if tau else "",
        NEUTRAL,
        domain="y",
        xanchor="left",
        yanchor="bottom",
    )
    canvas.axis("x", "Years from enrolment", rangemode="tozero")
    canvas.axis("y", "Patients", showticklabels=False, showgrid=False, range=[-1.6, SHOWN])
    return canvas.figure()


def by_hand_figure(rows: pd.DataFrame, curve: pd.DataFrame, a: float, alpha: float) -> go.Figure:
    """The calibration patients' sets, above the curve that counts them."""
    canvas, rows = Canvas(560), rows.sort_values("time", ignore_index=True)
    x, y = segments(rows.index, rows["lower"], rows["upper"])
    canvas.line(x, y, faded(CALIBRATED, 0.55), width=4, name="Range")
    for covered, name, symbol in (
        (True, "Death, covered", "circle"),
        (False, "Death, missed", "x"),
    ):
        own = rows[rows["covered"] == covered]
        canvas.points(
            own.index, own["time"], OUTCOME, symbol=symbol, size=5 if covered else 10, name=name
        )
    canvas.axis("x", "Calibration patients", showticklabels=False, showgrid=False)
    canvas.axis("y", "Years from enrolment", domain=[0.52, 1])
    canvas.line(curve["a"], curve["score"], CALIBRATED, panel=2)
    canvas.points([a], [rows["covered"].mean()], CALIBRATED, size=13, panel=2)
    draw_target(canvas, "y", alpha, 2)
    canvas.axis("x", "Level a", 2, range=[-0.01, 0.62])
    canvas.axis("y", "Covered", 2, domain=[0, 0.38], tickformat=".0%", range=[0.3, 1.04])
    return canvas.figure()


def handled_figure(table: pd.DataFrame, alpha: float) -> go.Figure:
    """Each variant's true coverage against the level asked for."""
    canvas = Canvas(260)
    for y, row in enumerate(table.to_dict("records")):
        colour, share = METHOD_COLOURS[row["method"]], row["coverage"]
        canvas.line([1 - alpha, share], [y, y], colour, width=3)
        canvas.points([share], [y], colour, size=14)
        canvas.label(share, y, f"{share:.1%}", yanchor="bottom", yshift=8)
    draw_target(canvas, "x", alpha)
    canvas.axis("x", "True coverage", tickformat=".0%", range=[0.66, 0.88])
    canvas.rows(table["name"].tolist(), (0.8, 0.5))
    return canvas.figure()


def follow_up_figure(colon: Cohort, modes: pd.DataFrame, years: float, tau: float) -> go.Figure:
    """What the study saw of its survivors, and each mode's range for one of them."""
    canvas, alive, end = Canvas(420), colon.at_risk(tau), 10.0
    times = np.linspace(tau, alive.time.max(), 200)
    survival = kaplan_meier(alive.time, alive.event).survival(times)
    seen = times <= years
    canvas.line(times[seen], survival[seen], EVENT_FREE, steps=True, name="Seen by the study")
    canvas.line(times[~seen], survival[~seen], NEUTRAL, dash="dot", steps=True, name="Not seen")
    left = survival[seen][-1]
    canvas.label(
        years, left, f"{percent(left)} still alive", yanchor="top", xanchor="right", yshift=-6
    )
    canvas.axis("x", range=[tau - 0.1, end], showticklabels=False)
    canvas.axis("y", "Alive", domain=[0.4, 1], tickformat=".0%", range=[0, 1.03])
    for y, row in enumerate(modes.to_dict("records")):
        words = Clock("years", end).span(row["lower"], row["upper"])
        bar = y, row["lower"], row["upper"], CALIBRATED if y else NEUTRAL, words
        draw_ranges(canvas, [bar], 0, end, 2)
    canvas.axis("x", "Years from enrolment", 2, range=[tau - 0.1, end])
    canvas.rows(list(modes.index), (0.9, 0.5), panel=2, domain=[0, 0.32])
    for panel in (1, 2):
        canvas.shade(years, end, panel)
    return canvas.figure()


def hidden_group_figure(row: pd.Series, alpha: float) -> go.Figure:
    """Everyone's coverage, beside that of each fifth of risk."""
    canvas, fifths = Canvas(360), row.filter(like="fifth_").tolist()
    places = [-0.5, 1, 2, 3, 4, 5]
    for x, share in zip(places, [row["coverage"], *fifths], strict=True):
        colour, below = CALIBRATED if x > 0 else NEUTRAL, share < 1 - alpha
        canvas.line([x, x], [1 - alpha, share], colour, width=3)
        canvas.points([x], [share], colour, size=14)
        canvas.label(x, share, percent(share), yshift=-18 if below else 18)
    draw_target(canvas, "y", alpha)
    names = ["Everyone", *FIFTH_NAMES]
    canvas.axis("x", "Fifth of true risk", tickvals=places, range=[-1.2, 5.6], ticktext=names)
    low = min(0.5, min(fifths) - 0.06)
    canvas.axis("y", "True coverage", tickformat=".0%", range=[low, 1])
    return canvas.figure()


def meanings_figure(table: pd.DataFrame) -> go.Figure:
    """One patient's chance of the event, and their range, under each meaning of an exit."""
    canvas, end = Canvas(460), 1.25 * table["time"].max()
    groups = table.groupby("meaning", sort=False)
    for y, (colour, (meaning, rows)) in enumerate(
        zip((NEUTRAL, OUTCOME, CALIBRATED), groups, strict=True)
    ):
        hover = [*map(percent, rows["risk"])]
        canvas.line(rows["time"], rows["risk"], colour, name=str(meaning), hover=hover)
        canvas.label(
            rows["time"].max(), rows["risk"].max(), hover[-1], colour, xanchor="left", xshift=4
        )
        lower = rows["lower"].iloc[0]
        bar = y, lower, np.inf, colour, Clock("years", end).span(lower, np.inf)
        draw_ranges(canvas, [bar], 0, end, 2)
    canvas.axis("x", range=[0, end], showticklabels=False)
    canvas.axis("y", "Chance of the event", domain=[0.45, 1], tickformat=".0%", range=[0, 1.03])
    canvas.axis("x", "Years from diagnosis", 2, range=[0, end])
    canvas.rows(list(table["meaning"].unique()), (0.9, 0.5), panel=2, domain=[0, 0.38])
    return canvas.figure()
