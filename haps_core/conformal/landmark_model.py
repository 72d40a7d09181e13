"""What Algorithm 1 leaves: everything needed to give a patient an interval at one landmark."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Floats, Ints, blocks, repeated
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import Covariate
from haps_core.conformal.calibration import CalibrationCurve, ChosenLevel
from haps_core.conformal.candidate_sets import Sets, Tails
from haps_core.conformal.curve_shrinkage import GROUP_PRIOR_SIZE
from haps_core.conformal.forecast import Forecaster
from haps_core.conformal.level_table import LevelTable
from haps_core.conformal.mondrian_groups import Grouping
from haps_core.markers.marker_features import MarkerFeatures
from haps_core.notes.note import Note, note

Columns = dict[str, NDArray[Any]]
RowNotes = list[tuple[Note, Ints]]  # each note, with the patients whom it concerns


@dataclass(frozen=True)
class LandmarkModel:
    """One method at one τ: a forecaster, its nested sets, and the curve that picks among them."""

    method: str
    tau: float
    forecaster: Forecaster
    sets: Sets
    curve: CalibrationCurve | LevelTable
    grouping: Grouping | None = None
    steady: bool = False  # whether the curve is shrunk towards 1 − a, as with the automatic model

    @property
    def published(self) -> bool:
        """Whether it follows the paper, which has no horizon."""
        return bool(np.isinf(self.forecaster.horizon))

    def choose(self, alpha: float) -> ChosenLevel:
        """The level in use. HAPS-DR's union of two nested sets is the wider of them."""
        level = self.curve.choose(alpha, self.published, self.steady)
        return ChosenLevel(min(level.a, alpha), level.note) if self.method == "haps-dr" else level

    def group_levels(self, alpha: float) -> Floats:
        """The level of each group. Where the whole falls back on the widest set, so do they."""
        margins = self.grouping.margins if self.grouping else np.empty(0)
        calibrated = self.choose(alpha).a > 0
        levels = self.curve.choose_by_group(alpha, self.steady, margins) * calibrated
        return np.minimum(levels, alpha) if self.method == "haps-dr" else levels

    def levels(self, alive: Cohort, level: ChosenLevel, alpha: float) -> Floats:
        """The ``level`` chosen for everyone, (1,), or each patient's own, (patients, 1)."""
        if not (self.grouping and self.curve.groups and level.a > 0):
            return np.array([level.a])
        return (self.grouping.shares(self.forecaster, alive) @ self.group_levels(alpha))[:, None]

    @property
    def caveat(self) -> Note | None:
        """A note that applies to all of its intervals, at any α."""
        return None

    def small_groups(self, covariates: Sequence[Covariate]) -> list[Note]:
        """A note on the levels of a category that are too small to be calibrated by themselves."""
        grouping, sums = self.grouping, self.curve.groups
        if not grouping or not sums or grouping.covariate is None or len(grouping.ranks):
            return []
        covariate = covariates[grouping.covariate]
        small = np.flatnonzero(sums.effective_size[:-1] < GROUP_PRIOR_SIZE)
        facts = {"covariate": covariate.short, "levels": tuple(covariate.words[k] for k in small)}
        return (
            [replace(note("small_groups", **facts), model=self.method, tau=self.tau)]
            if len(small)
            else []
        )

    def evaluated(self, patients: Cohort) -> Self:
        """The same, but this block of patients' forecast is made only once."""
        return replace(self, forecaster=self.forecaster.evaluated(patients))

    def prediction_set(self, alive: Cohort, alpha: float) -> tuple[Floats, Floats, RowNotes]:
        """The lower and upper bounds, and the notes on them, for patients who are all at risk."""
        level, n = self.choose(alpha), len(alive)
        lower, upper, a = np.empty(n), np.empty(n), np.empty(n)
        for block in blocks(n):
            model = self.evaluated(part := alive.take(block))
            own = model.levels(part, level, alpha)
            found, a[block] = self.sets.candidates(model.forecaster, part, own), own.ravel()
            lower[block], upper[block] = found.lower[:, 0], found.upper[:, 0]
        left = upper >= self.tau
        concerns = (
            (level.note, left),
            (self.caveat, left),
            (note("group_not_reached", alpha=alpha), left & (a == 0) & (level.a > 0)),
            (note("lower_only"), left & (self.sets == Tails(1.0))),
            (note("not_updated"), left & (self.forecaster.tau < self.tau)),
            (note("capped"), left & self.published & (upper == self.forecaster.latest)),
            (note("outlived"), ~left),
        )
        notes: RowNotes = [
            (each, np.flatnonzero(who)) for each, who in concerns if each and who.any()
        ]
        if self.method == "trunc":
            lower, upper = np.maximum(lower, self.tau), np.maximum(upper, self.tau)
        return lower, upper, notes + self._not_recorded(alive)

    def intervals(self, alive: Cohort, alpha: float) -> Columns:
        """The columns of the intervals table, for patients who are all at risk."""
        lower, upper, notes = self.prediction_set(alive, alpha)
        text = repeated("", len(alive))
        for each, rows in notes:
            add_note(text, rows, each)
        return {
            "id": alive.ids,
            "tau": np.full(len(alive), self.tau),
            "method": repeated(self.method, len(alive)),
            "lower": lower,
            "upper": upper,
            "last_visit": alive.start[alive.rows_at(self.forecaster.features.at)],
            "note": text,
        }

    def _not_recorded(self, alive: Cohort) -> RowNotes:
        features = self.forecaster.features
        used = np.unique(features.encoder.source)
        missing = np.isnan(alive.values[alive.rows_at(features.at)][:, used])
        some = np.flatnonzero(missing.any(axis=1))
        if not len(some):
            return []
        patterns, which, counts = np.unique(
            missing[some], axis=0, return_inverse=True, return_counts=True
        )
        groups = np.split(some[np.argsort(which.ravel(), kind="stable")], np.cumsum(counts)[:-1])
        kind = "averaged_over" if isinstance(features, MarkerFeatures) else "not_recorded"
        return [
            (note(kind, names=tuple(alive.covariates[j].short for j in used[p])), rows)
            for p, rows in zip(patterns, groups, strict=True)
        ]


def weak_levels(models: Sequence[LandmarkModel], alpha: float) -> list[Note]:
    """Return a note for each model whose level at ``alpha`` is a fallback."""
    return [
        replace(weak, model=model.method, tau=model.tau)
        for model in models
        if (weak := model.choose(alpha).note)
    ]


def add_note(text: NDArray[Any], rows: Ints, added: Note) -> None:
    """Append to some cells of the ``note`` column, in place."""
    earlier = text[rows]
    text[rows] = added.clause
    if (filled := earlier != "").any():
        text[rows[filled]] = earlier[filled] + f"; {added.clause}"


def stack(parts: list[Columns]) -> pd.DataFrame:
    """One table from several landmark models' columns, by patient and then τ."""

    def whole(name: str) -> NDArray[Any]:
        return np.concatenate([part[name] for part in parts])

    order = np.lexsort((whole("tau"), pd.factorize(whole("id"), sort=True)[0]))
    # A column at a time, and with no copy, since a registry's table takes hundreds of megabytes.
    return pd.DataFrame({name: whole(name)[order] for name in parts[0]}, copy=False)
