"""The address as a link to this view. It never holds anything uploaded or typed."""

import math
from collections.abc import Mapping
from importlib import import_module
from urllib.parse import urlencode

from haps_core.app.form_settings import MAX_INTEGER
from haps_core.base.formatting import joined
from haps_core.cohort.examples import EXAMPLES
from haps_core.fitting.settings import METHODS
from pages.components import link_settings, page_script, session, sidebar
from pages.components.session import state

# Streamlit's own call would add a step to the browser's history at every change.
_REPLACE = 'history.replaceState(history.state, "", `${location.pathname}?${query}`);'
_OF_A_STUDY = "study", "replications", "study_seed"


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
    elif asked.keys() & {"patient", "tau"} or link_settings.are_in(asked):
        state["cohort"] = session.FIRST_COHORT
    # A change of cohort clears the patient and τ, so it must come first.
    session.options()
    # The app's own links name a variant, and leave out only the settings that are the defaults.
    is_whole = cohort in EXAMPLES and "variant" in asked
    has_settings = is_whole or link_settings.are_in(asked)
    failed = ["model settings"] if has_settings and not link_settings.follow(asked) else []
    steps = {
        "patient": ("patient", _patient),
        "tau": ("prediction time", _tau),
        "coverage": ("coverage", _coverage),
        "variant": ("variant", _variant),
        "lesson": ("lesson", _lesson),
        "study": ("study", _study),
        "replications": ("replications", _replications),
        "study_seed": ("study's seed", _study_seed),
    }
    failed += [name for key, (name, step) in steps.items() if key in asked and not step(asked[key])]
    if failed:
        notice += f" The link's {joined(failed)} could not be used, so check what is shown."
    return notice.strip()


def show(page: str) -> None:
    """Bring the address up to date."""
    source = session.source()
    query = {"cohort": source.key if source.key in EXAMPLES else "upload"}
    if source.key in EXAMPLES and not state.get("new_patient"):
        query["patient"] = str(state.get("patient", source.patient))
        query["tau"] = repr(float(state["tau"])).removesuffix(".0")
    query |= {"coverage": str(state["level"]), "variant": state["method"]}
    if source.key in EXAMPLES:
        query |= link_settings.written()
    if page == "learn":
        # A lesson has its own data.
        query = {"lesson": str(state.get("lesson", "1")).partition(".")[0]}
    elif page == "studies":
        query |= {key: str(state[key]) for key in _OF_A_STUDY if key in state}
    # Streamlit clears the address when a page is chosen, so each run writes it.
    state["runs"] = state.get("runs", 0) + 1
    page_script.run(_REPLACE, query=urlencode(query, safe=","), run=state["runs"])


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
    return _whole_number("level", text, range(sidebar.LEVELS[0], sidebar.LEVELS[1] + 1))


def _variant(text: str) -> bool:
    if text in METHODS:
        options = session.options()
        if text not in options["methods"]:
            state["options"] = options | {"methods": (*options["methods"], text)}
        state["method"] = text
    return text in METHODS


def _lesson(text: str) -> bool:
    found = [name for name in import_module("pages.learn").LESSONS if name.startswith(f"{text}. ")]
    state.update({"lesson": found[0]} if found else {})
    return bool(found)


def _study(text: str) -> bool:
    if usable := text in import_module("pages.studies").TITLES:
        state["study"] = text
    return usable


def _replications(text: str) -> bool:
    return _whole_number("replications", text, range(1, session.MAX_REPLICATIONS + 1))


def _study_seed(text: str) -> bool:
    return _whole_number("study_seed", text, range(MAX_INTEGER + 1))


def _whole_number(key: str, text: str, allowed: range) -> bool:
    number = _number(text)
    if usable := number.is_integer() and int(number) in allowed:
        state[key] = int(number)
    return usable
