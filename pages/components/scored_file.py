"""How a file of patients for a fitted model is read."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from haps_core.cohort.covariate import Covariate
from haps_core.reading.dictionary import with_entries
from haps_core.reading.mapping import DAYS_IN, Mapping
from haps_core.reading.report import Report
from haps_core.reading.scoring import names_in
from pages.components import files
from pages.components.display import md

PARTS = {
    "id": "Patient id",
    "origin": "Date that time counts from",
    "visit_time": "Visit time",
    "exit_time": "Exit time",
    "event_time": "Time of the event",
    "status": "Status",
}


def report(found: Report, beside_patients: bool = False) -> None:
    """Its warnings, but for those that will stand ``beside_patients``; and the rest, folded."""
    told = {each.message for each in found.cells if beside_patients}
    files.warnings(replace(found, findings=[f for f in found.findings if f.message not in told]))
    with st.expander("How the file was read"):
        files.findings(found)


def mapping(opened: files.Opened, covariates: Sequence[Covariate]) -> Mapping:
    """What the user says of its columns, in controls that are folded away."""
    with st.expander("Columns and units, if they are not found"), st.container(horizontal=True):

        def ask(label: str, choices: list[str]) -> str | None:
            key = f"{opened.key} {label}"
            return st.selectbox(
                label,
                choices,
                None,
                key=key,
                placeholder="Automatic",
                width=200,
                persist_state="session",
            )

        visits = (opened.labs or opened.table).names
        parts = {
            part: ask(label, visits if part == "visit_time" else opened.table.names)
            for part, label in PARTS.items()
        }
        event = st.text_input(
            "Event value",
            key=f"{opened.key} event",
            placeholder="Automatic",
            width=200,
            persist_state="session",
        )
        unit = ask("Time unit", list(DAYS_IN))
        names, dictionary = names_in(opened.table, opened.labs, covariates), opened.saved.dictionary
        for name, covariate in zip(names, covariates, strict=True):
            others = list(covariate.accepted_units)
            if others and (
                stated := ask(md(f"Unit of {covariate.short}"), [covariate.unit, *others])
            ):
                dictionary = with_entries(dictionary, {name: stated}, "unit")
        confirm = st.multiselect(
            "Columns in doubt that were read rightly",
            list(dict.fromkeys([*opened.table.names, *visits])),
            key=f"{opened.key} confirm",
            placeholder="None",
            width=300,
            persist_state="session",
        )
        drop = st.checkbox(
            "Leave out incomplete patients", key=f"{opened.key} incomplete", persist_state="session"
        )
        living = st.checkbox(
            "Set any outcomes aside",
            key=f"{opened.key} living",
            help="Scores every patient as if they were still at risk.",
            persist_state="session",
        )
    chosen = parts | {"event_value": event, "time_unit": unit, "confirm": confirm}
    own = {name: value for name, value in (chosen | {"drop_incomplete": drop}).items() if value}
    own |= {"status": ""} if living else {}
    saved = opened.saved.given()
    if "status" in own:
        saved.pop("event_value", None)
    guessed = tuple(name for name in opened.saved.guessed if name in saved and name not in own)
    return replace(Mapping.of(**saved | own), guessed=guessed, dictionary=dictionary)
