"""Columns on a common scale, with long tails drawn in. No outcome is looked at."""

from dataclasses import dataclass

import numpy as np

from haps_core.base.arrays import Floats, centre_and_spread

SKEWED = 1.0
# A rare yes is not blown up to the spread of a common one.
LEAST_BINARY_SPREAD = 0.3


@dataclass(frozen=True)
class Scaling:
    """A column with a ``knee`` above 0 is taken as asinh(x / knee), which is a log for large x."""

    knee: Floats
    centre: Floats
    spread: Floats  # infinite for a constant column

    @classmethod
    def fit(cls, x: Floats) -> "Scaling":
        """From the training rows."""
        knee = np.zeros(x.shape[1])
        binary = ((x == 0) | (x == 1)).all(axis=0)
        for j in np.flatnonzero(~binary & (x.min(axis=0) >= 0) & (np.ptp(x, axis=0) > 0)):
            if (skew := _skew(x[:, j])) > SKEWED:
                own = float(np.quantile(x[x[:, j] > 0, j], 0.1))
                knee[j] = own if abs(_skew(np.arcsinh(x[:, j] / own))) < skew else 0
        drawn_in = cls(knee, np.zeros(len(knee)), np.ones(len(knee))).of(x)
        centre, spread = centre_and_spread(drawn_in)
        return cls(knee, centre, np.where(binary, np.maximum(spread, LEAST_BINARY_SPREAD), spread))

    def only(self, columns: list[int]) -> "Scaling":
        """That of some of the columns."""
        return Scaling(self.knee[columns], self.centre[columns], self.spread[columns])

    def of(self, x: Floats) -> Floats:
        """The standardised rows."""
        if (skewed := self.knee > 0).any():
            x = x.copy()
            x[:, skewed] = np.arcsinh(x[:, skewed] / self.knee[skewed])
        return (x - self.centre) / self.spread


def _skew(values: Floats) -> float:
    z = (values - values.mean()) / values.std()
    return float((z * z * z).mean())
