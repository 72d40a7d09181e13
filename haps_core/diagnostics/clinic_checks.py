"""Held-out coverage for patients as a clinic sees them: at a visit, overdue, or with gaps.

A patient counts at several times, so each confidence interval takes patients as clusters.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.censoring.ipcw import effective_size, followed_to_exit, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.interpolation import at_own_times, knot_interval
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.diagnostics.coverage import verdicts, wilson
from haps_core.diagnostics.effect_sizes import effect_variances
from haps_core.diagnostics.evaluation import EvaluatedFold
from haps_core.diagnostics.holdout import Holdout
from haps_core.diagnostics.subgroup_coverage import visit_age_bands
from haps_core.fitting.card_data import ClinicCheck, Coverage
from haps_core.fitting.fitted_model import FittedModel

MAX_PATIENTS, MAX_LANDMARKS, MAX_HIDDEN = 2000, 3, 5
IMPORTANT = 0.05  # of the variance of the risk, at some landmark
ModelAt = Callable[[float], LandmarkModel]


@dataclass(frozen=True)
class ClinicChecks:
    """The checks, with each fold's held-out patients and the models that never saw them."""

    fitted: FittedModel
    folds: list[tuple[EvaluatedFold, ModelAt]]
    knots: list[float]
    alphas: Sequence[float]

    @classmethod
    def of(
        cls, fitted: FittedModel, holdout: Holdout, method: str, alphas: Sequence[float]
    ) -> "ClinicChecks":
        """Nothing is predicted until a check is asked for."""
        settings = replace(fitted.spec.settings, methods=(method,))
        folds: list[tuple[EvaluatedFold, ModelAt]] = []
        evaluation = holdout.evaluation(settings, None).sample(MAX_PATIENTS)
        for own, (splitting, k, _) in zip(evaluation.folds, holdout.groups()[1], strict=True):
            model_at = partial(splitting.landmark_model, method, sets=settings.sets, fold=k)
            folds.append((own.take(own.known), model_at))
        return cls(fitted, folds, fitted.knot_times(holdout.splitting.final.train), alphas)

    @property
    def landmarks(self) -> list[float]:
        """A few, evenly spread. The first is left out if there are others: it has no history."""
        times = self.fitted.spec.settings.landmarks
        later = times[1:] or times
        places = (np.arange(MAX_LANDMARKS) + 0.5) * len(later) // MAX_LANDMARKS
        return [later[k] for k in np.unique(places.astype(int))]

    def all(self) -> list[ClinicCheck]:
        """Every check, at each α."""
        return [*self.at_visits(), *self.by_visit_age(), *self.of_gaps()]

    def at_visits(self) -> list[ClinicCheck]:
        """At the moment of a visit."""
        parts = [each for fold in self.folds for each in self._at_visits(*fold)]
        return self._checks("at_visit", parts)

    def by_visit_age(self) -> list[ClinicCheck]:
        """By the time since the last visit."""
        found: list[ClinicCheck] = []
        if not any(fold.patients.varies.any() for fold, _ in self.folds):
            return found
        parts = [
            (tau - alive.start[alive.rows_at(tau)], part)
            for tau, alive, part in self._at_landmarks(lambda alive, tau: alive)
        ]
        if not parts:
            return found
        ages, whole = np.concatenate([age for age, _ in parts]), _joined([p for _, p in parts])
        for low, high in visit_age_bands(ages):
            rows = (low <= ages) & (ages <= high)
            found += self._checks(
                "visit_age", [_Outcomes(*(each[rows] for each in whole))], "", low, high
            )
        return found

    def of_gaps(self) -> list[ClinicCheck]:
        """With each important covariate hidden, and with only the first or the latest visit."""
        hidings: list[tuple[str, str, Callable[[Cohort, float], Cohort]]] = [
            ("hidden", self.fitted.covariates[j].name, partial(without_covariate, j=j))
            for j in self._important()
        ]
        study = self.fitted.card.study
        if study and study.usual_gap is not None and self.landmarks[-1] > 0:
            hidings += [("entry_only", "", entry_only), ("latest_only", "", latest_only)]
        return [
            check
            for kind, name, hide in hidings
            for check in self._checks(kind, [part for *_, part in self._at_landmarks(hide)], name)
        ]

    def _important(self) -> list[int]:
        model_at, shares = self.folds[0][1], np.zeros(len(self.fitted.covariates))
        for tau in self.fitted.spec.fitted_at(self.landmarks):
            variances = effect_variances(self.fitted, model_at(tau).forecaster)
            shares = np.maximum(shares, variances / max(variances.sum(), 1e-9))
        return [int(j) for j in np.argsort(-shares)[:MAX_HIDDEN] if shares[j] >= IMPORTANT]

    def _at_landmarks(
        self, hide: Callable[[Cohort, float], Cohort]
    ) -> Iterator[tuple[float, Cohort, "_Outcomes"]]:
        for fold, model_at in self.folds:
            for tau in self.landmarks:
                if (at_risk := fold.patients.is_at_risk(tau)).any():
                    alive, weight = fold.patients.take(at_risk), fold.weight(tau)[at_risk]
                    yield tau, alive, self._outcomes(model_at(tau), hide(alive, tau), weight)

    def _at_visits(self, fold: EvaluatedFold, model_at: ModelAt) -> Iterator["_Outcomes"]:
        """Of a patient's visits between two knots, a random one stands for them all. A patient at a
        visit is still followed, so their weight is G(τ)/G(X−)."""
        patients, spec, (first, last) = fold.patients, fold.spec, self.fitted.span
        later = patients.start > patients.entry[patients.patient]
        rows = np.flatnonzero(later & (first <= patients.start) & (patients.start <= last))
        interval = knot_interval(self.knots, patients.start[rows])
        for own in (rows[interval == k] for k in np.unique(interval)):
            seen, tau, count = one_visit_each(patients, own)
            followed = followed_to_exit(fold.censoring, seen, spec.horizon, tau)
            weight = count * weights_of(followed, np.ones(len(seen), bool), spec.settings.floor)
            for block, model in at_own_times(self.knots, model_at, tau):
                yield self._outcomes(model, seen.take(block), weight[block])

    def _outcomes(self, model: LandmarkModel, alive: Cohort, weight: Floats) -> "_Outcomes":
        model, horizon = model.evaluated(alive), self.fitted.spec.horizon
        covered = [
            verdicts(lower, upper, alive.event_time, alive.event, horizon)
            for lower, upper, _ in (model.prediction_set(alive, alpha) for alpha in self.alphas)
        ]
        return _Outcomes(alive.ids, weight, np.column_stack(covered))

    def _checks(
        self,
        kind: str,
        parts: list["_Outcomes"],
        covariate: str = "",
        low: float = 0.0,
        high: float = 0.0,
    ) -> list[ClinicCheck]:
        if not parts:
            return []
        ids, weight, covered = _joined(parts)
        patient = pd.factorize(ids)[0]
        return [
            ClinicCheck(
                kind, alpha, clustered_coverage(own == 1, weight, patient), covariate, low, high
            )
            for alpha, own in zip(self.alphas, covered.T, strict=True)
        ]


