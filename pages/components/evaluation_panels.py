"""Coverage, length and weights of an evaluation: the cohort's own, or another's."""

import numpy as np
import pandas as pd
import streamlit as st

from haps_core.base.formatting import Clock
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.fitting.settings import METHODS
from haps_core.presenting import diagnostic_text
from haps_core.presenting.figures.coverage_figures import (
    by_landmark_figure,
    coverage_figure,
    weights_figure,
)
from haps_core.presenting.reading_summary import besides_doubts
from pages.components import display
from pages.components.display import md


def coverage(rows: pd.DataFrame, tau: float, alpha: float, clock: Clock) -> None:
    """``rows`` are one method's part of the coverage table."""
    _read(tau, diagnostic_text.coverage_reading(_at(rows, tau), alpha))
    display.chart(coverage_figure(rows, alpha, clock), "Coverage by prediction time")
    st.caption(
        "The grey bars need no censoring model: they count every patient with an unknown outcome "
        "first as missed, then as covered."
    )


def lengths(rows: pd.DataFrame, tau: float, horizon: float, clock: Clock) -> None:
    """Mean lengths, and the share of open sets."""
    _read(tau, diagnostic_text.length_reading(_at(rows, tau), horizon, clock))
    figures = {"mean_length": "Mean length", "open_share": "Share of open ranges"}
    for place, (column, alt) in zip(st.columns(2), figures.items(), strict=True):
        with place:
            display.chart(by_landmark_figure(rows, column, clock), alt)


def weights(table: pd.DataFrame, weight: np.ndarray, tau: float) -> None:
    """``table`` is that of ``Evaluation.weights``, and ``weight`` each patient's at ``tau``."""
    _read(tau, diagnostic_text.weight_reading(_at(table, tau)))
    display.chart(weights_figure(weight), "Histogram of the weights")
    whole = display.decimals(0)
    display.table(
        table,
        {
            "tau": ("τ", "{:g}".format),
            "at_risk": ("At risk", whole),
            "resolved": ("Known outcome", whole),
            "effective_size": ("Effective sample size", whole),
            "largest_weight": ("Largest weight", display.decimals(1)),
        },
    )


def validation(evaluation: Evaluation, alpha: float, clock: Clock) -> None:
    """All three, for a model's own landmarks and methods on another cohort."""
    st.subheader("Coverage on these patients")
    st.info("They count as held out, which is true only if the model was not fitted on them.")
    # Doubts about the reading, and those about single patients, stand above.
    display.notes(besides_doubts(n for n in evaluation.doubts if "ids" not in dict(n.facts)))
    table = evaluation.coverage(alpha)
    with st.container(horizontal=True):
        tau = st.selectbox("Landmark", table["tau"].unique(), format_func="{:g}".format)
        method = st.selectbox(
            "Variant to check", table["method"].unique(), format_func=METHODS.__getitem__
        )
    rows = table[table["method"] == method]
    if warning := diagnostic_text.ceiling_warning(_at(rows, tau), alpha, clock):
        st.error(md(warning))
    coverage(rows, tau, alpha, clock)
    lengths(rows, tau, evaluation.horizon, clock)
    weight = evaluation.only(tau, method).intervals(alpha)["weight"].to_numpy()
    weights(evaluation.weights(), weight, tau)


def _at(rows: pd.DataFrame, tau: float) -> pd.Series:
    return rows[rows["tau"] == tau].iloc[0]


def _read(tau: float, reading: str) -> None:
    st.markdown(md(f"At τ = {tau:g}: {reading}"))
