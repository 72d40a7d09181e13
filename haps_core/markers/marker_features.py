"""What a learner sees at one landmark when there is a model of the markers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from haps_core.base.arrays import Bools, Floats, Ints, Times
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.features import Current
from haps_core.markers.imputation import DRAWS, Population, level_draws
from haps_core.markers.marker_model import USUAL, Estimate, MarkerModel
from haps_core.markers.visits import first_and_last, latest

# The learner already allows for the uncertainty that its training patients had. Only a variance
# beyond this quantile of theirs, by more than this share of the prior's, is added.
USUAL_VARIANCE, NEGLIGIBLE = 0.5, 0.02
MEMORY = 1 / 7  # of the follow-up: a change of level fades by a factor e over this time
RECENT_GAPS = 3
TIMING = ("time since the last visit", "time between recent visits")


class Evidence(NamedTuple):
    """What a record says of each feature, as in :mod:`haps_core.markers.imputation`."""

    value: Floats  # (patients, features)
    precision: Floats  # a category's are left infinite
    kept: Floats  # (patients, categories) the chance that the recorded level has not been lost

    @property
    def is_partial(self) -> Bools:
        """For each patient, whether anything is unknown."""
        return np.asarray(np.isfinite(self.precision).any(axis=1) | (self.kept < 1).any(axis=1))

    def take(self, which: Bools | Ints) -> "Evidence":
        """Of some of the patients."""
        return Evidence(*(each[which] for each in self))


@dataclass(frozen=True)
class MarkerFeatures(Current):
    """The standardised covariates, with each marker smoothed; then each marker's trend, each recent
    change of level, and the timing of the visits. ``at`` may hold a time for each patient."""

    model: MarkerModel
    usual_ages: Floats  # of each marker, then each category
    usual_variances: Floats  # (markers, 2) of the level and the trend
    timing: Floats  # (timing features, 3) the least, the mean and the greatest that are used
    population: Population

    @classmethod
    def fit(cls, model: MarkerModel, alive: Cohort, at: float) -> tuple["MarkerFeatures", Floats]:
        """From the training patients at risk at ``at``; with the learner's input for them."""
        usual = np.array([each.usual_age for each in (*model.markers, *model.categories)], float)
        none, nobody = np.empty(0), Population(np.empty(0), np.empty((0, 0)))
        features = cls(model.encoder, at, model, usual, none, none, nobody)
        if model.scheduled:
            usual = _quantiles(model.ages(alive, at, features.dated), [USUAL])[:, 0]
            features = replace(features, usual_ages=usual)
        record = features._record(alive)
        variances = np.array([each.variance for pair in record.markers for each in pair])
        measured = np.repeat(~np.isnan(record.overdue[:, : len(model.markers)]), 2, axis=1)
        variances = np.where(measured, variances.T.reshape(measured.shape), np.nan)
        features = replace(
            features,
            usual_variances=_quantiles(variances, [USUAL_VARIANCE]).reshape(-1, 2),
            timing=_quantiles(record.timing, [0.01, 0.5, 0.99]),
        )
        evidence, direct = features._evidence(record)
        features = replace(features, population=Population.fit(direct))
        return features, features.mean(evidence)

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        own, model = self.encoder.names, self.model
        trends = (f"{own[marker.column]}, trend" for marker in model.markers)
        changes = (f"{own[k]}, recent change" for k in model.changing)
        return (*own, *trends, *changes, *(TIMING if len(model.visit_ages) else ()))

    @cached_property
    def sources(self) -> Ints:
        """The covariate behind each column; −1 for the timing of the visits."""
        own = self.encoder.source
        found = np.r_[own, self.model.sources, own[self.model.changing]]
        return np.pad(found, (0, len(self.names) - len(found)), constant_values=-1)

    @property
    def dated(self) -> list[int]:
        """The covariates of ``usual_ages``."""
        return [*self.model.sources.tolist(), *(c.covariate for c in self.model.categories)]

    def of(self, patients: Cohort) -> Floats:
        """The learner's input, with the conditional mean in place of what is not known."""
        return self.mean(self.evidence(patients))

    def evidence(self, patients: Cohort) -> Evidence:
        """From the visits up to ``at`` alone."""
        return self._evidence(self._record(patients))[0]

    def mean(self, evidence: Evidence) -> Floats:
        """(patients, features)."""
        x = evidence.value.copy()
        for rows in chunks(np.flatnonzero(evidence.is_partial)):
            part = evidence.take(rows)
            x[rows] = self.population.given(part.precision).mean(self._levels(part, False))[:, 0]
        return x

    def draws(self, evidence: Evidence, effects: Floats) -> Floats:
        """(patients, draws, features). ``effects`` give the risk index to spread them along."""
        conditional = self.population.given(evidence.precision)
        x = conditional.mean(self._levels(evidence, True))
        x[..., conditional.columns] += conditional.deviations(effects)
        return x

    def gaussian_precision(self, evidence: Evidence) -> Floats:
        """The precisions with each category taken as a measurement whose correlation with its
        recorded level is ``kept``."""
        precision = evidence.precision.copy()
        for columns, kept in zip(self._indicators, evidence.kept.T, strict=True):
            variance = np.diag(self.population.covariance)[columns]
            precision[:, columns] = _precision(kept[:, None] ** 2, variance)
        return precision

    @cached_property
    def _indicators(self) -> list[Ints]:
        return [np.flatnonzero(self.encoder.source == c.covariate) for c in self.model.categories]

    def _levels(self, evidence: Evidence, drawn: bool) -> Floats:
        """The values, (patients, draws or 1, features), with each uncertain category drawn or at
        its chances. A lost level's are the regression of its indicators on the rest."""
        y = np.repeat(evidence.value[:, None], DRAWS if drawn else 1, axis=1)
        if (evidence.kept == 1).all():
            return y
        conditional = self.population.given(self.gaussian_precision(evidence))
        expected, scaling = conditional.mean(evidence.value[:, None])[:, 0], self.model.scaling
        for k in np.flatnonzero((evidence.kept < 1).any(axis=0)).tolist():
            columns, rows = self._indicators[k], np.flatnonzero(evidence.kept[:, k] < 1)
            centre, spread = scaling.centre[columns], scaling.spread[columns]
            chances = np.clip(expected[np.ix_(rows, columns)] * spread + centre, 0, 1)
            chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1)
            indicators = level_draws(chances, k) if drawn else chances[:, None]
            y[np.ix_(rows, np.arange(y.shape[1]), columns)] = (indicators - centre) / spread
        return y

    def _record(self, patients: Cohort) -> "_Record":
        model, at = self.model, self.at
        overdue = np.maximum(model.ages(patients, at, self.dated) - self.usual_ages, 0)
        now = patients.values[patients.rows_at(at)]
        markers = [
            model.estimates(marker, patients, at, late)
            for marker, late in zip(model.markers, overdue.T, strict=False)
        ]
        changes = _recent_changes(model, patients, at)
        return _Record(now, overdue, markers, changes, *_timing(model, patients, at))

    def _evidence(self, record: "_Record") -> tuple[Evidence, Floats]:
        """With the features as the record alone gives them, NaN where it says nothing."""
        model, count = self.model, len(self.model.markers)
        low, centre, high = self.timing.T
        direct = np.hstack(
            [
                model.standardised(record.now),
                np.zeros((len(record.now), count)),
                record.changes,
                np.clip(record.timing, low, high) - centre,
            ]
        )
        direct[np.isnan(record.now[:, self.sources]) & (self.sources >= 0)] = np.nan
        missing = np.isnan(direct)
        value, precision = np.nan_to_num(direct), np.where(missing, 0, np.inf)
        for k, (marker, pair) in enumerate(zip(model.markers, record.markers, strict=True)):
            columns = marker.column, len(self.encoder.names) + k
            for c, estimate, usual in zip(columns, pair, self.usual_variances[k], strict=True):
                direct[:, c] = np.where(missing[:, c], np.nan, estimate.mean)
                value[:, c], precision[:, c] = _as_measurement(estimate, usual)
                precision[missing[:, c], c] = 0
        if len(self.timing):
            precision[:, -len(self.timing) :] = _precision(record.trusted, TIMING_VARIANCE)
        kept = np.empty((len(direct), len(model.categories)))
        for k, (category, columns) in enumerate(
            zip(model.categories, self._indicators, strict=True)
        ):
            unusual = record.now[:, category.covariate] != self.encoder.fill[columns[0]]
            lost = category.rates[unusual * 1] * record.overdue[:, count + k]
            kept[:, k], precision[:, columns] = np.nan_to_num(np.exp(-lost)), np.inf
        return Evidence(value, precision, kept), direct


