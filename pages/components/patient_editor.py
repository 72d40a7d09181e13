"""Typing a patient: plain fields for what never changes, and a table of visits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import streamlit as st

from haps_core.app.tab_state import Draft, TabState, TypedPatient
from haps_core.base.formatting import DAYS_IN, joined
from haps_core.patient.form import Form, FormField
from haps_core.patient.record import Exact, History, Record, Refused
from pages.components import preferences, visit_table
from pages.components.display import md
from pages.components.session import bound

state = st.session_state
WIDTH, SHOWN_PROBLEMS = 160, 5
BY = {True: "Date", False: "Time"}
DATE_ORDER = "date order"
WRITTEN = {"": "yyyy-mm-dd", "dmy": "dd/mm/yyyy", "mdy": "mm/dd/yyyy"}
D = TypeVar("D", bound=Draft)


def tab_state() -> TabState:
    """All that this tab has to itself."""
    found: TabState = state.get("tab") or TabState()
    return found


def change_tab(**changes: Any) -> None:
    """Replace these parts of it."""
    state["tab"] = replace(tab_state(), **changes)


def preferred_units(form: Form) -> dict[str, str]:
    """The units that the user last chose, where they are not the model's own."""
    units = {each.name: preferences.get(_subject(each), each.units[1:]) for each in form.fields}
    return {name: unit for name, unit in units.items() if unit}


def _subject(field: FormField) -> str:
    return f"{field.covariate.source} in {field.covariate.unit}"


def typed_patient(page: str, form: Form, by_date: bool) -> "Editor[TypedPatient]":
    """The editor of the patient who is typed on this page."""
    order = preferences.get(DATE_ORDER, WRITTEN)
    blank = Record(by_date, units=preferred_units(form), date_order=order)
    return Editor(
        page,
        form,
        lambda tab: tab.patient(page, form, blank),
        lambda tab, patient: tab.with_patient(page, form, patient),
    )


