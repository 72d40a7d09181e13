"""What a covariate is and how it is shown."""

from dataclasses import dataclass, field

import numpy as np

from haps_core.base.arrays import Floats

LOG_PREFIX = "log_"


@dataclass(frozen=True)
class Covariate:
    """One column of a cohort.

    A category has ``levels`` and is stored as the level's position. A ``log`` covariate is
    named ``log_<source>`` and stored as the logarithm, but shown in its natural ``unit``.
    ``switch`` gives the words for 0 and 1 of a yes/no covariate. ``order`` holds positions in
    ``levels``, commonest first; empty means the levels' own order.
    """

    name: str
    label: str = ""
    unit: str = ""
    levels: tuple[str, ...] = ()
    log: bool = False
    switch: tuple[str, ...] = ()
    order: tuple[int, ...] = field(default=(), compare=False)

    @property
    def ranked(self) -> tuple[int, ...]:
        """The stored values that have a word, beginning with the reference."""
        return self.order or tuple(range(len(self.words)))

    @property
    def source(self) -> str:
        """The column that holds this covariate in natural units."""
        return self.name.removeprefix(LOG_PREFIX) if self.log else self.name

    @property
    def short(self) -> str:
        """The label, or the column's name if there is none."""
        return self.label or self.source

    @property
    def title(self) -> str:
        """The label with its unit."""
        return f"{self.short} ({self.unit})" if self.unit else self.short

    @property
    def words(self) -> tuple[str, ...]:
        """The word for each stored value; empty for a measurement."""
        return self.levels or self.switch

    def natural(self, stored: Floats) -> Floats:
        """Stored values in natural units."""
        return np.exp(stored) if self.log else stored

    def show(self, stored: float) -> str:
        """One stored value as a reader would write it."""
        if np.isnan(stored):
            return "not recorded"
        if self.words and stored in range(len(self.words)):
            return self.words[int(stored)]
        value = float(self.natural(np.asarray(stored)))
        return f"{value:.0f}" if 999.5 <= abs(value) < 1e15 else f"{value:.3g}"

    def described(self, stored: float) -> str:
        """Such as "Bilirubin (mg/dl) 1.4"."""
        return f"{self.title} {self.show(stored)}"
