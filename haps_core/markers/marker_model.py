"""From a record to estimates of the patient's present state, each with its variance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from haps_core.base.arrays import Bools, Floats, Ints, Times
from haps_core.censoring.model import shared_visits
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.columns import carry_forward
from haps_core.cohort.encoding import Encoder
from haps_core.cohort.features import MAX_TRENDS, SCALING_ROWS
from haps_core.cohort.scaling import Scaling
from haps_core.markers.mixed_model import Measurements, MixedModel, State
from haps_core.markers.visits import age_quantiles, first_and_last, gaps_after, latest
from haps_core.models.cox import Cox
from haps_core.models.protocol import SurvivalData

MAX_PATIENTS = 1500  # to fit a marker's seven parameters
MAX_MEASUREMENTS = 50  # of one patient: earlier ones add next to nothing
USUAL = 0.9  # a value is overdue once it is older than this quantile of the study's
# Quantiles of the time since the last visit: the typical one, and those between which it stops
# counting as evidence, because the study saw too few patients who were away so long.
VISIT_LEVELS = [0.5, 0.95, 0.99]
# The prior of the share of a marker's residual that predicts the event.
RESIDUAL_SHARE, RESIDUAL_SHARE_SD = 0.3, 0.35


class Estimate(NamedTuple):
    """A quantity's mean and variance given the record, and given no measurement."""

    mean: Floats
    variance: Floats
    prior_mean: Floats
    prior_variance: Floats


@dataclass(frozen=True)
class Marker:
    """A time-varying measurement.

    Its feature is the BLUP plus ``residual_share`` of the last residual. The share is 0 where the
    residual is mere noise, and 1 where the hazard follows the measured value itself. Once the value
    is overdue its residual is forgotten, by a factor e in each ``fading``.
    """

    column: int
    mixed: MixedModel
    residual_share: float
    usual_age: float
    fading: float

    def level(self, last: State, value: Floats, wait: Floats, at: Floats, kept: Floats) -> Estimate:
        """From the state after the last measurement, its ``value``, and the share of the residual
        that is ``kept``. ``wait`` and ``at`` are in the mixed model's time."""
        mixed, share = self.mixed, self.residual_share * kept
        mixture = State(
            share * value + (1 - share) * last.level,
            last.slope,
            (1 - share) ** 2 * last.level_variance,
            (1 - share) * last.covariance,
            last.slope_variance,
        ).after(wait, mixed.walk)
        prior, noise = mixed.prior(at), self.residual_share**2 * mixed.noise
        variance = mixture.level_variance + noise * (1 - kept**2)
        return Estimate(mixture.level, variance, prior.level, prior.level_variance + noise)

    def trend(self, last: State, wait: Floats, at: Floats) -> Estimate:
        """The part of the slope that the level does not imply, in prior standard deviations."""
        now, prior = last.after(wait, self.mixed.walk), self.mixed.prior(at)
        implied = prior.covariance / prior.level_variance
        scale = np.maximum(prior.slope_variance - implied * prior.covariance, 1e-2)
        mean = now.slope - prior.slope - implied * (now.level - prior.level)
        variance, prior_variance = (
            (s.slope_variance - 2 * implied * s.covariance + implied**2 * s.level_variance) / scale
            for s in (now, prior)
        )
        return Estimate(mean / np.sqrt(scale), variance, 0 * mean, prior_variance)


@dataclass(frozen=True)
class Category:
    """A category or a switch. An overdue level is forgotten at one of two ``rates``: the first for
    the typical level, and the second for any other. Both are 0 if it is recorded only as it
    changes, as a relapse is: no news is then no change."""

    covariate: int
    usual_age: float
    rates: Floats


