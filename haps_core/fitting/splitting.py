"""Who trains and who calibrates: a single split, or cross-fitting."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from operator import add

import numpy as np

from haps_core.base.arrays import Ints
from haps_core.base.work_cache import Shelf, WorkCache
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.implausible_accuracy import too_good
from haps_core.conformal.interpolation import between
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.fitting.fold_models import FoldModels
from haps_core.fitting.settings import SetsChoice, Settings
from haps_core.fitting.specification import CalibrationTarget, ModelSpecification
from haps_core.notes.note import Note

Progress = Callable[[float, str], object]
CALIBRATING = "Fitting and calibrating at τ = {:g}"


def assign_folds(n: int, folds: int, seed: int) -> Ints:
    """A random fold for each patient. Patients are in id order, so row order cannot matter."""
    return np.random.default_rng(seed).permutation(n) % folds


@dataclass(frozen=True)
class SampleSplitting:
    """``final`` serves new patients; each of ``folds`` scores patients that it never saw."""

    final: FoldModels
    folds: tuple[FoldModels, ...]

    @classmethod
    def start(
        cls, spec: ModelSpecification, cohort: Cohort, calibration: Cohort | None = None
    ) -> "SampleSplitting":
        """Divide the patients. Nothing is fitted until a landmark model is asked for."""
        settings = spec.settings
        settings.check_installed()
        whole = FoldModels(spec, cohort, calibration or cohort.take(slice(0)), WorkCache())
        if calibration is not None:
            return cls(whole, (whole,))
        if settings.folds > 1:
            return cls(whole, whole.folds(assign_folds(len(cohort), settings.folds, settings.seed)))
        return cls.halved(whole)

    @classmethod
    def halved(cls, whole: FoldModels) -> "SampleSplitting":
        """Train on a random half of these models' patients, and calibrate on the other half."""
        half = assign_folds(len(whole.train), 2, whole.spec.settings.seed)
        models = replace(whole.without(half == 1, "half"), calibrates_only=False)
        return cls(models, (models,))

    def hold(self, times: Sequence[float]) -> tuple[Shelf, ...]:
        """Return the work behind these landmarks, which lasts while the caller keeps it."""
        spec = self.final.spec
        return self.final.cache.hold([0.0, *spec.knots, *times])

    def notes(self, settings: Settings) -> list[Note]:
        """Return the fallbacks at these landmarks and methods, marking those of folds alone."""
        steps = product(settings.landmarks, settings.methods)
        targets = dict.fromkeys(
            CalibrationTarget.of(method, knot)
            for tau, method in steps
            for knot in self.final.spec.fitted_at([tau])
        )
        final = self.final.censoring_notes()
        for target in targets:
            final += self.final.forecaster_notes(target)
            if self.final is self.folds[0]:
                final += self.final.calibration(target, settings.sets).notes
        in_folds = (
            replace(each, only_in="folds")
            for models, target in product(self.folds, targets)
            for each in models.calibration(target, settings.sets).notes
            if each not in final
        )
        return list(dict.fromkeys([*final, *in_folds]))

    def doubts(self, method: str, tau: float) -> list[Note]:
        """Whether the calibration patients are told apart too well at ``tau``."""
        knot = self.final.spec.fitted_at([tau])[0]
        target = CalibrationTarget.of(method, knot)
        return self.final.remember(
            ("doubts", target),
            lambda: too_good([(each.forecaster(target), each.unseen) for each in self.folds], knot),
            knot,
        )

    def models(self, fold: int | None) -> FoldModels:
        """The models fitted without a ``fold``; for None, those for new patients."""
        return self.final if fold is None else self.folds[fold]

    def landmark_models(
        self,
        times: Iterable[float],
        settings: Settings,
        progress: Progress | None = None,
        step: str = CALIBRATING,
    ) -> tuple[LandmarkModel, ...]:
        """Return the models for new patients, by time and then method."""
        steps, models = list(product(times, settings.methods)), []
        for done, (tau, method) in enumerate(steps):
            if progress:
                progress(done / len(steps), step.format(tau))
            models.append(self.landmark_model(method, tau, settings.sets))
        return tuple(models)

    def landmark_model(
        self, method: str, tau: float, sets: SetsChoice, fold: int | None = None
    ) -> LandmarkModel:
        """Algorithm 1, for new patients or, for a ``fold``'s own, made without them."""
        models, knots = self.models(fold), self.final.spec.fitted_at([tau])
        if len(knots) > 1:
            earlier, later = (self.landmark_model(method, t, sets, fold) for t in knots)
            return between(earlier, later, tau)
        target = CalibrationTarget.of(method, tau)
        forecaster = models.forecaster(target)
        others = (each for k, each in enumerate(self.folds) if k != fold)
        curve = reduce(add, (each.calibration(target, sets).curve for each in others))
        steady = models.steady and not (target.static or callable(sets))
        family, grouping = models.sets(target, sets), models.grouping(target)
        return LandmarkModel(method, tau, forecaster, family, curve, grouping, steady)
