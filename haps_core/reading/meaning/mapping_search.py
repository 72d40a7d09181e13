"""A mapping while it is being guessed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import Floats, Ints
from haps_core.base.cached import cached_property
from haps_core.notes.note import Note
from haps_core.reading.files.cells import Column
from haps_core.reading.files.table import Table
from haps_core.reading.mapping import NEEDED, OPTIONAL, Mapping
from haps_core.reading.meaning.names import usual_rank
from haps_core.reading.report import Question

USUAL_NAME = "that is a usual name for it"
Suits = Callable[[Column], bool]
# The parts that a column of the first table can play, in any layout.
PARTS = set().union(*NEEDED.values(), *OPTIONAL.values()) - {"lab_id", "lab_name", "lab_value"}


def varies_within(column: Column, who: Ints) -> bool:
    """Whether some patient has two different values."""
    key, patient = column.key[column.present], who[column.present]
    last = np.zeros(who.max() + 1, int)
    last[patient] = key
    return bool((key != last[patient]).any())


def is_time(column: Column) -> bool:
    """Whether it holds numbers or dates."""
    return column.kind in ("number", "date")


@dataclass
class Search:
    """The mapping so far, with the questions and doubts that guessing has raised.

    ``spared`` columns are a fitted model's covariates, so they can have no other role.
    """

    table: Table
    mapping: Mapping
    spared: tuple[str, ...] = ()
    questions: list[Question] = field(default_factory=list)
    doubts: list[Note] = field(default_factory=list)

    def fill(self, because: str, /, **guesses: Any) -> None:
        """Fill in the options that are still open, for this reason."""
        self.mapping = self.mapping.filled(because, **guesses)

    def ask(
        self, message: str, asks: str, columns: Iterable[str], choices: Iterable[str] = ()
    ) -> None:
        """Record a :class:`Question`, to be raised if this mapping is read."""
        self.questions.append(Question(message, asks, choices, columns))

    @cached_property
    def who(self) -> Ints:
        """A number for each row's patient. Ask for it only once the id is settled."""
        if self.mapping.id:
            return pd.factorize(self.table[self.mapping.id].text, use_na_sentinel=False)[0]
        return np.arange(len(self.table.rows))

    def column(self, part: str) -> Column | None:
        """The column that plays this part, if one does."""
        name = getattr(self.mapping, part)
        return self.table[name] if name else None

    def free(self, suits: Suits = lambda _: True) -> list[Column]:
        """The columns that suit, and play no part yet."""
        taken = [getattr(self.mapping, p) for p in PARTS if not self.mapping.in_labs(p)]
        used = {self.table.has(name) for name in [*taken, *self.spared] if name}
        columns = (self.table[name] for name in self.table.names if name not in used)
        return [column for column in columns if suits(column)]

    def usual(self, part: str, suits: Suits = lambda _: True) -> list[Column]:
        """The free columns that suit, in the best group of the part's usual names that has any."""
        named = self.free(lambda c: usual_rank(c.name, part) is not None and suits(c))
        ranks = [usual_rank(column.name, part) or 0 for column in named]
        return [column for column, rank in zip(named, ranks, strict=True) if rank == min(ranks)]

    def find(self, part: str, suits: Suits = lambda _: True) -> str | None:
        """The part's column, if it is settled, or if just one suits and has a usual name."""
        given = getattr(self.mapping, part)
        return only(self.usual(part, suits)) if given is None else str(given)

    def steady(self, column: Column) -> bool:
        """Whether each patient has one value."""
        return not varies_within(column, self.who)

    def by_patient(self, values: Floats, least: bool = False) -> Floats:
        """Each patient's greatest value, or their least; NaN if they have none."""
        found = np.full(self.who.max() + 1, np.nan)
        (np.fmin if least else np.fmax).at(found, self.who, values)
        return found


def only(columns: list[Column]) -> str | None:
    """The column's name, if there is just one."""
    return columns[0].name if len(columns) == 1 else None


def agreement(a: Floats, b: Floats) -> float:
    """The rank correlation where both are known; 0 if that cannot be told."""
    both = ~np.isnan(a) & ~np.isnan(b)
    if both.sum() < 3 or not np.ptp(a[both]) or not np.ptp(b[both]):
        return 0.0
    return float(np.corrcoef(pd.Series(a[both]).rank(), pd.Series(b[both]).rank())[0, 1])
