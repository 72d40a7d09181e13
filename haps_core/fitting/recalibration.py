"""Another cohort's levels for a model's own forecasts."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from haps_core.base.errors import HapsError
from haps_core.base.work_cache import WorkCache
from haps_core.censoring.horizon import auto_horizon
from haps_core.cohort.cohort import Cohort
from haps_core.fitting.competing_exits import check_entry, unmatched_competing
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.fold_models import FoldModels, Prediction
from haps_core.fitting.knots import FEWEST, FEWEST_EVENTS, is_supported, known_outcomes
from haps_core.fitting.specification import CalibrationTarget
from haps_core.fitting.splitting import SampleSplitting, assign_folds
from haps_core.notes.note import Note, note

FOLDS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenForecasts(FoldModels):
    """Only the censoring model and the groups are fitted to ``train``."""

    source: FittedModel

    @property
    def steady(self) -> bool:
        """Another cohort's model may be miscalibrated here, so nothing is shrunk towards 1 − a."""
        return False

    @property
    def may_sample(self) -> bool:
        """Only the censoring model is fitted, so every patient is used."""
        return False

    def _fit_prediction(self, target: CalibrationTarget) -> Prediction:
        methods = (each.method for each in self.source.knots)
        own = next(m for m in methods if CalibrationTarget.of(m, 0).family == target.family)
        tau = self.source.span[0] if target.family == "ipcw" else target.tau
        forecaster = self.source.from_knots(own, tau).forecaster
        return Prediction(replace(forecaster, horizon=self.spec.horizon))


def recalibration(
    source: FittedModel, cohort: Cohort
) -> tuple[SampleSplitting, list[float], list[Note]]:
    """The folds of ``cohort``, the knots that it can support, and notes on what is cut short."""
    if np.isinf(cohort.time).any():
        raise HapsError("These patients have no outcomes, so there is nothing to recalibrate on.")
    settings, horizon = source.spec.settings, source.spec.horizon
    check_entry(settings, cohort)
    if not settings.published:
        horizon = min(horizon, auto_horizon(cohort, source.span[0]))
    enough = partial(is_supported, cohort, horizon=horizon)
    landmarks = tuple(filter(enough, settings.landmarks))
    if not landmarks:
        known, events = known_outcomes(cohort, first := settings.landmarks[0], horizon)
        raise HapsError(
            f"Too few patients to recalibrate: at τ = {first:g}, {known} have a known "
            f"outcome and {events} had the event. At least {FEWEST} and {FEWEST_EVENTS} "
            "are needed. Add patients, or wait for longer follow-up."
        )
    knots = [tau for tau in dict.fromkeys(m.tau for m in source.knots) if enough(tau)]
    # A landmark that lies between two knots needs them both.
    landmarks = tuple(tau for tau in landmarks if knots and knots[0] <= tau <= knots[-1]) or tuple(
        knots[-1:]
    )
    notes = [note("horizon_shortened", horizon=horizon)] if horizon < source.spec.horizon else []
    notes += unmatched_competing(cohort, settings)
    notes += [note("landmarks_dropped", last=knots[-1])] if knots[-1] < source.span[1] else []
    spec = replace(
        source.spec,
        settings=replace(settings, landmarks=landmarks, folds=FOLDS),
        horizon=horizon,
        knots=tuple(knots) if settings.interpolate else (),
    )
    nobody = cohort.take(slice(0))
    whole = GivenForecasts(spec, cohort, nobody, WorkCache(), source=replace(source, reach=()))
    folds = whole.folds(assign_folds(len(cohort), FOLDS, settings.seed))
    return SampleSplitting(whole, folds), knots, notes
