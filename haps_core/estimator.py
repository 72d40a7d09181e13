"""The estimator: fit once, then give intervals at any α."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from haps_core.censoring.horizon import reaches
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.patients import conform
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.procedure import Procedure, Progress
from haps_core.conformal.rule import stack
from haps_core.diagnostics.evaluation import Evaluation, Part
from haps_core.diagnostics.holdout import Holdout
from haps_core.errors import HapsError, HapsWarning
from haps_core.fit import Fit, horizon_notes, make_plan
from haps_core.settings import SetsChoice, Settings, as_landmarks, as_tuple


class Haps:
    """History-Aware Prediction Sets: intervals with P(T in the set | T > τ) ≥ 1 − α.

    The guarantee is an average over patients alive at τ. It holds in large samples when
    censoring depends only on the recorded history and the censoring model is right.

    Parameters
    ----------
    landmarks
        The prediction times τ, in the cohort's time unit.
    methods
        ``"haps"``, ``"haps-dr"``, ``"haps-a"``, or the baselines ``"ipcw"``, ``"trunc"``, ``"lm"``.
    predictor, censoring
        A learner's name, a configured learner, or a scikit-survival estimator.
    horizon
        The time h past which a set is left open. ``"auto"`` takes it from the follow-up.
    folds
        Folds for cross-fitting; 1 is a single split in half.
    covariates, censoring_covariates
        What each model may use. Each defaults to all of the cohort's covariates.
    censoring_scheme
        ``"periods"``, ``"global"``, ``"visits"``, or ``"auto"`` for the mode's own.
    floor
        The least value of G, which caps a weight at 1/floor.
    sets
        ``"auto"``, ``"equal"``, ``"lower"``, ``"upper"``, ``"shortest"``, the share of misses to
        leave below, or a conformity score ``score(times, survival, covariates)``.
    history
        Give the tabular learners summaries of the past, beside the latest values.
    outcome_model, xi
        HAPS-A's learners for S_k, and for ξ_k (``"forest"``, ``"linear"`` or ``"xgb"``).
    baseline_predictor
        The baselines' learner. ``"same"`` is ``predictor``, or a forest in place of a network.

    Examples
    --------
    >>> from haps_core import load_example
    >>> cohort = load_example("pbcseq")
    >>> model = Haps(landmarks=[0, 3, 5]).fit(cohort)
    >>> round(model.horizon_, 2)
    11.98
    >>> list(model.predict(cohort.subset([4]), alpha=0.2)["tau"])
    [0.0, 3.0, 5.0]
    """

    def __init__(
        self,
        landmarks: Iterable[float] | float = (0.0,),
        methods: Iterable[str] | str = ("haps",),
        predictor: Any = "cox",
        censoring: Any = "cox",
        seed: int = 0,
        *,
        horizon: float | str = "auto",
        folds: int = 5,
        covariates: Iterable[str] | None = None,
        censoring_covariates: Iterable[str] | None = None,
        censoring_scheme: str = "auto",
        floor: float = 0.05,
        sets: SetsChoice = "auto",
        history: bool = False,
        outcome_model: Any = "cox",
        xi: Any = "forest",
        baseline_predictor: Any = "same",
    ) -> None:
        self.settings = Settings(
            landmarks=as_landmarks(landmarks),
            methods=as_tuple(methods),
            predictor=predictor,
            censoring=censoring,
            seed=seed,
            published=False,
            horizon=horizon,
            folds=folds,
            covariates=None if covariates is None else as_tuple(covariates),
            censoring_covariates=(
                None if censoring_covariates is None else as_tuple(censoring_covariates)
            ),
            censoring_scheme=censoring_scheme,
            floor=floor,
            sets=sets,
            history=history,
            outcome_model=outcome_model,
            xi=xi,
            baseline_predictor=baseline_predictor,
        )
        self._fit: Fit | None = None
        self._holdout: Holdout | None = None

    @classmethod
    def published(cls, *args: Any, **options: Any) -> "Haps":
        """The paper's method to the letter; the arguments are the constructor's.

        It assumes that every event time can be observed. Where follow-up ends first, its
        intervals cover far less than they report: see ``ceiling`` in the coverage table.
        """
        model = cls(*args, **{"folds": 1, **options})
        model.settings = replace(model.settings, published=True)
        return model

    def fit(
        self, cohort: Cohort, calibration: Cohort | None = None, *, progress: Progress | None = None
    ) -> "Haps":
        """Fit and calibrate. With ``calibration``, all of ``cohort`` trains and they calibrate.

        ``progress`` is called with the share done and a description of the next step.
        """
        plan, covariates = make_plan(self.settings, cohort, calibration)
        cohort = conform(cohort, covariates)
        calibration = None if calibration is None else conform(calibration, covariates)
        procedure = Procedure.start(plan, cohort, calibration)
        holdout = Holdout(procedure, cohort if calibration is None else None)
        return self._calibrate(holdout, self.settings, covariates, cohort.time_unit, progress)

    def at(
        self,
        landmarks: Iterable[float] | float,
        *,
        methods: Iterable[str] | str | None = None,
        sets: SetsChoice | None = None,
        progress: Progress | None = None,
    ) -> "Haps":
        """The same model at other landmarks, methods or sets, fitting only what is new."""
        fit = self._fitted()
        settings = replace(
            self.settings,
            landmarks=as_landmarks(landmarks),
            methods=self.settings.methods if methods is None else as_tuple(methods),
            sets=self.settings.sets if sets is None else sets,
        )
        other = copy.copy(self)
        return other._calibrate(self._training(), settings, fit.covariates, fit.time_unit, progress)

    @property
    def horizon_(self) -> float:
        """The horizon h; infinite in published mode."""
        return self._fitted().plan.horizon

    @property
    def notes_(self) -> list[str]:
        """Every fallback taken in fitting, and every weak calibration met in predicting."""
        return self._fitted().notes

    def predict(self, patients: Cohort | pd.DataFrame, alpha: float = 0.1) -> pd.DataFrame:
        """A row for each patient, landmark at which they are at risk, and method.

        ``patients`` is a cohort, or a table of visits with no outcome (``id``, ``start`` and the
        covariates), whose patients are taken to be alive at every landmark. Everyone is treated
        as new. ``lower`` and ``upper`` count from the origin; ``upper`` is inf for an open set.
        """
        check_alpha(alpha)
        fit = self._fitted()
        cohort = fit.admit(patients)
        alive = {tau: cohort.at_risk(tau) for tau in self.settings.landmarks}
        for rule in fit.rules:
            if note := rule.choose(alpha).note:
                self._record(f"{rule.method} at τ = {rule.tau:g}: {note}.")
        return stack([rule.intervals(alive[rule.tau], alpha) for rule in fit.rules])

    def calibration(self, alpha: float = 0.1) -> pd.DataFrame:
        """The level chosen for each landmark and method: ``a``, and the paper's ``theta``."""
        check_alpha(alpha)
        return pd.DataFrame(
            {
                "tau": rule.tau,
                "method": rule.method,
                "a": (choice := rule.choose(alpha)).a,
                "theta": 1 - choice.a / 2,
                "score": np.interp(choice.a, rule.curve.grid, rule.curve.score),
                "patients": rule.curve.count,
                "effective_size": rule.curve.effective_size,
                "note": choice.note,
            }
            for rule in self._fitted().rules
        )

    def calibration_curves(self) -> pd.DataFrame:
        """The weighted mean score of every candidate level, by landmark and method."""
        tables = (
            pd.DataFrame(
                {"tau": r.tau, "method": r.method, "a": r.curve.grid, "score": r.curve.score}
            )
            for r in self._fitted().rules
        )
        return pd.concat(tables, ignore_index=True)

    def held_out(self, *, progress: Progress | None = None) -> Evaluation:
        """The training cohort's own intervals and coverage, each made without that patient."""
        holdout = self._training()
        evaluation = holdout.evaluation(self.settings, progress)
        for note in holdout.notes:
            self._record(note, again=False)
        return evaluation

    def evaluate(self, cohort: Cohort, *, same_study: bool = False) -> Evaluation:
        """Intervals and coverage for other patients with outcomes.

        Another study has its own censoring, so G is fitted to ``cohort``. With ``same_study``,
        as for a random test split, the training patients' G is used.
        """
        fit = self._fitted()
        cohort = fit.admit(cohort)
        if np.isinf(cohort.time).any():
            raise HapsError("These patients have no outcomes to check against. Use predict.")
        censoring = fit.censoring if same_study else fit.plan.fit_censoring(cohort)
        part = replace(Part.weighted(fit.plan, cohort, censoring), rules=fit.rules)
        notes = [] if same_study else [f"Censoring model here: {n}." for n in censoring.notes]
        if not same_study and not reaches(cohort, self.horizon_, self.settings.floor):
            part = replace(part, weight=np.zeros(len(cohort)))
            notes.append(
                f"These patients were not followed to the model's horizon, {self.horizon_:.4g}, so "
                "coverage cannot be estimated, only bounded. Fit with an earlier horizon."
            )
        for note in notes:
            warnings.warn(note, HapsWarning, stacklevel=2)
        return Evaluation(cohort, fit.plan, (part,), tuple(notes))

    def _calibrate(
        self,
        holdout: Holdout,
        settings: Settings,
        covariates: tuple[Covariate, ...],
        time_unit: str,
        progress: Progress | None,
    ) -> "Haps":
        procedure = holdout.procedure
        plan = replace(procedure.final.plan, settings=settings)
        if settings.landmarks[-1] >= plan.horizon:
            raise HapsError(
                f"τ = {settings.landmarks[-1]:g} is at or past the horizon, {plan.horizon:.4g}, "
                "beyond which too few patients were followed. Choose an earlier τ."
            )
        steps = list(product(settings.landmarks, settings.methods))
        rules = []
        for done, (tau, method) in enumerate(steps):
            if progress:
                progress(done / len(steps), f"Fitting and calibrating at τ = {tau:g}")
            rules.append(procedure.rule(method, tau, settings.sets))
        censoring = procedure.final.censoring()
        self.settings, self._holdout = settings, holdout
        self._fit = Fit(plan, covariates, time_unit, tuple(rules), censoring, [])
        for note in [*horizon_notes(plan, procedure.final.train), *procedure.notes]:
            self._record(note)
        return self

    def _record(self, note: str, *, again: bool = True) -> None:
        known = note in self.notes_
        if not known:
            self.notes_.append(note)
        if again or not known:
            warnings.warn(note, HapsWarning, stacklevel=3)

    def _fitted(self) -> "Fit":
        if self._fit is None:
            raise HapsError("The model is not fitted. Call fit(cohort) first.")
        return self._fit

    def _training(self) -> Holdout:
        self._fitted()
        if self._holdout is None:
            raise HapsError("This model does not hold its training patients. Fit it again.")
        return self._holdout


def make_model(options: Mapping[str, Any]) -> Haps:
    """A model from the constructor's arguments and ``published``, given as one mapping."""
    arguments = dict(options)
    return (Haps.published if arguments.pop("published", False) else Haps)(**arguments)
