"""The models fitted on one set of training patients."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from haps_core.base.arrays import Bools, Floats, Ints, blocks
from haps_core.base.work_cache import WorkCache
from haps_core.censoring.censoring_model import CensoringModel
from haps_core.censoring.horizon import auto_horizon
from haps_core.censoring.ipcw import followed_to_exit, resolved, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.averaged_forecast import AveragedForecaster
from haps_core.conformal.calibration import CalibrationCurve
from haps_core.conformal.candidate_sets import Gradual, Sets, Shortest, Tails, coverage_scores
from haps_core.conformal.conformity_scores import ScoreSets
from haps_core.conformal.forecast import Forecaster, fit_forecaster, with_competing
from haps_core.conformal.mondrian_groups import Grouping
from haps_core.conformal.supermodel_predictor import FeaturesAt, SupermodelPredictor, trends_at
from haps_core.fitting.augmentation import Augmentation
from haps_core.fitting.settings import SetsChoice
from haps_core.fitting.specification import MAIN, CalibrationTarget, ModelSpecification
from haps_core.markers.marker_features import MarkerFeaturesAt
from haps_core.markers.marker_model import MarkerModel
from haps_core.models.protocol import Learner
from haps_core.models.sampling import SAMPLED, enough_rows
from haps_core.notes.note import Note

T = TypeVar("T")
MAX_RANKED = 4000  # training patients, whose risks stand for everyone's
LOWER_SHARES = {"equal": 0.5, "lower": 1.0, "upper": 0.0}


class Prediction(NamedTuple):
    """A prediction model, with what else came of fitting it."""

    forecaster: Forecaster
    # The training patients' cumulative hazards halfway to the horizon, where at hand.
    risks: Floats | None = None
    sampled: bool = False


class Calibration(NamedTuple):
    """One fold's calibration curve, and the fallbacks of all the models behind it."""

    curve: CalibrationCurve
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class FoldModels:
    """Fits each model to ``train`` when it is first needed, and calibrates it on ``unseen``."""

    spec: ModelSpecification
    train: Cohort
    unseen: Cohort
    cache: WorkCache
    name: tuple[Hashable, ...] = ()  # tells these patients from the others that share the cache
    calibrates_only: bool = False  # in cross-fitting, where other models serve new patients

    def without(self, left_out: Bools, name: Hashable) -> Self:
        """Return the models that never see these patients, and so can be calibrated on them."""
        train, unseen = self.train.take(~left_out), self.train.take(left_out)
        return replace(self, train=train, unseen=unseen, name=(*self.name, name))

    def folds(self, fold: Ints) -> tuple[Self, ...]:
        """Return the models without each fold in turn, given each patient's."""
        calibrating = replace(self, calibrates_only=True)
        return tuple(calibrating.without(fold == k, k) for k in range(fold.max() + 1))

    def remember(self, key: Hashable, make: Callable[[], T], tau: float | None = None) -> T:
        """Return these patients' result for ``key``. With ``tau``, only that landmark needs it."""
        return self.cache.get((self.name, key), make, tau)

    @property
    def steady(self) -> bool:
        """Whether the calibration curve is shrunk towards its nominal value, 1 − a."""
        return self.spec.settings.automatic and not self.spec.settings.published

    @property
    def may_sample(self) -> bool:
        """Whether a very large cohort is sampled: by the recommended model, to calibrate it."""
        settings = self.spec.settings
        return self.calibrates_only and settings.automatic and settings.models_markers

    def censoring(self, target: CalibrationTarget = MAIN) -> CensoringModel:
        """The censoring model."""
        make = partial(self.spec.fit_censoring, self.train, target, self.may_sample)
        tau = target.tau if target.static else None
        return self.remember(("censoring", self._scheme(target)), make, tau)

    def _scheme(self, target: CalibrationTarget) -> str:
        make = partial(self.spec.scheme, self.train, target)
        return self.remember(("scheme", target.family), make)

    def censoring_notes(self, target: CalibrationTarget = MAIN) -> list[Note]:
        """Return the censoring model's fallbacks."""
        model = "baseline_censoring" if target.static else "censoring"
        return [
            SAMPLED if each.kind == SAMPLED.kind else replace(each, model=model)
            for each in self.censoring(target).notes
        ]

    def followed(
        self,
        part: str,
        patients: Cohort,
        target: CalibrationTarget = MAIN,
        since: float | None = None,
    ) -> Floats:
        """Return G at the exit of each of the ``patients``, who are always the same for a ``part``.

        Without ``since``, it serves every landmark.
        """
        censoring = self.censoring(target)
        make = partial(followed_to_exit, censoring, patients, self.spec.horizon, since)
        return self.remember(("followed", part, self._scheme(target)), make, since)

    def forecaster(self, target: CalibrationTarget) -> Forecaster:
        """The prediction model."""
        return self._prediction(target).forecaster

    def forecaster_notes(self, target: CalibrationTarget) -> list[Note]:
        """Return the prediction model's fallbacks."""
        forecaster, _, sampled = self._prediction(target)
        model, tau = ("baseline_prediction", None) if target.static else ("prediction", target.tau)
        notes = [replace(each, model=model, tau=tau) for each in forecaster.fitted.notes]
        return [SAMPLED, *notes] if sampled else notes

    def _prediction(self, target: CalibrationTarget) -> Prediction:
        make = partial(self._fit_prediction, target)
        return self.remember(("prediction", target.static), make, target.tau)

    def _fit_prediction(self, target: CalibrationTarget) -> Prediction:
        spec, settings, tau = self.spec, self.spec.settings, target.tau
        at_risk = self.train.is_at_risk(tau)
        if (
            target.static
            or not (settings.automatic or settings.models_markers)
            or not at_risk.any()
        ):
            fit = partial(spec.fit_forecaster, target=target)
            return Prediction(with_competing(fit, self.train))
        alive = self.train.take(chosen := self._sampled(at_risk))
        features, x = self._features_at()(alive, tau)

        def fit_one_cause(train: Cohort) -> Forecaster:
            learner, notes = self._learner(train, tau)
            own = alive if train is self.train else train.take(chosen)
            made = fit_forecaster(own, learner, features, tau, spec.horizon, settings.seed, x)
            fitted: Any = made.fitted
            return (
                replace(made, fitted=replace(fitted, notes=fitted.notes + notes)) if notes else made
            )

        made, sampled = with_competing(fit_one_cause, self.train), len(alive) < at_risk.sum()
        if not settings.models_markers:
            return Prediction(made, None, sampled)
        x, halfway = x[:: 1 + len(x) // MAX_RANKED], np.array([[(tau + spec.horizon) / 2]])
        risks = made.fitted.curves(x).hazard(halfway)[:, 0]
        return Prediction(AveragedForecaster.of(made, x, risks), risks, sampled)

    def _sampled(self, at_risk: Bools) -> Bools:
        """Each landmark has a sample of its own, so one with few patients or events keeps all."""
        if not self.may_sample:
            return at_risk
        train, chosen = self.train, at_risk.copy()
        event = train.event & (train.time < self.spec.horizon)
        chosen[at_risk] = enough_rows(event[at_risk], self.spec.settings.seed)
        return chosen

    def _features_at(self) -> FeaturesAt:
        return self.remember("features", self._fit_features)

    def _fit_features(self) -> FeaturesAt:
        spec = self.spec
        if not spec.settings.models_markers:
            return trends_at(self.train, spec.covariates, spec.horizon)
        model = MarkerModel.fit(
            self.train, spec.covariates, spec.settings.automatic, spec.settings.visit_timing
        )
        return MarkerFeaturesAt(model, self.train)

    def _learner(self, train: Cohort, tau: float) -> tuple[Learner, tuple[Note, ...]]:
        if not self.spec.settings.automatic:
            return self.spec.settings.learner("predictor"), ()
        features_at, spec = self._features_at(), self.spec
        supermodel = self.remember(
            ("supermodel", "event" if train is self.train else "competing"),
            lambda: SupermodelPredictor.fit(
                train, features_at, spec.horizon, spec.settings.marker_model
            ),
        )
        return supermodel.learner(tau), supermodel.notes

    def grouping(self, target: CalibrationTarget) -> Grouping | None:
        """The groups to calibrate within, if there are any."""
        by, horizon = self.spec.settings.calibrate_by, self.spec.horizon
        if by is None:
            return None

        def fit() -> Grouping:
            end = horizon if np.isfinite(horizon) else auto_horizon(self.train)
            forecaster, risks, _ = self._prediction(target)
            return Grouping.fit(by, forecaster, self.train, end, risks)

        return self.remember(("grouping", target.static), fit, target.tau)

    def sets(self, target: CalibrationTarget, choice: SetsChoice) -> Sets:
        """The family of candidate sets."""
        if callable(choice):
            return ScoreSets.fit(choice, self.forecaster(target), self.train)
        if choice == "shortest":
            return Shortest()
        settings = self.spec.settings
        if choice == "gradual" or (
            choice == "auto" and settings.automatic and not settings.published
        ):
            return Gradual()
        if choice == "auto":
            return Tails(0.5 if settings.published else None)
        return Tails(LOWER_SHARES[choice] if isinstance(choice, str) else float(choice))

    def calibration(self, target: CalibrationTarget, choice: SetsChoice) -> Calibration:
        """Return the calibration curve of the patients whom these models have not seen."""
        make = partial(self._calibrate, target, choice)
        return self.remember(("calibration", target.family, choice), make, target.tau)

    def _calibrate(self, target: CalibrationTarget, choice: SetsChoice) -> Calibration:
        spec, censoring, patients = self.spec, self.censoring(target), self.unseen
        forecaster, sets = self.forecaster(target), self.sets(target, choice)
        grouping = self.grouping(target)
        notes = (*self.censoring_notes(target), *self.forecaster_notes(target))
        if target.family == "haps-a":
            augmentation = Augmentation(spec, self.train, censoring, self.remember)
            curve = augmentation.calibration_curve(forecaster, sets, grouping, patients)
            return Calibration(curve, (*notes, *augmentation.notes))
        counted = resolved(patients, spec.horizon) & patients.is_at_risk(target.tau)
        known, since = patients.take(counted), spec.since(target.tau)
        if target.static or since is not None:
            followed = followed_to_exit(censoring, target.seen(known), spec.horizon, since)
        else:
            followed = self.followed("unseen", patients, target)[counted]
        weight = weights_of(followed, np.ones(len(known), bool), spec.settings.floor)
        curve = CalibrationCurve.empty(spec.grid)
        for block in blocks(len(known)):
            part = known.take(block)
            evaluated = forecaster.evaluated(part)
            scores = coverage_scores(sets, evaluated, part, spec.grid)
            shares = grouping.shares(evaluated, part) if grouping else None
            curve += CalibrationCurve.of(spec.grid, weight[block], scores, shares)
        return Calibration(curve, notes)
