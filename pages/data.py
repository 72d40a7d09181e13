"""What is in this cohort, and was my file read rightly?"""

import streamlit as st

from haps_core.app.cohort_overview import at_risk_table
from haps_core.app.source import Source
from haps_core.app.workspace import Upload
from haps_core.cohort.cohort_tables import covariate_summary
from haps_core.presenting.figures.cohort_figures import MAX_TRAJECTORIES, trajectories_figure
from haps_core.presenting.reading_summary import unsettled
from pages.components import display, file_upload, session, sidebar
from pages.components.data import exit_questions, overview, questions, upload
from pages.components.data.controls import Controls
from pages.components.display import md

COUNT = "{:,}".format


def show() -> None:
    """Draw the page."""
    st.title("What is in this cohort?")
    if display.tabs(["This cohort", "Upload your own"], "data_tab") != "This cohort":
        upload.show()
        return
    source, titles, data = session.source(), session.titles(), session.facts().data
    ask = Controls(data, "used", in_use=True) if isinstance(data, Upload) else None
    st.radio(
        "Choose a cohort",
        titles,
        format_func=lambda key: md(titles[key]),
        horizontal=True,
        **sidebar.selecting("cohort", "cohort here"),
    )
    audience = source.cohort.provenance.texts.get("intended_for")
    st.caption(md(source.about + (f" Who it is for: {audience}." if audience else "")))
    overview.sentence(source)
    _doubts(source, ask)
    if source.report:
        file_upload.warnings(source.report, doubts=False)
    exit_questions.show(source)
    overview.figures(source)
    _counts(source)
    if source.report:
        with st.expander("How the file was read"):
            file_upload.findings(source.report)
    if ask:
        upload.save_mapping(ask.draft)
    _follow_up(source)
    _covariates(source)


def _doubts(source: Source, ask: Controls | None) -> None:
    """Those of the reading, and any that its model has raised, if that has been fitted."""
    analysis = session.derived().analysis_if_fitted(session.facts())
    doubts = unsettled([*source.cohort.provenance.doubts, *(analysis.raised if analysis else ())])
    if ask:
        questions.doubts(ask, doubts)
    else:
        display.doubts(doubts)


def _counts(source: Source) -> None:
    cohort = source.cohort
    with st.container(horizontal=True):
        st.metric("Patients", COUNT(len(cohort)))
        st.metric("Events", COUNT(cohort.event.sum()))
        if cohort.competing:
            st.metric("Competing events", COUNT(cohort.competed.sum()))
        st.metric("Censored", COUNT(cohort.censored.sum()), help="Last seen without the event.")
        st.metric("Intervals", COUNT(len(cohort.start)), help="Stretches between changes.")


def _follow_up(source: Source) -> None:
    cohort, clock = source.cohort, source.clock
    st.subheader("Numbers at risk")
    display.table(
        at_risk_table(cohort),
        {
            "time": (f"Time ({clock.units})", "{:,g}".format),
            "at_risk": ("At risk", COUNT),
            "events": ("Events so far", COUNT),
            **({"competing": ("Competing so far", COUNT)} if cohort.competing else {}),
            "censored": ("Censored so far", COUNT),
        },
    )


def _covariates(source: Source) -> None:
    cohort = source.cohort
    st.subheader("Covariates")
    display.table(
        source.results.get("covariates", lambda: covariate_summary(cohort)),
        {
            "covariate": ("Covariate", str),
            "at_entry": ("At entry", str),
            "missing": ("Missing at entry", COUNT),
            "varies": ("Changes over time", lambda varies: "yes" if varies else "no"),
        },
    )
    varying = {c.name: c.title for c, v in zip(cohort.covariates, cohort.varies, strict=True) if v}
    if varying:
        name = st.selectbox("Trajectories of", varying, format_func=varying.__getitem__, width=320)
        display.chart(trajectories_figure(cohort, name, source.clock), "Covariate trajectories")
        if len(cohort) > MAX_TRAJECTORIES:
            st.caption(f"A random sample of {MAX_TRAJECTORIES} of the {len(cohort):,} patients.")
