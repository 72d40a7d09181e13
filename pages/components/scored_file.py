"""How a file of patients for a fitted model is read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from haps_core.app.uploaded_tables import lacking, overridden, warnings_of, with_unit
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import Purpose, Upload
from haps_core.base.formatting import DAYS_IN
from haps_core.cohort.covariate import Covariate
from haps_core.reading.model_input import names_in
from haps_core.reading.report import Report
from pages.components import file_upload, session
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


def controls(purpose: Purpose, upload: Upload, covariates: Sequence[Covariate]) -> None:
    """What the user says of its columns, folded away unless one is lacking."""
    given, raw = upload.given, session.derived().tables.opened(upload.files)
    absent, visits = lacking(raw.table, raw.labs, covariates), (raw.labs or raw.table).names

    def bound(label: str, now: Any, edit: Callable[[Upload, Any], Upload]) -> dict[str, Any]:
        def send(value: Any) -> None:
            session.change(Visitor.answer, purpose, upload.files, lambda old: edit(old, value))

        return {"label": label} | session.bound(f"{purpose} {label}", now, send)

    def option(name: str, read: Callable[[Any], Any] = lambda value: value) -> Any:
        return lambda old, value: replace(old, given=overridden(old.given, name, read(value)))

    def ask(label: str, choices: Sequence[str], now: str | None, edit: Any) -> None:
        listed = list(dict.fromkeys([*choices, *filter(None, [now])]))
        arguments = bound(md(label), now or None, edit)
        st.selectbox(options=listed, index=None, placeholder="Automatic", width=200, **arguments)

    title = "Columns and units, if they are not found"
    with st.expander(title, expanded=bool(absent)), st.container(horizontal=True):
        known = names_in(raw.table, raw.labs, covariates)
        spare = [*(name for name in raw.table.names if name not in known), NOT_MEASURED]
        copies = {name: column or NOT_MEASURED for name, column in upload.columns}
        for covariate in absent:
            name = covariate.source
            ask(f"Column of {covariate.short}", spare, copies.get(name), _copying(name))
        for part, label in PARTS.items():
            columns = visits if part == "visit_time" else raw.table.names
            ask(label, columns, getattr(given, part), option(part))
        event = option(
            "event_value",
            lambda typed: tuple(filter(None, map(str.strip, typed.split(",")))) or None,
        )
        typed = ", ".join(given.event_value or ())
        st.text_input(placeholder="Automatic", width=200, **bound("Event value", typed, event))
        ask("Time unit", list(DAYS_IN), given.time_unit, option("time_unit"))
        opened, units = (
            session.derived().opened(upload),
            {e.column: e.unit for e in given.dictionary},
        )
        for name, covariate in zip(
            names_in(opened.table, raw.labs, covariates), covariates, strict=True
        ):
            if others := list(covariate.accepted_units):
                label, choices = f"Unit of {covariate.short}", [covariate.unit, *others]
                ask(label, choices, units.get(name), partial(with_unit, name))
        confirmed, confirm = given.confirm or (), option("confirm", lambda c: tuple(c) or None)
        st.multiselect(
            options=list(dict.fromkeys([*raw.table.names, *visits, *confirmed])),
            placeholder="None",
            width=300,
            **bound("Columns in doubt that were read rightly", list(confirmed), confirm),
        )
        leave_out = option("drop_incomplete")
        st.checkbox(**bound("Leave out incomplete patients", given.drop_incomplete, leave_out))
        living = option("status", lambda aside: "" if aside else None)
        st.checkbox(
            help="Scores every patient as if they were still at risk.",
            **bound("Set any outcomes aside", given.status == "", living),
        )


def _copying(name: str) -> Callable[[Upload, str | None], Upload]:
    def edit(upload: Upload, column: str | None) -> Upload:
        others = tuple(pair for pair in upload.columns if pair[0] != name)
        own = ((name, None if column == NOT_MEASURED else column),) if column else ()
        return replace(upload, columns=others + own)

    return edit
