"""Studies on a page: making one from the page's choices, and its results as tables to show."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from haps_core.app.form_settings import Options, for_another_cohort
from haps_core.base.formatting import capital
from haps_core.studies.generators import LANDMARKS
from haps_core.studies.presets import WORDS, label_words
from haps_core.studies.study_design import Arm, Study


def simulated_arm(
    data: str, options: Options, alpha: float, n: int, rho: float, end: float | None
) -> Arm:
    """The Model page's settings on a simulated cohort, whose follow-up stops at ``end``."""
    own = for_another_cohort(options) | {"landmarks": LANDMARKS[data]}
    return Arm(data, data, own, alpha, n, rho=rho, follow_up=(end,) if end else None)


def data_name(name: str) -> str:
    """A simulated cohort's name, as a page writes it."""
    return capital(WORDS[name])


def arm_names(study: Study) -> dict[str, str]:
    """The same for each arm, by its label."""
    return {arm.label: capital(", ".join(label_words(arm))) for arm in study.arms}


def paired_stages(table: pd.DataFrame, writers: dict[str, Callable[[Any], str]]) -> pd.DataFrame:
    """By cohort and τ, each of the ``writers``' columns as "first model → second model"."""
    cells = table.assign(**{name: table[name].map(write) for name, write in writers.items()})
    pairs = cells.groupby(["data", "tau"], sort=False).filter(lambda rows: len(rows) == 2)
    return pairs.groupby(["data", "tau"], sort=False)[list(writers)].agg(" → ".join).reset_index()


def ratios_by_baseline(ratios: pd.DataFrame, write: Callable[[float], str]) -> pd.DataFrame:
    """Length ratios with a column for each baseline, and the paper's beside ours."""
    cells = [
        write(ours) + ("" if np.isnan(paper) else f" (paper {write(paper)})")
        for ours, paper in zip(ratios["ratio"], ratios["paper"], strict=True)
    ]
    with_cells = ratios.assign(cell=cells)
    return with_cells.pivot_table("cell", ["tau", "method"], "baseline", "first", sort=False)
