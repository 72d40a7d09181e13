"""Round numbers to stand in for patients' own times and values."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from haps_core.base.arrays import Floats, Ints
from haps_core.base.cached import cached_property

MIN_PATIENTS = 5
# A grid that is shifted by this irrational share of a step meets no recorded time or value.
OFFSET = (3 - math.sqrt(5)) / 2
RANK_SLACK = 0.005  # a quantile may move by this share of the values, or else by two patients
# A limit may move outwards by this share of its distance from the median, which on average
# regains a third or so of the tail that was cut off.
OUTWARD = 0.25
DOWNWARD = 0.02  # the most that a horizon is shortened, as a share of the time that it spans
LOOK = 10_000  # rows, among which a value's neighbours are sought


def is_few(patients: int | np.integer) -> bool:
    """Some, but too few."""
    return bool(0 < patients < MIN_PATIENTS)


def fives(patients: float) -> int:
    """A count, rounded down to a multiple of five."""
    return int(patients // MIN_PATIENTS * MIN_PATIENTS)


def moment_step(patients: int) -> float:
    """5/n: what the mean of a standardised value is rounded to.

    n times a mean is a sum, and two risk sets' sums can differ by one patient. Rounded so, each is
    known only to ±2.5 standard deviations, while the mean moves by less than its standard error.
    """
    return MIN_PATIENTS / max(fives(patients), MIN_PATIENTS)


def significant(values: Floats, digits: int) -> Floats:
    """Rounded to so many significant digits."""
    return np.reshape([float(f"{each:.{digits}g}") for each in values.flat], values.shape)


def off_grid(values: Floats, step: float) -> Floats:
    """Values above 0, moved to the nearest exp(step·(k + OFFSET)) for a whole k. 0 stays."""
    logs = np.log(np.where(values > 0, values, 1)) / step
    return np.where(values > 0, np.exp(step * (np.round(logs - OFFSET) + OFFSET)), 0)


class Recorded:
    """The values that patients have of one quantity. With ``log``, they are logarithms, and it is
    their natural values that are made round. A value that five patients share is never moved."""

    def __init__(self, values: Floats, patient: Ints | None = None, log: bool = False) -> None:
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        self.values, self.log = values[order], log
        self.patient = order if patient is None else patient[order]

    def holders(self, value: float) -> int:
        """How many patients have this value, up to rounding error."""
        slack = 1e-9 * abs(value) + 1e-12
        first, end = np.searchsorted(self.values, [value - slack, value + slack])
        return len(np.unique(self.patient[first:end][:LOOK]))

    def near(self, value: float) -> float:
        """A round number among the five or more patients nearest to a quantile. Five patients are
        left at or beyond it on each side."""
        if not len(self.values) or self.holders(value) >= MIN_PATIENTS:
            return value
        value = float(np.clip(value, *self._fifths))
        if self.holders(value) >= MIN_PATIENTS:
            return value
        k, slack = int(np.searchsorted(self.values, value)), int(RANK_SLACK * len(self.values))
        low = self._nth(slice(max(k - slack - 1, 0), None, -1), 2)
        high = self._nth(slice(min(k + slack, len(self.values) - 1), None), 3)
        low, high = np.clip([low, high], *self._fifths).tolist()
        return self._roundest(low, high, value)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The fifth patient's value from each end, rounded outwards. No sign is changed."""
        if not len(self.values):
            return math.nan, math.nan
        (low, high), middle = self._fifths, self.values[len(self.values) // 2]
        least = low - OUTWARD * max(middle - low, 0.1 * (high - low))
        least = max(least, low / 2) if low >= 0 and not self.log else least
        most = high + OUTWARD * max(high - middle, 0.1 * (high - low))
        # On the log scale that share could nearly double the upper limit, far past anyone seen.
        most = min(most, high + math.log1p(OUTWARD)) if self.log else most
        return (
            low if self.holders(low) >= MIN_PATIENTS else self._roundest(least, low, low),
            high if self.holders(high) >= MIN_PATIENTS else self._roundest(high, most, high),
        )

    def bound(self, value: float) -> float:
        """The end of a stretch of values: a limit if it is in a tail, or else a number near it."""
        (low, high), (least, most) = self._fifths, self.limits
        return least if value <= low else most if value >= high else self.near(value)

    def below(self, value: float, after: float = 0.0) -> float:
        """A round number that is no greater, and still past ``after`` if the value is."""
        if self.holders(value) >= MIN_PATIENTS:
            return value
        least = value - DOWNWARD * (value - self.values[0])
        return self._roundest(max(least, (after + value) / 2 * (after < value)), value, value)

    @cached_property
    def _fifths(self) -> tuple[float, float]:
        ends = sorted(self._nth(slice(None, None, way), MIN_PATIENTS) for way in (1, -1))
        return ends[0], ends[1]

    def _nth(self, rows: slice, n: int) -> float:
        """The first value of the n-th patient who is met along these rows, or of the last."""
        firsts = np.sort(np.unique(self.patient[rows][:LOOK], return_index=True)[1])
        return float(self.values[rows][firsts[:n][-1]])

    def _roundest(self, low: float, high: float, aim: float) -> float:
        """The number from ``low`` to ``high`` with the fewest digits that is not a few patients'
        own; of several, the nearest to ``aim``."""
        low = min(low, high - 0.01 * (abs(high) or 1)) if high - low <= 1e-6 * abs(high) else low
        ends: list[float] = np.exp([low, high, aim]).tolist() if self.log else [low, high, aim]
        rounded = (math.log(each) if self.log else each for each in _multiples(*ends))
        return next(each for each in rounded if not is_few(self.holders(each)))


def _multiples(low: float, high: float, aim: float) -> Iterator[float]:
    """Those of 5, 2, 1, 0.5, 0.2 … times a power of ten, coarsest first."""
    for power in count(math.ceil(math.log10(high - low)), -1):
        for step in (k * 10.0**power for k in (5, 2, 1)):
            found = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
            yield from sorted(significant(found, 12).tolist(), key=lambda each: abs(each - aim))
