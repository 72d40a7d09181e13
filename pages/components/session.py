"""One browser session's choices."""

from dataclasses import replace
from typing import Any

import streamlit as st

from haps_core.app import form_settings, model_actions
from haps_core.app.cohort_overview import example_cohort
from haps_core.app.form_settings import DEFAULTS
from haps_core.cohort.examples import EXAMPLES
from haps_core.notes.note import Note
from pages.components.analysis import Analysis, Source, fit_key
from pages.components.display import progress_bar
from pages.components.lru_cache import Recent
from pages.components.view import View

FIRST_COHORT = "pbcseq"
KEPT_ANALYSES = 3
REPLICATIONS, MAX_REPLICATIONS = 50, 5000

SHARED_EXAMPLES = Recent(16)  # by the meaning of their exits

state = st.session_state


def titles() -> dict[str, str]:
    """The cohorts on offer."""
    own = {key: source.title for key, source in state.get("sources", {}).items()}
    return {key: example.title for key, example in EXAMPLES.items()} | own


def source() -> Source:
    """The chosen cohort."""
    key, sources = state.setdefault("cohort", FIRST_COHORT), state.setdefault("sources", {})
    if key not in sources:
        sources[key] = example(key)
    found: Source = sources[key]
    return found


def example(
    key: str, event_causes: tuple[str, ...] | None = None, competing: tuple[str, ...] | None = None
) -> Source:
    """A built-in cohort, with its own meaning of each exit unless others are given."""
    known = EXAMPLES[key]
    rivals = known.competing if competing is None else competing

    def load() -> Source:
        cohort, origin = example_cohort(key, event_causes, rivals)
        return Source(key, known.title, known.about, cohort, known.patient, origin, is_shared=True)

    return SHARED_EXAMPLES.get((key, event_causes, rivals), load)


def _analyses() -> Recent:
    found: Recent = state.setdefault("analyses", Recent(KEPT_ANALYSES))
    return found


def defaults_for(chosen: Source) -> dict[str, Any]:
    """Every setting, as a new visitor has it for this cohort."""
    return DEFAULTS | form_settings.suited_to(chosen.cohort, chosen.landmarks)


def add(own: Source) -> None:
    """Switch to a cohort, which replaces any earlier one with its key."""
    state["sources"][own.key], state["cohort"] = own, own.key


def options() -> dict[str, Any]:
    """The model's settings. Those that name times or covariates start afresh with each cohort."""
    chosen = source()
    if state.get("options_for") is not chosen:
        earlier = state.get("options", DEFAULTS)
        state["options"] = form_settings.carried_over(earlier, chosen.cohort, chosen.landmarks)
        state["options_for"] = chosen
        for key in ("tau", "linked tau", "patient", "new_patient", "playing"):
            state.pop(key, None)
    return dict(state["options"])


def analysis(wanted: dict[str, Any] | None = None) -> Analysis:
    """The current analysis. ``wanted`` settings take its place only if they can be fitted."""
    chosen, wanted = source(), wanted or options()
    with progress_bar() as progress:
        found = _analyses().get(fit_key(chosen, wanted), lambda: Analysis(chosen, wanted, progress))
    state["options"] = wanted
    return found


def raised() -> list[Note]:
    """The notes of the current analysis, if it has been fitted. This fits nothing."""
    kept = state["analyses"].items if "analyses" in state else {}
    found: Analysis | None = kept.get(fit_key(source(), options()))
    return found.raised if found else []


def alpha() -> float:
    """The sidebar's α."""
    return float(100 - state["level"]) / 100


def card_texts(current: Analysis) -> dict[str, str]:
    """What the analyst typed for the card. It starts afresh with other patients or another
    event."""
    chosen = current.source
    cohort = f"{chosen.key}, {chosen.title}, {len(chosen.cohort)}, {chosen.cohort.event.sum()}"
    if state.get("card", {}).get("cohort", cohort) != cohort:
        del state["card"]
    texts: dict[str, str] = state.setdefault("card", {})
    texts["cohort"] = cohort
    for name, text in model_actions.card_texts(current.model).items():
        texts.setdefault(name, text)
    return texts


def view() -> View:
    """The current analysis, at the sidebar's τ, α and variant."""
    current, tau = analysis(), float(state["tau"])
    with progress_bar() as progress:
        model, evaluation = current.at(tau, progress)
    clock, card = current.source.clock, card_texts(current)
    event, origin = (" ".join(card[name].split()) for name in ("event", "origin"))
    clock = replace(clock, event=event or clock.event, origin=origin or clock.origin)
    return View(current, model, evaluation, tau, alpha(), state["method"], clock, card)


def reset() -> None:
    """Return to the default settings, keeping the cohort."""
    for key in ("options", "options_for"):
        state.pop(key, None)
