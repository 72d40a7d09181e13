"""The table of visits: a row each, to type or paste into."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import streamlit as st

from haps_core.base.formatting import capital
from haps_core.patient.form import Form
from haps_core.patient.record import MAX_VISITS, Record, Visit

_SCRIPT, _STYLE = (
    Path(__file__).with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".js", ".css")
)


@dataclass(frozen=True)
class Sent:
    """The table as the browser has it, and the text, row and column of a paste into it."""

    visits: tuple[Visit, ...]
    units: list[str]
    paste: tuple[str, int, int] | None


@dataclass(frozen=True)
class VisitTable:
    """``form`` is in the record's units, and each column offers its own of the ``units``."""

    form: Form
    record: Record
    units: list[list[str]]
    blank_is: str  # what a blank time of the last visit stands for
    written: str  # how dates are

    def show(
        self,
        key: str,
        faults: Sequence[tuple[int, str | None]],
        short: bool,
        receive: Callable[[Sent], None],
    ) -> None:
        """The browser takes its rows from the record, whenever they are not those that it has.

        A ``short`` table scrolls, and shows its latest visits.
        """
        names, visits = [each.name for each in self.form.changing], self.record.visits
        state, columns, has = st.session_state, self._columns(), f"{key}: in the browser"
        headings = [(each["name"], each["words"], each["units"]) for each in columns]
        content = headings, visits, [each["unit"] for each in columns]
        if has not in state or state[has][1] != content:
            state[has] = uuid4().hex, content

        def changed(event: str) -> None:
            if (sent := state.get(key, {}).get(event)) and sent["stamp"] == state[has][0]:
                rows = [[str(cell) for cell in row] for row in sent["rows"]]
                given = ((row[0], zip(names, row[1:], strict=True)) for row in rows)
                typed = tuple(Visit(at, {k: v for k, v in cells if v}) for at, cells in given)
                place = sent.get("paste")
                paste = place and (str(place[0]), int(place[1]), int(place[2]))
                # After a paste the browser waits for new rows, even if it is refused.
                state[has] = sent["stamp"], None if paste else (headings, typed, sent["units"])
                receive(Sent(typed, sent["units"][1:], paste))

        data = {
            "stamp": state[has][0],
            "columns": columns,
            "rows": [[v.when, *(v.values.get(name, "") for name in names)] for v in visits],
            "faults": [[row, 0 if name is None else 1 + names.index(name)] for row, name in faults],
            "label": key.capitalize(),
            "blank": self.blank_is,
            "most": MAX_VISITS,
            "short": short,
        }
        table = st.components.v2.component(
            "visits", html='<div class="visits"></div>', css=_STYLE, js=_SCRIPT
        )
        callbacks: dict[str, Any] = {
            f"on_{event}_change": partial(changed, event) for event in ("typed", "pasted")
        }
        table(key=key, data=data, **callbacks)

    def _columns(self) -> list[dict[str, Any]]:
        clock, by_date = self.form.clock, self.record.by_date
        title = "Date" if by_date else f"{capital(clock.units)} since {clock.origin}"
        when = {"title": title, "name": title, "hint": self.written * by_date}
        return [when | {"words": [], "unit": "", "units": []}] + [
            {"title": c.title, "name": c.short, "hint": each.seen}
            | {"words": list(c.words), "unit": c.unit, "units": units}
            for each, units in zip(self.form.changing, self.units, strict=True)
            for c in [each.covariate]
        ]
