"""Held-out intervals for the training cohort, by cross-validation."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.censoring.horizon import auto_horizon
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.diagnostics.evaluation import EvaluatedFold, Evaluation
from haps_core.fitting.settings import SetsChoice, Settings
from haps_core.fitting.splitting import Progress, SampleSplitting, assign_folds
from haps_core.notes.note import Note, note

OUTER_FOLDS = 5
Group = tuple[SampleSplitting, int | None, Cohort]


@dataclass(frozen=True)
class Holdout:
    """The models that give each training patient an interval without using their outcome.

    With cross-fitting these are the folds' own. With a single split, the whole procedure is run
    again on four fifths of the patients for each remaining fifth.
    """

    splitting: SampleSplitting
    cohort: Cohort | None  # None when the caller made the split

    def evaluation(self, settings: Settings, progress: Progress | None) -> Evaluation:
        """Every patient, under models that their outcome neither trained nor calibrated."""
        cohort, groups = self.groups()
        spec = replace(self.splitting.final.spec, settings=settings)
        steps, folds = list(product(settings.landmarks, settings.methods)), []
        for k, (splitting, fold, unseen) in enumerate(groups):
            if progress:
                progress(k / len(groups), f"Holding out part {k + 1} of {len(groups)}")
            models = splitting.models(fold)
            part = "outer" if fold is None else "unseen"
            followed = {
                since: models.followed(part, unseen, since=since) for since in spec.weighted_since
            }
            landmark_models = tuple(
                splitting.landmark_model(m, tau, settings.sets, fold) for tau, m in steps
            )
            weighted = EvaluatedFold.weighted(spec, unseen, models.censoring(), followed)
            folds.append(replace(weighted, landmark_models=landmark_models))
        doubts = (*cohort.provenance.doubts, *self.horizon_notes(settings), *self.notes(settings))
        return Evaluation(cohort, spec, tuple(folds), doubts)

    def horizon_notes(self, settings: Settings) -> list[Note]:
        """Return a warning if the horizon is past what follow-up supports from the first landmark.

        With delayed entry that depends on the landmark, so even an automatic horizon can be too
        late for an earlier one than it was chosen for.
        """
        final, first = self.splitting.final, settings.landmarks[0]
        cohort, horizon = self.cohort or final.train, final.spec.horizon
        make = partial(auto_horizon, cohort, first)
        supported = final.remember("supported", make, first if cohort.enters_late else None)
        if settings.published or horizon <= supported:
            return []
        return [note("horizon_unsupported", horizon=horizon, supported=supported)]

    def notes(self, settings: Settings) -> list[Note]:
        """Return the fallbacks taken only by the models behind held-out intervals."""
        met: list[Note] = []
        for splitting, fold, _ in self.groups()[1]:
            met += splitting.notes(settings) if fold is None else []
            met += splitting.models(fold).censoring_notes()
        told = [replace(each, only_in="") for each in self.splitting.notes(settings)]
        return [replace(n, only_in="held_out") for n in dict.fromkeys(met) if n not in told]

    def landmark_model(
        self, method: str, tau: float, sets: SetsChoice, patient: Any
    ) -> LandmarkModel:
        """The model made without the patient with this id; for None, a new patient's."""
        if patient is None:
            return self.splitting.landmark_model(method, tau, sets)
        return next(
            splitting.landmark_model(method, tau, sets, fold)
            for splitting, fold, unseen in self.groups()[1]
            if patient in unseen.ids
        )

    def groups(self) -> tuple[Cohort, list[Group]]:
        """The cohort; and each part of it, with the splitting and fold that never saw it."""
        if self.cohort is None:
            raise HapsError(
                "This model was given its own calibration patients, so none are held out. "
                "Call evaluate with test patients."
            )
        return self.cohort, self._groups

    @cached_property
    def _groups(self) -> list[Group]:
        cohort, splitting = self.cohort, self.splitting
        assert cohort is not None
        settings = splitting.final.spec.settings
        if settings.folds > 1:
            # A recalibrated cohort gains its source's doubts after its folds are taken.
            parts = (replace(each.unseen, provenance=cohort.provenance) for each in splitting.folds)
            return [(splitting, k, unseen) for k, unseen in enumerate(parts)]
        fold = assign_folds(len(cohort), OUTER_FOLDS, settings.seed + 1)
        outer = replace(splitting.final, train=cohort).folds(fold)
        return [(SampleSplitting.halved(models), None, models.unseen) for models in outer]
