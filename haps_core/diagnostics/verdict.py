"""Whether the ranges at one τ can be used, and why."""

import math
import re
from dataclasses import dataclass, field

import pandas as pd

from haps_core.diagnostics import groups
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.readings import ceiling_warning, coverage_reading
from haps_core.words import Clock, percent, sentence

SUPPORTED, CARE, UNSUPPORTED = "Supported", "Use with care", "Not supported"
FEWEST, FEW = 10, 40  # effective patients
SHORTFALL = 0.03  # of coverage, that matters once it is beyond chance
DOUBT = 0.15  # of coverage, that the confidence interval should rule out
FLOORED = 0.25  # of all the weight


@dataclass(frozen=True)
class Verdict:
    """One of the three levels, its reasons, and the row of the coverage table behind it."""

    level: str
    reasons: tuple[str, ...]
    row: pd.Series
    # The coverage of each span of risk, by risk_time, that falls short.
    weak: dict[tuple[float, float], float] = field(default_factory=dict)
    risk_time: float = math.nan


def verdict(evaluation: Evaluation, alpha: float, clock: Clock) -> Verdict:
    """For an evaluation of one landmark and method."""
    rows, target = evaluation.intervals(alpha), 1 - alpha
    rules = [part.rules[0] for part in evaluation.parts]
    tau, settings = rules[0].tau, evaluation.plan.settings
    row = pd.Series(evaluation.coverage_row(rows))
    reading, size, most = coverage_reading(row, alpha), row["effective_size"], row["ceiling"]
    choices = [rule.choose(alpha) for rule in rules]
    # Each fold has its own count of patients, which would only confuse here.
    notes = [re.sub(r" \(.*?\)", "", choice.note) for choice in choices]
    widest = [note for note, choice in zip(notes, choices, strict=True) if choice.a == 0]
    short = row["ci_high"] < target and row["coverage"] < target - SHORTFALL
    few = f"The check rests on few patients: weighted, they are worth only {int(size)}."
    fatal = {
        ceiling_warning(row, alpha, clock): most < target,
        reading: most >= target and (short or math.isnan(row["coverage"])),
        few: size < FEWEST,
        sentence(next(iter(widest), "")): len(widest) > len(choices) / 2,
    }
    if reasons := tuple(reason for reason, holds in fatal.items() if holds):
        return Verdict(UNSUPPORTED, reasons, row)

    weight = rows["weight"].to_numpy()
    floored = weight[rows["g"] < settings.floor].sum() / weight.sum()
    by_risk = groups.by_risk(rows, evaluation)
    doubts = {
        f"True coverage could be as low as {percent(row['ci_low'])}.": row["ci_low"]
        < target - DOUBT,
        few: size < FEW,
        f"A few rarely followed patients make up {percent(floored)} of the check.": floored
        > FLOORED,
        "The published mode assumes that follow-up never ends.": settings.published,
        "This baseline was calibrated at entry, not at τ.": rules[0].forecaster.tau < tau,
        "The horizon was set past what the follow-up supports.": (
            settings.horizon != "auto" and evaluation.horizon > clock.scale
        ),
    }
    for note in set(notes) - {""}:
        doubts[f"For some patients: {note}."] = True
    for note in {n for rule in rules for n in rule.forecaster.fitted.notes if "left out" not in n}:
        doubts[f"The prediction model fell back: {note}."] = True
    weak = by_risk[by_risk["ci_high"] < target - SHORTFALL].to_dict("records")
    for group in weak:
        doubts[
            f"In the {group['group'].lower()} of predicted risk, coverage is only "
            f"{percent(group['coverage'])}."
        ] = True
    reasons = tuple(sorted(reason for reason, holds in doubts.items() if holds))
    short_of = {(group["above"], group["up_to"]): group["coverage"] for group in weak}
    level = CARE if reasons else SUPPORTED
    return Verdict(level, (reading, *reasons), row, short_of, evaluation.risk_time)