@dataclass(frozen=True)
class Editor(Generic[D]):
    """The controls of a draft, which they ``read`` from the tab's state and ``write`` back.

    Only a typed patient's units and dates can be changed. A copy keeps those of its original.
    """

    name: str
    form: Form
    read: Callable[[TabState], D]
    write: Callable[[TabState, D], TabState]

    @property
    def draft(self) -> D:
        """The draft as it now is."""
        return self.read(tab_state())

    def put(self, draft: D) -> None:
        """Replace the draft."""
        state["tab"] = self.write(tab_state(), draft)

    def button(self, label: str, change: Callable[[Any], D], **options: Any) -> None:
        """Draw a button that changes the draft."""
        key = f"{self.name}: {label}"
        st.button(label, key, on_click=lambda: self.put(change(self.draft)), **options)

    def show(self, at: float | None = None, exact: Exact | None = None) -> History | Refused:
        """Draw the controls. Unless it is ``at`` a given time, they ask for the answer's time."""
        draft = self.draft
        record, is_copy = draft.record, not isinstance(draft, TypedPatient)
        found, shown = draft.history(self.form, at, exact), self.form.in_units(record.units)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for own, each in zip(self.form.fixed, shown.fixed, strict=True):
                self._fixed(each, own, record.fixed.get(own.name, ""), is_copy)
            if not is_copy:
                self._timing(record, asks_now=at is None)
        if self.form.changing:
            blank_is = "today" if record.by_date and at is None and not record.now else "now"
            units = [[] if is_copy else each.units for each in self.form.changing]
            table = visit_table.VisitTable(shown, record, units, blank_is, WRITTEN[record.order])
            faults = found.cells if isinstance(found, Refused) else []
            table.show(f"visits of {self.name}", faults, is_copy, self._received)
        with st.container():
            self._notices(draft)
        if not is_copy:
            explained = (each.covariate for each in shown.changing if each.covariate.explained)
            if lines := [f"**{md(each.short)}:** {md(each.explained)}" for each in explained]:
                st.caption(" ".join(lines))
            preferences.write()
        return found

    def _notices(self, draft: D) -> None:
        if isinstance(draft, TypedPatient) and (aside := draft.set_aside(self.form)):
            st.warning(f"**Is this the same patient?** Set aside for now: {md(joined(aside))}.")
            with st.container(horizontal=True):
                self.button("Same patient: use them", lambda each: each.same_patient())
                self.button("Another patient", lambda each: replace(each, last=None))
        if notice := draft.notice:
            (st.info, st.warning, st.error)[notice.severity](md(notice.words))
            if notice.before:
                self.button(notice.undo, Draft.undone)

    def _edit(self, **changes: Any) -> None:
        self._choose(self.draft.edited(**changes))

    def _choose(self, draft: D) -> None:
        """Replace the draft, and remember any other unit or order of dates that it has."""
        old, new = self.draft.record, draft.record
        self.put(draft)
        if new.date_order != old.date_order:
            preferences.choose(DATE_ORDER, new.date_order)
        for field in self.form.fields:
            if (unit := new.units.get(field.name, "")) != old.units.get(field.name, ""):
                preferences.choose(_subject(field), unit)

    def _received(self, sent: visit_table.Sent) -> None:
        for field, unit in zip(self.form.changing, sent.units, strict=True):
            self._choose_unit(field, unit)
        self._edit(visits=sent.visits)
        if sent.paste:
            self._choose(self.draft.pasted(self.form, sent.paste))

    def _choose_unit(self, field: FormField, unit: str) -> None:
        """The numbers stay as they are typed: it is their unit that was wrong."""
        units = {name: own for name, own in self.draft.record.units.items() if name != field.name}
        self._edit(units=units | ({field.name: unit} if unit in field.units[1:] else {}))

    def _control(self, part: str, value: Any, send: Callable[[Any], None]) -> dict[str, Any]:
        """The arguments of a widget that shows this value, and sends any other."""
        return bound(f"{self.name}: {part}", value, send)

    def _timing(self, record: Record, asks_now: bool) -> None:
        clock = self.form.clock
        if record.by_date:
            self._text("entry", record.entry, f"Date of {clock.origin}", WRITTEN[record.order])
            if asks_now:
                self._text("now", record.now, "Answer as of", "today")
            order = self._control("dates", record.order, lambda new: self._edit(date_order=new))
            st.selectbox("Dates are written", WRITTEN, 0, WRITTEN.__getitem__, width=WIDTH, **order)
        elif asks_now:
            label = f"Now: {clock.units} since {clock.origin}"
            self._text(
                "now", record.now, label, "the last visit" if self.form.changing else "0", 220
            )
        if clock.unit in DAYS_IN:
            kind = self._control("by date", record.by_date, self._switch)
            st.radio("Give visits by", BY, 0, BY.__getitem__, horizontal=True, **kind)

    def _switch(self: "Editor[Any]", by_date: bool) -> None:
        self.put(self.draft.by_date(by_date))

    def _text(self, part: str, text: str, label: str, hint: str, width: int = WIDTH) -> None:
        control = self._control(part, text, lambda new: self._edit(**{part: new.strip()}))
        st.text_input(md(label), placeholder=hint, width=width, autocomplete="off", **control)

    def _fixed(self, field: FormField, own: FormField, text: str, is_copy: bool) -> None:
        """``field`` is in the record's unit, and ``own`` in the model's."""

        def store(new: str | None) -> None:
            values = {**self.draft.record.fixed, field.name: new or ""}
            self._edit(fixed={name: value for name, value in values.items() if value.strip()})

        covariate, label = field.covariate, md(field.covariate.title)
        common = self._control(
            f"value {field.name}", text or (None if covariate.words else ""), store
        )
        common["help"] = md(covariate.explained) or None
        if covariate.words:
            choices = list(dict.fromkeys([*covariate.words, *filter(None, [text])]))
            st.selectbox(label, choices, None, placeholder="not known", width=WIDTH, **common)
            return
        with st.container(
            horizontal=True, vertical_alignment="bottom", width="content", gap="xsmall"
        ):
            st.text_input(label, placeholder=field.seen, width=200, autocomplete="off", **common)
            if len(own.units) > 1 and not is_copy:
                unit = self._control(
                    f"unit {field.name}", covariate.unit, lambda new: self._choose_unit(own, new)
                )
                label = md(f"Unit of {covariate.short}")
                st.selectbox(label, own.units, label_visibility="collapsed", width=112, **unit)


def refuse(refused: Refused) -> None:
    """Say what must be mended before there can be an answer."""
    lines = [f"- {md(each)}" for each in refused.problems[:SHOWN_PROBLEMS]]
    more = len(refused.problems) - len(lines)
    lines += [f"- … and {more} more."] if more else []
    st.error("\n".join(["**There is no answer until this is put right.**", *lines]))
