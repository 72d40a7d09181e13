"""The estimator: fit once, then give intervals at any α."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from haps_core import saving
from haps_core.censoring.horizon import reaches
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.patients import Patients, conform
from haps_core.cohort.ranges import FAR, value_ranges
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.procedure import Procedure, Progress
from haps_core.conformal.rule import Rule, add_note, stack
from haps_core.diagnostics.evaluation import Evaluation, Part
from haps_core.diagnostics.holdout import Holdout
from haps_core.errors import HapsError, HapsWarning
from haps_core.files import write_atomically
from haps_core.fit import Fit, horizon_notes, make_plan
from haps_core.reading.reader import Reading, open_tables
from haps_core.reading.scoring import read_for
from haps_core.reading.table import Source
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
        known = covariates, cohort.time_unit, value_ranges(cohort), float(cohort.time.max())
        unruled = Fit(plan, *known, (), procedure.final.censoring(), [])
        return self._calibrate(holdout, self.settings, unruled, progress)

    def at(
        self,
        landmarks: Iterable[float] | float,
        *,
        methods: Iterable[str] | str | None = None,
        sets: SetsChoice | None = None,
        progress: Progress | None = None,
    ) -> "Haps":
        """The same model at other landmarks, methods or sets, fitting only what is new."""
        fit = self.fitted
        settings = replace(
            self.settings,
            landmarks=as_landmarks(landmarks),
            methods=self.settings.methods if methods is None else as_tuple(methods),
            sets=self.settings.sets if sets is None else sets,
        )
        other = copy.copy(self)
        return other._calibrate(self._training(), settings, fit, progress)

    @property
    def horizon_(self) -> float:
        """The horizon h; infinite in published mode."""
        return self.fitted.plan.horizon

    @property
    def notes_(self) -> list[str]:
        """Every fallback taken in fitting, and every weak calibration met in predicting."""
        return self.fitted.notes

    def predict(self, patients: Patients, alpha: float = 0.1) -> pd.DataFrame:
        """A row for each patient, landmark at which they are at risk, and method.

        ``patients`` is a cohort, a table of visits with no outcome (``id``, ``start`` and the
        covariates), or one patient's values by name; with no outcome, they are taken to be alive at
        every landmark. Everyone is treated as new. ``lower`` and ``upper`` count from the origin;
        ``upper`` is inf for an open set.
        """
        check_alpha(alpha)
        fit = self.fitted
        cohort = fit.admit(patients)
        alive = {tau: cohort.at_risk(tau) for tau in self.settings.landmarks}
        for rule in fit.rules:
            if note := rule.choose(alpha).note:
                self._record(f"{rule.method} at τ = {rule.tau:g}: {note}.")
        tables = [rule.intervals(alive[rule.tau], alpha) for rule in fit.rules]
        # These name patients, so they stay out of the notes, which are saved with the model.
        for doubt in (doubts := fit.doubts(cohort)):
            warnings.warn(doubt, HapsWarning, stacklevel=2)
        for rule, table in zip(fit.rules, tables, strict=True) if doubts else ():
            patients = alive[rule.tau]
            far = np.zeros(len(patients), bool)
            for rows, _ in fit.outside(patients, rule.tau, FAR):
                far[patients.patient[rows]] = True
            add_note(table["note"], far, "a value is far outside the training data")
        return stack(tables)

    def check(self, source: Source, labs: Source | None = None, **options: Any) -> Reading:
        """Read a file of patients to score or validate; ``.cohort`` is in this model's terms.

        The arguments are those of :func:`haps_core.read_cohort`. Outcomes are optional.
        """
        return read_for(self.fitted, *open_tables(source, labs, **options))

    def save(self, path: str | Path | IO[bytes]) -> None:
        """Write the fitted model, without its patients. A crash leaves an older file whole."""
        content = saving.to_bytes(self.fitted)
        if not isinstance(path, str | Path):
            path.write(content)
            return
        try:
            write_atomically(Path(path), content)
        except OSError as error:
            raise HapsError(
                f"{path} cannot be written: {error.strerror}. Check the path."
            ) from None

    @classmethod
    def load(cls, path: str | Path | IO[bytes]) -> "Haps":
        """A saved model, which predicts and evaluates as it did."""
        model = cls()
        model._fit = saving.load(path)
        model.settings = model._fit.plan.settings
        return model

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
            for rule in self.fitted.rules
        )

    def calibration_curves(self) -> pd.DataFrame:
        """The weighted mean score of every candidate level, by landmark and method."""
        tables = (
            pd.DataFrame(
                {"tau": r.tau, "method": r.method, "a": r.curve.grid, "score": r.curve.score}
            )
            for r in self.fitted.rules
        )
        return pd.concat(tables, ignore_index=True)

    def held_out(self, *, progress: Progress | None = None) -> Evaluation:
        """The training cohort's own intervals and coverage, each made without that patient."""
        holdout = self._training()
        evaluation = holdout.evaluation(self.settings, progress)
        for note in holdout.notes:
            self._record(note, again=False)
        return evaluation

    def rule(self, method: str, tau: float, sets: SetsChoice | None, held_out: Any) -> Rule:
        """Internal: a new patient's rule, or the one made without the patient ``held_out``."""
        holdout = self._training()
        rule = holdout.rule(method, tau, self.settings.sets if sets is None else sets, held_out)
        for note in holdout.procedure.notes + holdout.notes:
            self._record(note, again=False)
        return rule

    def keep(self, landmarks: Iterable[float]) -> None:
        """Internal: free the models that :meth:`at` has fitted for any other landmarks."""
        self._training().keep({0.0, *landmarks})

    def evaluate(self, cohort: Cohort, *, same_study: bool = False) -> Evaluation:
        """Intervals and coverage for other patients with outcomes.

        Another study has its own censoring, so G is fitted to ``cohort``. With ``same_study``,
        as for a random test split, the training patients' G is used.
        """
        fit = self.fitted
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
        notes += fit.doubts(cohort)
        for note in notes:
            warnings.warn(note, HapsWarning, stacklevel=2)
        return Evaluation(cohort, fit.plan, (part,), tuple(notes))

    def _calibrate(
        self,
        holdout: Holdout,
        settings: Settings,
        fit: Fit,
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
        self.settings, self._holdout = settings, holdout
        self._fit = replace(fit, plan=plan, rules=tuple(rules), notes=[])
        for note in [*horizon_notes(plan, procedure.final.train), *procedure.notes]:
            self._record(note)
        return self

    def _record(self, note: str, *, again: bool = True) -> None:
        known = note in self.notes_
        if not known:
            self.notes_.append(note)
        if again or not known:
            warnings.warn(note, HapsWarning, stacklevel=3)

    @property
    def fitted(self) -> Fit:
        """The fitted parts. Internal: they may change between releases."""
        if self._fit is None:
            raise HapsError("The model is not fitted. Call fit(cohort) first.")
        return self._fit

    def _training(self) -> Holdout:
        if self._holdout is None:
            raise HapsError(
                "This model holds no training patients: it was loaded, or is not fitted. "
                "Call fit(cohort) first."
            )
        return self._holdout


def make_model(options: Mapping[str, Any]) -> Haps:
    """A model from the constructor's arguments and ``published``, given as one mapping."""
    arguments = dict(options)
    return (Haps.published if arguments.pop("published", False) else Haps)(**arguments)
