"""Choosing a patient: by id, or from the cohort's table."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from haps_core.app.model_actions import interval_words
from haps_core.app.patient_panels import study_ranges
from haps_core.app.view import View
from haps_core.cohort.cohort_tables import patient_table
from haps_core.patient.case import Case
from haps_core.presenting.model_text import table_scope_words
from pages.components.display import md
from pages.components.session import bound, select, state

MAX_LISTED = 2000


def pick(view: View, chosen: Any, disabled: bool) -> None:
    """Ask for a patient's id. A large cohort is searched, not listed."""
    ids, common = view.cohort.ids, dict[str, Any](width=170, disabled=disabled)
    if len(ids) <= MAX_LISTED:
        picked = bound("picked", chosen, lambda id: select(patient=id))
        st.selectbox("Patient", ids.tolist(), **picked, **common)
        return

    def search(typed: str) -> None:
        if matches := ids[_as_text(view) == typed.strip()].tolist():
            select(patient=matches[0])
        else:
            state["notice"] = f"No patient has the id {typed}. Search under 'Find a patient'."

    st.text_input("Patient", **bound("typed id", str(chosen), search), **common)


def _as_text(view: View) -> np.ndarray:
    return view.analysis.source.results.get("ids", lambda: view.cohort.ids.astype(str))


def table(view: View, case: Case, back_to: str) -> None:
    """The sortable table, with its filters. A click opens that patient under ``back_to``."""
    cohort, clock = view.cohort, view.clock
    rows = patient_table(cohort, view.tau)
    rows = rows[_filters(view, rows)]
    shown = rows.head(MAX_LISTED)
    given = study_ranges(case, view.here, shown["id"] if len(cohort) > MAX_LISTED else None)
    shown = shown.merge(given[["id", "lower", "upper", "covered"]], how="left")
    shown = shown.assign(ahead=(shown["lower"] - view.tau).clip(lower=0))
    ranges = [
        interval_words(clock, view.tau, low, up) for low, up in shown[["lower", "upper"]].to_numpy()
    ]
    held = (
        shown["covered"]
        .map({1: "yes", 0: "no"})
        .fillna("not known")
        .mask(shown["lower"].isna(), "")
    )

    def open_patient() -> None:
        select(patient=shown["id"].tolist()[state["open"]["row"]], new_patient=False)
        state["patient_tab"] = back_to

    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        # A button, since selecting a cell would also open a patient whom Tab only passes over.
        "open": st.column_config.ButtonColumn("", width=70, on_click=open_patient, key="open"),
        "id": "Patient",
        "range": "Range, from now",
        "ahead": number(f"Its lower end ({clock.units})", format=f"%.{clock.digits + 1}f"),
        "time": number("Followed until", format=f"%.{clock.digits}f"),
        "cause": "Outcome",
        "held": "Range held",
        **{f"x{j}": c.title for j, c in enumerate(cohort.covariates)},
    }
    limit = (
        f" Only the first {MAX_LISTED:,} are listed and sorted; filter to see others."
        if len(rows) > MAX_LISTED
        else ""
    )
    st.caption(f"{len(rows):,} found, with their latest values by τ. Sort from a heading.{limit}")
    st.caption("Open a patient for their verdict, before you quote their range.")
    if scope := table_scope_words(clock):
        st.caption(md(scope))
    cells = shown.assign(open="Open", range=ranges, held=held)[list(columns)].round(3)
    st.dataframe(cells, column_config=columns, hide_index=True, placeholder="")


def _filters(view: View, rows: pd.DataFrame) -> np.ndarray:
    covariates = view.cohort.covariates
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = st.text_input("Id contains", width=130)
        cause = st.selectbox(
            "Outcome", sorted(rows["cause"].unique()), None, placeholder="Any", width=150
        )
        j = st.selectbox(
            "Covariate",
            range(len(covariates)),
            None,
            lambda j: covariates[j].title,
            placeholder="Any",
            width=210,
        )
        keep = np.ones(len(rows), bool)
        if j is not None and covariates[j].words:
            keep &= (rows[f"x{j}"] == st.selectbox("Is", covariates[j].words, width=150)).to_numpy()
        elif j is not None:
            low, high = (
                st.number_input(end, value=None, format="%g", width=110) for end in ("From", "To")
            )
            ends = -np.inf if low is None else low, np.inf if high is None else high
            keep &= rows[f"x{j}"].round(9).between(*ends).to_numpy()
        if st.checkbox("At risk at τ", True):
            keep &= view.cohort.is_at_risk(view.tau)
    if cause:
        keep &= (rows["cause"] == cause).to_numpy()
    return keep & (np.char.find(_as_text(view), part.strip()) >= 0)
