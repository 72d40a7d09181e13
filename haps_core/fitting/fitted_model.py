"""What fitting needs from a cohort, and what it leaves behind."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats, Ints, Times
from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import Clock, listed
from haps_core.censoring.censoring_model import CensoringModel
from haps_core.censoring.horizon import auto_horizon
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.exit_causes import exit_words
from haps_core.cohort.new_patients import Intake, Patients, seen_covariates
from haps_core.cohort.patient_faults import Fault
from haps_core.cohort.plausibility import ENOUGH_PATIENTS, Copula, Limits
from haps_core.cohort.provenance import Provenance
from haps_core.cohort.value_ranges import FAR, TRIMMED, outside
from haps_core.conformal.interpolation import between
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.conformal.mondrian_groups import RISK
from haps_core.fitting.card_data import Card
from haps_core.fitting.competing_exits import (
    check_competing,
    check_entered,
    check_entry,
    with_competing_exits,
)
from haps_core.fitting.knots import KNOTS_TO_THE_END, fixed_knots, knot_times, supported_landmarks
from haps_core.fitting.settings import Settings
from haps_core.fitting.specification import ModelSpecification
from haps_core.notes.note import Note, note


@dataclass(frozen=True)
class FittedModel:
    """A fitted model, without its patients' rows."""

    spec: ModelSpecification
    covariates: tuple[Covariate, ...]
    time_unit: str
    ranges: Floats  # (covariates, 2) of the training values
    follow_up: float  # the longest
    censoring: CensoringModel
    notes: tuple[Note, ...]
    provenance: Provenance = field(default_factory=Provenance)
    card: Card = field(default_factory=Card)
    # What a model without its patients answers from: its landmarks, and others in between.
    knots: tuple[LandmarkModel, ...] = ()
    landmark_models: tuple[LandmarkModel, ...] = ()  # by landmark, then method
    copula: Copula | None = None
    reach: tuple[float, ...] = ()  # the span, where the knots go beyond it

    @property
    def is_loaded(self) -> bool:
        """Whether it answers from its knots alone, as after loading or recalibrating.

        It can then interpolate to any τ within its span, but can fit nothing new.
        """
        return bool(self.knots)

    @property
    def end(self) -> float:
        """The horizon or, in published mode, the longest follow-up."""
        return min(self.spec.horizon, self.follow_up)

    @property
    def clock(self) -> Clock:
        """How its times are written."""
        return Clock(
            self.time_unit,
            self.end,
            self.card.origin or Clock.origin,
            self.card.event,
            exit_words(self.spec.settings.competing),
            (self.card.study and self.card.study.first_entry) or 0.0,
        )

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last τ that it answers at without its patients."""
        models = self.knots or self.landmark_models
        first, last = self.reach or (models[0].tau, models[-1].tau)
        return first, last

    @property
    def changing(self) -> tuple[str, ...]:
        """The covariates that changed for some patient. Where the card does not say, any may."""
        study = self.card.study
        return study.changing if study else tuple(each.name for each in self.covariates)

    @cached_property
    def censoring_exits(self) -> tuple[str, ...]:
        """The named exits that were taken as censoring, in fitting or in recalibrating."""
        studies = filter(None, (self.card.study, self.card.recalibrated_on))
        return tuple(dict.fromkeys(name for each in studies for name in each.censoring_exits))

    @cached_property
    def typical(self) -> Floats:
        """Each covariate's stored value that stands in for a missing one."""
        encoder = (self.knots or self.landmark_models)[0].forecaster.features.encoder
        found = self.ranges[:, 0].copy()
        found[encoder.source] = encoder.fill
        return found

    @cached_property
    def limits(self) -> dict[int, Limits]:
        """By position, those of each number that can change an answer."""
        used = (*self.spec.covariates, self.spec.settings.calibrate_by)
        patients = self.card.study.patients if self.card.study else ENOUGH_PATIENTS
        return {
            j: Limits(
                covariate, low, float(self.typical[j]), high, max(patients, 1), self.card.trimmed
            )
            for j, (covariate, (low, high)) in enumerate(
                zip(self.covariates, self.ranges.tolist(), strict=True)
            )
            if covariate.name in used and not covariate.levels
        }

    def knot_times(self, train: Cohort) -> list[float]:
        """The times of the models that it needs to answer at any τ within its :attr:`span`."""
        spec, landmarks = self.spec, self.spec.settings.landmarks
        if self.is_loaded:
            return list(dict.fromkeys(each.tau for each in self.knots))
        if not spec.settings.interpolate:
            return knot_times(landmarks, train, self.end)
        return spec.fitted_at(
            [*landmarks, *(t for t in spec.knots if landmarks[0] < t < landmarks[-1])]
        )

    def from_knots(self, method: str, tau: float) -> LandmarkModel:
        """The model at any τ within the :attr:`span`."""
        own, (first, last) = [each for each in self.knots if each.method == method], self.span
        if not own:
            known = listed(dict.fromkeys(each.method for each in self.knots))
            raise HapsError(
                f"This model has {known}, not {method}. Fit it again for another method."
            )
        if not first <= tau <= last:
            raise HapsError(
                f"τ = {tau:g} is outside this model's span, {first:g} to {last:g}. Choose a τ "
                "within it, or fit the model again with landmarks that reach it."
            )
        k = int(np.searchsorted([each.tau for each in own], tau))
        if own[k].tau == tau:
            return own[k]
        return self.between(own[k - 1], own[k], tau)

    def between(self, earlier: LandmarkModel, later: LandmarkModel, tau: Times) -> LandmarkModel:
        """The model between two neighbouring knots."""
        far_apart = later.tau - earlier.tau > 1.25 * self.follow_up / KNOTS_TO_THE_END
        return between(earlier, later, tau, far_apart and not self.spec.settings.interpolate)

    def at(self, settings: Settings) -> "FittedModel":
        """At the landmarks and methods of ``settings``, from the knots."""
        steps = product(settings.landmarks, settings.methods)
        models = tuple(self.from_knots(method, tau) for tau, method in steps)
        return replace(self, spec=replace(self.spec, settings=settings), landmark_models=models)

    def admit(self, patients: Patients) -> Cohort:
        """``patients`` in this model's terms."""
        return self._admitted(patients, lenient=False)[0]

    def admit_despite_faults(self, patients: Patients) -> tuple[Cohort, list[Fault]]:
        """The same for a clinic's patients, whose records may begin after time 0.

        A cell that the model cannot take is left blank, and returned as a fault.
        """
        return self._admitted(patients, lenient=True)

    def _admitted(self, patients: Patients, lenient: bool) -> tuple[Cohort, list[Fault]]:
        settings = self.spec.settings
        late = lenient or settings.population == "followed"
        cohort, faults = Intake(self.covariates, self.provenance, late, lenient).read(patients)
        if self.time_unit and cohort.time_unit not in ("", self.time_unit):
            raise HapsError(
                f"The model counts time in {self.time_unit} and these patients in "
                f"{cohort.time_unit}. Convert their times to {self.time_unit}."
            )
        return with_competing_exits(cohort, settings), faults

    def outside(self, patients: Cohort, until: float, margin: float) -> list[tuple[Ints, Note]]:
        """The rows, and a note, for each covariate that leaves the training range by ``until``."""
        margin *= TRIMMED if self.card.trimmed else 1
        return list(outside(self.admit(patients), self.ranges, until, margin))

    def doubts(self, patients: Cohort) -> list[Note]:
        """A warning for each covariate that is far from the training range by the last τ."""
        until = self.spec.settings.landmarks[-1]
        return [
            note(
                each.kind,
                **dict(each.facts),
                ids=tuple(pd.unique(patients.ids[patients.patient[rows]])),
            )
            for rows, each in self.outside(patients, until, FAR)
        ]


