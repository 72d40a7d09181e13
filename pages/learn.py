"""Why does it work?"""

from collections.abc import Callable
from typing import Any

import streamlit as st

from haps_core.app import lesson_panels as panels
from haps_core.base.formatting import percent
from haps_core.base.lru_cache import Recent
from haps_core.studies.lessons import APPROACHES, REMEDIES
from pages.components import display

_RESULTS = Recent(200)  # shared by all visitors


def show() -> None:
    """Draw the page."""
    st.title("Why does it work?")
    st.caption("Six lessons, all with 80% ranges. They use their own data, not the sidebar's.")
    draw = _updating, _calibration, _censoring, _follow_up, _risk_groups, _other_exits
    dict(zip(panels.LESSONS, draw, strict=True))[display.tabs(panels.LESSONS, "lesson")]()


def _once(doing: str) -> panels.Run:
    def run(lesson: Callable[[Any], Any], choice: Any) -> Any:
        return _RESULTS.get(
            (lesson, choice), lambda: display.in_turn(doing, lambda: lesson(choice))
        )

    return run


def _updating() -> None:
    st.subheader("A range given at entry goes stale")
    st.markdown(
        "Years later we know that the patient survived, and we have new measurements. These "
        "simulated patients are measured at years 0, 3 and 6. Move the clock, and compare."
    )
    tau = st.slider("Years since entry, τ", 0, 7, 6, width=420)
    figure, words = panels.updating(_once("Fitting"), tau)
    display.chart(figure, "Ranges given at entry and at τ")
    st.info(words)


def _calibration() -> None:
    st.subheader("Calibration picks the set")
    st.markdown(
        "A model offers ranges from wide to narrow: at level *a* it claims to miss the share "
        "*a*. We do not take its word. We count the misses among patients it has never seen, here "
        "with no censoring, and keep the narrowest range that still covers 80%. Try to find it."
    )
    a = st.slider("Level a", 0.0, 0.6, 0.4, 0.02, width=420)
    figure, words = panels.calibration(_once("Calibrating"), a)
    display.chart(figure, "Calibration patients and their curve")
    st.info(words)


def _censoring() -> None:
    st.subheader("Ignoring censoring misleads, and weights repair it")
    st.markdown(
        "Here healthier patients drop out more, so the deaths that we see come too early. Weights "
        "let each patient with a known outcome stand in for similar ones who left, which needs a "
        "model of who leaves. If it is wrong, HAPS-DR and HAPS-A can lean on a model of survival "
        "instead. The data are simulated, so we know the true coverage."
    )
    approach = st.radio("What we do about censoring", APPROACHES, 0, APPROACHES.__getitem__)
    figure, words = panels.censoring(_once("Simulating 12,000 patients"), approach)
    display.chart(figure, "True coverage of each variant")
    if approach == "wrong":
        st.caption(
            "HAPS-DR only widens a range to the prediction model's own, which here is no wider."
        )
    st.info(words)


def _follow_up() -> None:
    st.subheader("Follow-up limits what can be said")
    st.markdown(
        "These are the colon cancer trial's three-year survivors. Most outlive the study, so no "
        "data say when they die. The published method still closes every range, and checks it only "
        "on those seen to die. The bars are for a man of 60 with no recurrence."
    )
    years = st.slider("The study ends after (years)", 4.0, 9.0, 7.0, 0.5, "%g", width=420)
    figure, words = panels.follow_up(_once("Fitting"), years)
    display.chart(figure, "Survival seen, and both ranges")
    st.info(words)


def _risk_groups() -> None:
    st.subheader("A right average can hide a wrong group")
    st.markdown(
        "Calibration makes coverage right on average, so a model's errors still land on someone. "
        "These simulated patients are alive at year 3, and we know each one's true risk. Cox "
        "regression has the wrong shape for them. See who pays for that, and what mends it."
    )
    remedy = st.radio("The model", REMEDIES)
    figure, words = panels.risk_groups(_once("Fitting 3,000 patients"), remedy)
    display.chart(figure, "Coverage by fifth of risk")
    st.info(
        f"{words} This is one sample, so chance moves the shares by a few points. "
        "Diagnostics opens with this check, by predicted risk, for your own cohort."
    )


def _other_exits() -> None:
    st.subheader("What an exit means decides the question")
    st.markdown(
        "The blood disorder in mgus2 may progress to cancer, but most patients die first, of "
        "something else. That death can mean three things. Here is a man with a large monoclonal "
        "spike: change his age, and see when the choice matters."
    )
    age = st.slider("His age at diagnosis", 40, 90, 80, 5, width=420)
    figure, last = panels.other_exits(_once("Fitting"), age)
    display.chart(figure, "Risk and range under each meaning of death")
    questions = (
        "When would it progress, if nobody could die first?",
        "How long will he be alive and free of progression?",
        "When will it really progress, if ever? This is no promise of survival.",
    )
    columns: display.Columns = {
        "meaning": ("Death counts as", str),
        "question": ("The question answered", str),
        "risk": (f"Chance by year {last['time'].max():g}", percent),
    }
    display.table(last.assign(question=questions), columns)
    st.info(
        "Counting death as censoring overstates the chance of progression, most of all for the "
        "old. For your own cohort, choose each exit's meaning on the Data page."
    )
