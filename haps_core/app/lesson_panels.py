"""What each lesson shows for its reader's choice. None uses anyone's data, so all are shared."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from haps_core.base.formatting import percent
from haps_core.presenting.figures import lesson_figures as figures
from haps_core.studies import lessons
from haps_core.studies.study_design import FIFTHS

LESSONS = (
    "1. Updating",
    "2. Calibration",
    "3. Censoring",
    "4. Follow-up",
    "5. Risk groups",
    "6. Other exits",
)
# Runs a lesson's computation for one choice, or remembers it.
Run = Callable[[Callable[[Any], Any], Any], Any]


def updating(run: Run, tau: int) -> tuple[Figure, str]:
    """Intervals given at entry, against those given at τ."""
    rows = run(lessons.stale_baseline, float(tau))
    lengths = rows.assign(length=rows["upper"] - rows["lower"])
    means = lengths.groupby("method")[["length", "covered"]].mean()
    then, now = (
        f"{length:.1f} years long and cover {percent(share)}"
        for length, share in means.loc[["ipcw", "haps"]].to_numpy()
    )
    words = (
        f"Among survivors at year {tau}, ranges from entry are {then}. Updated ranges are {now}."
    )
    return figures.stale_figure(rows, tau), words


def calibration(run: Run, a: float) -> tuple[Figure, str]:
    """The calibration patients under the level ``a``, and whether calibration would choose it."""
    rows, curve = run(lessons.calibration_by_hand, a)
    best = curve["a"][(curve["score"] >= 1 - lessons.ALPHA).cummin()].max()
    if abs(a - best) < 0.01:
        advice = "This is the level that calibration picks."
    else:
        advice = "Too narrow: lower a." if a > best else "Safe, but wider than it need be: raise a."
    covered = rows["covered"]
    words = f"{covered.sum()} of {len(rows)} patients are covered ({percent(covered.mean())})."
    return figures.by_hand_figure(rows, curve, a, lessons.ALPHA), f"{words} {advice}"


def censoring(run: Run, approach: str) -> tuple[Figure, str]:
    """Each variant's true coverage under one of ``APPROACHES``."""
    table = run(lessons.censoring_handled, approach)
    shares = table[["name", "coverage"]].to_numpy()
    found = ", ".join(f"{name} {share:.1%}" for name, share in shares)
    words = f"True coverage at year 3: {found}. Chance alone moves these by about one point."
    return figures.handled_figure(table, lessons.ALPHA), words


def follow_up(run: Run, years: float) -> tuple[Figure, str]:
    """Both modes, on a study that ends after so many years."""
    colon, modes = run(lessons.short_follow_up, years)
    paper, default = modes.loc["Published"], modes.loc["Default"]
    words = (
        f"The published method reports {paper['coverage']:.0%} coverage, but can cover at most "
        f"{paper['ceiling']:.0%}. The default says 'at least', and covers "
        f"{default['coverage']:.0%}."
    )
    return figures.follow_up_figure(colon, modes, years, lessons.COLON_TAU), words


def risk_groups(run: Run, remedy: str) -> tuple[Figure, str]:
    """Coverage by fifth of true risk, under one of ``REMEDIES``."""
    row = run(lessons.hidden_group, remedy)
    words = (
        f"Of all patients {percent(row['coverage'])} are covered, and of the least covered fifth "
        f"{percent(row[FIFTHS].min())}. The average range is {row['length']:.1f} years long."
    )
    return figures.hidden_group_figure(row, lessons.ALPHA), words


def other_exits(run: Run, age: int) -> tuple[Figure, pd.DataFrame]:
    """One patient under each meaning of death; and a row for each meaning, at the last time."""
    table = run(lessons.meanings_of_death, age)
    last = table.groupby("meaning", sort=False).last().reset_index()
    return figures.meanings_figure(table), last
