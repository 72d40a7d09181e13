"""Choosing a file, and its report. Uploads stay in the server's memory."""

import io
from dataclasses import dataclass, field
from typing import Any, cast

import streamlit as st

from haps_core.app.uploaded_tables import findings_of, warnings_of
from haps_core.reading.files.dates import DATE_ORDERS
from haps_core.reading.files.formats import WhichSheet
from haps_core.reading.files.size_limits import MAX_MEGABYTES, MAX_ROWS
from haps_core.reading.files.table import Table, read_table
from haps_core.reading.mapping import Mapping
from haps_core.reading.report import Report
from haps_core.reading.saved_mapping import mapping_of
from haps_core.reading.table_pairing import paired_tables
from pages.components.display import in_turn, md
from pages.components.lru_cache import Recent
from pages.components.session import state

FORMATS = (
    "CSV or TSV (gzipped too), Excel, Parquet, R, SAS, Stata or SPSS, up to "
    f"{MAX_MEGABYTES} MB and {MAX_ROWS:,} rows. It is not written to disk."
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
    saved: Mapping = field(default_factory=Mapping)  # that was loaded beside them
    upload: str = ""  # stays the same when only a lab table or a reading option changes
    results: Recent = field(default_factory=lambda: Recent(3))


def uploader(label: str, key: str, help: str | None = None) -> Any:
    """The uploaded file. Streamlit forgets one when its page or tab is left, so it is kept here."""
    kept = f"kept {key}"
    st.file_uploader(
        label,
        key=key,
        help=help,
        max_upload_size=MAX_MEGABYTES,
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
    with st.expander("A lab table, a saved mapping, and reading options"):
        labs = uploader("Lab table", f"{key} labs")
        mapping = uploader("Saved mapping", f"{key} mapping")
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
    loaded, own = mapping_of(io.BytesIO(mapping.getvalue()) if mapping else None)
    if mapping:
        st.caption(md(f"Read with the saved mapping {mapping.name}."))
    options = {name: value or own.get(name, "") for name, value in options.items()}
    kept: Recent = state.setdefault(f"{key} tables", Recent(5))
    sheets = _Sheets(file, options, kept)
    first = own.get("sheet", ""), own.get("lab_sheet", "")
    first = first if labs or any(first) else sheets.pair()
    table, sheet = sheets.choose("Sheet", first[0])
    second, lab_sheet = None, ""
    if labs or sheet:
        lab_sheets = _Sheets(labs or file, options, kept)
        second, lab_sheet = lab_sheets.choose(
            "Sheet of the lab table", first[1], None if labs else sheet
        )
    if table is None or (labs and second is None):
        return None
    options |= {"sheet": sheet, "lab_sheet": lab_sheet, "labs": labs.name if labs else ""}
    given = {name: value for name, value in options.items() if value}
    identity = f"{file.file_id} {labs and labs.file_id} {mapping and mapping.file_id} {given}"
    upload = f"{file.file_id} {sheet} {mapping and mapping.file_id}"
    return kept.get(identity, lambda: Opened(identity, table, second, given, loaded, upload))


@dataclass(frozen=True)
class _Sheets:
    """An upload's tables, each read once."""

    file: Any
    options: dict[str, str]
    kept: Recent

    def read(self, sheet: str) -> Table | WhichSheet:
        def make() -> Table | WhichSheet:
            content = io.BytesIO(self.file.getvalue())
            content.name = self.file.name
            try:
                return in_turn(
                    "Reading the file", lambda: read_table(content, sheet, **self.options)
                )
            except WhichSheet as error:
                return error.with_traceback(None)

        return self.kept.get((self.file.file_id, sheet, *self.options.values()), make)

    def pair(self) -> tuple[str, str]:
        """The patient table and the lab table, if the file makes them clear."""
        held = self.read("")
        found = isinstance(held, WhichSheet) and paired_tables(held, cast(Any, self.read))
        return found or ("", "")

    def choose(self, label: str, first: str, taken: str | None = None) -> tuple[Table | None, str]:
        """The only table, or the one that the user picks. Beside one that is ``taken``, it is
        optional."""
        found, sheet = self.read(""), ""
        if isinstance(found, WhichSheet):
            names = [""] * bool(taken) + [name for name in found.choices if name != taken]
            place = names.index(first) if first in names else None
            chosen = st.selectbox(
                label,
                names,
                place,
                lambda name: name or "None",
                key=f"{label} {self.file.file_id} {first}",
                persist_state="session",
                width=320,
                placeholder="None" if taken else "Choose the sheet of patients",
            )
            sheet = chosen or ""
            found = self.read(sheet)
        return (found if isinstance(found, Table) else None), sheet


def warnings(report: Report, doubts: bool = True) -> None:
    """The warnings, without the ``doubts`` where those are asked on their own."""
    for each in warnings_of(report, doubts=doubts):
        st.warning(md(each))


def findings(report: Report) -> None:
    """What was read, changed and left out. Row numbers are the file's own."""
    for heading, found in findings_of(report).items():
        if found:
            st.markdown("\n".join([f"**{heading}**", *(f"- {md(each)}" for each in found)]))
