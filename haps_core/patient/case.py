"""A patient together with the rules that apply to them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from haps_core.cohort.cohort import Cohort
from haps_core.conformal.rule import CAPPED, Rule, stack
from haps_core.conformal.sets import OPEN_ABOVE, Tails
from haps_core.diagnostics.verdict import UNSUPPORTED, Verdict
from haps_core.estimator import Haps
from haps_core.patient import outlook
from haps_core.patient.outlook import LOWER_LEVELS, UPPER_LEVELS, Outlook, Range
from haps_core.patient.scenario import up_to
from haps_core.words import Clock, percent, result_words

CURVE_POINTS = 160


@dataclass(frozen=True)
class Case:
    """A patient of the training cohort is ``held_out`` by id, so that their own outcome has no
    part in any range shown for them, a changed history's included. A new patient has None."""

    model: Haps
    patient: Cohort
    method: str
    alpha: float
    held_out: Any = None

    def rule(self, tau: float, method: str = "", sets: str | None = None) -> Rule:
        """The rule at ``tau``, of this case's method and kind of set unless others are named."""
        return self.model.rule(method or self.method, tau, sets, self.held_out)

    def range(self, tau: float, method: str = "") -> Range:
        """The range at ``tau``, at which the patient must be at risk."""
        return self._range(self.rule(tau, method), self.alpha)

    def words(self, tau: float, verdict: Verdict, clock: Clock) -> str:
        """The answer in sentences, which promise no more than the ``verdict`` supports."""
        now, supported = self.range(tau), verdict.level != UNSUPPORTED
        words = result_words(clock, tau, self.alpha, now.lower, now.upper, now.note, supported)
        if verdict.weak:
            forecaster, patient = self.rule(tau).forecaster, self.model.fitted.admit(self.patient)
            risk = 1 - forecaster.onward(patient, tau, np.array([verdict.risk_time])).item()
            for (low, high), coverage in verdict.weak.items():
                if low < risk <= high:
                    words += (
                        " Take care: among patients at this level of risk, the range held only "
                        f"{percent(coverage)} of the time."
                    )
        return words

    def ranges(self) -> pd.DataFrame:
        """The range at every landmark at which the patient is at risk."""
        patient = self.model.fitted.admit(self.patient)
        landmarks = self.model.settings.landmarks
        return stack([self.rule(t).intervals(patient.at_risk(t), self.alpha) for t in landmarks])

    def outlook(self, tau: float) -> Outlook:
        """The range, the percentiles and the curve at ``tau``."""
        rule, interval = self.rule(tau), self.range(tau)
        forecast = rule.forecaster.forecast(self.model.fitted.admit(self.patient))
        end = min(forecast.horizon, forecast.latest)
        # A published end that is only where follow-up stops claims nothing about survival.
        upper = math.inf if CAPPED in interval.note else interval.upper
        claimed = replace(interval, upper=upper)
        below = self.alpha * self._lower_share(rule, claimed)
        open_by_data = math.isinf(upper) and forecast.beyond.item() > OPEN_ABOVE
        found = {p: self._percentile(tau, p) for p in LOWER_LEVELS + UPPER_LEVELS}
        q = outlook.agreeing_percentiles(found, claimed, self.alpha, below, open_by_data)
        at_most = [(interval.lower, below), *((q[p], p) for p in LOWER_LEVELS)]
        at_most += [(end, p) for p in UPPER_LEVELS if math.isinf(q[p])]
        at_least = [(upper, 1 - self.alpha + below), *((q[p], p) for p in UPPER_LEVELS)]
        marks = np.array([time for time, _ in at_most + at_least if tau <= time < end])
        times = np.unique(
            np.r_[np.linspace(tau, end, CURVE_POINTS), marks, np.nextafter(marks, end)]
        )
        survival = forecast.curves.survival(times[None], left=True)[0]
        dead = 1 - survival / max(survival[0], 1e-300)
        return Outlook(
            tau, end, interval, q, times, outlook.agreeing_curve(times, dead, at_most, at_least)
        )

    def moves(self, since: float, tau: float) -> tuple[Range, dict[int, Range]]:
        """The range at ``tau`` had nothing changed after ``since``; and, by position, had only one
        covariate changed, for each of the model's whose change could matter."""
        now = up_to(self.patient, tau)
        frozen = now.values.copy()
        frozen[now.start > since] = now.values[now.rows_at(since)]

        def with_only(j: int) -> Range:
            values = np.where(np.arange(frozen.shape[1]) == j, now.values, frozen)
            return replace(self, patient=replace(now, values=values)).range(tau)

        differs, waited = ~np.isclose(frozen, now.values, equal_nan=True), with_only(-1)
        used = differs.any(axis=0) & np.isin(now.names, self.model.fitted.plan.covariates)
        found = {j: with_only(j) for j in np.flatnonzero(used).tolist()}
        return waited, {j: each for j, each in found.items() if differs[-1, j] or each != waited}

    def doubts(self, tau: float) -> list[str]:
        """Words for each value, up to ``tau``, that lies outside the training data."""
        return [words for _, words in self.model.fitted.outside(self.patient, tau, margin=0)]

    def _range(self, rule: Rule, alpha: float) -> Range:
        found = rule.intervals(self.model.fitted.admit(self.patient), alpha)
        return Range(float(found["lower"][0]), float(found["upper"][0]), found["note"][0])

    def _percentile(self, tau: float, level: float) -> float:
        is_lower = level < 0.5
        rule, alpha = self.rule(tau, sets="lower" if is_lower else "upper"), min(level, 1 - level)
        if rule.choose(alpha).a == 0:
            return math.nan
        bound = self._range(rule, alpha)
        return bound.lower if is_lower else math.inf if CAPPED in bound.note else bound.upper

    def _lower_share(self, rule: Rule, interval: Range) -> float:
        """The share of the range's misses that lie below it."""
        if math.isinf(interval.upper):
            return 1.0
        if isinstance(rule.sets, Tails):
            return 0.5 if rule.sets.lower_share is None else rule.sets.lower_share
        curves = rule.forecaster.forecast(self.model.fitted.admit(self.patient)).curves
        below = 1 - curves.survival(np.array([[interval.lower]]), left=True).item()
        above = curves.survival(np.array([[interval.upper]])).item()
        return below / (below + above) if below + above else 0.5
