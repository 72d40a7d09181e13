"""The models fitted on one set of training patients."""

from dataclasses import dataclass, field

import numpy as np

from haps_core.arrays import blocks
from haps_core.censoring.model import CensoringModel, fit_censoring
from haps_core.censoring.weights import followed_to_exit, resolved, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import DEFAULT_GRID, PUBLISHED_GRID, CalibrationCurve
from haps_core.conformal.forecast import Forecaster, fit_forecaster
from haps_core.conformal.sets import Tails
from haps_core.settings import Settings


@dataclass(frozen=True)
class Plan:
    """The settings, with what they leave to the data filled in."""

    settings: Settings
    horizon: float  # infinite in published mode
    covariates: tuple[str, ...]
    censoring_covariates: tuple[str, ...]

    @property
    def sets(self) -> Tails:
        """The family of candidate sets."""
        return Tails(0.5 if self.settings.published else None)

    def fit_censoring(self, train: Cohort) -> CensoringModel:
        """G, from the full history."""
        settings = self.settings
        scheme = settings.censoring_scheme
        if scheme == "auto":
            whole = settings.published or settings.censoring == "km"
            scheme = "global" if whole else "periods"
        learner = settings.learner("censoring")
        return fit_censoring(
            train, learner, self.censoring_covariates, scheme, self.horizon, settings.seed
        )


@dataclass
class Training:
    """Fits each model when it is first needed, and only once."""

    plan: Plan
    train: Cohort
    notes: list[str] = field(default_factory=list)
    _censoring: CensoringModel | None = None
    _forecasters: dict[float, Forecaster] = field(default_factory=dict)

    def censoring(self) -> CensoringModel:
        """The censoring model."""
        if self._censoring is None:
            self._censoring = self.plan.fit_censoring(self.train)
            self.notes += [f"Censoring model: {note}." for note in self._censoring.notes]
        return self._censoring

    def forecaster(self, tau: float) -> Forecaster:
        """The prediction model at ``tau``."""
        if tau not in self._forecasters:
            plan, settings = self.plan, self.plan.settings
            self._forecasters[tau] = made = fit_forecaster(
                self.train,
                settings.learner("predictor"),
                plan.covariates,
                tau,
                plan.horizon,
                settings.seed,
            )
            self.notes += [f"Prediction model at τ = {tau:g}: {n}." for n in made.fitted.notes]
        return self._forecasters[tau]

    def tally(self, tau: float, patients: Cohort) -> CalibrationCurve:
        """The calibration curve of ``patients``, whom these models have not seen."""
        plan = self.plan
        grid = PUBLISHED_GRID if plan.settings.published else DEFAULT_GRID
        known = patients.take(resolved(patients, plan.horizon) & (patients.time > tau))
        curve = CalibrationCurve.empty(grid)
        for block in blocks(len(known)):
            part = known.take(block)
            followed = followed_to_exit(self.censoring(), part, plan.horizon)
            weight = weights_of(followed, np.ones(len(part), bool), plan.settings.floor)
            sets = plan.sets.candidates(self.forecaster(tau).forecast(part), grid)
            scores = sets.scores(part.time, part.time >= plan.horizon)
            curve += CalibrationCurve.of(grid, weight, scores)
        return curve
