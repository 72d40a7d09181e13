"""One browser session's choices. Nothing here is shared between sessions."""

from typing import Any

import streamlit as st

from haps_core.cohort.examples import EXAMPLES, load_example
from haps_core.cohort.summary import suggested_landmarks
from haps_core.recipe import Origin
from pages.components.analysis import Analysis, Recent, Source, View
from pages.components.display import progress_bar

FIRST_COHORT = "pbcseq"
KEPT_ANALYSES = 3
DEFAULTS: dict[str, Any] = {
    "published": False,
    "methods": ("haps", "haps-dr"),
    "predictor": "cox",
    "censoring": "cox",
    "censoring_scheme": "auto",
    "folds": 5,
    "floor": 0.05,
    "seed": 0,
    "sets": "auto",
    "history": False,
    "outcome_model": "cox",
    "xi": "forest",
    "baseline_predictor": "same",
}

state = st.session_state


def titles() -> dict[str, str]:
    """The cohorts on offer."""
    own = {key: source.title for key, source in state.get("sources", {}).items()}
    return {key: example.title for key, example in EXAMPLES.items()} | own


def source() -> Source:
    """The chosen cohort."""
    key, sources = state.setdefault("cohort", FIRST_COHORT), state.setdefault("sources", {})
    if key not in sources:
        example = EXAMPLES[key]
        cohort, origin = load_example(key), Origin(example=key)
        sources[key] = Source(key, example.title, example.about, cohort, example.patient, origin)
    found: Source = sources[key]
    return found


def add(own: Source) -> None:
    """Switch to an uploaded cohort, which replaces any earlier upload."""
    state["sources"][own.key], state["cohort"] = own, own.key


def options() -> dict[str, Any]:
    """The model's settings. Those that name times or covariates start afresh with each cohort."""
    chosen = source()
    if state.get("options_for") is not chosen:
        state["options"] = state.get("options", DEFAULTS) | {
            "landmarks": tuple(suggested_landmarks(chosen.cohort)),
            "horizon": "auto",
            "covariates": chosen.cohort.names,
            "censoring_covariates": chosen.cohort.names,
        }
        state["options_for"] = chosen
        for key in ("tau", "patient", "new_patient", "playing"):
            state.pop(key, None)
    return dict(state["options"])


def analysis(wanted: dict[str, Any] | None = None) -> Analysis:
    """The current analysis. ``wanted`` settings take its place only if they can be fitted."""
    chosen, wanted = source(), wanted or options()
    with progress_bar() as progress:
        found: Analysis = state.setdefault("analyses", Recent(KEPT_ANALYSES)).get(
            (chosen, *sorted(wanted.items())), lambda: Analysis(chosen, wanted, progress)
        )
    state["options"] = wanted
    return found


def alpha() -> float:
    """The sidebar's α."""
    return float(100 - state["level"]) / 100


def view() -> View:
    """The current analysis, at the sidebar's τ, α and variant."""
    current, tau = analysis(), float(state["tau"])
    with progress_bar() as progress:
        model, evaluation = current.at(tau, progress)
    return View(current, model, evaluation, tau, alpha(), state["method"])


def reset() -> None:
    """Return to the default settings, keeping the cohort."""
    for key in ("options", "options_for"):
        state.pop(key, None)
