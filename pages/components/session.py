"""A tab's way to its visitor's workspace: widgets show what is read here, and send changes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import streamlit as st

from haps_core import HapsError
from haps_core.app.derived import Derived
from haps_core.app.form_settings import Options
from haps_core.app.source import Source
from haps_core.app.view import View
from haps_core.app.visitor import Discard, Visitor
from haps_core.app.workspace import CohortFacts, Fitted, Selection, Workspace
from haps_core.base.option_names import without_flags
from haps_core.base.thread_warnings import quiet
from pages.components.display import in_turn, progress_bar

state = st.session_state


def new_visitor() -> Visitor:
    """A visitor who has said nothing yet, and whose files wait their turn to be read."""
    return Visitor(Derived(in_turn))


def visitor() -> Visitor:
    """The one whose tab this is."""
    if "visitor" not in state:
        state["visitor"] = new_visitor()
    owner: Visitor = state["visitor"]
    return owner


def workspace() -> Workspace:
    """Their facts."""
    return visitor().workspace


def derived() -> Derived:
    """What follows from their facts."""
    return visitor().derived


def change(make: Callable[..., Discard | None], *arguments: Any, **options: Any) -> None:
    """Call one of ``Visitor``'s methods.

    What it discards, or why it was refused, is left for ``notices`` to show.
    """
    before = workspace()
    try:
        # A widget's callback runs before the page does.
        with quiet(), without_flags():
            notice = make(visitor(), *arguments, **options)
    except HapsError as error:
        state["notice"] = str(error)
        return
    if workspace() != before:
        state.update(notice=notice, seen=workspace())


def bound(key: str, now: Any, send: Callable[[Any], object]) -> dict[str, Any]:
    """The arguments of a widget that shows ``now``, and sends what its user changes it to."""
    state[key] = now
    return {"key": key, "on_change": lambda: send(state[key])}


def typed(place: str) -> dict[str, Any]:
    """The arguments of the field for one of the workspace's typed texts."""
    return bound(place, getattr(workspace(), place), partial(change, Visitor.type_in, place))


def selection() -> Selection:
    """What this tab is looking at. It is settled again only if it or the workspace changes."""
    facts_then, chosen = state.get("settled", (None, None))
    if facts_then is not workspace() or chosen is not state.get("selection"):
        state["settled"] = _, chosen = workspace(), select()
    return cast(Selection, chosen)


def select(**changes: Any) -> Selection:
    """Look at something else. A cohort opens where the visitor left it, at this tab's coverage."""
    now: Selection = state.get("selection") or visitor().last_selection()
    if changes.get("cohort", now.cohort) != now.cohort:
        now = replace(visitor().last_selection(changes["cohort"]), level=now.level)
        state.pop("playing", None)
    now = visitor().settled(now)
    state["selection"] = now = visitor().select(replace(now, **changes)) if changes else now
    return now


def facts() -> CohortFacts:
    """Those of the chosen cohort."""
    return workspace().cohorts[selection().cohort]


def titles() -> dict[str, str]:
    """The cohorts on offer."""
    return {key: cohort.name for key, cohort in workspace().cohorts.items()}


def source() -> Source:
    """The chosen cohort."""
    return derived().source(facts())


def options() -> Options:
    """The settings of its model."""
    return derived().options(facts())


def fitted() -> Fitted:
    """Its model, under the sidebar's variant."""
    return Fitted(facts(), selection().method)


def fit(wanted: Options) -> None:
    """Take these settings and draw the page again. If they cannot be fitted, this raises."""
    with progress_bar() as progress:
        visitor().fit(selection().cohort, wanted, progress)
    state["seen"] = workspace()
    st.rerun()


def view() -> View:
    """Its fit at the sidebar's τ, α and variant."""
    with progress_bar() as progress:
        return derived().view(facts(), selection(), progress)