class _Outcomes(NamedTuple):
    ids: np.ndarray
    weight: Floats
    covered: Floats  # (rows, alphas)


def _joined(parts: list[_Outcomes]) -> _Outcomes:
    return _Outcomes(*map(np.concatenate, zip(*parts, strict=True)))


def clustered_coverage(covered: Bools, weight: Floats, patient: Ints) -> Coverage:
    """The weighted share p, with Wilson's interval at the sample size p(1 − p)/V, where V is the
    sandwich variance Σ (Σ w·(covered − p))² / (Σ w)², summed first within each patient."""
    share = float(weight @ covered / weight.sum())
    variance = (np.bincount(patient, weight * (covered - share)) ** 2).sum() / weight.sum() ** 2
    size = effective_size(np.bincount(patient, weight).astype(float))
    if covered.any() and not covered.all():
        size = min(share * (1 - share) / max(variance, 1e-300), effective_size(weight))
    return Coverage(int(patient.max()) + 1, min(share, 1.0), *wilson(min(share, 1.0), size))


def one_visit_each(patients: Cohort, rows: Ints) -> tuple[Cohort, Floats, Ints]:
    """Those with a visit among the ``rows``, the time of a random one, and how many they have."""
    rows = np.random.default_rng(0).permutation(rows)
    who, chosen, count = np.unique(patients.patient[rows], return_index=True, return_counts=True)
    return patients.take(who), patients.start[rows[chosen]], count


def without_covariate(alive: Cohort, tau: float, j: int) -> Cohort:
    """As though covariate ``j`` had never been recorded."""
    return replace(alive, values=np.where(np.arange(len(alive.names)) == j, np.nan, alive.values))


def entry_only(alive: Cohort, tau: float) -> Cohort:
    """As though nothing had been recorded after entry."""
    return alive.with_rows(alive.first_row, stop=alive.time)


def latest_only(alive: Cohort, tau: float) -> Cohort:
    """As though the record began with the values of the last visit by ``tau``."""
    values = np.where((alive.stop <= tau)[:, None], np.nan, alive.values)
    blank = ~alive.measured
    blank[alive.rows_at(tau)] = False
    return replace(alive, values=values, blank=blank)
