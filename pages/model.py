"""Which τ, α, models and variants, and how do they compare?"""

import streamlit as st

from haps_core.app.view import View
from haps_core.base.formatting import percent, sentence
from haps_core.estimator.reproduction import command, python_code
from haps_core.fitting.settings import METHODS
from haps_core.presenting.csv_export import to_csv
from haps_core.presenting.diagnostic_text import level_reading
from haps_core.presenting.figures.coverage_figures import by_landmark_figure, calibration_figure
from pages.components import coverage_summary, display, session
from pages.components.display import md
from pages.components.model import comparison_panel, model_form, score_panel


def show() -> None:
    """Draw the page."""
    st.title("Which model, and how do the variants compare?")
    names = ["Fit", "Compare models", "Save, load and score", "Code"]
    tab = display.tabs(names, "model_tab")
    if tab == "Compare models":
        comparison_panel.show(session.view())
    elif tab == "Save, load and score":
        score_panel.show()
    elif tab == "Code":
        _code(session.view())
    else:
        _fit()


def _code(view: View) -> None:
    st.markdown("Either of these gives the intervals of the current analysis.")
    st.code(python_code(*view.recipe), "python", wrap_lines=True)
    st.code(command(*view.recipe), "bash", wrap_lines=True)


def _fit() -> None:
    model_form.show()
    view = session.view()
    display.notes(view.model.notes_)
    coverage_summary.warn_of_ceiling(view)
    _calibration(view)
    _comparison(view)
    display.download(
        "Download every interval (CSV)",
        lambda: to_csv(view.everything.intervals(view.alpha)),
        "intervals.csv",
        mime="text/csv",
        help="Held-out intervals of every patient, landmark and variant. An open end is 'inf'.",
    )


def _calibration(view: View) -> None:
    st.subheader(f"Calibration at τ = {view.tau:g}")
    curves, chosen = view.model.calibration_curves(), view.model.calibration(view.alpha)
    curves, chosen = curves[curves["tau"] == view.tau], chosen[chosen["tau"] == view.tau]
    display.chart(calibration_figure(curves, chosen, view.alpha), "The calibration curve")
    models = [each for each in view.model.fitted.landmark_models if each.tau == view.tau]
    st.caption(level_reading(models, view.alpha))
    for row in chosen[chosen["note"] != ""].to_dict("records"):
        st.warning(md(f"{METHODS[row['method']]}: {sentence(row['note'])}"))


def _comparison(view: View) -> None:
    st.subheader(f"The variants at τ = {view.tau:g}")
    coverage, clock = view.coverage, view.clock
    ceiling = {"ceiling": ("Most that can be covered", percent)}
    display.table(
        coverage[coverage["tau"] == view.tau],
        {
            "method": ("Variant", METHODS.__getitem__),
            "coverage": ("Held-out coverage", percent),
            **(ceiling if view.model.settings.published else {}),
            "mean_length": (f"Mean length ({clock.units})", clock.near),
            "open_share": ("No upper end", percent),
        },
    )
    display.chart(by_landmark_figure(coverage, "mean_length", clock), "Mean length of each variant")
    if not view.model.settings.published:
        st.caption("Lengths are measured up to the horizon.")
