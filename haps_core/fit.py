"""What fitting needs from a cohort, and what it leaves behind."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from haps_core.arrays import Floats, Ints
from haps_core.censoring.horizon import auto_horizon
from haps_core.censoring.model import CensoringModel
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.columns import listed
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.patients import Patients, conform, seen_covariates
from haps_core.cohort.ranges import FAR, outside
from haps_core.conformal.plan import Plan
from haps_core.conformal.rule import Rule
from haps_core.errors import HapsError
from haps_core.settings import Settings


@dataclass(frozen=True)
class Fit:
    """A fitted model, without its patients."""

    plan: Plan
    covariates: tuple[Covariate, ...]
    time_unit: str
    ranges: Floats  # (covariates, 2) of the training values
    follow_up: float  # the longest
    rules: tuple[Rule, ...]
    censoring: CensoringModel
    notes: list[str]

    def admit(self, patients: Patients) -> Cohort:
        """``patients`` in this model's terms."""
        cohort = conform(patients, self.covariates)
        if self.time_unit and cohort.time_unit not in ("", self.time_unit):
            raise HapsError(
                f"The model counts time in {self.time_unit} and these patients in "
                f"{cohort.time_unit}. Convert their times to {self.time_unit}."
            )
        return cohort

    def outside(self, patients: Cohort, until: float, margin: float) -> list[tuple[Ints, str]]:
        """The rows, and words, for each covariate that leaves the training range by ``until``."""
        return list(outside(self.admit(patients), self.ranges, until, margin))

    def doubts(self, patients: Cohort) -> list[str]:
        """A warning for each covariate that is far from the training range by the last τ."""
        until = self.plan.settings.landmarks[-1]
        return [
            f"Patient {listed(pd.unique(patients.ids[patients.patient[rows]]))}: {words}."
            for rows, words in self.outside(patients, until, FAR)
        ]


def make_plan(
    settings: Settings, cohort: Cohort, calibration: Cohort | None
) -> tuple[Plan, tuple[Covariate, ...]]:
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
    covariates = seen_covariates(cohort, list(dict.fromkeys(prediction + censoring)))
    return Plan(settings, _horizon(settings, cohort), prediction, censoring), covariates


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
        return auto_horizon(cohort)
    horizon, last = float(settings.horizon), cohort.time == cohort.time.max()
    if horizon > cohort.time.max() and not cohort.event[last].all():
        raise HapsError(
            f"horizon is {horizon:g}, but nobody was followed past {cohort.time.max():.4g}. "
            f"Choose an earlier one; 'auto' gives {auto_horizon(cohort):.4g}."
        )
    return horizon


def horizon_notes(plan: Plan, train: Cohort) -> list[str]:
    """A warning where the user's horizon lies past what the follow-up supports."""
    if plan.settings.horizon == "auto" or plan.horizon <= (supported := auto_horizon(train)):
        return []
    return [
        f"The horizon, {plan.horizon:g}, is past {supported:.4g}, after which few patients were "
        "followed: the weights and the coverage may be unreliable."
    ]
