"""How a file of patients for a fitted model is read."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from haps_core.app.uploaded_tables import lacking, overridden, warnings_of
from haps_core.base.formatting import DAYS_IN
from haps_core.cohort.covariate import Covariate
from haps_core.reading.mapping import Mapping
from haps_core.reading.model_input import names_in
from haps_core.reading.report import Report
from pages.components import file_upload
from pages.components.display import md

NOT_MEASURED = "Not measured"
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
    if warnings := [md(each) for each in warnings_of(found, cells=not beside_patients)]:
        st.warning(" ".join(warnings))
    with st.expander("How the file was read"):
        file_upload.findings(found)


def chosen(
    opened: file_upload.Opened, covariates: Sequence[Covariate]
) -> tuple[file_upload.Opened, Mapping]:
    """What the user says of its columns, in controls that are folded away unless one is lacking."""
    upload, names = opened.key, names_in(opened.table, opened.labs, covariates)
    absent = lacking(opened.table, opened.labs, covariates)
    title = "Columns and units, if they are not found"
    with st.expander(title, expanded=bool(absent)), st.container(horizontal=True):

        def ask(label: str, choices: list[str]) -> str | None:
            return st.selectbox(
                label,
                choices,
                None,
                key=f"{upload} {label}",
                placeholder="Automatic",
                width=200,
                persist_state="session",
            )

        spare = [name for name in opened.table.names if name not in names]
        for each in absent:
            if column := ask(md(f"Column of {each.short}"), [*spare, NOT_MEASURED]):
                table = opened.table.with_copy(
                    each.source, None if column == NOT_MEASURED else column
                )
                opened = replace(opened, table=table, key=f"{opened.key} {each.name} {column}")
        visits = (opened.labs or opened.table).names
        parts = {
            part: ask(label, visits if part == "visit_time" else opened.table.names)
            for part, label in PARTS.items()
        }
        event = st.text_input(
            "Event value",
            key=f"{upload} event",
            placeholder="Automatic",
            width=200,
            persist_state="session",
        )
        unit = ask("Time unit", list(DAYS_IN))
        names, units = names_in(opened.table, opened.labs, covariates), {}
        for name, covariate in zip(names, covariates, strict=True):
            others = list(covariate.accepted_units)
            if others and (
                stated := ask(md(f"Unit of {covariate.short}"), [covariate.unit, *others])
            ):
                units[name] = stated
        confirm = st.multiselect(
            "Columns in doubt that were read rightly",
            list(dict.fromkeys([*opened.table.names, *visits])),
            key=f"{upload} confirm",
            placeholder="None",
            width=300,
            persist_state="session",
        )
        drop = st.checkbox(
            "Leave out incomplete patients", key=f"{upload} incomplete", persist_state="session"
        )
        living = st.checkbox(
            "Set any outcomes aside",
            key=f"{upload} living",
            help="Scores every patient as if they were still at risk.",
            persist_state="session",
        )
    said = parts | {"event_value": event, "time_unit": unit, "confirm": confirm}
    own = {name: value for name, value in (said | {"drop_incomplete": drop}).items() if value}
    own |= {"status": ""} if living else {}
    return opened, overridden(opened.saved, own, units)
