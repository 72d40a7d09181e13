"""Other views of one answer."""

import math

import streamlit as st

from haps_core.base.text import capital
from haps_core.patient.case import Case
from haps_core.presenting.figures.outlook import outcomes_figure, outlook_figure
from haps_core.presenting.words import bound_words
from pages.components import display
from pages.components.analysis import View
from pages.components.answer import ESTIMATE_MARK
from pages.components.display import md

CALIBRATED_MARK = ":blue-badge[Calibrated]"


def outlook(view: View, case: Case) -> None:
    """Worst, typical and best case; the curve; and a hundred such patients."""
    found, clock = case.outlook(view.tau), view.clock
    origins = ["From the origin", "From now"]
    origin = st.radio(
        "Count time",
        origins,
        format_func=lambda o: o if o != origins[0] else md(f"From {clock.origin}"),
        horizontal=True,
        key="origin",
        persist_state="session",
    )
    shift = view.tau if origin == origins[1] else 0.0
    worst, low, high, best = (
        md(bound_words(clock, time, level < 0.5, found.end, shift))
        for level, time in found.percentiles.items()
    )
    mark = (
        ":red-badge[Not reliable in published mode]"
        if view.model.settings.published
        else CALIBRATED_MARK
    )
    st.markdown(f"**Worst, typical and best case** {mark}")
    q = found.percentiles
    sooner, later = "At least 90 in 100 live this long.", "At most 10 in 100 live longer."
    if not clock.is_survival:
        sooner = f"At most 10 in 100 have {md(clock.outcome)} sooner."
        later = "At most 10 in 100 have it later, or never."
    longer = later if q[0.9] < found.end else "Follow-up gives no limit."
    cases = {
        "Worst case": (worst, sooner, q[0.1]),
        "Typical": (
            low if low == high else f"{low} to {high}",
            "At most 25 in 100 fall on each side.",
            q[0.25] + q[0.75],
        ),
        "Best case": (best, longer, q[0.9]),
    }
    for place, (name, (words, meaning, time)) in zip(
        st.columns(3, border=True), cases.items(), strict=True
    ):
        known = f"**{words}**  \n:small[{meaning}]"
        place.markdown(f"{name}  \n{'Too few patients to say.' if math.isnan(time) else known}")
    if clock.competing:
        st.markdown(f"**The three outcomes** {ESTIMATE_MARK}")
        display.chart(outcomes_figure(found, clock, bool(shift)), "The chance of each outcome")
    title = "Survival curve" if clock.is_survival else md(capital(clock.duration))
    st.markdown(f"**{title}** {ESTIMATE_MARK}")
    display.chart(outlook_figure(found, clock, bool(shift)), "The curve and the range")
    st.caption(
        "Each percentile is calibrated by itself, as a cautious one-sided bound, so it can lie off "
        "the curve, and is widened to the range if need be. The curve is adjusted only where it "
        "would contradict a calibrated bound."
    )
