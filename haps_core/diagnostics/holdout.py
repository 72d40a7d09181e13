"""Holding each of the training cohort's patients out of their own interval."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from haps_core.cohort.cohort import Cohort
from haps_core.conformal.procedure import Procedure, Progress, assign_folds
from haps_core.conformal.rule import Rule
from haps_core.diagnostics.evaluation import Evaluation, Part
from haps_core.errors import HapsError
from haps_core.settings import SetsChoice, Settings

OUTER_FOLDS = 5


@dataclass
class Holdout:
    """Cross-fitting holds everyone out already. A single split holds nobody out, so the whole
    procedure is run again on four fifths of the patients for each remaining fifth."""

    procedure: Procedure
    cohort: Cohort | None  # None when the caller made the split
    _outer: list[tuple[Procedure, Cohort]] = field(default_factory=list)
    _weighted: dict[int, Part] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """The fallbacks taken only by the models behind held-out intervals."""
        notes = dict.fromkeys(note for procedure, _ in self._outer for note in procedure.notes)
        return [f"{n[:-1]} (in a held-out fit)." for n in notes if n not in self.procedure.notes]

    def evaluation(self, settings: Settings, progress: Progress | None) -> Evaluation:
        """Every patient, under rules that their outcome neither trained nor calibrated."""
        cohort, groups = self._groups()
        plan = replace(self.procedure.final.plan, settings=settings)
        steps, parts = list(product(settings.landmarks, settings.methods)), []
        for k, (procedure, fold, unseen) in enumerate(groups):
            if progress:
                progress(k / len(groups), f"Holding out part {k + 1} of {len(groups)}")
            if k not in self._weighted:
                self._weighted[k] = Part.weighted(plan, unseen, procedure.models(fold).censoring())
            rules = tuple(procedure.rule(m, tau, settings.sets, fold) for tau, m in steps)
            parts.append(replace(self._weighted[k], rules=rules))
        return Evaluation(cohort, plan, tuple(parts))

    def rule(self, method: str, tau: float, sets: SetsChoice, patient: Any) -> Rule:
        """The rule made without the patient with this id; for None, a new patient's."""
        if patient is None:
            return self.procedure.rule(method, tau, sets)
        return next(
            procedure.rule(method, tau, sets, fold)
            for procedure, fold, unseen in self._groups()[1]
            if patient in unseen.ids
        )

    def keep(self, landmarks: Container[float]) -> None:
        """Drop the models of other landmarks."""
        for procedure in (self.procedure, *(outer for outer, _ in self._outer)):
            procedure.keep(landmarks)

    def _groups(self) -> tuple[Cohort, list[tuple[Procedure, int | None, Cohort]]]:
        """The cohort; and each part of it, with the procedure and fold that never saw it."""
        cohort, plan = self.cohort, self.procedure.final.plan
        if cohort is None:
            raise HapsError(
                "This model was given its own calibration patients, so none are held out. "
                "Call evaluate with test patients."
            )
        if plan.settings.folds > 1:
            folds = enumerate(self.procedure.folds)
            return cohort, [(self.procedure, k, unseen) for k, (_, unseen) in folds]
        if not self._outer:
            fold = assign_folds(len(cohort), OUTER_FOLDS, plan.settings.seed + 1)
            self._outer = [
                (Procedure.start(plan, cohort.take(fold != k)), cohort.take(fold == k))
                for k in range(OUTER_FOLDS)
            ]
        return cohort, [(outer, None, unseen) for outer, unseen in self._outer]
