"""From an uploaded file to a cohort: review it, answer what is unclear, use it."""

import streamlit as st

from haps_core import HapsError
from haps_core.app.mapping_draft import MappingDraft
from haps_core.app.opened_tables import saved_in
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import UPLOADED, Upload
from haps_core.reading.layouts.templates import TEMPLATES
from haps_core.reading.mapping import LAYOUTS
from pages.components import display, file_upload, session
from pages.components.data import (
    column_table,
    mapping_form,
    overview,
    questions,
    review_questions,
)
from pages.components.data.controls import Controls
from pages.components.display import md
from pages.components.session import state

PREVIEW_ROWS, MANY_COLUMNS = 8, 20


def show() -> None:
    """Draw the upload. Until its cohort is taken into use, the analysis stays as it is."""
    try:
        if upload := file_upload.choose("review", "Your cohort"):
            _map(Controls(upload, "form"))
    except HapsError as error:
        st.error(md(error))
    with st.expander("Templates for the five layouts"):
        for layout, templates in TEMPLATES.items():
            st.markdown(f"**{LAYOUTS[layout]}**")
            for name, content in templates.items():
                st.code(content, None)
                display.download(name, content.encode, name, "text/csv", key=f"{layout} {name}")


def _map(ask: Controls) -> None:
    draft, files = ask.draft, ask.upload.files
    with st.spinner("Reading the file"):
        outcome = draft.outcome
    # One container whatever it holds, so that the form below stays open as the reading changes.
    with st.container():
        if isinstance(outcome, HapsError):
            questions.refusal(ask, outcome)
        else:
            _outcome(ask)
    with st.expander("Change how the file is read"):
        display.preview(draft.opened.table.cells.head(5))
        if draft.example:
            st.markdown(md(f"It is prepared as the built-in {draft.example} example, in years."))
            ask.button("Map its columns myself", "layout", draft.mapping.layout)
        else:
            mapping_form.show(ask)
        if draft.given != saved_in(files)[0]:
            restart = (Visitor.restart_review, files)
            st.button("Start the review again", on_click=session.change, args=restart)
    if not isinstance(outcome, HapsError):
        _covariates(ask)
        _finish(ask.upload, draft)


def _outcome(ask: Controls) -> None:
    draft, report = ask.draft, ask.draft.reading.report
    st.subheader("1. The outcome" if draft.reading.proposal else "The outcome")
    words, curve = st.columns(2, gap="medium")
    with words:
        overview.sentence(draft.source)
        if draft.reading.proposal:
            review_questions.outcome(ask)
    with curve:
        overview.survival_curve(draft.source)
    questions.doubts(ask, [each for each in report.doubts if each.kind != "unreviewed"])


def _covariates(ask: Controls) -> None:
    reading = ask.draft.reading
    if not reading.proposal:
        return
    st.subheader("2. The columns")
    st.caption("Forms, figures and reports will use these labels, units and words.")
    if len(reading.offered) > MANY_COLUMNS:
        ask.button(f"Untick all {len(reading.offered):,} columns", "covariates", ())
    column_table.show(ask)
    if reading.strongest:
        st.subheader("3. The strongest predictors")
        st.caption(
            "Could each be known on the day that it is used for: at entry, or at its visit? One "
            "that was recorded later, such as a response to treatment, makes ranges look better "
            "than they are, and no check can show it."
        )
        review_questions.predictors(ask)


def _finish(upload: Upload, draft: MappingDraft) -> None:
    report = draft.reading.report
    file_upload.warnings(report, doubts=False)
    used = session.workspace().cohorts.get(UPLOADED)
    if used and used.patients == upload.patients and used.data != upload:
        st.warning("The analysis does not have these changes yet. Press **Use this cohort**.")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Use this cohort", type="primary", on_click=_use, args=(upload,))
        save_mapping(draft)
        if report.doubts:
            st.caption(
                "Until every question above is answered, the best verdict is “Use with care”."
            )
    with st.expander("How the file was read"):
        file_upload.findings(report)
        rows = draft.reading.cohort.take(slice(PREVIEW_ROWS)).to_frame()
        display.preview(rows.head(PREVIEW_ROWS).round(4))


def _use(upload: Upload) -> None:
    session.change(Visitor.use_review, upload.files)
    if (
        used := session.workspace().cohorts.get(UPLOADED)
    ) and used.data == session.workspace().review:
        session.select(cohort=UPLOADED)
        state["data_tab"] = "This cohort"


def save_mapping(draft: MappingDraft) -> None:
    """The mapping as a download."""
    display.download(
        "Save the mapping",
        draft.mapping_text,
        "mapping.json",
        mime="application/json",
        help="Load it beside a later export, to read that in the same way.",
    )
