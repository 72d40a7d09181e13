"""From an uploaded file to a cohort: check it, answer what is unclear, use it."""

import pandas as pd
import streamlit as st

from haps_core import HapsError
from haps_core.base.text import listed
from haps_core.reading.layouts.templates import TEMPLATES
from haps_core.reading.mapping import LAYOUTS, Intermediate, Mapping
from haps_core.reading.meaning.known import recognise
from pages.components import display, files
from pages.components.data import in_use, mapping_form, overview, questions
from pages.components.data.controls import Controls
from pages.components.data.draft import Draft
from pages.components.display import md
from pages.components.session import state

PREVIEW_ROWS = 8


def show() -> None:
    """Draw the upload. Until its cohort is taken into use, the analysis stays as it is."""
    try:
        if opened := files.choose("cohort", "Your cohort"):
            _map(opened)
    except HapsError as error:
        st.error(md(error))
    with st.expander("Templates for the five layouts"):
        for layout, templates in TEMPLATES.items():
            st.markdown(f"**{LAYOUTS[layout]}**")
            for name, content in templates.items():
                st.code(content, None)
                st.download_button(name, content, name, "text/csv", on_click="ignore")


def _map(opened: files.Opened) -> None:
    key = in_use.options_key(opened)
    with st.spinner("Reading the file"):
        draft = Draft.of(opened, state.get(key, opened.saved))
        outcome = draft.outcome
    ask = Controls(draft, lambda given: state.update({key: given}), "form")
    # One container whatever it holds, so that the form below stays open as the reading changes.
    with st.container():
        if isinstance(outcome, HapsError):
            questions.refusal(ask, outcome)
        else:
            _preview(ask)
    with st.expander("Change how the file is read"):
        display.preview(opened.table.cells.head(5))
        known = recognise(opened.table) if opened.labs is None else None
        if known and draft.given == Mapping():
            st.markdown(md(f"It is prepared as the built-in {known} example, in years."))
            ask.button("Map its columns myself", "layout", draft.mapping.layout)
        else:
            mapping_form.show(ask)
        if draft.given != opened.saved:
            st.button("Undo my changes", on_click=state.pop, args=(key,))
    if not isinstance(outcome, HapsError):
        with st.expander("How the file was read"):
            files.findings(outcome.report)
            rows = outcome.cohort.take(slice(PREVIEW_ROWS)).to_frame()
            display.preview(rows.head(PREVIEW_ROWS).round(4))


def _preview(ask: Controls) -> None:
    draft, reading = ask.draft, ask.draft.reading
    overview.sentence(draft.source)
    questions.doubts(ask, list(reading.report.doubts))
    files.warnings(reading.report, doubts=False)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Use this cohort", type="primary", on_click=in_use.take, args=(draft,))
        in_use.save_mapping(draft)
        if reading.report.doubts:
            st.caption("A doubt that is left unsettled lowers the verdict on every range.")
    overview.figures(draft.source)
    st.markdown(f"**Covariates:** {md(listed(reading.cohort.names, 30) or 'none')}.")
    if reading.left_out:
        reasons = pd.Series(list(reading.left_out)).groupby(
            [*reading.left_out.values()], sort=False
        )
        rows = reasons.agg(lambda names: listed(names, 30)).rename("names").reset_index()
        display.table(rows, {"names": ("Left out", str), "index": ("Because", str)})
    if reading.later_events:
        st.caption("A later event can be a covariate that switches on when it happens.")
        with st.container(horizontal=True):
            for each in reading.later_events:
                label = f"Use {Intermediate.parse(each).time} as an intermediate event"
                ask.button(label, "intermediate", (*(draft.mapping.intermediate or ()), each))