TIMING_VARIANCE = 0.3


class _Record(NamedTuple):
    now: Floats  # the latest stored values
    overdue: Floats  # by how long, for each dated covariate; NaN if it was never recorded
    markers: list[tuple[Estimate, Estimate]]
    changes: Floats
    timing: Floats
    trusted: Floats  # the reliability of the timing


def chunks(rows: Ints, size: int = 250) -> list[Ints]:
    """Few enough patients at a time for a matrix, or a set of draws, for each."""
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def _precision(reliability: Floats, variance: Floats | float) -> Floats:
    """That of a measurement which explains this share of a quantity's variance."""
    with np.errstate(divide="ignore"):
        return reliability / (variance * (1 - reliability))


def _as_measurement(estimate: Estimate, usual: float) -> tuple[Floats, Floats]:
    """The value and precision of a noisy measurement of the estimate that usual visits would give.

    That estimate has the prior variance P = V − usual, and the record explains the share
    ρ = (V − v)/P of it. Undoing the BLUP's shrinkage by ρ lets the patients at risk take the place
    of the mixed model's prior, which knows nothing of survival or of the other covariates.
    """
    spread = np.maximum(estimate.prior_variance - usual, 1e-6)
    excess = estimate.variance - usual - NEGLIGIBLE * estimate.prior_variance
    reliability = np.clip(1 - excess / spread, 1e-3, 1)
    value = estimate.prior_mean + (estimate.mean - estimate.prior_mean) / reliability
    return value, _precision(reliability, spread)


