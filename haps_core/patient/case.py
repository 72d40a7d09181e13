"""A patient together with the landmark models that apply to them."""

import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.spans import spans_ahead
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.conformal.sets import OPEN_ABOVE, Gradual, Tails
from haps_core.diagnostics.verdict import Verdict
from haps_core.fitting.fitted_model import FittedModel
from haps_core.notes.note import Note
from haps_core.patient import outlook
from haps_core.patient.outlook import LOWER_LEVELS, UPPER_LEVELS, Outlook, Range
from haps_core.patient.prognosis import Prognosis, prognoses, ranges_of

CURVE_POINTS = 160


class Model(Protocol):
    """What a case needs of :class:`haps_core.Haps`."""

    @property
    def fitted(self) -> FittedModel:
        """The fitted parts."""

    def landmark_model(
        self, method: str, tau: float, sets: str | None, held_out: Any
    ) -> LandmarkModel:
        """A new patient's model, or the one made without the patient ``held_out``."""


@dataclass(frozen=True)
class Case:
    """A patient of the training cohort is ``held_out`` by id, so that their own outcome has no
    part in any range shown for them, a changed history's included. A new patient has None."""

    model: Model
    patient: Cohort
    method: str
    alpha: float
    held_out: Any = None

    @property
    def known_from(self) -> float:
        """The time of the first visit that records a value which can change; failing any, entry."""
        patient, study = self.patient, self.model.fitted.card.study
        changing = np.isin(patient.names, study.changing if study else patient.names)
        return float(patient.start[patient.measured[:, changing].any(axis=1).argmax()])

    def landmark_model(
        self, tau: float, method: str = "", sets: str | None = None
    ) -> LandmarkModel:
        """The model at ``tau``, of this case's method and kind of set unless others are named."""
        return self.model.landmark_model(method or self.method, tau, sets, self.held_out)

    def range(self, tau: float, method: str = "") -> Range:
        """The range at ``tau``, at which the patient must be at risk."""
        return self._range(self.landmark_model(tau, method), self.alpha)

    def prognosis(self, tau: float, verdict: Verdict) -> Prognosis:
        """All that is said of the patient at ``tau``, where the cohort's is this ``verdict``."""
        fitted = self.model.fitted
        patient, spans = fitted.admit(self.patient), spans_ahead(tau, fitted.end, fitted.time_unit)
        return prognoses(fitted, self.landmark_model(tau), patient, self.alpha, [verdict], spans)[0]

    def ranges(self) -> dict[float, Range]:
        """The range at every landmark at which the patient is at risk, once they have a record."""
        landmarks = self.model.fitted.spec.settings.landmarks
        return {
            tau: self.range(tau)
            for tau in landmarks
            if self.known_from <= tau < self.patient.time[0]
        }

    def outlook(self, tau: float) -> Outlook:
        """The range, the percentiles and the curve at ``tau``."""
        landmark_model, interval = self.landmark_model(tau), self.range(tau)
        patient = self.model.fitted.admit(self.patient)
        forecast = landmark_model.forecaster.forecast(patient)
        end = min(forecast.horizon, forecast.latest)
        # A published end that is only where follow-up stops claims nothing about survival.
        upper = math.inf if interval.has("capped") else interval.upper
        claimed = replace(interval, upper=upper)
        below = self.alpha * self._lower_share(landmark_model, claimed)
        open_by_data = math.isinf(upper) and forecast.beyond.item() > OPEN_ABOVE
        found = {p: self._percentile(tau, p) for p in LOWER_LEVELS + UPPER_LEVELS}
        q = outlook.agreeing_percentiles(found, claimed, self.alpha, below, open_by_data)
        at_most = [(interval.lower, below), *((q[p], p) for p in LOWER_LEVELS)]
        at_most += [(end, p) for p in UPPER_LEVELS if math.isinf(q[p])]
        at_least = [(upper, 1 - self.alpha + below), *((q[p], p) for p in UPPER_LEVELS)]
        ahead = [tau + span.length for span in spans_ahead(tau, end, self.model.fitted.time_unit)]
        marks = np.array([*(t for t, _ in at_most + at_least if tau <= t < end), *ahead])
        times = np.unique(
            np.r_[np.linspace(tau, end, CURVE_POINTS), marks, np.nextafter(marks, end)]
        )
        survival = forecast.curves.survival(times[None], left=True)[0]
        dead = 1 - survival / max(survival[0], 1e-300)
        curve, competing = outlook.agreeing_curve(times, dead, at_most, at_least, ahead), 0.0
        if self.model.fitted.spec.settings.competing:
            (spared,), (free,) = landmark_model.forecaster.outcomes(patient, tau, times)
            competing = np.minimum(spared - free, curve)
        return Outlook(tau, end, interval, q, times, curve, competing)

    def moves(self, since: float, tau: float) -> tuple[Range, dict[int, Range]]:
        """The range at ``tau`` had nothing changed after ``since``; and, by position, had only one
        covariate changed, for each of the model's whose change could matter."""
        now = self.patient.known_at(tau)
        frozen = now.values.copy()
        frozen[now.start > since] = now.values[now.rows_at(since)]

        def with_only(j: int) -> Range:
            values = np.where(np.arange(frozen.shape[1]) == j, now.values, frozen)
            return replace(self, patient=replace(now, values=values)).range(tau)

        differs, waited = ~np.isclose(frozen, now.values, equal_nan=True), with_only(-1)
        used = differs.any(axis=0) & np.isin(now.names, self.model.fitted.spec.covariates)
        found = {j: with_only(j) for j in np.flatnonzero(used).tolist()}
        return waited, {j: each for j, each in found.items() if differs[-1, j] or each != waited}

    def doubts(self, tau: float) -> list[Note]:
        """A note for each value, up to ``tau``, that lies outside the training data."""
        return [each for _, each in self.model.fitted.outside(self.patient, tau, margin=0)]

    def _range(self, landmark_model: LandmarkModel, alpha: float) -> Range:
        return ranges_of(landmark_model, self.model.fitted.admit(self.patient), alpha)[0]

    def _percentile(self, tau: float, level: float) -> float:
        if self.model.fitted.knots:
            return math.nan  # It holds the calibration of its own kind of set alone.
        is_lower = level < 0.5
        landmark_model, alpha = (
            self.landmark_model(tau, sets="lower" if is_lower else "upper"),
            min(level, 1 - level),
        )
        if landmark_model.choose(alpha).a == 0:
            return math.nan
        bound = self._range(landmark_model, alpha)
        return bound.lower if is_lower else math.inf if bound.has("capped") else bound.upper

    def _lower_share(self, landmark_model: LandmarkModel, interval: Range) -> float:
        """The share of the range's misses that lie below it."""
        if math.isinf(interval.upper):
            return 1.0
        if isinstance(landmark_model.sets, Tails):
            return (
                0.5 if landmark_model.sets.lower_share is None else landmark_model.sets.lower_share
            )
        forecast = landmark_model.forecaster.forecast(self.model.fitted.admit(self.patient))
        if isinstance(landmark_model.sets, Gradual):
            return float(landmark_model.sets.lower_shares(forecast).item())
        curves = forecast.curves
        below = 1 - curves.survival(np.array([[interval.lower]]), left=True).item()
        above = curves.survival(np.array([[interval.upper]])).item()
        return below / (below + above) if below + above else 0.5
