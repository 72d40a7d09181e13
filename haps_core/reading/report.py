"""What was read, changed and left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from haps_core.cohort.columns import listed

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


@dataclass
class Report:
    """Findings in the order that they were made."""

    findings: list[Finding] = field(default_factory=list)

    def add(
        self, kind: str, message: str, ids: Iterable[Any] = (), rows: Iterable[int] = ()
    ) -> None:
        """Record a finding."""
        made = finding(kind, message, ids, rows)
        if made not in self.findings:
            self.findings.append(made)

    def of(self, *kinds: str) -> list[Finding]:
        """The findings of these kinds."""
        return [each for kind in kinds for each in self.findings if each.kind == kind]

    def __str__(self) -> str:
        return "\n".join(f"{each.kind.capitalize()}: {each}" for each in self.of(*KINDS))


def option(name: str) -> str:
    """An option's name, as the page, the library and the command line can all recognise it."""
    return f"{name.replace('_', ' ')} (--{name.replace('_', '-')})"
