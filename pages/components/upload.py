"""From an uploaded file to a cohort: map it, read the report, preview it, use it."""

from typing import Any

import streamlit as st

from haps_core import HapsError
from haps_core.reading.known import recognise
from haps_core.reading.mapping import LAYOUTS, Mapping
from haps_core.reading.reader import Reading, read_tables
from haps_core.reading.templates import TEMPLATES
from haps_core.recipe import Origin
from pages.components import display, files, mapping_form, session
from pages.components.analysis import Source
from pages.components.session import state

PREVIEW_ROWS = 8


def show() -> None:
    """Draw the upload's steps. Until its last button is pressed, the analysis stays as it is."""
    try:
        if opened := files.choose("cohort", "Your cohort"):
            _map(opened)
    except HapsError as error:
        st.error(display.message(error))
    with st.expander("Templates for the five layouts"):
        for layout, templates in TEMPLATES.items():
            st.markdown(f"**{LAYOUTS[layout]}**")
            for name, content in templates.items():
                st.code(content, None)
                st.download_button(name, content, name, "text/csv", on_click="ignore")


def _map(opened: files.Opened) -> None:
    table, labs = opened.table, opened.labs
    st.subheader("1. The file as read")
    display.preview(table.cells.head(5))
    st.subheader("2. Which column is which")
    known = recognise(table) if labs is None else None
    if known and st.toggle(f"Prepare it as the built-in {known} example, in years", True):
        mapping = Mapping()
    else:
        mapping = mapping_form.show(opened)
    reading = opened.results.get(mapping, lambda: read_tables(table, labs, mapping))
    st.subheader("3. What HAPS made of it")
    files.report(reading.report)
    display.preview(reading.cohort.take(slice(PREVIEW_ROWS)).to_frame().head(PREVIEW_ROWS).round(4))
    st.button("Use this cohort", type="primary", on_click=_use, args=(opened, reading))


def _use(opened: files.Opened, reading: Reading) -> None:
    options: dict[str, Any] = opened.options | reading.mapping.given()
    name, cohort = opened.table.name, reading.cohort
    first = cohort.ids[[cohort.time.argmax()]].tolist()[0]
    origin = Origin(file=name, options=options)
    session.add(
        Source("upload", name, f"Your file, {name}.", cohort, first, origin, reading.report)
    )
    state["data_tab"] = "This cohort"
