"""The automatic predictor: one model over landmarks of its own, from which each τ's starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from haps_core.censoring.horizon import usable_from
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.features import Trends
from haps_core.conformal.forecast import Forecaster, fit_forecaster, landmark_data
from haps_core.models.automatic import Pooled, SmoothHazardFit
from haps_core.models.curved_cox import Automatic
from haps_core.models.protocol import SurvivalData

LANDMARKS = 7
MAX_POOLED = 5000  # patients; each landmark's own model then sees them all


@dataclass(frozen=True)
class Pooling:
    """Its landmarks follow from the follow-up, so no τ's result depends on the others asked for."""

    features: Trends
    pooled: Pooled | None  # None if there is no event

    @classmethod
    def fit(cls, train: Cohort, names: Sequence[str], horizon: float) -> "Pooling":
        """Fit the pooled model."""
        end = min(horizon, float(np.quantile(train.time, 0.98)))
        begin = min(usable_from(train), 0.9 * end)
        features = Trends.fit(train, names, memory=(end - begin) / 6)
        dated = train.event & (train.time < horizon)
        if not dated.any():
            return cls(features, None)
        # Rare events are all kept, by taking more patients.
        stride = max(1, min(len(train) // MAX_POOLED, dated.sum() // 1000))
        sample = train.take(np.arange(0, len(train), stride))
        span = min(0.25 * begin + 0.75 * end, float(np.quantile(train.time, 0.8)))
        landmarks = [
            (tau, landmark_data(alive, replace(features, at=tau), tau, horizon))
            for tau in np.linspace(begin, max(span, begin), LANDMARKS).tolist()
            if len(alive := sample.at_risk(tau))
        ]
        if not any(data.event.any() for _, data in landmarks):
            return cls(features, None)
        return cls(features, Pooled.fit(landmarks, len(features.encoder.names)))

    def forecaster(self, train: Cohort, tau: float, horizon: float) -> Forecaster:
        """The prediction model at ``tau``."""
        learner = Automatic() if self.pooled is None else _AtLandmark(self.pooled, tau)
        return fit_forecaster(train, learner, replace(self.features, at=tau), tau, horizon, 0)


@dataclass(frozen=True)
class _AtLandmark:
    pooled: Pooled
    tau: float

    def fit(self, data: SurvivalData, seed: int) -> SmoothHazardFit:
        return self.pooled.at(self.tau, data)
