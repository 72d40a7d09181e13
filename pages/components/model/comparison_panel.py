"""Comparing prediction models, and switching to the one that is advised."""

from functools import partial

import streamlit as st

from haps_core import HapsError
from haps_core.app.view import View
from haps_core.base.formatting import listed
from haps_core.estimator.predictor_comparison import PREDICTORS, Comparison
from haps_core.fitting.settings import METHODS
from haps_core.models.registry import learner_names
from haps_core.presenting.comparison_advice import model_label
from haps_core.presenting.csv_export import to_csv
from haps_core.presenting.figures.comparison_figures import differences_figure
from pages.components import display, session
from pages.components.display import decimals, md


def show(view: View) -> None:
    """Draw the tab. Nothing is fitted until the button is pressed."""
    settings = view.model.settings
    # Switching the predictor leaves a comparison true; any other change does not.
    options = session.options() | {
        "predictor": None,
        "censoring": settings.choice("censoring"),
        "landmarks": settings.landmarks,
    }
    key = ("comparison", view.analysis.source, view.alpha, *options.items())
    kept = session.derived().comparisons
    found: Comparison | None = kept.items.get(key)
    with st.form("compare"):
        usual = dict.fromkeys([*PREDICTORS, settings.predictor])
        chosen = st.multiselect(
            "Models to compare",
            learner_names("predictor"),
            list(usual if found is None else found.table["model"]),
            model_label,
            wrap=True,
            key="compared_models",
        )
        st.caption("Each is fitted on the same folds, with your other settings as they are.")
        pressed = st.form_submit_button("Compare", type="primary")
    try:
        if pressed and len(chosen) < 2:
            st.info("Choose two or more models.")
        elif pressed:
            with display.progress_bar() as progress:
                found = kept.put(key, view.model.compare(chosen, view.alpha, progress))
        if found is not None:
            st.subheader("Which to use")
            st.info(md(found.advice))
            _switch(found, settings.predictor)
            _evidence(found, view)
        elif kept.items:
            st.caption("The cohort or settings have changed since the last comparison.")
    except HapsError as error:
        st.error(md(error))


def _switch(found: Comparison, current: str) -> None:
    contenders = found.ranking.contenders if found.ranking else ()
    if current in contenders or not contenders:
        st.caption(md(f"The model in use is {model_label(current)}."))
    elif st.button(md(f"Switch to {model_label(contenders[0])}")):
        # The censoring model stays the one that the comparison was made with.
        changes = {"predictor": contenders[0], "censoring": found.settings.censoring}
        session.fit(session.options() | changes)


def _evidence(found: Comparison, view: View) -> None:
    clock, table = view.clock, found.table
    display.table(
        table,
        {
            "model": ("Model", model_label),
            "coverage": ("Coverage", decimals(1, percent=True)),
            "worst_coverage": ("In the worst quarter", decimals(1, percent=True)),
            "mean_length": (f"Mean length ({clock.units})", decimals(clock.digits + 1)),
            "brier": ("Brier score", decimals(4)),
            "auc": ("AUC", decimals(3)),
            "seconds": ("Seconds to fit", decimals(1)),
        },
    )
    landmarks = listed((f"{tau:g}" for tau in found.settings.landmarks), 30)
    st.caption(
        f"Held-out {100 * (1 - view.alpha):g}% ranges of {METHODS[found.settings.methods[0]]}, "
        f"pooled over τ = {landmarks}. The worst quarter is the least covered quarter of risk. "
        "A lower Brier score and a higher AUC are better."
    )
    if len(found.differences):
        display.chart(differences_figure(found.differences), "Differences in Brier score")
        st.caption("Bars are 95% intervals. One that crosses the dashed line may be chance.")
    display.notes(found.notes)
    with st.container(horizontal=True):
        for name, rows in (("table", table), ("differences", found.differences)):
            display.download(
                f"Download the {name} (CSV)",
                partial(to_csv, rows),
                f"comparison-{name}.csv",
                mime="text/csv",
            )
