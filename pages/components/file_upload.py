"""Choosing a file, and its report. Uploads stay in the server's memory."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from haps_core.app.uploaded_tables import findings_of, warnings_of
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import File, Files, Purpose, Upload
from haps_core.reading.files.dates import DATE_ORDERS
from haps_core.reading.files.size_limits import MAX_MEGABYTES, MAX_ROWS
from haps_core.reading.report import Report
from pages.components import session
from pages.components.display import md
from pages.components.session import state
from pages.components.streamlit_internals import drop_upload

FORMATS = (
    "CSV or TSV (gzipped too), Excel, Parquet, R, SAS, Stata or SPSS, up to "
    f"{MAX_MEGABYTES} MB and {MAX_ROWS:,} rows. It is not written to disk."
)
CHOICES = {
    "date_order": ("Date order", {"": "Automatic", **DATE_ORDERS}),
    "decimal": ("Decimal mark", {"": "Automatic", ".": "Point (1.5)", ",": "Comma (1,5)"}),
}
SHEETS = {"sheet": "Sheet", "lab_sheet": "Sheet of the lab table"}


def uploader(label: str, now: File | None, send: Callable[[Any], None], **options: Any) -> None:
    """Show the file that is open ``now``, and send another, or None when it is closed."""
    # The widget is replaced once its file is taken, so that it never names a stale one.
    key = f"{label} {state.get(f'{label} taken', 0)}"

    def take() -> None:
        if uploaded := state[key]:
            send(File(uploaded.name, uploaded.getvalue()))
            state[f"{label} taken"] = state.get(f"{label} taken", 0) + 1
            drop_upload(uploaded.file_id)

    options.setdefault("max_upload_size", MAX_MEGABYTES)
    if st.file_uploader(label, key=key, on_change=take, **options):
        take()  # A newer run cut the callback short.
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        if now:
            st.markdown(f"Open: **{md(now.name)}**", width="content")
            st.button("Close it", key=f"close {label}", on_click=send, args=(None,))


def choose(purpose: Purpose, label: str) -> Upload | None:
    """The uploaders and the reading options. Gives the upload, once it has a table to read."""
    upload: Upload | None = getattr(session.workspace(), purpose)
    send = partial(session.change, Visitor.open_file, purpose)
    uploader(label, upload.files.main if upload else None, send, help=FORMATS)
    if upload is None:
        return None
    files = upload.files

    def sender(name: str) -> Callable[[Any], None]:
        return lambda value: session.change(Visitor.change_files, purpose, files, **{name: value})

    def bound(name: str, now: str | None) -> dict[str, Any]:
        return session.bound(f"{purpose} {name}", now, sender(name))

    with st.expander("A lab table, a saved mapping, and reading options"):
        uploader("Lab table", files.labs, sender("labs"))
        uploader("Saved mapping", files.mapping, sender("mapping"))
        with st.container(horizontal=True):
            for name, (title, words) in CHOICES.items():
                st.selectbox(
                    title, words, 0, words.__getitem__, **bound(name, getattr(files, name))
                )
            st.text_input("Encoding", placeholder="Automatic", **bound("encoding", files.encoding))
    st.caption(md(_companions(files)))
    sheets = session.derived().tables.sheets(files)
    for name, (choices, in_use) in sheets.items():
        st.selectbox(
            SHEETS[name],
            choices,
            format_func=lambda sheet: sheet or "None",
            width=320,
            placeholder="Choose the sheet",
            **bound(name, in_use),
        )
    return None if any(in_use is None for _, in_use in sheets.values()) else upload


def _companions(files: Files) -> str:
    beside = {"lab table": files.labs, "saved mapping": files.mapping}
    named = " and ".join(f"the {kind} {file.name}" for kind, file in beside.items() if file)
    return f"Read with {named}." if named else ""


def warnings(report: Report, doubts: bool = True) -> None:
    """The warnings, without the ``doubts`` where those are asked on their own."""
    for warning in warnings_of(report, doubts=doubts):
        st.warning(md(warning))


def findings(report: Report) -> None:
    """What was read, changed and left out. Row numbers are the file's own."""
    for heading, lines in findings_of(report).items():
        if lines:
            st.markdown("\n".join([f"**{heading}**", *(f"- {md(line)}" for line in lines)]))
