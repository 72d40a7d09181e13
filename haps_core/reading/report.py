"""What was read, changed and left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import Bools
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.notebook import summary_html
from haps_core.base.option_names import option
from haps_core.notes.note import Note
from haps_core.notes.reading_notes import ANSWERED_BY, REVIEW

READ, CHANGED, LEFT_OUT, WARNING = KINDS = ("read", "changed", "left out", "warning")


@dataclass(frozen=True)
class Finding:
    """One line of a report. ``rows`` are the file's own row numbers, the header included."""

    kind: str
    message: str
    ids: tuple[Any, ...] = ()
    rows: tuple[int, ...] = ()

    def __str__(self) -> str:
        where = [
            f"{word}{'s' if len(items) > 1 else ''} {listed(items, 5)}"
            for word, items in (("patient", self.ids), ("row", self.rows))
            if items
        ]
        return f"{self.message} ({'; '.join(where)})." if where else f"{self.message}."


def finding(kind: str, message: str, ids: Iterable[Any] = (), rows: Iterable[int] = ()) -> Finding:
    """A finding, with each patient and row named once."""
    who = pd.unique(pd.Series(ids, dtype=object)).tolist()
    return Finding(kind, message, tuple(who), tuple(np.unique(np.asarray(rows, int)).tolist()))


@dataclass(repr=False)
class Report:
    """Findings in the order that they were made."""

    findings: list[Finding] = field(default_factory=list)
    confirmed: tuple[str, ...] = ()  # columns, or "all"
    doubts: dict[Note, Finding] = field(default_factory=dict)  # unsettled, with their warnings
    # On covariates' cells that were not plain numbers: a warning if they were lost, else a change.
    cells: list[Finding] = field(default_factory=list)

    def add(
        self, kind: str, message: str, ids: Iterable[Any] = (), rows: Iterable[int] = ()
    ) -> None:
        """Record a finding."""
        made = finding(kind, message, ids, rows)
        if made not in self.findings:
            self.findings.append(made)

    def doubt(self, made: Note, ids: Iterable[Any] = (), rows: Iterable[int] = ()) -> None:
        """Record a doubt about a column, which is a warning until the user settles it."""
        column, words = made["column"], str(made).removesuffix(".")
        if self.confirms(column):
            self.add(READ, f"Confirmed as read. {words}", ids, rows)
        elif made not in self.doubts:
            answer = "Correct the file, or"
            if made.kind in ANSWERED_BY:
                answer = f"Set the {option(ANSWERED_BY[made.kind])}, or"
            elif column == REVIEW:
                answer = f"Name the outcome's columns and the {option('covariates')}, or"
            remedy = f"{answer} {option('confirm')} '{column}' if it was read rightly"
            self.doubts[made] = finding(WARNING, f"{words}. {remedy}", ids, rows)
            self.findings.append(self.doubts[made])

    def confirms(self, column: str) -> bool:
        """Whether the user has settled the doubts about this column."""
        return column in self.confirmed or "all" in self.confirmed

    def of(self, *kinds: str) -> list[Finding]:
        """The findings of these kinds."""
        return [each for kind in kinds for each in self.findings if each.kind == kind]

    def __repr__(self) -> str:
        return "\n".join(f"{each.kind.capitalize()}: {each}" for each in self.of(*KINDS))

    def _repr_html_(self) -> str:
        rows = [(each.kind.capitalize(), str(each)) for each in self.of(*KINDS)]
        return summary_html("How the file was read", pd.DataFrame(rows, columns=["", "Finding"]))


class RowsError(HapsError):
    """An error that may concern only the patients with these ``ids``, on these ``rows``."""

    problem = ""
    ids: tuple[Any, ...] = ()
    rows: tuple[int, ...] = ()
    in_labs = False


class Question(RowsError):
    """An error that setting the option ``asks`` resolves, perhaps to one of ``choices``.

    ``columns`` are those whose cells are the evidence.
    """

    def __init__(
        self, message: str, asks: str = "", choices: Iterable[str] = (), columns: Iterable[str] = ()
    ) -> None:
        super().__init__(message)
        self.asks, self.choices, self.columns = asks, tuple(choices), tuple(columns)


class Incomplete(Question):
    """Rows that lack a time or a status. ``which`` marks them in ``table``."""

    which: Bools
    table: Any
    whole_patients: bool
    left_out: Finding
