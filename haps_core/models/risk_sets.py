"""Sums over risk sets, and Efron's partial likelihood built from them."""

from dataclasses import dataclass

import numpy as np

from haps_core.base.arrays import Floats, positions
from haps_core.models.protocol import SurvivalData

LOST = 1e-100


class RiskSets:
    """Who is at risk at each distinct event time. Every sum takes time linear in the rows."""

    def __init__(self, data: SurvivalData) -> None:
        self.weight = data.weight
        self.events = np.flatnonzero(data.event & (data.weight > 0))
        self.times, self.time_of_event, ties = np.unique(
            data.stop[self.events], return_inverse=True, return_counts=True
        )
        # A row is at risk at times[enter:leave].
        self.enter = np.searchsorted(self.times, data.start, "right")
        self.leave = positions(self.times, data.stop, "right")
        self.late_entry = bool(self.enter.any())
        # Efron: of d tied events, the j-th has j/d of the tied rows removed from its risk set.
        self.term_time = np.repeat(np.arange(len(ties)), ties)
        rank = np.arange(len(self.events)) - (np.cumsum(ties) - ties)[self.term_time]
        self.removed = rank / ties[self.term_time]
        self.term_weight = (self.among_events(data.weight) / ties)[self.term_time]

    def among_at_risk(self, value: Floats) -> Floats:
        """The sum of a row's ``value`` over each risk set."""
        size = len(self.times) + 1
        change = np.bincount(self.leave, value, size)
        if self.late_entry:
            change = change - np.bincount(self.enter, value, size)
        return np.cumsum(change[:0:-1], dtype=float)[::-1]

    def among_events(self, value: Floats) -> Floats:
        """The sum of a row's ``value`` over the events at each time."""
        return np.bincount(self.time_of_event, value[self.events], len(self.times)).astype(float)

    def efron_sum(self, value: Floats) -> Floats:
        """The sum of ``value`` over the reduced risk set of each term of the likelihood."""
        at_risk, tied = self.among_at_risk(value), self.among_events(value)
        return at_risk[self.term_time] - self.removed * tied[self.term_time]

    def over_terms(self, term: Floats) -> Floats:
        """For each row, the sum of ``term`` over the reduced risk sets that hold it."""
        size = len(self.times)
        running = np.append(0.0, np.cumsum(np.bincount(self.term_time, term, size)))
        total = running[self.leave] - running[self.enter]
        own = np.bincount(self.term_time, term * self.removed, size)
        total[self.events] -= own[self.time_of_event]
        return total

    def likelihood(self, score: Floats) -> "PartialLikelihood":
        """Efron's partial likelihood at the log relative hazards ``score``."""
        risk = self.weight * relative_risk(score)
        # Rows that enter late are subtracted, so rounding could leave a sum at or below 0.
        denominator = np.maximum(self.efron_sum(risk), LOST)
        step = self.term_weight / denominator
        observed = np.zeros(len(score))
        observed[self.events] = self.weight[self.events]
        return PartialLikelihood(
            value=float(observed @ score - self.term_weight @ np.log(denominator)),
            risk=risk,
            denominator=denominator,
            observed=observed,
            expected=risk * self.over_terms(step),
            baseline=np.cumsum(np.bincount(self.term_time, step, len(self.times))),
        )


@dataclass(frozen=True)
class PartialLikelihood:
    """The log likelihood and its parts; its gradient in the scores is observed − expected."""

    value: float
    risk: Floats  # (rows,) weighted
    denominator: Floats  # (terms,)
    observed: Floats  # (rows,)
    expected: Floats  # (rows,)
    baseline: Floats  # (times,) cumulative hazard at score 0


def relative_risk(score: Floats) -> Floats:
    """exp(score), kept finite and above 0."""
    return np.exp(np.clip(score, -100, 100))
