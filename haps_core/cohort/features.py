"""What a learner sees of a patient's history up to one time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from haps_core.arrays import Bools, Floats, Ints, independent_columns
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.encoding import Encoder

MAX_VISITS = 64
MEASURED = ("at entry", "last change", "slope")
SWITCHED = ("at entry", "time since switch")


@dataclass(frozen=True)
class Current:
    """The latest values, (patients, columns). Patients must all be at risk at ``at``."""

    encoder: Encoder
    at: float

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        return self.encoder.names

    def of(self, patients: Cohort) -> Floats:
        """The learner's input."""
        return self.encoder.encode(patients.values[patients.rows_at(self.at)])

    def _past(self, patients: Cohort) -> tuple[Ints, Floats, Ints, Ints]:
        """The rows up to ``at``, their values, and each patient's first and last among them."""
        rows = np.flatnonzero(patients.start <= self.at)
        count = np.bincount(patients.patient[rows], minlength=len(patients))
        last = np.cumsum(count) - 1
        return rows, self.encoder.encode(patients.values[rows]), last - count + 1, last


@dataclass(frozen=True)
class History(Current):
    """The latest values and summaries of the past: for a measurement its value at entry, its
    last change and its least-squares slope; for a switch, the time since it last changed."""

    switch: Bools  # (encoded columns,)
    keep: Bools  # over the summaries: those that vary, and that the rest do not determine

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names."""
        summaries = [
            f"{name}, {kind}"
            for name, switch in zip(self.encoder.names, self.switch, strict=True)
            for kind in (SWITCHED if switch else MEASURED)
        ]
        return self.encoder.names + tuple(np.array(summaries, object)[self.keep])

    def of(self, patients: Cohort) -> Floats:
        """The learner's input."""
        return np.column_stack([super().of(patients), self.summaries(patients)[:, self.keep]])

    def summaries(self, patients: Cohort) -> Floats:
        """Every summary, kept or not."""
        rows, x, first, last = self._past(patients)
        who, time, n = patients.patient[rows], patients.start[rows], len(patients)
        centred = time - (np.bincount(who, time, n) / (last - first + 1))[who]
        squares = np.maximum(np.bincount(who, centred**2, n), 1e-300)
        step = np.diff(x, axis=0, prepend=x[:1])
        step[first] = 0
        found = []
        for j, switch in enumerate(self.switch):
            found.append(x[first, j])
            if switch:
                changed = np.zeros(n)
                np.maximum.at(changed, who, time * (step[:, j] != 0))
                found.append(np.where(changed > 0, self.at - changed, 0))
            else:
                gained = x[:, j] - x[first, j][who]
                found += [step[last, j], np.bincount(who, centred * gained, n) / squares]
        return np.column_stack(found)


@dataclass(frozen=True)
class Visits(Current):
    """Every visit in order, (patients, visits, columns + 1); the last column is 0 in padding.

    ``timed`` adds each visit's time, and how long its values had held by ``at``. Of a very long
    history only the latest ``MAX_VISITS`` are given.
    """

    timed: bool

    def of(self, patients: Cohort) -> Floats:
        """The learner's input."""
        rows, x, first, last = self._past(patients)
        who, start = patients.patient[rows], patients.start[rows]
        timing = [start, np.minimum(patients.stop[rows], self.at) - start] if self.timed else []
        x = np.column_stack([x, *timing, np.ones(len(x))])
        place = np.arange(len(rows)) - np.maximum(first, last - MAX_VISITS + 1)[who]
        visits = np.zeros((len(patients), place.max(initial=0) + 1, x.shape[1]))
        visits[who[place >= 0], place[place >= 0]] = x[place >= 0]
        return visits


def fit_features(train: Cohort, names: Sequence[str], at: float, history: bool) -> Current:
    """The tabular features at ``at``, with summaries of the past if ``history``."""
    encoder = Encoder.fit(train, names)
    alive = train.at_risk(at)
    if not (history and at > 0 and encoder.names and len(alive)):
        return Current(encoder, at)
    switch = np.array([bool(train.covariates[j].words) for j in encoder.source])
    features = History(encoder, at, switch, np.empty(0, bool))
    x = np.column_stack([Current(encoder, at).of(alive), features.summaries(alive)])
    spread = x.std(axis=0)
    x = (x - x.mean(axis=0)) / np.where(spread > 1e-10 * np.abs(x).max(axis=0), spread, np.inf)
    return replace(features, keep=independent_columns(x.T @ x, len(x))[len(switch) :])
