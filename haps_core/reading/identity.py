"""Which patient each row belongs to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.arrays import Bools, Ints
from haps_core.cohort.columns import listed
from haps_core.errors import HapsError
from haps_core.reading.cells import Column
from haps_core.reading.report import READ, Report, finding
from haps_core.reading.table import Table


@dataclass(frozen=True)
class Rows:
    """A table's rows with their patients, for saying where something was found."""

    table: Table
    ids: NDArray[Any]  # (patients,) sorted
    who: Ints  # (rows,)
    report: Report
    place: str = ""  # put before a message about a second table

    def note(self, kind: str, which: Bools, message: str) -> None:
        """Report on these rows, if there are any."""
        if which.any():
            self.report.add(kind, self.place + message, *self._where(which))

    def refuse(self, which: Bools, problem: str, remedy: str) -> None:
        """Refuse these rows, if there are any."""
        if which.any():
            raise HapsError(f"{finding('', self.place + problem, *self._where(which))} {remedy}")

    def _where(self, which: Bools) -> tuple[NDArray[Any], Ints]:
        return self.ids[self.who[which & (self.who >= 0)]], self.table.rows[which]

    def column(self, name: str) -> Column:
        """A column whose values are about to be used."""
        return self.settled(self.table[name])

    def settled(self, column: Column) -> Column:
        """``column``, unless its cells could be read two ways."""
        if column.question:
            raise HapsError(column.question)
        if column.remark:
            self.report.add(READ, self.place + column.remark)
        return column

    def one_each(self, values: NDArray[Any], what: str, among: Bools | bool = True) -> NDArray[Any]:
        """Each patient's single value of ``what``, which any of their rows may hold."""
        known = ~np.isnan(values) & among
        found = np.full(len(self.ids), np.nan)
        found[self.who[known]] = values[known]
        differing = np.isin(self.who, self.who[known & (values != found[self.who])])
        self.refuse(differing, f"A patient's rows differ in {what}", "Give each patient one.")
        self.refuse(
            np.isnan(found)[self.who], f"A patient has no {what}", "Fill it in, or remove them."
        )
        return found


def id_words(table: Table, name: str) -> Column:
    """The id column, which must be complete."""
    column = table[name]
    if not column.present.all():
        raise HapsError(
            f"{table.name}, row {listed(table.rows[~column.present])}: the id is missing in "
            f"'{column.name}'. Give every row a patient id."
        )
    return column


def identify(table: Table, name: str | None, report: Report, one_patient: bool = False) -> Rows:
    """Whole numbers become integer ids, unless one has a leading zero. No column: a row each."""
    if not name:
        who = np.zeros(len(table.rows), int) if one_patient else np.arange(len(table.rows))
        return Rows(table, np.arange(1, who[-1] + 2), who, report)
    column = id_words(table, name)
    words = column.words[:-1]
    used = np.unique(column.codes)
    if all(_is_whole(word) for word in words[used]):
        words = np.array([int(word.removesuffix(".0")) if _is_whole(word) else 0 for word in words])
    who, ids = pd.factorize(words[column.codes], sort=True)
    return Rows(table, np.asarray(ids), who, report)


def match(patients: Rows, table: Table, name: str) -> Rows:
    """A second table's rows by the first one's patients; -1 for an id that is not among them."""
    column = id_words(table, name)
    words = [w.removesuffix(".0") if _is_whole(w) else w for w in column.words[:-1]]
    who = pd.Index(patients.ids.astype(str)).get_indexer(pd.Index(words))[column.codes]
    return Rows(table, patients.ids, who, patients.report, f"{table.name}: ")


def _is_whole(word: str) -> bool:
    digits = word.removesuffix(".0")
    return digits.isascii() and digits.isdigit() and len(digits) < 19 and str(int(digits)) == digits
