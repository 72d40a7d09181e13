"""A model for a τ between two that were fitted, which needs no training patient."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import ChosenLevel
from haps_core.conformal.forecast import Forecast, Forecaster
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.models.curves import Curves, LinearCurves
from haps_core.models.incidence import incidence
from haps_core.notes.note import Note, note

STEPS = 300


def _known(patients: Cohort, tau: float) -> Cohort:
    """As known at ``tau``, with late entrants backdated so that the earlier model can be asked."""
    known = patients.known_at(tau)
    start = known.start.copy()
    start[known.first_row] = 0
    return replace(known, start=start)


@dataclass(frozen=True)
class BlendedForecaster(Forecaster):
    """Blends the hazards of the models on either side, each given survival to ``tau``.

    Only the later one has seen patients with what was recorded since the earlier, such as a
    relapse. So it alone serves a patient who has entered, or whose values have changed, since then.
    """

    earlier: Forecaster
    later: Forecaster

    def later_share(self, patients: Cohort) -> tuple[Floats, Floats]:
        """The later model's weight, and 1 for a patient who is new or changed; each a column."""
        used, known = np.unique(self.features.encoder.source), _known(patients, self.tau)
        then, now = (
            known.values[known.rows_at(features.at)][:, used]
            for features in (self.earlier.features, self.features)
        )
        changed = ((then != now) & ~np.isnan(now)).any(axis=1) | (patients.entry > self.earlier.tau)
        share = (self.tau - self.earlier.tau) / (self.later.tau - self.earlier.tau)
        return np.maximum(share, changed[:, None]), changed[:, None] * 1.0

    def forecast(self, patients: Cohort) -> Forecast:
        """Curves for ``patients``, who must all be at risk."""
        share, changed = self.later_share(patients)
        earlier = self.earlier.forecast(_known(patients, self.tau)).curves
        later = self.later.forecast(patients.known_at(self.tau)).curves
        end, knot = min(self.horizon, self.latest), self.later.tau
        times = self.tau + (end - self.tau) * np.linspace(0, 1, STEPS) ** 1.5
        before = np.minimum(times, knot)[None]

        def blend(earlier: Curves, later: Curves) -> Curves:
            since = earlier.hazard(np.array([[self.tau]]))
            # Up to its own τ the later model says nothing, so its first hazards stand in.
            gap = changed * later.hazard(before + knot - self.tau)
            gap += (1 - changed) * (earlier.hazard(before) - since)
            table = (1 - share) * (earlier.hazard(times[None]) - since)
            table += share * (gap + later.hazard(times[None]))
            return LinearCurves(times, table - table[:, :1])

        causes = list(map(blend, earlier.causes, later.causes))
        curves = causes[0] if len(causes) == 1 else incidence(*causes)
        return Forecast(curves, self.tau, self.horizon, self.earliest, self.latest)


@dataclass(frozen=True)
class BetweenLandmarks(LandmarkModel):
    """A patient's level is blended as their hazard is. ``curve`` is the nearer landmark's."""

    forecaster: BlendedForecaster
    _: KW_ONLY
    earlier: LandmarkModel
    later: LandmarkModel
    far_apart: bool

    @property
    def caveat(self) -> Note | None:
        """Whatever limits all of its ranges, at any α."""
        ends = {"earlier": self.earlier.tau, "later": self.later.tau}
        return note("landmarks_far_apart", **ends) if self.far_apart else None

    def choose(self, alpha: float) -> ChosenLevel:
        """If either side has to fall back on the widest set, so does this."""
        sides = sorted((m.choose(alpha) for m in (self.earlier, self.later)), key=lambda c: c.a > 0)
        if sides[0].a == 0:
            return sides[0]
        a = np.interp(self.tau, (self.earlier.tau, self.later.tau), [side.a for side in sides])
        return ChosenLevel(float(a), sides[0].note or sides[1].note)

    def levels(self, alive: Cohort, level: ChosenLevel, alpha: float) -> Floats:
        """Each patient's own level, (patients, 1)."""
        share = self.forecaster.later_share(alive)[0]
        earlier, later = (
            m.levels(known, m.choose(alpha), alpha)
            for m, known in (
                (self.earlier, _known(alive, self.tau)),
                (self.later, alive.known_at(self.tau)),
            )
        )
        return ((1 - share) * earlier + share * later) * (level.a > 0)


def between(
    earlier: LandmarkModel, later: LandmarkModel, tau: float, far_apart: bool
) -> LandmarkModel:
    """The model of one method at a ``tau`` strictly between two of its landmarks."""
    one, other = earlier.forecaster, later.forecaster
    if one.tau == other.tau:
        return replace(earlier, tau=tau)
    features = (
        one.features if one.features.at == other.features.at else replace(other.features, at=tau)
    )
    nearer = earlier if tau - earlier.tau < later.tau - tau else later
    ends = (
        tau + min(one.earliest - one.tau, other.earliest - other.tau),
        max(one.latest, other.latest),
    )
    forecaster = BlendedForecaster(
        features, nearer.forecaster.fitted, tau, one.horizon, *ends, one, other
    )
    return BetweenLandmarks(
        earlier.method, tau, forecaster, nearer.sets, nearer.curve,
        earlier=earlier, later=later, far_apart=far_apart,
    )  # fmt: skip
