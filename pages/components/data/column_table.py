"""The data dictionary as a table to edit: a row for each column."""

from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from haps_core import HapsError
from haps_core.app.mapping_draft import MappingDraft
from haps_core.cohort.covariate import AT_ENTRY, AT_VISITS
from haps_core.presenting.review_rows import ColumnRow, column_rows
from haps_core.reading.dictionary import FIELDS, LATER, typed
from haps_core.reading.mapping import Mapping
from pages.components.data.controls import Controls
from pages.components.display import md
from pages.components.session import state

KNOWN = {AT_ENTRY: "At entry", AT_VISITS: "When recorded", LATER: "Only later"}
_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLE = """
.columns { font-size: 14px } .scroll { max-height: 1000px; overflow: auto }
input[type=search] { max-width: 280px; margin: 2px 2px 6px }
table { border-collapse: collapse; width: 100%; min-width: 760px }
th, td { padding: 4px 6px; text-align: left; font-weight: 400; overflow-wrap: anywhere }
thead th { position: sticky; top: 0; background: var(--st-background-color); z-index: 1;
  font-weight: 600; overflow-wrap: normal }
tbody tr:not(.more) { border-top: 1px solid var(--st-border-color) }
tbody th { font-weight: 600; width: 17%; position: sticky; left: 0;
  background: var(--st-background-color) } .unused th { font-weight: 400 }
small { display: block; font-size: 12px; font-weight: 400; opacity: .75 }
.why { font-size: 12px; width: 24% } thead th:first-child, thead th:last-child { width: 1% }
thead th:nth-child(5) { width: 1% }
input, select, button { font: inherit; color: inherit; box-sizing: border-box; height: 32px;
  border: 1px solid var(--st-border-color); border-radius: 6px; padding: 0 8px; width: 100%;
  background: var(--st-secondary-background-color) }
select, button { width: auto } button { background: none; cursor: pointer; overflow-wrap: normal }
input[type=checkbox] { width: 18px; height: 18px; accent-color: var(--st-primary-color) }
.more div { display: flex; gap: 12px } .more label { flex: 1; font-size: 12px }
.more input { font-size: 14px }
:focus-visible { outline: 2px solid var(--st-primary-color) }
[aria-invalid=true] { border: 2px dashed var(--st-red-color) }
"""


def show(ask: Controls) -> None:
    """An edit that would leave no cohort is refused by itself, and stays in its cell."""
    draft, key = ask.draft, f"columns of {hash(ask.upload.files)}"
    listed = draft.source.plain.results.get("rows", lambda: column_rows(draft.reading))
    rows = {row.entry.column: row for row in listed}
    kept = state.setdefault(f"{key} edits", {"seen": ["", 0], "faults": {}})

    def edited(column: str, field: str, value: Any, latest: MappingDraft) -> Mapping:
        try:
            return _edited(ask, latest, rows[column], field, value)
        except HapsError as error:
            kept["faults"][column, field] = value, str(error)
            return latest.given

    def changed() -> None:
        if not (sent := state.get(key, {}).get("edits")):
            return
        seen = kept["seen"][1] if kept["seen"][0] == sent["source"] else 0
        for number, column, field, value in sent["edits"]:
            if number > seen and column in rows and field in FIELDS:
                kept["faults"].pop((column, field), None)
                ask.edit(partial(edited, column, field, value))
                # Last, since a newer run can cut this one short, and must then apply it again.
                kept["seen"] = [sent["source"], number]

    data = {
        "rows": [_cells(row, kept["faults"]) for row in rows.values()],
        "known": KNOWN,
        "seen": kept["seen"],
    }
    table = st.components.v2.component(
        "columns", html='<div class="columns"></div>', css=_STYLE, js=_SCRIPT
    )
    table(key=key, data=data, on_edits_change=changed)
    for _, message in kept["faults"].values():
        st.error(md(f"Not applied. {message}"))


def _edited(ask: Controls, draft: MappingDraft, row: ColumnRow, field: str, value: Any) -> Mapping:
    column = row.entry.column
    if field == "use" and value and row.blank_may_be_no:
        flags = dict.fromkeys([*(draft.mapping.blank_as_no or ()), column])
        draft = ask.draft_with(draft.changed("blank_as_no", tuple(flags)))
    new = ask.draft_with(draft.said(column, **{field: value}))
    if isinstance(new.outcome, HapsError):
        raise new.outcome
    return new.given


def _cells(row: ColumnRow, faults: dict[tuple[str, str], tuple[Any, str]]) -> dict[str, Any]:
    entry = row.entry
    own = {name: getattr(entry, name) for name in FIELDS}
    own = {name: typed(value) if isinstance(value, tuple) else value for name, value in own.items()}
    refused = {
        field: value for (column, field), (value, _) in faults.items() if column == entry.column
    }
    codes = row.values.partition(";")[0].split(", ")[:2]
    shown = {name: value for name, value in vars(row).items() if name != "entry"}
    return (
        shown
        | own
        | {k: v for k, v in refused.items() if k != "use"}
        | {
            "column": entry.column,
            "example": "; ".join(f"{code}=…" for code in codes),
            "faults": list(refused),
        }
    )
