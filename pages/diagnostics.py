"""Can I trust these intervals?"""

import streamlit as st

from pages.components import display, frame, panels, session, trust


def show() -> None:
    """Draw the page."""
    st.title("Can I trust these intervals?")
    view = session.view()
    trust.warn_of_ceiling(view)
    display.notes(view.model.notes_)
    rows = view.coverage[view.coverage["method"] == view.method]
    st.subheader("Coverage", help=trust.HELD_OUT)
    panels.coverage(rows, view.tau, view.alpha, view.clock)
    st.subheader("Length")
    panels.lengths(rows, view.tau, view.model.horizon_, view.clock)
    st.subheader("Weights", help="Patients with a known outcome stand in for censored ones: 1/G.")
    weight = view.keep("weight", lambda: view.here.intervals(view.alpha)["weight"].to_numpy())
    panels.weights(view.everything.weights(), weight, view.tau)


if __name__ == "__main__":
    frame.route()
