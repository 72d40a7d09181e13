"""The outcomes as read, against which the other columns are tested for leakage."""

from dataclasses import dataclass

import numpy as np

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.base.cached import cached_property
from haps_core.reading.files.cells import Column
from haps_core.reading.layouts.follow_up import FollowUp
from haps_core.reading.layouts.identity import Rows
from haps_core.reading.layouts.times import Times
from haps_core.reading.mapping import Intermediate, Mapping
from haps_core.reading.meaning.mapping_search import varies_within


@dataclass(frozen=True)
class Fixed:
    """A column with one value a patient. ``key`` is -1, and ``value`` NaN, where they have none."""

    column: Column
    key: Ints
    value: Floats

    @property
    def name(self) -> str:
        """The column's name."""
        return self.column.name


@dataclass(frozen=True)
class Outcomes:
    """The patient table with its outcomes read."""

    rows: Rows
    mapping: Mapping
    times: Times
    follow: FollowUp
    aside: tuple[str, ...] = ()  # columns that are accounted for, though they play no part

    @cached_property
    def taken(self) -> set[str]:
        """The names of the columns that play a part."""
        mapping = self.mapping
        parts = [getattr(mapping, part) for part in mapping.parts if not mapping.in_labs(part)]
        events = map(Intermediate.parse, mapping.intermediate or ())
        parts += [name for each in events for name in (each.time, each.status)]
        parts += [name for each in mapping.other_exits or () for name in each.split(":")]
        return {self.rows.table[name].name for name in parts if name}

    @cached_property
    def free(self) -> list[Column]:
        """The columns that play no part, and are not set aside."""
        used = self.taken.union(self.aside)
        return [column for column in self.rows.table.columns() if column.name not in used]

    @cached_property
    def fixed(self) -> list[Fixed]:
        """The free columns in which no patient has two values."""
        who = self.rows.who
        return [self.each(c) for c in self.free if c.present.any() and not varies_within(c, who)]

    @cached_property
    def at_entry(self) -> Bools:
        """Each patient's earliest rows."""
        at = np.where(self.follow.used, self.follow.at, np.inf)
        return np.asarray(at <= np.maximum(self.rows.least(at), 0)[self.rows.who])

    def each(self, column: Column, among: Bools | bool = True) -> Fixed:
        """Each patient's value, from any of these rows that has one."""
        places = np.flatnonzero(column.present & among)
        key, value = np.full(len(self.rows.ids), -1), np.full(len(self.rows.ids), np.nan)
        key[self.rows.who[places]] = column.key[places]
        value[self.rows.who[places]] = column.number[places]
        return Fixed(column, key, value)
