"""What a covariate is and how it is shown."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.base.cached import cached_property
from haps_core.cohort import units

LOG_PREFIX = "log_"
AT_ENTRY, AT_VISITS = "entry", "visit"
_BY_INITIAL = ({"female", "male"}, {"no", "yes"})


@dataclass(frozen=True)
class Covariate:
    """One column of a cohort.

    A category has ``levels`` and is stored as the level's position. A ``log`` covariate is
    named ``log_<source>`` and stored as the logarithm, but shown in its natural ``unit``.
    ``switch`` gives the words for 0 and 1 of a yes/no covariate. ``order`` holds positions in
    ``levels``, commonest first; empty means the levels' own order.

    The rest is its entry in the data dictionary: a line of ``help``, the words for its ``codes``,
    ``other_units`` with how many of each make one ``unit``, and when it was ``known``.
    ``scale`` is 1 unless it is shown :meth:`in_unit` other than the stored one.
    """

    name: str
    label: str = ""
    unit: str = ""
    levels: tuple[str, ...] = ()
    log: bool = False
    switch: tuple[str, ...] = ()
    order: tuple[int, ...] = field(default=(), compare=False)
    help: str = field(default="", compare=False)
    codes: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    other_units: tuple[tuple[str, float], ...] = field(default=(), compare=False)
    known: str = field(default="", compare=False)
    scale: float = 1.0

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

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The word for each stored value; empty for a measurement."""
        said = dict(self.codes)
        if self.levels:
            return tuple(said.get(level, level) for level in self.levels)
        return tuple(said.get(str(k), word) for k, word in enumerate(self.switch))

    @cached_property
    def spellings(self) -> dict[str, int]:
        """The stored value for each word and each of the file's own codes, without case."""
        own = (*enumerate(self.levels or self.switch), *enumerate(self.words))
        found = {word.strip().casefold(): k for k, word in own}
        initials = (word for pair in _BY_INITIAL if pair <= found.keys() for word in pair)
        return {word[0]: found[word] for word in initials} | found

    @property
    def explained(self) -> str:
        """The line of help, and what the values of a score mean."""
        scores = "" if self.words else "; ".join(f"{code} = {word}" for code, word in self.codes)
        return " ".join(filter(None, (self.help, scores and f"{scores}.")))

    @property
    def accepted_units(self) -> dict[str, float]:
        """The dictionary's other units, and the usual ones of a common laboratory test."""
        usual = units.usual_units(self.unit, f"{self.label} {self.source}")
        own = {units.plain_unit(unit) for unit, _ in self.other_units}
        rest = {unit: each for unit, each in usual.items() if units.plain_unit(unit) not in own}
        return dict(self.other_units) | rest

    def factor_to(self, unit: str) -> float | None:
        """How many of ``unit`` make one of its own; None if that is unknown."""
        if own := units.factor(self.unit, unit):
            return own
        for other, factor in self.accepted_units.items():
            if onward := units.factor(other, unit):
                return factor * onward
        return None

    def spelling_of(self, unit: str) -> str:
        """Its own or accepted unit that is the same as this one; empty if none is."""
        wanted, factors = self.factor_to(unit), {self.unit: 1.0} | self.accepted_units
        same = (own for own, each in factors.items() if wanted and math.isclose(each, wanted))
        return next(same, "")

    def in_unit(self, unit: str) -> "Covariate":
        """With the same stored values, but typed and shown in one of its accepted units."""
        if unit not in self.accepted_units:
            return self
        factors = {self.unit: 1.0} | self.accepted_units
        factor = factors.pop(unit)
        others = tuple((other, each / factor) for other, each in factors.items())
        return replace(self, unit=unit, other_units=others, scale=self.scale * factor)

    def natural(self, stored: Floats) -> Floats:
        """Stored values in natural units."""
        return self.scale * (np.exp(stored) if self.log else stored)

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
