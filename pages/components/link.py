"""The address as a link to this view. It never holds anything uploaded or typed."""

import math
from collections.abc import Mapping
from urllib.parse import urlencode

from haps_core.base.text import listed
from haps_core.cohort.examples import EXAMPLES
from haps_core.fitting.settings import METHODS
from pages.components import script, session, sidebar
from pages.components.session import state

# Streamlit's own call would add a step to the browser's history at every change.
_REPLACE = 'history.replaceState(history.state, "", `${location.pathname}?${query}`);'


def follow(asked: Mapping[str, str]) -> str:
    """Make a link's choices. Gives a notice of any that cannot be made, which never quotes them."""
    cohort, notice = asked.get("cohort"), ""
    if cohort in session.titles():
        state["cohort"] = cohort
    elif cohort is not None:
        notice = (
            "This link is to an uploaded cohort, which this browser does not have."
            if cohort == "upload"
            else "This link names a cohort that is not among the examples."
        ) + " Another is shown."
        asked = {key: value for key, value in asked.items() if key not in ("patient", "tau")}
    elif asked.keys() & {"patient", "tau"}:
        state["cohort"] = session.FIRST_COHORT
    # A change of cohort clears the patient and τ, so it must come first.
    session.options()
    steps = {"patient": _patient, "tau": _tau, "coverage": _coverage, "variant": _variant}
    failed = [key for key, step in steps.items() if key in asked and not step(asked[key])]
    if failed:
        names = listed(["prediction time" if key == "tau" else key for key in failed])
        notice += f" The link's {names} could not be used, so check what is shown."
    return notice.strip()


def show() -> None:
    """Bring the address up to date."""
    source = session.source()
    query = {"cohort": source.key if source.key in EXAMPLES else "upload"}
    if source.key in EXAMPLES and not state.get("new_patient"):
        query["patient"] = str(state.get("patient", source.patient))
        query["tau"] = repr(float(state["tau"])).removesuffix(".0")
    query |= {"coverage": str(state["level"]), "variant": state["method"]}
    # Streamlit clears the address when a page is chosen, so each run writes it.
    state["runs"] = state.get("runs", 0) + 1
    script.run(_REPLACE, query=urlencode(query), run=state["runs"])


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _patient(text: str) -> bool:
    source = session.source()
    if source.key not in EXAMPLES:
        return False
    if found := [each for each in source.cohort.ids.tolist() if str(each) == text]:
        state.update(patient=found[0], new_patient=False)
    return bool(found)


def _tau(text: str) -> bool:
    tau = _number(text)
    if usable := 0 <= tau < sidebar.last_time() or tau in session.options()["landmarks"]:
        state["tau"] = state["linked tau"] = abs(tau)
    return usable


def _coverage(text: str) -> bool:
    if usable := _number(text) in range(sidebar.LEVELS[0], sidebar.LEVELS[1] + 1):
        state["level"] = int(_number(text))
    return usable


def _variant(text: str) -> bool:
    if text in METHODS:
        options = session.options()
        if text not in options["methods"]:
            state["options"] = options | {"methods": (*options["methods"], text)}
        state["method"] = text
    return text in METHODS
