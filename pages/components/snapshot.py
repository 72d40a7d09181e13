"""Which of a session's state outlives it, and how it passes between a browser's tabs.

Each tab has its own copy of whatever is edited in place. Cohorts and models are shared. A typed
patient passes to no other tab.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd

from haps_core.estimator.thread_copy import is_mutable_dataclass

KEYS = {"cohort", "level", "analyses", "comparison", "in use", "loaded", "calculator model"}
OWN = ("typed", "what if", "calculator", "calculator view")  # each tab's
MAX_TABS = 30
# Keys of the open tabs, and of ``file_upload``: tables, mappings and reading options.
STARTS, ENDS = ("kept ", "given ", "Sheet "), ("_tab", " tables", " order", " mark", " encoding")
# These make sense only together, and for one cohort.
VIEW = ("options", "options_for", "tau", "linked tau", "method", "patient", "new_patient", "card")


def take(state: dict[str, Any], tab: str) -> dict[str, Any]:
    """What is worth keeping of the state of the session with this id."""
    kept = {k: v for k, v in state.items() if k in KEYS or k.startswith(STARTS) or k.endswith(ENDS)}
    kept |= {f"source {key}": each for key, each in list(state.get("sources", {}).items())}
    if chosen := state.get("options_for"):
        kept[f"view {chosen.key}"] = {key: state[key] for key in VIEW if key in state}
    if own := {key: state[key] for key in OWN if key in state}:
        kept[f"tab {tab}"] = own
    return {key: _copied(value) for key, value in kept.items()}


def merge(kept: dict[str, Any], before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """``kept`` with only what one tab has changed, so that it undoes no other tab's work."""
    gone = {key for key in before.keys() - now.keys() if not key.startswith("view ")}
    changed = {k: v for k, v in now.items() if k not in before or not _same(before[k], v)}
    merged = {k: v for k, v in kept.items() if k not in gone and k not in changed} | changed
    oldest = [key for key in merged if key.startswith("tab ")][:-MAX_TABS]
    return {key: value for key, value in merged.items() if key not in oldest}


def restored(kept: dict[str, Any], cohort: str | None) -> dict[str, Any]:
    """The state of a new session, which opens on ``cohort`` if that was kept."""
    state = {
        k: _copied(v) for k, v in kept.items() if not k.startswith(("source ", "view ", "tab "))
    }
    state["sources"] = {each.key: each for k, each in kept.items() if k.startswith("source ")}
    if cohort in state["sources"]:
        state["cohort"] = cohort
    view: dict[str, Any] = _copied(kept.get(f"view {state.get('cohort')}", {}))
    return state | view


def of_tab(kept: dict[str, Any], tab: str) -> dict[str, Any]:
    """What the session with this id had to itself."""
    found: dict[str, Any] = _copied(kept.get(f"tab {tab}", {}))
    return found


def _copied(value: Any) -> Any:
    if type(value) is dict:
        return {key: _copied(each) for key, each in list(value.items())}
    if type(value) in (list, tuple, set):
        return type(value)(map(_copied, value))
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray):
        return value.copy()
    if is_mutable_dataclass(value):
        twin = copy.copy(value)
        vars(twin).update(_copied(vars(value)))
        return twin
    return value


def _same(a: Any, b: Any) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, pd.DataFrame | pd.Series):
        return a.equals(b)
    if isinstance(a, np.ndarray):
        return a.shape == b.shape and a.tobytes() == b.tobytes()
    if is_mutable_dataclass(a):
        return _same(vars(a), vars(b))
    return isinstance(a, str | int | float | set) and a == b
