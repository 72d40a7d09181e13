"""Figures for a notebook. Plotly is imported only when one is asked for."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.thread_warnings import warn
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.exit_causes import clock_of
from haps_core.conformal.calibration import check_alpha
from haps_core.diagnostics import subgroup_coverage
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.holdout import Holdout
from haps_core.diagnostics.risk_calibration import risk_calibration
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.setting_kinds import as_times
from haps_core.patient.case import Case

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def one_patient(fit: FittedModel, holdout: Holdout | None, given: Any) -> tuple[Cohort, Any]:
    """The patient, and their id if they are one of the model's own and so to be held out."""
    if isinstance(given, Cohort | pd.DataFrame | Mapping):
        patient = fit.admit(given)
        if len(patient) != 1:
            raise HapsError(f"The figure is of one patient, not {len(patient):,}. Choose one.")
        return patient, None
    if not np.isscalar(given):
        raise HapsError("The figure is of one patient. Give one id, or one patient's visits.")
    if holdout is None or holdout.cohort is None:
        raise HapsError(
            f"This model holds out no patients, so it cannot look up the id {given!r}. "
            "Give the patient's visits, as for predict."
        )
    patient = holdout.cohort.subset([given])
    return patient, patient.ids[0]


def chosen_time(fit: FittedModel, patient: Cohort, tau: float | None) -> float:
    """By default the latest visit or, if the outcome is known, the last landmark before it."""
    exit_time, landmarks = float(patient.time[0]), fit.spec.settings.landmarks
    if tau is not None:
        tau = as_times([tau], "landmarks")[0]
    elif math.isinf(exit_time):
        tau = float(np.clip(patient.start[-1], *fit.span))
    else:
        tau = max((each for each in landmarks if each < exit_time), default=landmarks[0])
    if tau >= exit_time:
        raise HapsError(
            f"This patient's follow-up ended at {exit_time:.4g}, so they have no range at τ = "
            f"{tau:g}. Choose an earlier τ."
        )
    if tau < patient.entry[0]:
        raise HapsError(
            f"This patient entered at {patient.entry[0]:.4g}, so they have no range at τ = "
            f"{tau:g}. Choose a later τ."
        )
    return tau


def patient_figure(case: Case, tau: float) -> "Figure":
    """``tau`` is one of the model's landmarks. A patient with no outcome gets no later range."""
    from haps_core.presenting.figures.timeline import timeline_figure

    fit, patient = case.model.fitted, case.patient
    ranges = case.ranges(
        t for t in fit.spec.settings.landmarks if t <= tau or patient.time[0] < np.inf
    )
    for doubt in [*case.doubts(tau), *(n for n in ranges[tau].notes if n.severity)]:
        warn(doubt)
    changing = fit.card.study.changing if fit.card.study else ()
    own = zip(patient.names, patient.varies, strict=True)
    history = [name for name, varies in own if varies or name in changing]
    return timeline_figure(patient, ranges, tau, fit.spec.horizon, fit.clock, history)


def diagnostic_figures(
    evaluation: Evaluation, tau: float | None = None, alpha: float = 0.1, method: str | None = None
) -> "dict[str, Figure]":
    """Draw the main diagnostics of an evaluation.

    Parameters
    ----------
    evaluation
        From :meth:`Haps.held_out` or :meth:`Haps.evaluate`.
    tau
        The landmark of the figures that show only one. By default, the first.
    alpha
        The miscoverage level: 0.1 gives 90% intervals.
    method
        The variant to show. By default, the first.

    Returns
    -------
    dict of plotly.graph_objects.Figure
        ``"coverage"``, ``"risk_groups"`` and ``"length"`` span the landmarks. ``"subgroups"``,
        ``"levels"``, ``"calibration"`` and ``"weights"`` are at ``tau``. A figure with nothing to
        show is left out.
    """
    from haps_core.presenting.figures import (
        coverage_figures,
        risk_model_figures,
        robustness_figures,
    )

    if not isinstance(evaluation, Evaluation):
        raise HapsError("This takes an evaluation. Give model.held_out() or model.evaluate(...).")
    check_alpha(alpha)
    own = evaluation.only(method=method or evaluation.folds[0].landmark_models[0].method)
    here = own.only(own.tau if tau is None else tau)
    if not here.cohort.is_at_risk(here.tau).any():
        raise HapsError(f"No patient is at risk at τ = {here.tau:g}. Choose an earlier τ.")
    clock = clock_of(own.cohort, own.end)
    coverage, rows = own.coverage(alpha), here.intervals(alpha)
    figures = {"coverage": coverage_figures.coverage_figure(coverage, alpha, clock)}
    if len(by_risk := subgroup_coverage.by_risk_and_landmark(own, alpha)):
        figures["risk_groups"] = risk_model_figures.risk_groups_figure(by_risk, alpha, clock)
    figures["length"] = coverage_figures.by_landmark_figure(coverage, "mean_length", clock)
    if own.cohort.names:
        by_covariate = subgroup_coverage.by_covariate(rows, own.cohort, own.horizon)
        figures["subgroups"] = robustness_figures.groups_figure(by_covariate, alpha)
    figures["levels"] = robustness_figures.over_alpha_figure(subgroup_coverage.over_alpha(here))
    if math.isfinite((risks := risk_calibration(here)).mean_gap):
        figures["calibration"] = risk_model_figures.risk_calibration_figure(risks, clock)
    figures["weights"] = coverage_figures.weights_figure(rows["weight"].to_numpy())
    return figures
