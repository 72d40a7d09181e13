"""The Diagnostics page's closer checks, a tab each, at the sidebar's τ."""

import pandas as pd
import streamlit as st

from haps_core.app import diagnostic_panels as panels
from haps_core.app.view import View
from haps_core.diagnostics.hazard_ratios import MAX_TESTED
from haps_core.studies.presets import splits_study
from pages.components import display, session, study_view
from pages.components.diagnostics import risk_model_checks
from pages.components.display import md
from pages.components.session import state

SPLITS = 30


def for_whom(view: View) -> None:
    """Coverage in the clinic, by subgroup, on each side, and over α."""
    _in_the_clinic(view)
    st.subheader("By subgroup")
    st.caption(
        "The guarantee is an average, so a group may fall below it. Patients at risk are in "
        "brackets. Among many groups, one in twenty will miss the line by chance."
    )
    if (figure := panels.subgroups(view, view.cohort)) is not None:
        display.chart(figure, "Coverage in each group")
    else:
        st.info("With no covariates, there are no groups.")
    st.subheader("Misses below and above")
    st.markdown(md(panels.misses(view)))
    st.subheader("At other levels")
    display.chart(panels.other_levels(view), "Achieved against nominal coverage")
    st.caption("On or above the line, the ranges keep their promise.")


def _in_the_clinic(view: View) -> None:
    st.subheader("In the clinic")
    st.caption(
        "The same held-out patients, asked about at a visit, long after one, or with values "
        "hidden. Several times are pooled. Patients with a known outcome are in brackets."
    )
    model = view.analysis.model
    # A model that does not interpolate has many more times to fit for these.
    if not (model.settings.interpolate or st.toggle("Check these cases", key="clinic")):
        return
    checks = view.analysis.results.get(
        ("clinic", view.alpha, view.method),
        lambda: display.in_turn(
            "Checking coverage in the clinic",
            lambda: view.clinic_checks([view.alpha]).all(),
        ),
    )
    words, figure = panels.in_the_clinic(model, checks, view.alpha)
    st.markdown(md(words))
    if figure is not None:
        display.chart(figure, "Coverage at visits and under gaps")


def model_fit(view: View) -> None:
    """Calibration and discrimination."""
    risk_model_checks.calibration(view)
    st.subheader("Telling patients apart")
    if not (figures := panels.accuracy(view)):
        st.info("The model gives everyone the same curve, or there are too few events after τ.")
    else:
        for place, (measure, figure) in zip(st.columns(2), figures.items(), strict=True):
            with place:
                display.chart(figure, f"{measure} over time")
        st.caption(
            "Held-out patients, within the horizon. A better model gives shorter ranges."
            + " A patient with a competing event counts as not having had the event."
            * bool(view.clock.competing)
        )


def what_matters(view: View) -> None:
    """What the predictor relies on and, on request, Cox regression's account."""
    risk_model_checks.covariates(view)
    if not st.toggle("Show Cox hazard ratios, for the event and for censoring", key="ratios"):
        return
    st.subheader("What predicts the event")
    _effects(
        panels.event_ratios(view),
        {
            "coefficient": ("Coefficient per unit, or per log unit", "{:.3g}".format),
            "ph_p": (
                "Proportional hazards, p",
                lambda p: "< 0.001" if p < 0.001 else display.decimals(3)(p),
            ),
        },
    )
    st.caption(
        "Cox regression on the latest values at τ, whichever model makes the ranges. A p below "
        "0.05 suggests an effect that changes over time (tested on up to "
        f"{MAX_TESTED:,} patients). That can widen the ranges, but calibration still "
        "holds."
    )
    st.subheader("What predicts censoring")
    _effects(panels.censoring_ratios(view), {})
    st.caption(
        "One Cox model for all of follow-up. A ratio far from 1 means that the weights matter."
    )


def _effects(table: pd.DataFrame, more: display.Columns) -> None:
    if table.empty:
        st.info("There is nothing to estimate: no covariate varies, or no such outcome was seen.")
        return
    columns = {"covariate": ("Covariate", str), "per": ("For", str), "words": ("Hazard ratio", str)}
    display.table(table, {**columns, **more})


def sensitivities(view: View) -> None:
    """Sensitivity to informative censoring, to follow-up, to other settings, and to the split."""
    _informative_censoring(view)
    _follow_up(view)
    _other_settings(view)
    _repeated_splits(view)


def _informative_censoring(view: View) -> None:
    st.subheader("If those who left were sicker, or healthier")
    words, figure = panels.informative_censoring(view)
    st.markdown(words)
    display.chart(figure, "Coverage against γ")


def _follow_up(view: View) -> None:
    st.subheader("In a clinic that keeps more, or fewer, of its patients")
    words, figure = panels.other_follow_ups(view)
    st.markdown(md(words))
    if figure is not None:
        display.chart(figure, "Coverage against the share still followed")
        st.caption(
            "Each patient's chance of leaving at time t is multiplied by exp(δt), then scaled back "
            "to one. Who stays depends on the censoring model's covariates alone, so with none "
            "the line is flat."
        )


def _other_settings(view: View) -> None:
    st.subheader("Under another censoring model, floor or horizon")
    here = (view.analysis, view.tau, view.alpha, view.method)
    if state.get("compared") != hash(here) and not st.button("Compare other settings"):
        return
    state["compared"] = hash(here)
    with display.progress_bar() as progress:
        figure, left_out = panels.other_settings(view, progress)
    display.chart(figure, "Coverage under other settings")
    st.caption(
        "Under another censoring model or floor, the same ranges are judged with other weights. "
        "Under another horizon, the model is fitted again."
    )
    for reason in left_out:
        st.caption(md(f"One censoring model is left out. {reason}"))


def _repeated_splits(view: View) -> None:
    st.subheader("Under other splits")
    st.caption(
        f"Fits the current settings on {SPLITS} random 80/20 splits, to show how much of the "
        "result is luck. Each box is over the splits' test patients."
    )
    options = view.analysis.options | {"landmarks": (view.tau,)}
    jobs, study = session.visitor().jobs, splits_study(view.cohort, options, view.alpha)
    busy = "A study of yours is running. Stop it, or wait for it." if jobs.running else None
    if st.button("Run repeated splits", type="primary", disabled=bool(busy), help=busy):
        jobs.start(study, SPLITS)
        st.rerun()
    if job := jobs.of(study):
        study_view.watch(job, "splits")
