"""Watching a study, and its results."""

import numpy as np
import pandas as pd
import streamlit as st

from haps_core.app.study_results import arm_names, data_name, paired_stages, ratios_by_baseline
from haps_core.presenting.csv_export import to_csv
from haps_core.presenting.figures.study_figures import (
    FIGURES,
    METHOD_MEANINGS,
    METHOD_NAMES,
    box_figure,
    fifths_figure,
)
from haps_core.studies import result_tables
from haps_core.studies.clinic_coverage import CASES
from haps_core.studies.conclusions import conclusion
from haps_core.studies.generators import SIMULATED
from haps_core.studies.job import Job
from pages.components import display
from pages.components.display import md

TAU = ("Predicted at, τ", "{:g}".format)


def watch(job: Job, key: str) -> None:
    """Show a job, redrawing it while it runs. ``key`` keeps its widgets apart."""
    st.fragment(_show, run_every=1.5 if job.running else None)(job, key, job.running)


def _show(job: Job, key: str, was_running: bool) -> None:
    if was_running and not job.running:
        st.rerun()
    results = job.results
    errors, notes = result_tables.troubles(results)
    count = f"{len(results)} of {job.total} replications finished, {errors.total()} failed"
    if job.running:
        left = "" if job.seconds_left is None else f"; about {job.seconds_left:,.0f} s left"
        st.progress(len(results) / job.total, count + left)
        if job.ahead:
            st.info(display.waiting_words(job.ahead, "studies"))
        st.button("Stop", on_click=job.stop, key=f"stop {key}")
    else:
        st.markdown(count + (". Start again to resume." if len(results) < job.total else "."))
    if later := len(job.finished) - len(results):
        st.caption(f"{later:,} more are kept. Ask for more replications, and Start shows them.")
    if job.error:
        st.error(md(job.error))
    for error, times in errors.most_common(3):
        st.error(md(f"{times} × {error}"))
    table = result_tables.results_table(job.study, results)
    if not table.empty:
        by_risk = result_tables.risk_table(job.study, table)
        if len(by_risk):
            _risk_groups(by_risk, job.study.arms[0].alpha, key)
        elif len(in_clinic := result_tables.clinic_table(table)):
            _clinic(job, in_clinic)
        else:
            _results(job, table, key)
        st.info(md(conclusion(job.study, table, job.total // len(job.study.arms))))
        display.download(
            "Download every replication (CSV)",
            lambda: to_csv(table),
            "study.csv",
            mime="text/csv",
            key=f"download {key}",
        )
    display.notes([f"{times} × {note}" for note, times in notes.most_common()])


def _risk_groups(table: pd.DataFrame, alpha: float, key: str) -> None:
    data = st.selectbox(
        "Simulated cohort", table["data"].unique(), format_func=data_name, width=300
    )
    if len(rows := table[table["data"] == data]):
        display.chart(fifths_figure(rows, alpha), "Coverage by fifth of risk", f"{key} fifths")
    st.caption(
        "Means over the replications. In the table, each cell is before → after, and lengths are "
        "counted up to the horizon."
    )
    share = display.decimals(1, percent=True)
    writers = {"worst": share, "coverage": share, "length": display.decimals(2)}
    display.table(
        paired_stages(table, writers),
        {
            "data": ("Cohort", data_name),
            "tau": TAU,
            "worst": ("Worst fifth", str),
            "coverage": ("Overall", str),
            "length": ("Mean length", str),
        },
    )


def _clinic(job: Job, table: pd.DataFrame) -> None:
    share = display.decimals(1, percent=True)
    cases = {name: (title, share) for name, title in CASES.items()}
    ratio = {"length_ratio": ("Length without the marker, against a refit", display.decimals(2))}
    for arm, rows in table.groupby("arm", sort=False):
        st.subheader(arm_names(job.study)[str(arm)])
        display.table(rows, {"tau": TAU, **cases, **ratio})
    st.caption(
        "True coverage, as the mean over the replications. A patient who gets no range counts as "
        "missed. Overdue are the 15% whose last visit is oldest; seen often, those with three or "
        "more visits in the last year."
    )


def _results(job: Job, table: pd.DataFrame, key: str) -> None:
    arms = {arm.label: arm for arm in job.study.arms}
    label = next(iter(arms))
    if len(arms) > 1:
        label = st.selectbox(
            "Setting",
            arms,
            format_func=arm_names(job.study).__getitem__,
            key=f"arm {key} {job.study.name}",
            width=380,
        )
    arm, rows = arms[label], table[table["arm"] == label]
    if rows.empty:
        return
    if arm.options.get("published") and arm.data not in SIMULATED:
        st.warning(
            "The published coverage estimate counts only patients seen to have the event. True "
            "coverage is at most the ceiling in the table."
        )
    st.caption(" ".join(METHOD_MEANINGS[method] for method in rows["method"].unique()))
    for column, title in FIGURES.items():
        if np.isfinite(rows[column]).any():
            display.chart(box_figure(rows, column, arm.alpha), title, f"{key} {column}")
    if not arm.options.get("published"):
        st.caption("Lengths and upper ends are counted up to the horizon.")
    summary = result_tables.summary_table(rows)
    ratios = result_tables.ratio_table(job.study, summary)
    if len(ratios):
        _ratios(ratios)
    st.subheader("Over all replications")
    share = display.decimals(1, percent=True)
    display.table(
        summary,
        {
            "tau": TAU,
            "method": ("Method", METHOD_NAMES.__getitem__),
            "coverage": ("Mean coverage", share),
            "coverage_sd": ("Standard deviation of coverage", share),
            **(
                {"ceiling": ("Ceiling: most that can be covered", share)}
                if "ceiling" in summary
                else {}
            ),
            "median_length": ("Median length", display.decimals(2)),
        },
    )


def _ratios(ratios: pd.DataFrame) -> None:
    st.subheader("Length against each baseline")
    st.caption("The variant's median length over the baseline's. Below 1 is shorter.")
    wide = ratios_by_baseline(ratios, display.decimals(2))
    baselines = {str(name): (METHOD_NAMES[str(name)], str) for name in wide.columns}
    columns = {"tau": TAU, "method": ("Variant", METHOD_NAMES.__getitem__), **baselines}
    display.table(wide.reset_index(), columns)
