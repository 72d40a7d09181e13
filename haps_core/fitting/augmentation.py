"""HAPS-A's outcome models, S_k and ξ_k, and the calibration curve that they augment."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from haps_core.base.arrays import Floats, blocks
from haps_core.base.cached import cached_property
from haps_core.censoring.censoring_model import CensoringModel, shared_visits
from haps_core.censoring.ipcw import resolved, weighed_at, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.features import Current, fit_features
from haps_core.conformal import aipcw
from haps_core.conformal.calibration import PUBLISHED_GRID, CalibrationCurve
from haps_core.conformal.candidate_sets import Sets
from haps_core.conformal.forecast import Forecaster, landmark_data
from haps_core.conformal.mondrian_groups import Grouping
from haps_core.conformal.xi import Expectations, LinearXi
from haps_core.fitting.specification import ModelSpecification
from haps_core.models.km import KaplanMeier, fit_learner
from haps_core.models.protocol import Fitted
from haps_core.notes.note import Note, note

CELLS = 100
KNOTS = 4
MIN_ROWS = 20
XI_GRID = PUBLISHED_GRID


@dataclass(frozen=True)
class _Knot:
    """The training patients at risk at one time whose outcome is known, and S_k from them."""

    patients: Cohort
    weight: Floats  # 1/H_k
    features: Current
    survival: Fitted
    notes: tuple[Note, ...]


@dataclass
class Augmentation:
    """The making of one calibration curve. ``notes`` gathers the fallbacks of its models."""

    spec: ModelSpecification
    train: Cohort
    censoring: CensoringModel
    remember: Callable[[Hashable, Callable[[], _Knot], float | None], _Knot]
    notes: list[Note] = field(default_factory=list)

    def calibration_curve(
        self, forecaster: Forecaster, sets: Sets, grouping: Grouping | None, patients: Cohort
    ) -> CalibrationCurve:
        """The augmented curve of ``patients``. For everyone alive, those censored before τ count
        too."""
        spec, tau, grid = self.spec, forecaster.tau, self.spec.grid
        knots, since = np.union1d(self._shared_times, tau), spec.since(tau)
        if since is not None:
            knots, patients = knots[knots >= tau], patients.at_risk(tau)
        exits = np.quantile(self.train.time, np.linspace(0, 1, CELLS), method="inverted_cdf")
        end = spec.horizon if np.isfinite(spec.horizon) else max(patients.time.max(), exits[-1])
        edges = np.unique(np.r_[knots, exits[(knots[0] <= exits) & (exits < end)], end])
        middle = (edges[1:] + edges[:-1]) / 2
        xi = {knot: self._xi(knot, forecaster, sets) for knot in knots[knots < tau]}
        blend = np.array([np.interp(grid, XI_GRID, unit) for unit in np.eye(len(XI_GRID))])
        curve = CalibrationCurve.empty(grid)
        for block in blocks(len(patients)):
            part = patients.take(block)
            final, fall = self._weights(part, edges, since)
            alive = part.at_risk(tau)
            found = sets.candidates(forecaster, alive, grid)
            scores = found.scores(alive.time, alive.time >= spec.horizon)
            shares = grouping.shares(forecaster, alive) if grouping else None
            curve += CalibrationCurve.of(grid, final[part.time > tau], scores, shares)
            for begin, stop in pairwise(np.append(knots, np.inf)):
                here, cells = part.time > begin, (begin < middle) & (middle < stop)
                if not here.any():
                    break
                knot = self._knot(begin)
                x = knot.features.of(part.take(here))
                given = fall[here][:, cells], middle[cells], knot.survival.curves(x)
                if begin < tau:
                    parts = aipcw.before_landmark(*given, *xi[begin](x))
                    covered, total = (each.sum(axis=0) @ blend for each in parts)
                else:
                    own = found.take(alive.time > begin)
                    parts = aipcw.after_landmark(*given, own, spec.horizon)
                    covered, total = (each.sum(axis=0) for each in parts)
                curve = replace(curve, covered=curve.covered + covered, total=curve.total + total)
        return curve

    def _weights(
        self, patients: Cohort, edges: Floats, since: float | None
    ) -> tuple[Floats, Floats]:
        """Each patient's final weight, and the fall in their running weight over each cell."""
        horizon, floor = self.spec.horizon, self.spec.settings.floor
        times = np.minimum(edges, patients.time[:, None]), weighed_at(patients, horizon)
        followed = self.censoring.survival(patients, np.column_stack(times))
        if since is not None:
            followed /= np.maximum(followed[:, :1], 1e-300)
        final = weights_of(followed[:, -1], resolved(patients, horizon), floor)
        until = np.minimum(patients.time, horizon)
        return final, -np.diff(aipcw.running_weights(followed[:, :-1], edges, until, final, floor))

    @cached_property
    def _shared_times(self) -> Floats:
        """The knots besides τ: the visits or, where they are irregular, quartiles of follow-up."""
        horizon, times = self.spec.horizon, shared_visits(self.train)
        if times is None:
            exits = self.train.time[self.train.time < horizon]
            levels = np.arange(1, KNOTS) / KNOTS
            times = np.r_[0, np.quantile(exits, levels, method="lower") if len(exits) else []]
        known = np.sort(self.train.time[resolved(self.train, horizon)])
        enough = len(known) - np.searchsorted(known, times, "right") >= MIN_ROWS
        return np.unique(np.r_[0, times[enough & (times < horizon)]])

    def _knot(self, at: float) -> _Knot:
        only_at = None if at in self._shared_times else at
        knot = self.remember(("outcome", at), partial(self._fit_knot, at), only_at)
        self.notes += [replace(each, model="outcome") for each in knot.notes]
        return knot

    def _fit_knot(self, at: float) -> _Knot:
        spec, settings = self.spec, self.spec.settings
        known = self.train.take(resolved(self.train, spec.horizon) & self.train.is_at_risk(at))
        times = np.full(len(known), at), weighed_at(known, spec.horizon)
        so_far, onward = self.censoring.survival(known, np.column_stack(times)).T
        weight = 1 / np.maximum(onward / np.maximum(so_far, 1e-300), settings.floor)
        features = fit_features(self.train, self.train.names, at, settings.history)
        learner, notes = settings.learner("outcome_model"), []
        if len(known) < MIN_ROWS:
            learner, notes = KaplanMeier(), [note("few_outcomes_for_survival")]
        data = landmark_data(known, features, at, spec.horizon, weight)
        fitted = fit_learner(learner, data, settings.seed)
        notes += [replace(each, in_period=True) for each in fitted.notes]
        return _Knot(known, weight, features, fitted, tuple(notes))

    def _xi(self, at: float, forecaster: Forecaster, sets: Sets) -> Expectations:
        knot, settings = self._knot(at), self.spec.settings
        if not len(knot.patients):
            return lambda x: (np.zeros((len(x), len(XI_GRID))),) * 2
        reached = knot.patients.time > forecaster.tau
        covered = np.zeros((len(reached), len(XI_GRID)))
        for block in blocks(int(reached.sum())):
            rows = np.flatnonzero(reached)[block]
            part = knot.patients.take(rows)
            found = sets.candidates(forecaster, part, XI_GRID)
            covered[rows] = found.scores(part.time, part.time >= self.spec.horizon)
        x, given = knot.features.of(knot.patients), (reached * 1.0, covered, knot.weight)
        if len(x) >= MIN_ROWS and x.shape[1]:
            return settings.xi_learner().fit(x, *given, settings.seed)
        if x.shape[1]:
            self.notes.append(replace(note("few_outcomes_for_xi"), model="outcome"))
        mean = LinearXi().fit(x[:, :0], *given, settings.seed)
        return lambda rows: mean(rows[:, :0])
