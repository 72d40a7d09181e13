"""From an uploaded file to a cohort: review it, answer what is unclear, use it."""

from dataclasses import replace

import streamlit as st

from haps_core import HapsError
from haps_core.reading.layouts.templates import TEMPLATES
from haps_core.reading.mapping import LAYOUTS, Mapping
from pages.components import display, file_upload
from pages.components.data import (
    column_table,
    in_use,
    mapping_form,
    overview,
    questions,
    review_questions,
)
from pages.components.data.controls import Controls
from pages.components.data.draft import Draft
from pages.components.display import md
from pages.components.session import state

PREVIEW_ROWS, MANY_COLUMNS = 8, 20
LASTING = ("dictionary", "event_name", "origin_name", "time_unit", "convert_to", "closing_date")


def show() -> None:
    """Draw the upload. Until its cohort is taken into use, the analysis stays as it is."""
    try:
        if opened := file_upload.choose("cohort", "Your cohort"):
            _map(opened)
    except HapsError as error:
        st.error(md(error))
    with st.expander("Templates for the five layouts"):
        for layout, templates in TEMPLATES.items():
            st.markdown(f"**{LAYOUTS[layout]}**")
            for name, content in templates.items():
                st.code(content, None)
                display.download(name, content.encode, name, "text/csv", key=f"{layout} {name}")


def _map(opened: file_upload.Opened) -> None:
    key = in_use.options_key(opened)
    with st.spinner("Reading the file"):
        draft = Draft.of(opened, state.setdefault(key, _carried_over(opened)))
        outcome = draft.outcome
    state[f"given last {opened.upload}"] = draft.given
    ask = Controls(draft, key, "form")
    # One container whatever it holds, so that the form below stays open as the reading changes.
    with st.container():
        if isinstance(outcome, HapsError):
            questions.refusal(ask, outcome)
        else:
            _outcome(ask)
    with st.expander("Change how the file is read"):
        display.preview(opened.table.cells.head(5))
        if draft.example:
            st.markdown(md(f"It is prepared as the built-in {draft.example} example, in years."))
            ask.button("Map its columns myself", "layout", draft.mapping.layout)
        else:
            mapping_form.show(ask)
        if draft.given != opened.saved:
            st.button("Undo my changes", on_click=ask.take, args=(opened.saved,))
    if not isinstance(outcome, HapsError):
        _covariates(ask)
        _finish(draft)


def _carried_over(opened: file_upload.Opened) -> Mapping:
    """What was said of the same file before a lab table or a reading option was changed."""
    last = state.get(f"given last {opened.upload}", opened.saved)
    return replace(opened.saved, **{name: getattr(last, name) for name in LASTING})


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


def _finish(draft: Draft) -> None:
    report = draft.reading.report
    file_upload.warnings(report, doubts=False)
    used = state.get("in use")
    if (
        used
        and used.opened.upload == draft.opened.upload
        and (used.opened.key, used.given) != (draft.opened.key, draft.given)
    ):
        st.warning("The analysis does not have these changes yet. Press **Use this cohort**.")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Use this cohort", type="primary", on_click=in_use.take, args=(draft,))
        in_use.save_mapping(draft)
        if report.doubts:
            st.caption(
                "Until every question above is answered, the best verdict is “Use with care”."
            )
    with st.expander("How the file was read"):
        file_upload.findings(report)
        rows = draft.reading.cohort.take(slice(PREVIEW_ROWS)).to_frame()
        display.preview(rows.head(PREVIEW_ROWS).round(4))