@dataclass(frozen=True)
class MarkerModel:
    """All that is learnt from the training patients' histories, whatever the landmark."""

    encoder: Encoder
    scaling: Scaling
    origin: float  # the mixed models' time counts from here, in units of ``length``
    length: float
    markers: tuple[Marker, ...]
    categories: tuple[Category, ...]
    changing: Ints  # the categories' columns that change over time
    scheduled: bool  # all patients keep to one short schedule of visits
    # Quantiles of the time since the last visit; empty if that is not used.
    visit_ages: Floats

    @classmethod
    def fit(cls, train: Cohort, names: Sequence[str], timing: bool) -> "MarkerModel":
        """``timing`` says whether the times of the visits may be used as features."""
        encoder, origin = Encoder.fit(train, names), float(train.entry.min())
        some = train.values[:: 1 + len(train.values) // SCALING_ROWS]
        discrete = np.array([bool(train.covariates[j].words) for j in encoder.source], bool)
        varies, schedule = train.varies[encoder.source], shared_visits(train)
        model = cls(
            encoder,
            Scaling.fit(encoder.encode(some)),
            origin,
            float(train.time.max()) - origin,
            markers=(),
            categories=tuple(
                _category(train, j, encoder.fill[encoder.source == j][0])
                for j in np.unique(encoder.source[discrete]).tolist()
            ),
            changing=np.flatnonzero(varies & discrete)[:MAX_TRENDS],
            scheduled=schedule is not None and len(schedule) > 1,
            visit_ages=np.empty(0),
        )
        columns = np.flatnonzero(varies & ~discrete).tolist()
        model = replace(model, markers=tuple(model._marker(train, k) for k in columns))
        if not model.markers:
            return model
        shares = zip(model.markers, model._residual_shares(train).tolist(), strict=True)
        ages = age_quantiles(gaps_after(train, model.is_visit(train)), VISIT_LEVELS)
        return replace(
            model,
            markers=tuple(replace(marker, residual_share=share) for marker, share in shares),
            visit_ages=ages if timing else np.empty(0),
        )

    @cached_property
    def sources(self) -> Ints:
        """The covariate behind each marker."""
        return self.encoder.source[[marker.column for marker in self.markers]]

    def standardised(self, values: Floats) -> Floats:
        """Rows of ``Cohort.values`` as standardised columns, with typical values in the gaps."""
        return self.scaling.of(self.encoder.encode(values))

    def is_visit(self, patients: Cohort) -> Bools:
        """The rows on which some marker was measured."""
        return np.asarray(patients.measured[:, self.sources].any(axis=1))

    def ages(self, patients: Cohort, at: Times, covariates: Sequence[int]) -> Floats:
        """How long before ``at`` each was last recorded, (patients, covariates); NaN if never."""
        so_far = patients.start <= patients.by_row(at)
        found = np.empty((len(covariates), len(patients)))
        for row, j in zip(found, covariates, strict=True):
            row[:] = at - latest(patients, so_far & patients.measured[:, j], patients.start)
        return found.T

    def estimates(
        self, marker: Marker, patients: Cohort, at: Times, overdue: Floats
    ) -> tuple[Estimate, Estimate]:
        """A marker's level and trend at ``at``, from the measurements up to then alone."""
        data = self._measurements(patients, marker.column, patients.start <= patients.by_row(at))[0]
        first, last = first_and_last(data.patient, len(patients))
        now, never = self._clock(np.broadcast_to(at, len(patients))), first > last
        # A patient who was never measured has the prior's state at the origin.
        blank = marker.mixed.prior(np.zeros(1))
        last = np.where(never, -1, last)
        states = zip(marker.mixed.filtered(data), blank, strict=True)
        state = State(*(np.append(each, prior)[last] for each, prior in states))
        value, wait = np.append(data.value, 0)[last], now - np.append(data.time, 0)[last]
        kept = np.where(never, 0, np.exp(-overdue / marker.fading))
        return marker.level(state, value, wait, now, kept), marker.trend(state, wait, now)

    def _clock(self, time: Floats) -> Floats:
        return np.maximum(time - self.origin, 0) / self.length

    def _measurements(
        self, patients: Cohort, column: int, among: Bools
    ) -> tuple[Measurements, Ints]:
        """With the rows that they come from."""
        j = self.encoder.source[column]
        rows = np.flatnonzero(among & patients.measured[:, j])
        last = first_and_last(patients.patient[rows], len(patients))[1]
        rows = rows[last[patients.patient[rows]] - np.arange(len(rows)) < MAX_MEASUREMENTS]
        value = self.scaling.only([column]).of(patients.values[rows, j][:, None])[:, 0]
        time = self._clock(patients.start[rows])
        return Measurements(len(patients), patients.patient[rows], time, value), rows

    def _marker(self, train: Cohort, column: int) -> Marker:
        measured = train.measured[:, self.encoder.source[column]]
        who = np.unique(train.patient[measured])
        sampled = np.isin(train.patient, who[:: 1 + len(who) // MAX_PATIENTS])
        mixed = MixedModel.fit(self._measurements(train, column, sampled)[0])
        gaps = gaps_after(train, measured)
        usual, typical = age_quantiles(gaps, [USUAL, 0.5]).tolist()
        return Marker(column, mixed, RESIDUAL_SHARE, usual, typical / 2)

    def _residual_shares(self, train: Cohort) -> Floats:
        """Each marker's residual's effect over its BLUP's, in a time-varying Cox model, shrunk."""
        sample = train.take(np.arange(0, len(train), 1 + int(train.event.sum()) // MAX_PATIENTS))
        x, residuals = self.standardised(sample.values), []
        for marker in self.markers:
            data, rows = self._measurements(sample, marker.column, np.ones(len(x), bool))
            residual = np.full((len(x), 1), np.nan)
            residual[rows, 0] = data.value - marker.mixed.filtered(data).level
            residuals.append(np.nan_to_num(carry_forward(residual, sample.patient)))
            x[:, marker.column] -= residuals[-1][:, 0]
        event = np.zeros(len(x), bool)
        event[sample.last_row] = sample.event
        if not event.any():
            return np.full(len(residuals), RESIDUAL_SHARE)
        x = np.hstack([x, *residuals])
        data = SurvivalData(
            x, ("",) * x.shape[1], sample.start, sample.stop, event, np.ones(len(x))
        )
        fit, own = Cox(ridge=1).fit(data), slice(-len(residuals), None)
        effect = fit.coefficients[[marker.column for marker in self.markers]]
        # The information on a coefficient is about the events times its column's variance.
        information = event.sum() * x[:, own].var(axis=0)
        prior = RESIDUAL_SHARE_SD**-2
        weighted = information * effect * fit.coefficients[own] + prior * RESIDUAL_SHARE
        return np.clip(weighted / (information * effect**2 + prior), 0, 1)


def _category(train: Cohort, j: int, typical: float) -> Category:
    """A level that is left at the rate r, and that a share π have, is forgotten at r/(1 − π)."""
    rows = train.measured[:, j]
    level, gaps = train.values[rows, j], gaps_after(train, rows)
    followed = np.diff(train.patient[rows], append=-1) == 0
    left = followed & (level != np.roll(level, -1))
    if not 0 < left.sum() < 0.9 * followed.sum():
        return Category(j, 0.0, np.zeros(2))
    rates = [
        (left & own).sum() / max(gaps[followed & own].sum(), 1e-300) / max(1 - share, 1e-3)
        for own, share in ((level == typical, np.mean(level == typical)), (level != typical, 0))
    ]
    return Category(j, float(age_quantiles(gaps, [USUAL])[0]), np.array(rates))
