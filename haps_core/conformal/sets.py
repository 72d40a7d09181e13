"""Nested candidate sets, indexed by a: 0 is the widest, and the paper's θ is 1 − a/2."""

from dataclasses import dataclass

import numpy as np

from haps_core.arrays import Bools, Floats
from haps_core.conformal.forecast import Forecast

# A patient more likely than this to outlive the horizon gets a lower bound only.
OPEN_ABOVE = 0.10


@dataclass(frozen=True)
class Candidates:
    """Closed intervals, each array (patients, levels)."""

    lower: Floats
    upper: Floats
    # The score of a patient alive at the horizon: the share of their predicted probability
    # beyond it that the levels take in. It is never more than the true indicator.
    tail_score: Floats

    def scores(self, time: Floats, reached_horizon: Bools) -> Floats:
        """How well each set covers each patient's exit ``time``."""
        inside = (self.lower <= time[:, None]) & (time[:, None] <= self.upper)
        return np.where(reached_horizon[:, None], self.tail_score, inside)


@dataclass(frozen=True)
class Tails:
    """Quantile intervals that leave the share ``lower_share`` of a below and the rest above.

    ``None`` is the default mode's rule: a lower bound only for a patient whose upper end cannot
    be known, and equal tails for the others.
    """

    lower_share: float | None = None

    def candidates(self, forecast: Forecast, a: Floats) -> Candidates:
        """The sets at the levels ``a``."""
        if self.lower_share is None:
            return between_quantiles(forecast, a, np.where(forecast.beyond > OPEN_ABOVE, 1.0, 0.5))
        return between_quantiles(forecast, a, np.array([[self.lower_share]]))


def between_quantiles(forecast: Forecast, a: Floats, share: Floats) -> Candidates:
    """[q(a·f), q(1 − a·(1 − f))] for the lower-tail share f, (patients or 1, 1)."""
    below, above = a * share, a * (1 - share)
    lower = np.minimum(forecast.quantile(below), forecast.horizon)
    upper = forecast.quantile(1 - above)
    beyond = np.maximum(forecast.beyond, 1e-300)
    tail = (np.minimum(1 - below, beyond) - np.minimum(above, beyond)) / beyond
    return Candidates(lower, upper, np.where(np.isinf(upper), tail, 0.0))
