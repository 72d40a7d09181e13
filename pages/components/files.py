"""Choosing a file, and its report. Uploads stay in this session's memory."""

import io
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from haps_core.reading import limits
from haps_core.reading.dates import DATE_ORDERS
from haps_core.reading.formats import WhichSheet
from haps_core.reading.report import CHANGED, LEFT_OUT, READ, WARNING, Report
from haps_core.reading.table import Table, read_table
from pages.components.analysis import Recent
from pages.components.display import md, message
from pages.components.session import state

FORMATS = (
    "CSV or TSV (gzipped too), Excel, Parquet, R, SAS, Stata or SPSS, up to "
    f"{limits.MAX_MEGABYTES} MB and {limits.MAX_ROWS:,} rows. It is not written to disk."
)
DECIMALS = {"": "Automatic", ".": "Point (1.5)", ",": "Comma (1,5)"}
ORDERS = {"": "Automatic", **DATE_ORDERS}


@dataclass(frozen=True)
class Opened:
    """Uploaded tables. ``key`` changes with them; ``options`` would open them again."""

    key: str
    table: Table
    labs: Table | None
    options: dict[str, Any]
    results: Recent = field(default_factory=lambda: Recent(3))


def uploader(label: str, key: str, help: str | None = None) -> Any:
    """The uploaded file. Streamlit forgets one when its page or tab is left, so it is kept here."""
    kept = f"kept {key}"
    st.file_uploader(
        label,
        key=key,
        help=help,
        max_upload_size=limits.MAX_MEGABYTES,
        on_change=lambda: state.update({kept: state[key]}),
    )
    if state.get(kept) is not None and state[key] is None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(md(f"Still open: {state[kept].name}"), width="content")
            st.button("Close it", key=f"close {key}", on_click=state.pop, args=(kept,))
    return state.get(kept)


def choose(key: str, label: str) -> Opened | None:
    """The uploaders and the reading options; the tables, once there is a file."""
    file = uploader(label, f"{key} file", FORMATS)
    if file is None:
        state.pop(f"{key} tables", None)
        return None
    with st.expander("A lab table, and reading options"):
        labs = uploader("Lab table", f"{key} labs")
        with st.container(horizontal=True):
            options = {
                "date_order": st.selectbox(
                    "Date order",
                    ORDERS,
                    0,
                    ORDERS.__getitem__,
                    f"{key} order",
                    persist_state="session",
                ),
                "decimal": st.selectbox(
                    "Decimal mark",
                    DECIMALS,
                    0,
                    DECIMALS.__getitem__,
                    f"{key} mark",
                    persist_state="session",
                ),
                "encoding": st.text_input(
                    "Encoding",
                    key=f"{key} encoding",
                    persist_state="session",
                    placeholder="Automatic",
                ),
            }
    kept: Recent = state.setdefault(f"{key} tables", Recent(5))
    table, sheet = _table(file, "Sheet", options, kept)
    second, lab_sheet = (
        _table(labs, "Sheet of the lab table", options, kept) if labs else (None, "")
    )
    if table is None or (labs and second is None):
        return None
    options |= {"sheet": sheet, "lab_sheet": lab_sheet, "labs": labs.name if labs else ""}
    given = {name: value for name, value in options.items() if value}
    identity = f"{file.file_id} {labs and labs.file_id} {given}"
    return kept.get(identity, lambda: Opened(identity, table, second, given))


def _table(
    file: Any, label: str, options: dict[str, str], kept: Recent
) -> tuple[Table | None, str]:
    def read(sheet: str) -> Table | tuple[str, ...]:
        content = io.BytesIO(file.getvalue())
        content.name = file.name
        try:
            with st.spinner("Reading the file"):
                return read_table(content, sheet, **options)
        except WhichSheet as error:
            return error.choices

    found, sheet = kept.get((file.file_id, "", *options.values()), lambda: read("")), ""
    if isinstance(found, tuple):
        sheet = (
            st.selectbox(
                label, found, None, key=f"sheet {file.file_id}", persist_state="session", width=320
            )
            or ""
        )
        found = kept.get((file.file_id, sheet, *options.values()), lambda: read(sheet))
    return (found if isinstance(found, Table) else None), sheet


def report(findings: Report) -> None:
    """What was read, changed and left out. Row numbers are the file's own."""
    for each in findings.of(WARNING):
        st.warning(message(each))
    for kind in (READ, CHANGED, LEFT_OUT):
        if lines := [f"- {message(each)}" for each in findings.of(kind)]:
            st.markdown("\n".join([f"**{kind.capitalize()}**", *lines]))
