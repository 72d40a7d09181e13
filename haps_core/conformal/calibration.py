"""The calibration curve, and the level that it picks for each α."""

import math
from dataclasses import dataclass, replace

import numpy as np

from haps_core.arrays import Floats
from haps_core.errors import HapsError

DEFAULT_GRID = np.arange(200) / 200
PUBLISHED_GRID = np.arange(51) / 50
UNSTABLE = 0.02


def check_alpha(alpha: float) -> None:
    """Refuse anything but a number strictly between 0 and 1."""
    if not isinstance(alpha, int | float | np.floating) or not 0 < alpha < 1:
        raise HapsError(
            f"alpha is {alpha!r}. Give a number between 0 and 1: 0.2 asks for 80% intervals."
        )


@dataclass(frozen=True)
class Choice:
    """The chosen level a, and why it is a fallback, if it is."""

    a: float
    note: str = ""


@dataclass(frozen=True)
class CalibrationCurve:
    """Weighted sums over calibration patients. They add across folds and do not involve α."""

    grid: Floats  # (levels,) a
    covered: Floats  # (levels,) the sum of weight × score
    total: Floats  # (levels,) what that is divided by: the sum of weights, unless augmented
    weight: float  # the sum of weights
    squares: float  # the sum of squared weights
    count: int  # patients with a weight

    @classmethod
    def of(cls, grid: Floats, weight: Floats, scores: Floats) -> "CalibrationCurve":
        """The sums for patients with these weights and (patients, levels) scores."""
        total, squares = float(weight.sum()), float(weight @ weight)
        count = int(np.count_nonzero(weight))
        return cls(grid, weight @ scores, np.full(len(grid), total), total, squares, count)

    @classmethod
    def empty(cls, grid: Floats) -> "CalibrationCurve":
        """The sums over nobody."""
        return cls(grid, np.zeros(len(grid)), np.zeros(len(grid)), 0.0, 0.0, 0)

    def __add__(self, other: "CalibrationCurve") -> "CalibrationCurve":
        return replace(
            self,
            covered=self.covered + other.covered,
            total=self.total + other.total,
            weight=self.weight + other.weight,
            squares=self.squares + other.squares,
            count=self.count + other.count,
        )

    @property
    def score(self) -> Floats:
        """The weighted mean score at each level."""
        return self.covered / np.where(self.total > 0, self.total, np.inf)

    @property
    def effective_size(self) -> float:
        """Kish's effective number of calibration patients."""
        return self.weight**2 / self.squares if self.squares else 0.0

    def choose(self, alpha: float, published: bool) -> Choice:
        """Walk from the widest set inward, and stop before the first level that fails.

        A new patient ranks last among n others with probability 1/(n + 1), so fewer than
        1/α − 1 cannot support any narrower set. The default mode counts effective patients.
        """
        size = self.count if published else self.effective_size
        needed = math.ceil(1 / alpha - 1 - 1e-9)
        if size < needed - 1e-9:
            counted = "" if published else " after weighting"
            return Choice(
                0.0,
                f"too few calibration patients with a known outcome ({math.floor(size)}{counted}; "
                f"{100 * (1 - alpha):g}% needs {needed}), so this is the widest set",
            )
        failing = np.flatnonzero(self.score < 1 - alpha - 1e-12)
        if not len(failing):
            return Choice(float(self.grid[-1]))
        if failing[0] == 0:
            return Choice(0.0, f"no set reaches {100 * (1 - alpha):g}%, so this is the widest")
        if failing[0] == 1:
            return Choice(
                0.0, f"no narrower set reaches {100 * (1 - alpha):g}%, so this is the widest"
            )
        return Choice(float(self.grid[failing[0] - 1]), self._doubt(alpha, failing[0]))

    def _doubt(self, alpha: float, failing: int) -> str:
        """Only an augmented curve can rise, or stray from the weights' own count of patients."""
        score = self.score
        rise = (score - np.minimum.accumulate(score))[: failing + 1].max()
        back = score[failing:].max() - (1 - alpha)
        strayed = not 0.5 <= self.total[0] / self.weight <= 2
        unstable = strayed or max(rise, back, score.max() - 1) > UNSTABLE
        return "the augmented curve is unstable, so HAPS-DR is the safer choice" if unstable else ""
