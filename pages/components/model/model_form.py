"""The form that holds the model's settings: a control for each one that is declared."""

from typing import Any

import streamlit as st

from haps_core import HapsError
from haps_core.app.form_settings import Control, controls, submitted
from haps_core.base.formatting import Clock
from haps_core.fitting import setting_kinds as kinds
from haps_core.fitting.setting_kinds import parse_times
from pages.components import session
from pages.components.display import md

LEFT = ("landmarks", "predictor", "folds")
RIGHT = ("published", "censoring", "calibrate_by")
BELOW = ("population", "methods", "covariates", "censoring_covariates")
# These lead "More settings". Every setting that is named nowhere here follows them.
MORE = (
    "marker_model",
    "visit_timing",
    "interpolate",
    "history",
    "sets",
    "outcome_model",
    "xi",
    "baseline_predictor",
    "horizon",
    "censoring_scheme",
    "floor",
)
OWN_SHARE = "My own share of misses below"


def show() -> None:
    """Draw the form, and refit when it is sent. Settings that fail leave the analysis as it was."""
    source, now = session.source(), session.options()
    unplaced, new = controls(source.cohort), {}

    def place(*names: str) -> None:
        for name in names:
            new[name] = _ask(unplaced.pop(name), now[name], source.clock)

    with st.form("model"):
        left, right = st.columns(2)
        with left:
            place(*LEFT)
        with right:
            place(*RIGHT)
        place(*BELOW)
        with st.expander("More settings"):
            place(*MORE)
            place(*unplaced)
        if not st.form_submit_button("Fit", type="primary"):
            return
    try:
        session.fit(submitted(now, new | {"landmarks": parse_times(new["landmarks"])}))
    except HapsError as error:
        st.error(md(f"{error} The results below are still those of the last settings."))


def _ask(control: Control, now: Any, clock: Clock) -> Any:
    """Draw one control, and give its value. Landmarks come back as they were typed."""
    label, choices, hint = control.label, control.choices, control.hint
    with_unit = f"{label} ({md(clock.units)})"
    match control.kind:
        case kinds.Landmarks():
            return st.text_input(with_unit, ", ".join(f"{t:g}" for t in now), help=hint)
        case kinds.Horizon():
            first, automatic = (
                None if now == "auto" else float(now),
                f"automatic: {clock.scale:.4g}",
            )
            time = st.number_input(with_unit, 0.0, value=first, placeholder=automatic, help=hint)
            return "auto" if time is None else time
        case kinds.SetFamily():
            return _kind_of_set(control, now)
        case kinds.Names():
            chosen = st.multiselect(label, choices, now, choices.__getitem__, help=hint, wrap=True)
            return tuple(chosen)
        case kinds.Decimal(offered=(low, high)):
            return st.number_input(
                label, float(low), float(high), float(now), 0.01, "%.3f", help=hint
            )
        case kinds.Integer(least=least) if not choices:
            return st.number_input(label, least, value=now, help=hint)
        case kinds.Switch() if not choices:
            return st.checkbox(label, now, help=hint)
    return st.selectbox(label, choices, list(choices).index(now), choices.__getitem__, help=hint)


def _kind_of_set(control: Control, now: str | float) -> str | float:
    choices = {**control.choices, "share": OWN_SHARE}
    named, share = (now, 0.5) if isinstance(now, str) else ("share", now)
    first = list(choices).index(named)
    named = st.selectbox(control.label, choices, first, choices.__getitem__, help=control.hint)
    hint = f"Used only with '{OWN_SHARE}'."
    share = st.slider("Share of misses below", 0.0, 1.0, share, 0.05, help=hint)
    return share if named == "share" else named
