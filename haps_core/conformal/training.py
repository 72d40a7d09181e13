"""The models fitted on one set of training patients."""

from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from haps_core.arrays import blocks
from haps_core.censoring.model import CensoringModel
from haps_core.censoring.weights import followed_to_exit, resolved, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.augmentation import Augmentation
from haps_core.conformal.calibration import CalibrationCurve
from haps_core.conformal.forecast import Forecaster
from haps_core.conformal.plan import MAIN, Basis, Plan
from haps_core.conformal.scores import ScoreSets
from haps_core.conformal.sets import Sets, Shortest, Tails
from haps_core.settings import SetsChoice

LOWER_SHARES = {"equal": 0.5, "lower": 1.0, "upper": 0.0}


@dataclass
class Training:
    """Fits each model when it is first needed, and only once."""

    plan: Plan
    train: Cohort
    notes: list[str] = field(default_factory=list)
    _censoring: dict[tuple[str, float | None], CensoringModel] = field(default_factory=dict)
    _forecasters: dict[tuple[bool, float], Forecaster] = field(default_factory=dict)
    _augmentation: Augmentation | None = None

    def censoring(self, basis: Basis = MAIN) -> CensoringModel:
        """The censoring model."""
        key = self.plan.scheme(self.train, basis), basis.tau if basis.static else None
        if key not in self._censoring:
            self._censoring[key] = made = self.plan.fit_censoring(self.train, basis)
            whose = "The baselines' censoring" if basis.static else "Censoring"
            self.notes += [f"{whose} model: {note}." for note in made.notes]
        return self._censoring[key]

    def forecaster(self, basis: Basis) -> Forecaster:
        """The prediction model."""
        key = basis.static, basis.tau
        if key not in self._forecasters:
            self._forecasters[key] = made = self.plan.fit_forecaster(self.train, basis)
            which = f"Prediction model at τ = {basis.tau:g}"
            which = "The baselines' prediction model" if basis.static else which
            self.notes += [f"{which}: {note}." for note in made.fitted.notes]
        return self._forecasters[key]

    def keep(self, landmarks: Container[float]) -> None:
        """Drop the models of other landmarks. They are fitted again if they are asked for."""
        self._forecasters = {k: v for k, v in self._forecasters.items() if k[1] in landmarks}
        self._censoring = {
            k: v for k, v in self._censoring.items() if not k[1] or k[1] in landmarks
        }
        self._augmentation = None

    def sets(self, basis: Basis, choice: SetsChoice) -> Sets:
        """The family of candidate sets."""
        if callable(choice):
            return ScoreSets.fit(choice, self.forecaster(basis), self.train)
        if choice == "shortest":
            return Shortest()
        if choice == "auto":
            return Tails(0.5 if self.plan.settings.published else None)
        return Tails(LOWER_SHARES[choice] if isinstance(choice, str) else float(choice))

    def tally(self, basis: Basis, choice: SetsChoice, patients: Cohort) -> CalibrationCurve:
        """The calibration curve of ``patients``, whom these models have not seen."""
        plan, censoring = self.plan, self.censoring(basis)
        forecaster, sets = self.forecaster(basis), self.sets(basis, choice)
        if basis.family == "haps-a":
            if self._augmentation is None:
                self._augmentation = Augmentation(plan, self.train, censoring, self.notes)
            return self._augmentation.tally(forecaster, sets, patients)
        known = patients.take(resolved(patients, plan.horizon) & (patients.time > basis.tau))
        curve = CalibrationCurve.empty(plan.grid)
        for block in blocks(len(known)):
            part = known.take(block)
            followed = followed_to_exit(censoring, basis.seen(part), plan.horizon)
            weight = weights_of(followed, np.ones(len(part), bool), plan.settings.floor)
            found = sets.candidates(forecaster, part, plan.grid)
            scores = found.scores(part.time, part.time >= plan.horizon)
            curve += CalibrationCurve.of(plan.grid, weight, scores)
        return curve
