"""A calibrated rule: everything needed to give a patient an interval at one landmark."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.arrays import Bools, Ints, blocks
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import CalibrationCurve, Choice
from haps_core.conformal.forecast import Forecaster
from haps_core.conformal.sets import Sets, Tails

CAPPED = "the upper end is only where the study's follow-up stops, not a limit on survival"
EMPTY = "the patient has outlived the whole range given at entry, so none is left"
LOWER_ONLY = "only a lower bound was asked for"
NOT_UPDATED = "this baseline was calibrated at entry, not for patients alive at τ"
Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Rule:
    """One method at one τ."""

    method: str
    tau: float
    forecaster: Forecaster
    sets: Sets
    curve: CalibrationCurve

    @property
    def published(self) -> bool:
        """Whether the rule follows the paper, which has no horizon."""
        return bool(np.isinf(self.forecaster.horizon))

    def choose(self, alpha: float) -> Choice:
        """The level in use. HAPS-DR's union of two nested sets is the wider of them."""
        choice = self.curve.choose(alpha, self.published)
        return Choice(min(choice.a, alpha), choice.note) if self.method == "haps-dr" else choice

    def intervals(self, alive: Cohort, alpha: float) -> Columns:
        """The columns of the intervals table, for patients who are all at risk."""
        choice = self.choose(alpha)
        n = len(alive)
        lower, upper = np.empty(n), np.empty(n)
        for block in blocks(n):
            found = self.sets.candidates(self.forecaster, alive.take(block), np.array([choice.a]))
            lower[block], upper[block] = found.lower[:, 0], found.upper[:, 0]
        said = [
            choice.note,
            LOWER_ONLY if self.sets == Tails(1.0) else "",
            NOT_UPDATED if self.forecaster.tau < self.tau else "",
        ]
        note = np.full(n, "; ".join(filter(None, said)), object)
        if self.published:
            note[upper == self.forecaster.latest] = "; ".join(filter(None, [*said, CAPPED]))
        note[upper < self.tau] = EMPTY
        rows = alive.rows_at(self.forecaster.features.at)
        self._note_missing(note, alive, rows)
        if self.method == "trunc":
            lower, upper = np.maximum(lower, self.tau), np.maximum(upper, self.tau)
        return {
            "id": alive.ids,
            "tau": np.full(n, self.tau),
            "method": np.full(n, self.method, object),
            "lower": lower,
            "upper": upper,
            "last_visit": alive.start[rows],
            "note": note,
        }

    def _note_missing(self, note: NDArray[Any], alive: Cohort, rows: Ints) -> None:
        used = np.unique(self.forecaster.features.encoder.source)
        missing = np.isnan(alive.values[rows][:, used])
        if missing.any():
            patterns, which = np.unique(missing, axis=0, return_inverse=True)
            names = np.array([alive.covariates[j].short for j in used])
            words = [f"not recorded, so taken as typical: {', '.join(names[p])}" for p in patterns]
            some = missing.sum(axis=1) > 0
            add_note(note, some, np.array(words, object)[which.ravel()[some]])


def add_note(note: NDArray[Any], which: Bools, words: Any) -> None:
    """Append to the notes of some rows, in place."""
    note[which] = np.where(note[which] == "", "", note[which] + "; ") + words


def stack(parts: list[Columns]) -> pd.DataFrame:
    """One table from several rules' columns, by patient and then τ."""
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.lexsort((table["tau"], pd.factorize(table["id"], sort=True)[0]))
    return pd.DataFrame({name: column[order] for name, column in table.items()})
