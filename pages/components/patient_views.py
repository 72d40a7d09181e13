"""Other views of one answer, and what moved it."""

import math

import streamlit as st

from haps_core.cohort.summary import round_times
from haps_core.patient.case import Case
from haps_core.patient.outlook import Outlook
from haps_core.plots.canvas import CALIBRATED, HISTORY, METHOD_COLOURS, NEUTRAL, faded
from haps_core.plots.outlook import icon_figure, outlook_figure, people_alive
from haps_core.plots.ranges import ranges_figure
from haps_core.words import bound_words
from pages.components import display
from pages.components.analysis import View
from pages.components.display import md

CALIBRATED_MARK = ":blue-badge[Calibrated]"
ESTIMATE_MARK = ":violet-badge[Model's estimate only]"
MAX_MOVES = 8


def outlook(view: View, case: Case) -> None:
    """Worst, typical and best case; the curve; and a hundred such patients."""
    found, clock = case.outlook(view.tau), view.clock
    origins = ["From enrolment", "From now"]
    origin = st.radio("Count time", origins, horizontal=True, key="origin", persist_state="session")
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
    longer = "At most 10 in 100 live longer." if q[0.9] < found.end else "Follow-up gives no limit."
    cases = {
        "Worst case": (worst, "At least 90 in 100 live this long.", q[0.1]),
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
    st.markdown(f"**Survival curve** {ESTIMATE_MARK}")
    display.chart(outlook_figure(found, clock, bool(shift)), "The survival curve and the range")
    st.caption(
        "Each percentile is calibrated by itself, as a cautious one-sided bound, so it can lie off "
        "the curve, and is widened to the range if need be. The curve is adjusted only where it "
        "would contradict a calibrated bound."
    )
    _hundred(view, found, shift)


def _hundred(view: View, found: Outlook, shift: float) -> None:
    clock = view.clock
    times = [
        t for t in round_times(found.end - shift, 24).tolist() if found.tau < t + shift < found.end
    ]
    if not times:
        return
    st.markdown(f"**Of 100 such patients** {ESTIMATE_MARK}")
    label = f"At this time ({md(clock.units)} from {'now' if shift else 'enrolment'})"
    time = times[0]
    if len(times) > 1:
        time = st.select_slider(label, times, times[len(times) // 3], "{:g}".format, width=420)
    alive = people_alive(found.alive_at(time + shift))
    when = f"{time:g} {clock.units} from now" if shift else f"at {clock.moment(time)}"
    count = {1: "At most 1", 99: "At least 99"}.get(alive, f"About {alive}")
    st.markdown(md(f"{count} in 100 would be alive {when}."))
    with st.container(width=420):
        display.chart(icon_figure(alive), f"{alive} of 100 icons are filled", "icons")


def moves(view: View, case: Case) -> None:
    """From the last landmark's range to this one, a change at a time."""
    tau, clock, patient = view.tau, view.clock, case.patient
    earlier = [t for t in view.model.settings.landmarks if t < tau]
    if not earlier:
        st.info("This is the first landmark, so nothing has moved yet. Choose a later τ.")
        return
    since = earlier[-1]
    before, now = (patient.values[patient.rows_at(t)[0]] for t in (since, tau))
    waited, changes = case.moves(since, tau)
    order = sorted(changes, key=lambda j: -abs(changes[j].lower - waited.lower))[:MAX_MOVES]
    names = {j: patient.covariates[j].short for j in order}
    bars = [
        (f"At {clock.moment(since)}", case.range(since), faded(CALIBRATED, 0.5)),
        (f"Alive at {clock.moment(tau)}, values unchanged", waited, NEUTRAL),
    ]
    for j in order:
        old, new = map(patient.covariates[j].show, (before[j], now[j]))
        how = f"{old} to {new}" if old != new else "changed, and back"
        bars.append((f"… and only {names[j]}: {how}", changes[j], HISTORY))
    with st.spinner("Fitting the static baseline"):
        static = case.range(tau, "ipcw")
    bars += [
        ("Now", case.range(tau), CALIBRATED),
        ("Static baseline: values at entry, never updated", static, METHOD_COLOURS["ipcw"]),
    ]
    lead = "no change in a recorded value has moved the lower end"
    if order and (gain := changes[order[0]].lower - waited.lower):
        how = f"{clock.near(abs(gain))} {clock.units} {'later' if gain > 0 else 'earlier'}"
        lead = f"{names[order[0]]} moved the lower end most: {how}"
    st.markdown(md(f"Since {clock.moment(since)}, {lead}."))
    figure = ranges_figure(bars, tau, view.model.horizon_, clock)
    display.chart(figure, "The range, change by change")
    st.caption(
        ("Each green bar applies one change alone, so they need not add up. " if order else "")
        + "Each τ, and the baseline, is fitted and calibrated by itself, which moves a range a "
        "little even when nothing else does."
    )
