"""Can I trust these intervals, and for whom not?"""

import pandas as pd
import streamlit as st

from haps_core.app.view import View
from haps_core.estimator.reproduction import python_code
from haps_core.presenting.documents.analysis_report import analysis_report
from haps_core.presenting.model_text import population_words
from pages.components import (
    coverage_summary,
    display,
    evaluation_panels,
    session,
)
from pages.components.diagnostics import coverage_checks, risk_model_checks
from pages.components.display import md

FOR_PATIENTS = (
    "These judge the ranges at this very τ and level. A patient's own verdict rests on the checks "
    "that a saved model keeps: at the fitted landmarks on either side, at 80%, 90% and 95%, and of "
    "the chances too."
)


def show() -> None:
    """Draw the page."""
    st.title("Can I trust these intervals?")
    view = session.view()
    tabs = {
        "Overview": _overview,
        "For whom": coverage_checks.for_whom,
        "Model fit": coverage_checks.model_fit,
        "What matters": coverage_checks.what_matters,
        "Sensitivity": coverage_checks.sensitivities,
    }
    st.markdown(f"**At {md(view.clock.moment(view.tau))}**")
    coverage_summary.line(view)
    st.caption(md(population_words(view.model.settings.population, view.clock, "that time")))
    tabs[display.tabs(list(tabs), "diagnostics_tab")](view)
    display.notes(view.model.notes_)
    title, code = view.analysis.source.title, python_code(*view.recipe)
    described = view.model._worded(**view.texts)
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
    risk_model_checks.risk_groups(view)
    st.subheader("Verdicts")
    verdicts = {tau: view.verdict(tau) for tau in view.model.settings.landmarks}
    listed = {
        "τ": [f"{tau:g}" for tau in verdicts],
        "Verdict": [coverage_summary.badge(each.level) for each in verdicts.values()],
        "Why": [md(" ".join(each.reasons)) for each in verdicts.values()],
    }
    st.table(pd.DataFrame(listed), hide_index=True)
    st.caption(FOR_PATIENTS)
    rows = pd.DataFrame([each.row for each in verdicts.values()])
    st.subheader("Coverage overall", help=coverage_summary.HELD_OUT)
    evaluation_panels.coverage(rows, view.tau, view.alpha, view.clock)
    st.subheader("Length")
    evaluation_panels.lengths(rows, view.tau, view.model.horizon_, view.clock)
    st.subheader("Weights", help="Patients with a known outcome stand in for censored ones: 1/G.")
    evaluation_panels.weights(view.everything.weights(), view.rows["weight"].to_numpy(), view.tau)