def _recent_changes(model: MarkerModel, patients: Cohort, at: Times) -> Floats:
    """Each indicator's last step, faded by the time since. It is NaN for an unusual level in a
    record that begins late, which does not say when that level came."""
    found = np.zeros((len(model.changing), len(patients)))
    if not len(found):
        return found.T
    so_far, x = patients.start <= patients.by_row(at), model.encoder.encode(patients.values)
    follows = np.diff(patients.patient, prepend=-1) == 0
    for row, k in zip(found, model.changing, strict=True):
        stored = patients.values[:, model.encoder.source[k]]
        known = so_far & ~np.isnan(stored)
        step, compared = np.diff(x[:, k], prepend=0), known & follows & np.roll(known, 1)
        step[~compared] = np.nan
        undated = known & ~compared & (patients.start > model.origin)
        marked = (compared & (step != 0)) | (undated & (stored != model.encoder.fill[k]))
        since = at - latest(patients, marked, patients.start)
        faded = latest(patients, marked, step) * np.exp(-since / (MEMORY * model.length))
        row[:] = np.where(np.isnan(since), 0, faded / model.scaling.spread[k])
    return found.T


def _timing(model: MarkerModel, patients: Cohort, at: Times) -> tuple[Floats, Floats]:
    """The logs of the time since the last visit and of the mean of the gaps before it, and the
    reliability of each, which falls to 0 as the time outgrows those that the study saw."""
    if not len(model.visit_ages):
        return np.empty((len(patients), 0)), np.empty((len(patients), 0))
    rows = model.is_visit(patients) & (patients.start <= patients.by_row(at))
    first, last = first_and_last(patients.patient[rows], len(patients))
    time, gaps = np.append(patients.start[rows], np.nan), np.minimum(last - first, RECENT_GAPS)
    seen = time[np.where(gaps >= 0, last, -1)]
    spacing = (seen - time[np.where(gaps > 0, last - gaps, -1)]) / np.maximum(gaps, 1)
    times, (typical, rare, unseen) = np.column_stack([at - seen, spacing]), model.visit_ages
    trusted = np.nan_to_num(np.clip((unseen - times) / (unseen - rare), 0, 1))
    return np.log(times / typical + 0.5), trusted


def _quantiles(x: Floats, levels: list[float]) -> Floats:
    """Of each column's known values, (columns, levels); 0 if it has none."""
    found = np.zeros((x.shape[1], len(levels)))
    for row, column in zip(found, x.T, strict=True):
        if len(known := np.sort(column[~np.isnan(column)])):
            row[:] = known[np.round(np.array(levels) * (len(known) - 1)).astype(int)]
    return found
