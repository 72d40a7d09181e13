"""How the coverage estimate moves when its assumptions do.

Each function takes an evaluation of one landmark and method.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from haps_core.censoring.model import shared_visits
from haps_core.censoring.weights import weights_of
from haps_core.cohort.features import fit_features
from haps_core.conformal.forecast import landmark_data
from haps_core.conformal.procedure import Progress
from haps_core.diagnostics.coverage import summarise
from haps_core.diagnostics.evaluation import Evaluation, Part
from haps_core.estimator import Haps
from haps_core.models.cox import Cox
from haps_core.models.km import fit_learner
from haps_core.models.registry import LEARNERS

FLOORS = (0.01, 0.1, 0.2)
CENSORING_MODELS = ("km", "cox", "xgb")
HORIZON_SHARES = (0.6, 0.8)
GAMMAS = (0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0)
KNOTS = 6
MIN_EVENTS = 20


def other_settings(
    model: Haps, evaluation: Evaluation, alpha: float, progress: Progress
) -> pd.DataFrame:
    """Coverage under other settings, a row each.

    Under another censoring model or floor the ranges stay as they are and only the weights that
    judge them change: recalibrating would return to 1 − α by construction, and show nothing.
    Another horizon changes the ranges themselves, so there the model is fitted again.
    """
    return pd.DataFrame(
        {"by": by, "group": group, **summarise(other.intervals(alpha), other.horizon)}
        for by, group, other in _alternatives(model, evaluation, progress)
    )


def _alternatives(
    model: Haps, evaluation: Evaluation, progress: Progress
) -> Iterator[tuple[str, str, Evaluation]]:
    plan, cohort, settings = evaluation.plan, evaluation.cohort, evaluation.plan.settings
    yield "As fitted", "", evaluation
    for k, name in enumerate(n for n in CENSORING_MODELS if n != settings.censoring):
        progress(k / 5, f"Censoring model: {LEARNERS[name].label}")
        other = replace(plan, settings=replace(settings, censoring=name, censoring_scheme="auto"))
        parts = []
        for part in evaluation.parts:
            rest = cohort.take(~pd.Index(cohort.ids).isin(part.patients.ids))
            weighted = Part.weighted(other, part.patients, other.fit_censoring(rest or cohort))
            parts.append(replace(weighted, rules=part.rules))
        yield "Censoring model", LEARNERS[name].label, replace(evaluation, parts=tuple(parts))
    for floor in (floor for floor in FLOORS if floor != settings.floor):
        parts = [
            replace(p, weight=weights_of(p.followed, p.weight > 0, floor)) for p in evaluation.parts
        ]
        yield "Floor on G", f"{floor:g}", replace(evaluation, parts=tuple(parts))
    tau, method = evaluation.tau, evaluation.parts[0].rules[0].method
    for share in () if settings.published else HORIZON_SHARES:
        horizon = tau + share * (plan.horizon - tau)
        progress(share, f"Fitting again with the horizon at {horizon:.3g}")
        again = copy.copy(model)
        again.settings = replace(settings, landmarks=(tau,), methods=(method,), horizon=horizon)
        yield "Horizon", f"{horizon:.3g}", again.fit(cohort).held_out()


def informative_censoring(
    evaluation: Evaluation, alpha: float, gammas: Sequence[float] = GAMMAS
) -> pd.DataFrame:
    """Coverage if, once censored after τ, a patient had γ times the hazard of those who stayed.

    Those who stayed are described by Cox models at τ and at a few later times. A censored patient
    is covered with the probability that the latest of these gives, raised to the power γ. The
    curve is then shifted to meet the weighted estimate at γ = 1, which cancels most of those
    models' error. The published estimate is no such anchor, so there it is left unshifted.
    """
    rows, tau, horizon = evaluation.intervals(alpha), evaluation.tau, evaluation.horizon
    alive = evaluation.cohort.at_risk(tau)
    lower, upper = (rows[end].to_numpy()[:, None] for end in ("lower", "upper"))
    unknown = rows["covered"].isna().to_numpy()
    powers = np.array([1.0, *gammas])
    covered = np.full(len(powers), float((rows["covered"] == 1).sum()))
    for knot, following in pairwise([*_knots(evaluation), np.inf]):
        which = unknown & (knot < alive.time) & (alive.time <= following)
        features = fit_features(alive, alive.names, knot, history=False)
        fitted = fit_learner(
            Cox(1.0), landmark_data(alive.at_risk(knot), features, knot, horizon), 0
        )
        curves = fitted.curves(features.encoder.encode(alive.values[alive.last_row[which]]))
        left_at = alive.time[which, None]
        so_far = curves.hazard(left_at)
        to_lower = np.maximum(curves.hazard(lower[which], left=True) - so_far, 0)
        to_upper = np.where(np.isinf(upper[which]), np.inf, curves.hazard(upper[which]) - so_far)
        covered += (np.exp(-to_lower * powers) - np.exp(-to_upper * powers)).sum(axis=0)
    covered /= len(rows)
    shift = 0 if np.isinf(horizon) else summarise(rows, horizon)["coverage"] - covered[0]
    return pd.DataFrame({"gamma": gammas, "coverage": np.clip(covered[1:] + shift, 0, 1)})


def _knots(evaluation: Evaluation) -> np.ndarray:
    """τ, and later visits or evenly spaced times that still have enough events after them."""
    cohort, tau = evaluation.cohort, evaluation.tau
    times = shared_visits(cohort)
    times = np.linspace(tau, evaluation.end, KNOTS + 1) if times is None else times
    events = np.sort(cohort.time[cohort.event & (cohort.time < evaluation.horizon)])
    enough = len(events) - np.searchsorted(events, times, "right") >= MIN_EVENTS
    return np.append(tau, times[(times > tau) & enough])
