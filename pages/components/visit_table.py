"""The table of visits: a row each, to type or paste into."""

from collections.abc import Callable, Sequence
from pathlib import Path

import streamlit as st

from haps_core.patient.form import Form
from haps_core.patient.record import MAX_VISITS, Record, Visit

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLE = """
.visits { font-size: 14px } .scroll { overflow-x: auto } table { border-collapse: collapse }
th { font-weight: 400; text-align: left; vertical-align: bottom; padding: 0 6px 2px 2px }
thead th:first-child { padding-bottom: 20px }
tbody th { vertical-align: middle } td { padding: 2px }
small { display: block; min-height: 1.5em; font-size: 12px; opacity: .75; line-height: 1.3 }
input, select, button { font: inherit; color: inherit; box-sizing: border-box; height: 34px;
  border: 1px solid var(--st-border-color); border-radius: 6px; padding: 0 8px;
  background: var(--st-secondary-background-color) }
input, select { width: 100%; min-width: 64px; max-width: 170px } .when { min-width: 108px }
button { background: none; cursor: pointer } .add { margin: 4px 8px 2px 2px }
:focus-visible { outline: 2px solid var(--st-primary-color) }
[aria-invalid=true] { border: 2px dashed var(--st-red-color) } span { opacity: .75 }
"""
_TIME_NAMES = ("date", "visit date", "visit_date", "time", "visit_time", "start", "when")


def show(
    form: Form, record: Record, key: str, stamp: str, store: Callable[[tuple[Visit, ...]], None],
    faults: Sequence[tuple[int, str | None]],
) -> None:  # fmt: skip
    """The browser takes its rows from ``record`` at first, and whenever ``stamp`` changes."""
    clock, names = form.clock, [each.name for each in form.changing]
    title = "Date" if record.by_date else f"{clock.units.capitalize()} since {clock.origin}"
    when = {"title": title, "names": [title, *_TIME_NAMES], "words": [], "hint": ""}
    columns = [when | {"placeholder": "yyyy-mm-dd" if record.by_date else ""}]
    for each in form.changing:
        c = each.covariate
        known_as = [c.title, c.short, c.source]
        own = {"title": c.title, "names": known_as, "words": list(c.words), "hint": each.seen}
        columns.append(own | {"placeholder": ""})

    def changed() -> None:
        typed = st.session_state[key].get("typed")
        if typed and typed["stamp"] == stamp:
            rows = [[str(cell) for cell in row] for row in typed["rows"]]
            given = ((row[0], zip(names, row[1:], strict=True)) for row in rows)
            store(tuple(Visit(at, {k: v for k, v in cells if v}) for at, cells in given))

    data = {
        "stamp": stamp,
        "columns": columns,
        "rows": [[v.when, *(v.values.get(name, "") for name in names)] for v in record.visits],
        "faults": [[row, 0 if name is None else 1 + names.index(name)] for row, name in faults],
        "label": key.capitalize(),
        "most": MAX_VISITS,
    }
    table = st.components.v2.component(
        "visits", html='<div class="visits"></div>', css=_STYLE, js=_SCRIPT
    )
    table(key=key, data=data, on_typed_change=changed)
