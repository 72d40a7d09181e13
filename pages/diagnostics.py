"""Can I trust these intervals, and for whom not?"""

import pandas as pd
import streamlit as st

from haps_core.estimator import recipe
from haps_core.presenting.documents.report import analysis_report
from haps_core.presenting.words import population_words
from pages.components import card_texts, display, frame, panels, session, trust
from pages.components.analysis import View
from pages.components.diagnostics import belief, checks
from pages.components.display import md


def show() -> None:
    """Draw the page."""
    st.title("Can I trust these intervals?")
    view = session.view()
    tabs = {
        "Overview": _overview,
        "For whom": checks.for_whom,
        "Model fit": checks.model_fit,
        "What matters": checks.what_matters,
        "Sensitivity": checks.sensitivities,
    }
    st.markdown(f"**At {md(view.clock.moment(view.tau))}**")
    trust.line(view)
    st.caption(md(population_words(view.model.settings.population, view.clock, "that time")))
    tabs[display.tabs(list(tabs), "diagnostics_tab")](view)
    display.notes(view.model.notes_)
    title, code = view.analysis.source.title, recipe.python_code(*view.recipe)
    described = card_texts.describe(view.model, session.card_texts(view.analysis))
    display.download(
        "Download the analysis as a report",
        lambda: analysis_report(
            described.fitted,
            view.everything,
            view.tau,
            view.alpha,
            view.method,
            view.clock,
            title,
            code,
        ),
        "report.html",
        mime="text/html",
    )


def _overview(view: View) -> None:
    belief.risk_groups(view)
    st.subheader("Verdicts")
    verdicts = {tau: view.verdict(tau) for tau in view.model.settings.landmarks}
    listed = {
        "τ": [f"{tau:g}" for tau in verdicts],
        "Verdict": [trust.badge(each.level) for each in verdicts.values()],
        "Why": [md(" ".join(each.reasons)) for each in verdicts.values()],
    }
    st.table(pd.DataFrame(listed), hide_index=True)
    rows = pd.DataFrame([each.row for each in verdicts.values()])
    st.subheader("Coverage overall", help=trust.HELD_OUT)
    panels.coverage(rows, view.tau, view.alpha, view.clock)
    st.subheader("Length")
    panels.lengths(rows, view.tau, view.model.horizon_, view.clock)
    st.subheader("Weights", help="Patients with a known outcome stand in for censored ones: 1/G.")
    panels.weights(view.everything.weights(), view.rows["weight"].to_numpy(), view.tau)


if __name__ == "__main__":
    frame.route()
