"""What moved the range since an earlier time."""

import streamlit as st

from haps_core.base.text import Clock
from haps_core.patient.case import Case
from haps_core.presenting.figures.canvas import CALIBRATED, HISTORY, METHOD_COLOURS, NEUTRAL, faded
from haps_core.presenting.figures.ranges import ranges_figure
from haps_core.presenting.words import moment, waited_words
from pages.components import display
from pages.components.display import md

MAX_MOVES = 8


def show(case: Case, since: float, tau: float, clock: Clock) -> None:
    """From the range at ``since`` to this one, a change at a time."""
    patient, fitted = case.patient, case.model.fitted
    before, now = (patient.values[patient.rows_at(t)[0]] for t in (since, tau))
    waited, changes = case.moves(since, tau)
    order = sorted(changes, key=lambda j: -abs(changes[j].lower - waited.lower))[:MAX_MOVES]
    names = {j: patient.covariates[j].short for j in order}
    bars = [
        (f"At {moment(clock, since)}", case.range(since), faded(CALIBRATED, 0.5)),
        (waited_words(clock, tau), waited, NEUTRAL),
    ]
    for j in order:
        old, new = map(patient.covariates[j].show, (before[j], now[j]))
        how = f"{old} to {new}" if old != new else "changed, and back"
        bars.append((f"… and only {names[j]}: {how}", changes[j], HISTORY))
    bars.append(("Now", case.range(tau), CALIBRATED))
    # The baseline needs values at time 0, which a cohort that is followed from later may lack.
    if not fitted.knots and fitted.spec.settings.population != "followed":
        with st.spinner("Fitting the static baseline"):
            static = case.range(tau, "ipcw")
        name = "Static baseline: values at entry, never updated"
        bars.append((name, static, METHOD_COLOURS["ipcw"]))
    lead = "no change in a recorded value has moved the lower end"
    if order and (gain := changes[order[0]].lower - waited.lower):
        how = f"{clock.near(abs(gain))} {clock.units} {'later' if gain > 0 else 'earlier'}"
        lead = f"{names[order[0]]} moved the lower end most: {how}"
    st.markdown(md(f"Since {moment(clock, since)}, {lead}."))
    figure = ranges_figure(bars, tau, fitted.spec.horizon, clock)
    display.chart(figure, "The range, change by change")
    st.caption(
        ("Each green bar applies one change alone, so they need not add up. " if order else "")
        + "The model is fitted afresh for each time, which moves a range a little even when "
        "nothing else does."
    )
