"""The prediction model at one landmark, and the quantiles that it gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from haps_core.arrays import Floats
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.features import Current
from haps_core.errors import HapsError
from haps_core.models.curves import Curves
from haps_core.models.km import fit_learner
from haps_core.models.protocol import Fitted, Learner, SurvivalData


@dataclass(frozen=True)
class Forecast:
    """Predicted curves for patients alive at ``tau``, with the mode's rule for their ends.

    ``earliest`` is the 0-quantile, and ``latest`` stands for a level that the curve never
    reaches: τ and infinity by default, the range of the training follow-up as published.
    """

    curves: Curves
    tau: float
    horizon: float
    earliest: float
    latest: float

    @cached_property
    def beyond(self) -> Floats:
        """1 − F: the predicted probability of reaching the horizon, (patients, 1)."""
        return self.curves.survival(np.array([[self.horizon]]), left=True)

    def quantile(self, p: Floats) -> Floats:
        """q(p), for ``p`` of shape (patients or 1, m)."""
        time = self.curves.quantile(p)
        return np.where(p <= 0, self.earliest, np.where(time < self.horizon, time, self.latest))


@dataclass(frozen=True)
class Forecaster:
    """A learner fitted to the patients at risk at ``tau``, on what was known by then."""

    features: Current
    fitted: Fitted
    tau: float
    horizon: float
    earliest: float
    latest: float

    def forecast(self, patients: Cohort) -> Forecast:
        """Curves for ``patients``, who must all be at risk."""
        curves = self.fitted.curves(self.features.of(patients))
        return Forecast(curves, self.tau, self.horizon, self.earliest, self.latest)

    def onward(self, patients: Cohort, tau: float, times: Floats) -> Floats:
        """Survival to ``times`` for patients alive at ``tau``, (patients, times)."""
        survival = self.forecast(patients).curves.survival(np.append(tau, times)[None])
        return survival[:, 1:] / np.maximum(survival[:, :1], 1e-300)


def landmark_data(
    alive: Cohort, features: Current, tau: float, horizon: float, weight: Floats | None = None
) -> SurvivalData:
    """A row a patient, with outcomes censored at the horizon."""
    stop, event = np.minimum(alive.time, horizon), alive.event & (alive.time < horizon)
    return SurvivalData.from_landmark(features.of(alive), features.names, tau, stop, event, weight)


def fit_forecaster(
    train: Cohort, learner: Learner, features: Current, tau: float, horizon: float, seed: int
) -> Forecaster:
    """Fit on outcomes censored at the horizon, which is infinite in published mode."""
    alive = train.at_risk(tau)
    if not len(alive):
        raise HapsError(
            f"No training patient is still followed at τ = {tau:g}. Choose an earlier τ."
        )
    fitted = fit_learner(learner, landmark_data(alive, features, tau, horizon), seed)
    ends = (tau, np.inf) if np.isfinite(horizon) else (alive.time.min(), alive.time.max())
    return Forecaster(features, fitted, tau, horizon, float(ends[0]), float(ends[1]))
