"""Who trains and who calibrates: a single split, or cross-fitting."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from functools import reduce
from operator import add

import numpy as np

from haps_core.arrays import Ints
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import CalibrationCurve
from haps_core.conformal.plan import Basis, Plan
from haps_core.conformal.rule import Rule
from haps_core.conformal.training import Training
from haps_core.settings import SetsChoice

Progress = Callable[[float, str], object]


def assign_folds(n: int, folds: int, seed: int) -> Ints:
    """A random fold for each patient. Patients are in id order, so row order cannot matter."""
    return np.random.default_rng(seed).permutation(n) % folds


@dataclass
class Procedure:
    """``final`` serves new patients; each of ``folds`` scores patients that it never saw."""

    final: Training
    folds: list[tuple[Training, Cohort]]
    _curves: dict[tuple[Basis, SetsChoice], list[CalibrationCurve]] = field(default_factory=dict)

    @classmethod
    def start(cls, plan: Plan, cohort: Cohort, calibration: Cohort | None = None) -> "Procedure":
        """Divide the patients. Nothing is fitted until a rule is asked for."""
        settings = plan.settings
        if calibration is None and settings.folds > 1:
            fold = assign_folds(len(cohort), settings.folds, settings.seed)
            folds = [
                (Training(plan, cohort.take(fold != k)), cohort.take(fold == k))
                for k in range(settings.folds)
            ]
            return cls(Training(plan, cohort), folds)
        if calibration is None:
            half = assign_folds(len(cohort), 2, settings.seed)
            cohort, calibration = cohort.take(half == 0), cohort.take(half == 1)
        training = Training(plan, cohort)
        return cls(training, [(training, calibration)])

    @property
    def notes(self) -> list[str]:
        """The fallbacks taken so far, marking those that only a fold's models took."""
        final = dict.fromkeys(self.final.notes)
        in_folds = dict.fromkeys(note for training, _ in self.folds for note in training.notes)
        return [*final, *(f"{n[:-1]} (in cross-fitting)." for n in in_folds if n not in final)]

    def keep(self, landmarks: Container[float]) -> None:
        """Drop the models of other landmarks. Their curves are small, and stay."""
        for training in (self.final, *(training for training, _ in self.folds)):
            training.keep(landmarks)

    def models(self, fold: int | None) -> Training:
        """The models fitted without a ``fold``; for None, those for new patients."""
        return self.final if fold is None else self.folds[fold][0]

    def rule(self, method: str, tau: float, sets: SetsChoice, fold: int | None = None) -> Rule:
        """The rule for new patients or, for a ``fold``'s own, the rule made without them."""
        training = self.models(fold)
        basis = Basis.of(method, tau)
        forecaster = training.forecaster(basis)
        if (basis, sets) not in self._curves:
            tallies = [models.tally(basis, sets, unseen) for models, unseen in self.folds]
            self._curves[basis, sets] = tallies
        curve = reduce(add, (c for k, c in enumerate(self._curves[basis, sets]) if k != fold))
        return Rule(method, tau, forecaster, training.sets(basis, sets), curve)
