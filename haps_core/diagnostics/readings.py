"""One-line readings of the diagnostics. Each takes a row of the table that it reads."""

import math

import pandas as pd

from haps_core.words import Clock, percent


def ceiling_warning(row: pd.Series, alpha: float, clock: Clock) -> str:
    """The warning where the Kaplan-Meier curve rules out the coverage asked for; else empty."""
    if row["ceiling"] >= 1 - alpha:
        return ""
    return (
        f"These intervals cannot cover {percent(1 - alpha)}. Of the patients alive at "
        f"{clock.moment(row['tau'])}, {percent(1 - row['ceiling'])} outlive the largest upper end, "
        f"so at most {percent(row['ceiling'])} can be covered. The published estimate, "
        f"{percent(row['coverage'])}, counts only the patients seen to have the event. "
        "Use the default mode."
    )


def coverage_reading(row: pd.Series, alpha: float) -> str:
    """Whether the held-out coverage agrees with 1 − α."""
    target = percent(1 - alpha)
    if math.isnan(row["coverage"]):
        return (
            f"Coverage cannot be estimated; it lies between {percent(row['bound_low'])} and "
            f"{percent(row['bound_high'])}."
        )
    if row["ceiling"] < 1 - alpha:
        return f"The estimate misleads: true coverage is at most {percent(row['ceiling'])}."
    found = (
        f"Held-out coverage is {percent(row['coverage'])} "
        f"({percent(row['ci_low'])} to {percent(row['ci_high'])})"
    )
    if row["ci_high"] < 1 - alpha:
        return f"{found}: below the {target} asked for."
    if row["ci_low"] <= 1 - alpha:
        return f"{found}: consistent with the {target} asked for."
    if row["horizon_share"] > 0.25:
        return (
            f"{found}: above the {target} asked for, because {percent(row['horizon_share'])} of "
            "the ranges start at the horizon, and the data cannot support a later start."
        )
    return f"{found}: above the {target} asked for, so the ranges err on the wide side."


def length_reading(row: pd.Series, horizon: float, clock: Clock) -> str:
    """How long the sets are, and how many have no upper end."""
    if math.isinf(row["mean_length"]):
        return "These are lower bounds, which have no length."
    length = f"The average range is {clock.near(row['mean_length'])} {clock.units} long"
    if math.isinf(horizon):
        return f"{length}. The published method gives no open end, even where follow-up runs out."
    return f"{length} up to the horizon, and {percent(row['open_share'])} have no upper end."


def weight_reading(row: pd.Series) -> str:
    """How much the estimate leans on a few patients."""
    floored = f" The floor capped {row['floored']:,.0f} of the weights." if row["floored"] else ""
    return (
        f"{row['resolved']:,.0f} of the {row['at_risk']:,.0f} patients at risk have a known "
        f"outcome. Weighted, they are worth {row['effective_size']:,.0f}, and the heaviest "
        f"stands for {row['largest_weight']:.1f} patients.{floored}"
    )


def miss_reading(misses: pd.DataFrame) -> str:
    """On which side the misses fall."""
    below, above = (
        "{} ({} to {})".format(*map(percent, row))
        for row in misses[["share", "ci_low", "ci_high"]].to_numpy()
    )
    return f"The event came before the range for {below} of patients, and after it for {above}."


def ratio_words(row: pd.Series) -> str:
    """A hazard ratio with its 95% interval."""
    return "{:.3g} ({:.3g} to {:.3g})".format(*row[["ratio", "ci_low", "ci_high"]])