def specify(
    settings: Settings, cohort: Cohort, calibration: Cohort | None
) -> tuple[ModelSpecification, tuple[Covariate, ...]]:
    """Check that the cohort can be fitted, and settle the horizon and the covariates."""
    for given in (cohort, *([] if calibration is None else [calibration])):
        if not isinstance(given, Cohort):
            raise HapsError(
                f"fit takes a Cohort, not {type(given).__name__}. Use Cohort.from_intervals."
            )
        if np.isinf(given.time).any():
            raise HapsError(
                "These patients have no outcomes, so they can be scored but not fitted."
            )
        check_entry(settings, given)
    check_competing(settings, cohort)
    check_entered(settings.landmarks, cohort)
    cohort = with_competing_exits(cohort, settings)
    if not cohort.event.any():
        raise HapsError(
            "No patient has the event, so there is nothing to learn from. "
            "Check which status value marks the event."
        )
    needed = 1 if calibration is not None else max(settings.folds, 2)
    if len(cohort) < needed:
        raise HapsError(
            f"The cohort has {len(cohort)} patients, too few for {needed} parts. "
            "Add patients, or use fewer folds."
        )
    if calibration is not None:
        _check_apart(cohort, calibration)
    prediction, censoring = (
        cohort.names if names is None else names
        for names in (settings.covariates, settings.censoring_covariates)
    )
    by = settings.calibrate_by
    if by not in (None, RISK, *cohort.names):
        raise HapsError(
            f"calibrate_by is '{by}'. Choose from: {listed([RISK, *cohort.names], 30)}."
        )
    grouped = () if by is None or by == RISK else (by,)
    covariates = seen_covariates(cohort, list(dict.fromkeys(prediction + censoring + grouped)))
    horizon = _horizon(settings, cohort)
    if not settings.landmarks:
        end = horizon if np.isfinite(horizon) else auto_horizon(cohort)
        settings = replace(settings, landmarks=supported_landmarks(cohort, end))
    knots = fixed_knots(cohort, horizon) if settings.interpolate else ()
    return ModelSpecification(settings, horizon, prediction, censoring, knots), covariates


def _check_apart(train: Cohort, calibration: Cohort) -> None:
    """Separate cohorts may number their patients alike, so the exit time must match too."""
    both = set(zip(train.ids, train.time, strict=True))
    both &= set(zip(calibration.ids, calibration.time, strict=True))
    if both:
        raise HapsError(
            f"Patient {listed(sorted(id for id, _ in both))} is in both the training and the "
            "calibration cohort. Calibrate on patients the model has not seen."
        )


def _horizon(settings: Settings, cohort: Cohort) -> float:
    if settings.published:
        return np.inf
    if settings.horizon == "auto":
        return auto_horizon(cohort, min(settings.landmarks, default=None))
    horizon, last = float(settings.horizon), cohort.time == cohort.time.max()
    if horizon > cohort.time.max() and cohort.censored[last].any():
        raise HapsError(
            f"horizon is {horizon:g}, but nobody was followed past {cohort.time.max():.4g}. "
            f"Choose an earlier one; 'auto' gives {auto_horizon(cohort):.4g}."
        )
    return horizon
