"""Holding each of the training cohort's patients out of their own interval."""

from dataclasses import dataclass, field, replace
from itertools import product

from haps_core.cohort.cohort import Cohort
from haps_core.conformal.procedure import Procedure, Progress, assign_folds
from haps_core.conformal.training import Training
from haps_core.diagnostics.evaluation import Evaluation, Part
from haps_core.errors import HapsError
from haps_core.settings import Settings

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
        if self.cohort is None:
            raise HapsError(
                "This model was given its own calibration patients, so none are held out. "
                "Call evaluate with test patients."
            )
        plan = replace(self.procedure.final.plan, settings=settings)
        if settings.folds == 1 and not self._outer:
            fold = assign_folds(len(self.cohort), OUTER_FOLDS, settings.seed + 1)
            self._outer = [
                (Procedure.start(plan, self.cohort.take(fold != k)), self.cohort.take(fold == k))
                for k in range(OUTER_FOLDS)
            ]
        groups: list[tuple[Procedure, int | None, Training, Cohort]]
        groups = [(outer, None, outer.final, unseen) for outer, unseen in self._outer] or [
            (self.procedure, k, models, unseen)
            for k, (models, unseen) in enumerate(self.procedure.folds)
        ]
        steps, parts = list(product(settings.landmarks, settings.methods)), []
        for k, (procedure, left_out, models, unseen) in enumerate(groups):
            if progress:
                progress(k / len(groups), f"Holding out part {k + 1} of {len(groups)}")
            if k not in self._weighted:
                self._weighted[k] = Part.weighted(plan, unseen, models.censoring())
            rules = tuple(procedure.rule(m, tau, settings.sets, left_out) for tau, m in steps)
            parts.append(replace(self._weighted[k], rules=rules))
        return Evaluation(self.cohort, plan, tuple(parts))
