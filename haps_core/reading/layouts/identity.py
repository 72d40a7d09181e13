"""Which patient each row belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Bools, Floats, Ints
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.notes.note import Note
from haps_core.reading.files.cells import Column
from haps_core.reading.files.table import Table
from haps_core.reading.report import (
    LEFT_OUT,
    READ,
    Finding,
    Incomplete,
    Question,
    Report,
    RowsError,
    finding,
)

FEW, FEW_SHARE = 3, 0.15


@dataclass(frozen=True)
class Rows:
    """A table's rows with their patients, for saying where something was found."""

    table: Table
    ids: NDArray[Any]  # (patients,) sorted
    who: Ints  # (rows,)
    report: Report
    place: str = ""  # put before a message about a second table

    @property
    def first(self) -> Bools:
        """Each patient's first row."""
        return ~pd.Index(self.who).duplicated()

    def note(self, kind: str, which: Bools, message: str) -> None:
        """Report on these rows, if there are any."""
        if which.any():
            self.report.add(kind, self.place + message, *self._where(which))

    def note_cells(self, kind: str, which: Bools, messages: Sequence[str]) -> None:
        """The same, for values that a patient's own answer must tell of. Each row has a message;
        the report gives the first, and each patient the first of their own."""
        self.note(kind, which, messages[0] if messages else "")
        who, first = np.unique(self.who[which], return_index=True)
        own = zip(self.ids[who[who >= 0]].tolist(), first[who >= 0].tolist(), strict=True)
        self.report.cells += [Finding(kind, self.place + messages[k], (id,)) for id, k in own]

    def refuse(
        self, which: Bools, problem: str, remedy: str, asks: str = "", columns: Sequence[str] = ()
    ) -> None:
        """Refuse these rows, if there are any. ``asks`` is an option that may be at fault."""
        if which.any():
            found = finding("", self.place + problem, *self._where(which))
            message = f"{found} {remedy}"
            error = Question(message, asks, columns=columns) if asks else RowsError(message)
            raise self._about(error, which, found)

    def doubt(self, which: Bools, made: Note) -> None:
        """Raise a doubt about these rows, if there are any."""
        if which.any():
            self.report.doubt(made, *self._where(which))

    def lacking(
        self, which: Bools, what: str, column: str, whole_patients: bool = True, fault: str = "no"
    ) -> None:
        """Refuse patients, or single rows, that lack something and can be left out on request.

        ``fault`` stands before ``what``, where a value is there but impossible.
        """
        if not which.any():
            return
        who = "A patient has" if whole_patients else "A row has"
        found = finding("", f"{self.place}{who} {fault} {what} in '{column}'", *self._where(which))
        these = "patients" if whole_patients else "rows"
        mend = "fill it in" if fault == "no" else "correct it"
        # Leaving out many would give another cohort than the study's, so it is not advised.
        if which.sum() > max(FEW, FEW_SHARE * len(which)):
            remedy = (
                f"That is {which.mean():.0%} of the rows: check the choice of column, or {mend}."
            )
        else:
            flag = option("drop_incomplete").removeprefix("drop incomplete")
            remedy = f"{mend.capitalize()}, or leave out such {these}{flag}."
        error = Incomplete(f"{found} {remedy}", "drop_incomplete", columns=[column])
        error.which, error.table, error.whole_patients = which, self.table, whole_patients
        message = f"{self.place}{these.capitalize()} with {fault} {what}"
        error.left_out = finding(LEFT_OUT, message, *self._where(which))
        raise self._about(error, which, found)

    def _about(self, error: RowsError, which: Bools, found: Finding) -> RowsError:
        """The error, with all of the rows of the patients whom it concerns."""
        theirs = which | np.isin(self.who, self.who[which])
        error.problem, error.ids = found.message, found.ids
        error.rows = tuple(self.table.rows[theirs].tolist())
        error.in_labs = bool(self.place)
        return error

    def _where(self, which: Bools) -> tuple[NDArray[Any], Ints]:
        return self.ids[self.who[which & (self.who >= 0)]], self.table.rows[which]

    def settled(self, column: Column) -> Column:
        """``column``, unless its cells could be read two ways."""
        if column.question:
            raise HapsError(column.question)
        if column.remark:
            self.report.add(READ, self.place + column.remark)
        return column

    def least(self, values: Floats, among: Bools | bool = True) -> Floats:
        """Each patient's least value on these rows; NaN if they have none."""
        found = np.full(len(self.ids), np.nan)
        np.fmin.at(found, self.who, np.where(among, values, np.nan))
        return found

    def greatest(self, values: Floats) -> Floats:
        """Each patient's greatest value; NaN if they have none."""
        return -self.least(-values)

    def one_each(
        self, values: Floats, what: str, column: str, among: Bools | bool = True
    ) -> Floats:
        """Each patient's single value of ``what``, which any of their rows may hold; else NaN."""
        known = ~np.isnan(values) & among
        found = np.full(len(self.ids), np.nan)
        found[self.who[known]] = values[known]
        differing = np.isin(self.who, self.who[known & (values != found[self.who])])
        remedy = "Choose a column that is the same on all of a patient's rows, or correct them."
        asks = what.replace(" ", "_")
        self.refuse(differing, f"A patient's rows differ in {what}", remedy, asks, [column])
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
