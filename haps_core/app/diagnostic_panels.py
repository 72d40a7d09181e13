"""The checks of the Diagnostics page, each as a sentence and a figure.

Only tables go through ``view.keep``. Its results may be shared between visitors, and words and
figures can hold one visitor's names for the event and the origin.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from plotly.graph_objects import Figure

from haps_core.app.view import View
from haps_core.base.formatting import percent
from haps_core.cohort.cohort import Cohort
from haps_core.diagnostics import hazard_ratios, sensitivity, subgroup_coverage
from haps_core.diagnostics.discrimination import discrimination
from haps_core.diagnostics.follow_up_sensitivity import other_follow_up
from haps_core.diagnostics.importance import permutation_importance
from haps_core.diagnostics.risk_calibration import checked_time, risk_calibration, round_times
from haps_core.estimator.haps import Haps
from haps_core.fitting.card_data import ClinicCheck
from haps_core.fitting.splitting import Progress
from haps_core.presenting import diagnostic_text as text
from haps_core.presenting.clinic_check_text import clinic_reading, clinic_table
from haps_core.presenting.figures import risk_model_figures, robustness_figures


class Panel(NamedTuple):
    """What a check found. It has no figure if there is nothing to draw."""

    words: str
    figure: Figure | None


def risk_groups(view: View) -> Panel:
    """Coverage in each quarter of predicted risk, at every landmark."""

    def make() -> pd.DataFrame:
        own = view.everything.only(method=view.method)
        return subgroup_coverage.by_risk_and_landmark(own, view.alpha)

    table = view.keep("risk groups", make, view.model.settings.landmarks)
    words = text.risk_groups_reading(table, view.alpha)
    if table.empty:
        return Panel(words, None)
    return Panel(words, risk_model_figures.risk_groups_figure(table, view.alpha, view.clock))


def in_the_clinic(model: Haps, checks: list[ClinicCheck], alpha: float) -> Panel:
    """Coverage at visits and with values hidden."""
    words = clinic_reading(checks, model.fitted)
    if not checks:
        return Panel(words, None)
    return Panel(words, robustness_figures.groups_figure(clinic_table(checks, model.fitted), alpha))


def subgroups(view: View, cohort: Cohort) -> Figure | None:
    """Coverage within groups of each of the cohort's covariates; None if it has none."""
    table = view.keep(
        "groups", lambda: subgroup_coverage.by_covariate(view.rows, cohort, view.model.horizon_)
    )
    return robustness_figures.groups_figure(table, view.alpha) if len(table) else None


def misses(view: View) -> str:
    """How often the event came before the interval, and how often after it."""
    return text.miss_reading(subgroup_coverage.misses(view.rows))


def other_levels(view: View) -> Figure:
    """Achieved against nominal coverage."""
    table = view.keep("levels", lambda: subgroup_coverage.over_alpha(view.here))
    return robustness_figures.over_alpha_figure(table)


def risk_times(view: View) -> tuple[list[float], float]:
    """The times by which a predicted risk can be checked, and the one to show first."""
    return round_times(view.here), checked_time(view.here, None)


def calibration(view: View, time: float) -> Panel:
    """Predicted against observed risk by ``time``."""
    found = view.keep(("calibration", time), lambda: risk_calibration(view.here, time))
    words = text.calibration_reading(found, view.clock)
    if not math.isfinite(found.mean_gap):
        return Panel(words, None)
    return Panel(words, risk_model_figures.risk_calibration_figure(found, view.clock))


def accuracy(view: View) -> dict[str, Figure]:
    """The AUC and the Brier score over time; neither if they cannot be estimated."""
    scores = view.keep("scores", lambda: discrimination(view.here))
    measures = () if scores.empty else ("auc", "brier")
    return {m: robustness_figures.discrimination_figure(scores, m, view.clock) for m in measures}


def importance(
    view: View, time: float, run: Callable[[Callable[[], Any]], Any]
) -> tuple[str, list[Figure]]:
    """Permutation importance and partial dependence: a sentence, and both figures or neither.

    The work is long, so it is handed to ``run``.
    """
    found = view.keep(
        ("importance", time), lambda: run(lambda: permutation_importance(view.here, time))
    )
    draw = (risk_model_figures.importance_figure, risk_model_figures.partial_dependence_figure)
    figures = [each(found) for each in draw] if len(found.shapes) else []
    return text.importance_reading(found, view.clock), figures


def event_ratios(view: View) -> pd.DataFrame:
    """Cox hazard ratios for the event, each also in ``words``."""
    here = view.here
    return _with_words(
        view.keep("effects", lambda: hazard_ratios.event_effects(here.cohort, here.spec, here.tau))
    )


def censoring_ratios(view: View) -> pd.DataFrame:
    """The same for censoring."""
    here = view.here
    return _with_words(
        view.keep("leaving", lambda: hazard_ratios.censoring_effects(here.cohort, here.spec))
    )


def _with_words(ratios: pd.DataFrame) -> pd.DataFrame:
    return ratios.assign(words=[text.ratio_words(row) for _, row in ratios.iterrows()])


def informative_censoring(view: View) -> tuple[str, Figure]:
    """Coverage, had those who were censored γ times the hazard of those who stayed."""
    table = view.keep("gamma", lambda: sensitivity.informative_censoring(view.here, view.alpha))
    at = table.set_index("gamma")["coverage"]
    words = (
        "If patients who left after τ had twice the hazard of similar patients who stayed, "
        f"coverage would be {percent(at[2.0])}; with half the hazard, {percent(at[0.5])}. "
        "The method assumes γ = 1, and no data can check that."
    )
    return words, robustness_figures.gamma_figure(table, view.alpha)


def other_follow_ups(view: View) -> Panel:
    """Coverage among those still followed at τ, had more or fewer been kept."""
    table = view.keep("tilt", lambda: other_follow_up(view.here, view.alpha))
    moment = view.clock.moment(view.here.tau)
    words = text.follow_up_reading(table, moment)
    if table["followed"].min() < text.ALL_FOLLOWED:
        return Panel(words, robustness_figures.follow_up_figure(table, view.alpha, moment))
    return Panel(words, None)


def other_settings(view: View, progress: Progress) -> tuple[Figure, list[str]]:
    """Coverage under another censoring model, floor or horizon; and why any model is left out."""
    table = view.keep(
        "others",
        lambda: sensitivity.other_settings(view.model._refit, view.here, view.alpha, progress),
    )
    left_out = list(sensitivity.unavailable_models().values())
    return robustness_figures.groups_figure(table, view.alpha), left_out
