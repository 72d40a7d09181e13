"""A study's results as labelled tables."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from haps_core.settings import BASELINES, METHODS
from haps_core.studies.design import Result, Study
from haps_core.studies.presets import PRESETS

KEYS = ["arm", "tau", "method"]


def results_table(study: Study, results: Sequence[Result]) -> pd.DataFrame:
    """A row for each arm, replication, τ and method, in an order that timing cannot change."""
    ordered = sorted(results, key=lambda result: (result["arm"], result["replication"]))
    return pd.DataFrame(
        {"arm": study.arms[result["arm"]].label, "replication": result["replication"], **row}
        for result in ordered
        for row in sorted(
            result["rows"], key=lambda r: (r["tau"], list(METHODS).index(r["method"]))
        )
    )


def summary_table(table: pd.DataFrame) -> pd.DataFrame:
    """Mean coverage with its spread, and the paper's median over replications of mean length."""
    figures = {
        "replications": ("coverage", "count"),
        "coverage": ("coverage", "mean"),
        "coverage_sd": ("coverage", "std"),
        **({"ceiling": ("ceiling", "mean")} if "ceiling" in table else {}),
        "median_length": ("length", "median"),
        "mean_length": ("length", "mean"),
        "open_share": ("open_share", "mean"),
    }
    return table.groupby(KEYS, sort=False).agg(**figures).reset_index()


def ratio_table(study: Study, summary: pd.DataFrame) -> pd.DataFrame:
    """Each variant's median length over each baseline's, beside the paper's where there is one."""
    lengths = summary[summary["tau"] > 0][[*KEYS, "median_length"]]
    static = lengths["method"].isin(BASELINES)
    baselines = lengths[static].rename(columns={"method": "baseline", "median_length": "theirs"})
    table = lengths[~static].merge(baselines)
    preset = PRESETS.get(study.name)
    as_published = preset is not None and preset.arms == study.arms
    printed = {
        (study.arms[0].label, tau, method, baseline): ratio
        for (method, tau), ratios in (preset.ratios if preset and as_published else {}).items()
        for baseline, ratio in zip(BASELINES, ratios, strict=True)
    }
    named = table[[*KEYS, "baseline"]]
    return named.assign(
        ratio=table["median_length"] / table["theirs"].where(table["theirs"] > 0),
        paper=[printed.get(tuple(key), np.nan) for key in named.to_numpy()],
    )


def troubles(results: Sequence[Result]) -> tuple[Counter[str], Counter[str]]:
    """How many replications failed with each error, and how many took each fallback."""
    errors = Counter(result["error"] for result in results if result["error"])
    return errors, Counter(note for result in results for note in result["notes"])
