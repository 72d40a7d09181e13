"""Studies on a page: making one from the page's choices, and its results as tables to show."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from haps_core.app.form_settings import Options, for_another_cohort, in_force
from haps_core.app.workspace import StudyChoices
from haps_core.base.formatting import capital
from haps_core.cohort.cohort import Cohort
from haps_core.studies.generators import LANDMARKS, MECHANISMS
from haps_core.studies.presets import PRESETS, WORDS, label_words, preset_study, splits_study
from haps_core.studies.study_design import Arm, Study

OWN = {"simulated": "My own settings, simulated", "splits": "My own settings, on this cohort"}
STUDY_TITLES = {name: preset.title for name, preset in PRESETS.items()} | OWN


def designed(choices: StudyChoices, cohort: Cohort, options: Options, alpha: float) -> Study:
    """The study that is chosen. Only a visitor's own takes the cohort, the settings and α."""
    if choices.name in PRESETS:
        return preset_study(choices.name, choices.seed)
    if choices.name == "splits":
        return splits_study(cohort, in_force(options), alpha, choices.seed)
    data, follow_up = choices.data, (choices.end,) if choices.end else None
    own = for_another_cohort(in_force(options)) | {"landmarks": LANDMARKS[data]}
    rho = choices.rho if data in MECHANISMS else Arm.rho
    arm = Arm(data, data, own, alpha, choices.patients, rho=rho, follow_up=follow_up)
    return Study(choices.name, (arm,), choices.seed)


def design_words(study: Study) -> str:
    """What tells a study's results from those of another with the same title."""
    arm, parts = study.arms[0], [f"seed {study.seed}"]
    if study.name in OWN:
        parts += [f"{100 * (1 - arm.alpha):g}% ranges", f"predictor {arm.options['predictor']}"]
    if study.cohort is not None:
        parts.append(f"{len(study.cohort):,} patients")
    elif study.name in OWN:
        parts += [WORDS[arm.data], f"{arm.n:,} patients"]
        parts += [f"ρ = {arm.rho:g}"] * (arm.data in MECHANISMS)
        parts += [f"follow-up to {end:g}" for end in arm.follow_up or ()]
    return f"{capital(', '.join(parts))}."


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
