"""The settings as they apply to one cohort: which models each method fits, and on what."""

from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass, replace

from haps_core.base.arrays import Floats
from haps_core.censoring.censoring_model import CensoringModel, fit_censoring, shared_visits
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.features import Visits, fit_features
from haps_core.conformal.calibration import DEFAULT_GRID, PUBLISHED_GRID
from haps_core.conformal.forecast import Forecaster, fit_forecaster
from haps_core.fitting.settings import BASELINES, Settings
from haps_core.models.automatic import Automatic, SampledAutomatic
from haps_core.models.cox import Cox
from haps_core.models.km import KaplanMeier


@dataclass(frozen=True)
class CalibrationTarget:
    """The variant and the landmark that a method is calibrated as. Equal ones share a curve."""

    family: str  # haps, haps-a, ipcw or lm
    tau: float

    @classmethod
    def of(cls, method: str, tau: float) -> "CalibrationTarget":
        """``ipcw`` and ``trunc`` are calibrated once, at time 0, whatever the landmark."""
        if method in ("ipcw", "trunc"):
            return cls("ipcw", 0.0)
        return cls("haps" if method == "haps-dr" else method, tau)

    @property
    def static(self) -> bool:
        """Whether only the covariates at entry are used."""
        return self.family in BASELINES

    def seen(self, cohort: Cohort) -> Cohort:
        """The cohort as this target's censoring model sees it."""
        if not self.static:
            return cohort
        alive = cohort.at_risk(self.tau)
        return replace(alive, values=alive.values[alive.first_row[alive.patient]])


MAIN = CalibrationTarget("haps", 0.0)


@dataclass(frozen=True)
class ModelSpecification:
    """The settings, with what they leave to the data filled in."""

    settings: Settings
    horizon: float  # infinite in published mode
    covariates: tuple[str, ...]
    censoring_covariates: tuple[str, ...]
    # With ``interpolate``, the times at which models are fitted. Any other τ is a blend of two.
    knots: tuple[float, ...] = ()

    @property
    def grid(self) -> Floats:
        """The levels a that calibration chooses among."""
        return PUBLISHED_GRID if self.settings.published else DEFAULT_GRID

    def fitted_at(self, times: Iterable[float]) -> list[float]:
        """The times of the models that answer at ``times``, in order."""
        found, knots = set(), self.knots
        for tau in times:
            inside = knots and knots[0] < tau < knots[-1] and tau not in knots
            k = bisect(knots, tau)
            found |= set(knots[k - 1 : k + 1]) if inside else {tau}
        return sorted(found)

    def since(self, tau: float) -> float | None:
        """When censoring starts to count in a weight at ``tau``; None is from the first."""
        return tau if self.settings.population == "followed" else None

    @property
    def weighted_since(self) -> set[float | None]:
        """The values of :meth:`since` at the landmarks."""
        return set(map(self.since, self.settings.landmarks))

    def scheme(self, train: Cohort, target: CalibrationTarget) -> str:
        """How G is cut into periods."""
        settings, learner = self.settings, self.settings.learner("censoring")
        if settings.censoring_scheme != "auto":
            return settings.censoring_scheme
        if isinstance(learner, Automatic):
            return "periods"
        if not isinstance(learner, Cox):
            return "global" if target.static or isinstance(learner, KaplanMeier) else "visits"
        if not settings.published:
            return "periods"
        if target.family in ("haps", "lm"):
            return "global"
        if shared_visits(train) is not None:
            return "visits"
        return "global" if target.static else "periods"

    def fit_censoring(
        self, train: Cohort, target: CalibrationTarget = MAIN, may_sample: bool = False
    ) -> CensoringModel:
        """G."""
        settings, names = self.settings, self.censoring_covariates
        learner, scheme = settings.learner("censoring"), self.scheme(train, target)
        if may_sample and isinstance(learner, Automatic):
            learner = SampledAutomatic()
        return fit_censoring(
            target.seen(train), learner, names, scheme, self.horizon, settings.seed
        )

    def fit_forecaster(self, train: Cohort, target: CalibrationTarget) -> Forecaster:
        """The prediction model."""
        settings, at = self.settings, 0.0 if target.static else target.tau
        learner = settings.baseline_learner() if target.static else settings.learner("predictor")
        sequence = getattr(learner, "sequence", False)
        features = fit_features(train, self.covariates, at, settings.history and not sequence)
        if sequence:
            features = Visits(features.encoder, at, timed=shared_visits(train) is None)
        return fit_forecaster(train, learner, features, target.tau, self.horizon, settings.seed)
