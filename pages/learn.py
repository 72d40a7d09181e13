"""Why does it work?"""

import streamlit as st

from haps_core import lessons
from haps_core.plots import lessons as figures
from haps_core.words import percent
from pages.components import display, frame


def show() -> None:
    """Draw the page."""
    st.title("Why does it work?")
    st.caption("Four lessons, all with 80% ranges. They use their own data, not the sidebar's.")
    tabs = {
        "1. Updating": _updating,
        "2. Calibration": _calibration,
        "3. Censoring": _censoring,
        "4. Follow-up": _follow_up,
    }
    tabs[display.tabs(list(tabs), "lesson")]()


def _updating() -> None:
    st.subheader("A range given at entry goes stale")
    st.markdown(
        "Years later we know that the patient survived, and we have new measurements. These "
        "simulated patients are measured at years 0, 3 and 6. Move the clock, and compare."
    )
    tau = st.slider("Years since entry, τ", 0, 7, 6, width=420)
    rows = lessons.stale_baseline(float(tau))
    display.chart(figures.stale_figure(rows, tau), "Ranges given at entry and at τ")
    means = (
        rows.assign(length=rows["upper"] - rows["lower"])
        .groupby("method")[["length", "covered"]]
        .mean()
    )
    then, now = (
        f"{length:.1f} years long and cover {percent(share)}"
        for length, share in means.loc[["ipcw", "haps"]].to_numpy()
    )
    st.info(
        f"Among survivors at year {tau}, ranges from entry are {then}. Updated ranges are {now}."
    )


def _calibration() -> None:
    st.subheader("Calibration picks the set")
    st.markdown(
        "A model offers ranges from wide to narrow: at level *a* it claims to miss the share "
        "*a*. We "
        "do not take its word. We count the misses among patients it has never seen, here with no "
        "censoring, and keep the narrowest range that still covers 80%. Try to find it."
    )
    a = st.slider("Level a", 0.0, 0.6, 0.4, 0.02, width=420)
    rows, curve = lessons.calibration_by_hand(a)
    display.chart(figures.by_hand_figure(rows, curve, a), "Calibration patients and their curve")
    best = curve["a"][(curve["score"] >= 1 - lessons.ALPHA).cummin()].max()
    advice = (
        "This is the level that calibration picks."
        if abs(a - best) < 0.01
        else "Too narrow: lower a."
        if a > best
        else "Safe, but wider than it need be: raise a."
    )
    st.info(
        f"{rows['covered'].sum()} of {len(rows)} patients are covered "
        f"({percent(rows['covered'].mean())}). {advice}"
    )


def _censoring() -> None:
    st.subheader("Ignoring censoring misleads, and weights repair it")
    st.markdown(
        "Here healthier patients drop out more, so the deaths that we see come too early. Weights "
        "let each patient with a known outcome stand in for similar ones who left, which needs a "
        "model of who leaves. If it is wrong, HAPS-DR and HAPS-A can lean on a model of survival "
        "instead. The data are simulated, so we know the true coverage."
    )
    approach = st.radio(
        "What we do about censoring", lessons.APPROACHES, 0, lessons.APPROACHES.__getitem__
    )
    with st.spinner("Simulating 12,000 patients"):
        table = lessons.censoring_handled(approach)
    display.chart(figures.handled_figure(table), "True coverage of each variant")
    if approach == "wrong":
        st.caption(
            "HAPS-DR only widens a range to the prediction model's own, which here is no wider."
        )
    found = ", ".join(
        f"{name} {share:.1%}" for name, share in table[["name", "coverage"]].to_numpy()
    )
    st.info(f"True coverage at year 3: {found}. Chance alone moves these by about one point.")


def _follow_up() -> None:
    st.subheader("Follow-up limits what can be said")
    st.markdown(
        "These are the colon cancer trial's three-year survivors. Most outlive the study, so no "
        "data "
        "say when they die. The published method still closes every range, and checks it only on "
        "those seen to die. The bars are for a man of 60 with no recurrence."
    )
    years = st.slider("The study ends after (years)", 4.0, 9.0, 7.0, 0.5, "%g", width=420)
    colon, modes = lessons.short_follow_up(years)
    display.chart(figures.follow_up_figure(colon, modes, years), "Survival seen, and both ranges")
    paper, default = modes.loc["Published"], modes.loc["Default"]
    st.info(
        f"The published method reports {paper['coverage']:.0%} coverage, but can cover at most "
        f"{paper['ceiling']:.0%}. The default says 'at least', and covers "
        f"{default['coverage']:.0%}."
    )


if __name__ == "__main__":
    frame.route()
