"""What can we say about this person now, and how did that change?"""

import streamlit as st

from haps_core.plots.timeline import timeline_figure
from haps_core.words import outcome_words, result_words
from pages.components import display, frame, session, trust
from pages.components.display import md


def show() -> None:
    """Draw the page."""
    st.title("How much longer, and how sure?")
    view = session.view()
    cohort, clock = view.cohort, view.clock
    session.state.setdefault("patient", view.analysis.source.patient)
    chosen = st.selectbox(
        "Patient", cohort.ids.tolist(), key="patient", persist_state="session", width=260
    )
    patient = cohort.subset([chosen])
    rows = view.everything.only(method=view.method).intervals(view.alpha, [chosen])
    trust.warn_of_ceiling(view)

    answer, coverage = st.columns([3, 1])
    with answer:
        for row in rows[rows["tau"] == view.tau].to_dict("records"):
            words = result_words(
                clock, view.tau, view.alpha, row["lower"], row["upper"], row["note"]
            )
            st.info(md(words))
        if patient.time[0] <= view.tau:
            ended = outcome_words(clock, patient.time[0], patient.event[0], patient.cause[0])
            st.info(md(f"{ended} {clock.units}, so there is no range at τ. Choose an earlier τ."))
    with coverage:
        trust.coverage_card(view)

    varying = [name for name, varies in zip(cohort.names, cohort.varies, strict=True) if varies]
    figure = timeline_figure(patient, rows, view.tau, view.model.horizon_, clock, varying)
    display.chart(figure, "The patient's range at each prediction time, above their history")
    display.notes(view.model.notes_)


if __name__ == "__main__":
    frame.route()
