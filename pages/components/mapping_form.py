"""The controls that say which column is which, each starting at the reader's guess."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import streamlit as st

from haps_core.reading.guess import status_beside
from haps_core.reading.mapping import DAYS_IN, LAYOUTS, Mapping
from haps_core.reading.proposal import HAS_A_PART, propose, settle
from haps_core.reading.report import Report
from haps_core.reading.status import status_values
from pages.components.files import Opened

LABELS = {
    "id": "Patient id",
    "start": "Start",
    "stop": "Stop",
    "visit_time": "Visit time",
    "exit_time": "Exit time",
    "status": "Status",
    "origin": "Origin (date of entry)",
    "event_type": "Event type",
    "lab_id": "Patient id in the lab table",
    "lab_name": "Test name (long table)",
    "lab_value": "Test value (long table)",
}
MAX_CHOICES = 50


class _Controls:
    """A control starts afresh when its choices or its guess change."""

    def __init__(self, opened: Opened) -> None:
        self.opened = opened

    def one(self, label: str, choices: Iterable[str], guess: str | None, **more: Any) -> str:
        listed = list(choices)
        index = listed.index(guess) if guess in listed else None
        key, names = f"{self.opened.key} {label} {guess} {listed}", more.pop("names", {})
        chosen = st.selectbox(
            label,
            listed,
            index,
            lambda c: names.get(c, c),
            key,
            width=220,
            persist_state="session",
            **{"placeholder": "None", **more},
        )
        return chosen or ""

    def some(
        self, label: str, choices: Iterable[str], guess: Any, help: str | None = None
    ) -> tuple[str, ...]:
        listed = list(choices)
        first = [each for each in guess or () if each in listed]
        key = f"{self.opened.key} {label} {first} {listed}"
        return tuple(
            st.multiselect(
                label,
                listed,
                first,
                key=key,
                help=help,
                wrap=True,
                persist_state="session",
                placeholder="None",
            )
        )

    def guessed(self, mapping: Mapping) -> Mapping:
        return settle(self.opened.table, self.opened.labs, mapping)


def show(opened: Opened) -> Mapping:
    """The mapping as the user has it now."""
    ask, table = _Controls(opened), opened.table
    layouts = [name for name in LAYOUTS if (name == "labs") == (opened.labs is not None)]
    guess = ask.guessed(Mapping()).layout
    layout = st.selectbox(
        "Layout",
        layouts,
        layouts.index(str(guess)),
        LAYOUTS.__getitem__,
        f"{opened.key} layout",
        width=440,
        persist_state="session",
    )
    mapping = ask.guessed(Mapping(layout))
    parts: dict[str, Any] = {}
    with st.container(horizontal=True):
        for part in mapping.parts:
            where = opened.labs if opened.labs and mapping.in_labs(part) else table
            parts[part] = ask.one(
                LABELS[part], ["", *where.names], getattr(mapping, part), names={"": "None"}
            )
    mapping = _meanings(ask, ask.guessed(Mapping(layout, **parts)))
    return _covariates(ask, mapping)


def _meanings(ask: _Controls, mapping: Mapping) -> Mapping:
    table = ask.opened.table
    new: dict[str, Any] = {}
    if mapping.status:
        values = status_values(table[mapping.status])[:MAX_CHOICES]
        help = "Every other value counts as censored."
        new["event_value"] = ask.some("Event value", values, mapping.event_value, help) or None
    with st.container(horizontal=True):
        if mapping.layout == "events" and mapping.event_type:
            values = status_values(table[mapping.event_type])[:MAX_CHOICES]
            new["outcome_type"] = ask.one("Outcome type", values, mapping.outcome_type) or None
        new["time_unit"] = ask.one(
            "Time unit", DAYS_IN, mapping.time_unit, placeholder="Not stated"
        )
        new["convert_to"] = (
            ask.one("Convert to", ["", *DAYS_IN], "", names={"": "No conversion"}) or None
        )
    if mapping.layout in ("patients", "labs", "visits"):
        beside = {name: status_beside(table, name) for name in table.names}
        choices = [f"{name}:{own}" if own else name for name, own in beside.items()]
        choices = list(dict.fromkeys([*(mapping.intermediate or ()), *choices]))
        new["intermediate"] = ask.some(
            "Times of intermediate events", choices, mapping.intermediate,
            "Such as a recurrence. Each becomes a covariate that switches on at that time.",
        )  # fmt: skip
    if mapping.layout in ("labs", "visits"):
        new["before_entry"] = st.checkbox(
            "Use the last value before time 0 as the baseline",
            True,
            "before entry",
            persist_state="session",
        )
    return replace(mapping, **new)


def _covariates(ask: _Controls, mapping: Mapping) -> Mapping:
    opened = ask.opened
    proposal = opened.results.get(
        ("proposal", mapping), lambda: propose(opened.table, opened.labs, mapping, Report())
    )
    offered = [name for name in proposal.offered if proposal.unsuited.get(name) != HAS_A_PART]
    chosen = ask.some(
        "Covariates", offered, proposal.mapping.covariates,
        "Columns that seem to reveal the outcome are not proposed.",
    )  # fmt: skip
    numeric = [name for name in offered if proposal.offered[name].column.kind == "number"]
    left, right = st.columns(2)
    with left:
        log = ask.some("Take the logarithm of", numeric, ())
    with right:
        categories = ask.some("Numbers that are categories", numeric, ())
    return replace(mapping, covariates=chosen, log=log or None, categories=categories or None)
