"""Typing a patient: plain fields for what never changes, and a table of visits."""

from dataclasses import replace
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from haps_core import HapsError
from haps_core.base.formatting import DAYS_IN
from haps_core.patient.form import Form, FormField
from haps_core.patient.paste import Pasted, paste
from haps_core.patient.record import Exact, History, Record, Refused, Visit, read
from pages.components import preferences, visit_table
from pages.components.display import md

state = st.session_state
WIDTH, SHOWN_PROBLEMS = 160, 5
BY = {True: "Date", False: "Time"}
DATE_ORDER = "date order"
WRITTEN = {"": "yyyy-mm-dd", "dmy": "dd/mm/yyyy", "mdy": "mm/dd/yyyy"}


def blank(by_date: bool) -> Record:
    """A patient of whom nothing is known."""
    return Record(by_date, visits=(Visit(),))


def preferred(form: Form, record: Record) -> Record:
    """A record with no values yet, in the units and the order of dates that its user last chose."""
    units = {each.name: preferences.get(_subject(each), each.units[1:]) for each in form.fields}
    order = preferences.get(DATE_ORDER, WRITTEN)
    return replace(record, units={k: v for k, v in units.items() if v}, date_order=order)


def _subject(field: FormField) -> str:
    return f"{field.covariate.source} in {field.covariate.unit}"


class Editor:
    """``kept`` is plain session state, from which every widget is set.

    It starts from ``first``, and again whenever that or the form's covariates change. A ``copy`` of
    another record keeps that one's units and dates.
    """

    def __init__(
        self, name: str, kept: dict[str, Any], form: Form, first: Record, copy: bool = False
    ) -> None:
        self.name, self.kept, self.form, self.first, self.copy = name, kept, form, first, copy
        fields = [(each.covariate, each.units, each.changes) for each in form.fields]
        if kept.get("owner") != (owner := (fields, form.clock.unit, first)):
            kept.update(owner=owner, record=first if copy else preferred(form, first))
            self.reset()
        # After a lost connection, the browser's table may hold rows that never arrived.
        if kept.get("session") != (session := state.setdefault("session", uuid4().hex)):
            kept.update(session=session, stamp=uuid4().hex)

    @property
    def record(self) -> Record:
        """What is typed."""
        found: Record = self.kept["record"]
        return found

    @property
    def is_untouched(self) -> bool:
        """Whether there is nothing to clear."""
        first = self.first
        return replace(self.record, units=first.units, date_order=first.date_order) == first

    def put(self, record: Record) -> None:
        """Replace what is typed."""
        order = record.date_order or preferences.get(DATE_ORDER, WRITTEN)
        record = record if self.copy else replace(record, date_order=order)
        self.kept.update(record=record, stamp=uuid4().hex, pasted=None, other_way=None, listed=None)

    def reset(self) -> None:
        """Forget what was typed, and the kept scenarios. The units stay as they are on show."""
        self.put(self.first if self.copy else replace(self.first, units=self.record.units))
        self.kept["scenarios"] = []

    def show(self, at: float | None = None, exact: Exact | None = None) -> History | Refused:
        """Draw the controls. Unless it is ``at`` a given time, they ask for the answer's time."""
        found: History | Refused
        try:
            found = read(self.form, self.record, exact, at=at)
        except Refused as refused:
            found = refused
        shown = self.form.in_units(self.record.units)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for own, each in zip(self.form.fixed, shown.fixed, strict=True):
                self._fixed(each, own)
            if not self.copy:
                self._timing(now=at is None)
        if self.form.changing:
            self._visits(shown, found.cells if isinstance(found, Refused) else [], at is None)
        if not self.copy:
            preferences.write()
        return found

    def _visits(self, shown: Form, faults: list[tuple[int, str | None]], now: bool) -> None:
        record = self.record
        blank_is = "today" if record.by_date and now and not record.now else "now"
        units = [[] if self.copy else each.units for each in self.form.changing]
        table = visit_table.VisitTable(shown, record, units, blank_is, WRITTEN[record.order])
        table.show(f"visits of {self.name}", self.kept["stamp"], faults, self.copy, self._received)
        self._paste_report()
        explained = (each.covariate for each in shown.changing if each.covariate.explained)
        lines = [f"**{md(each.short)}:** {md(each.explained)}" for each in explained]
        if lines and not self.copy:
            st.caption(" ".join(lines))

    def _received(self, sent: visit_table.Sent) -> None:
        if sent.stamp != self.kept["stamp"]:
            return
        for field, unit in zip(self.form.changing, sent.units, strict=True):
            self._choose_unit(field, unit)
        if [v for v in sent.visits if v != Visit()] != [
            v for v in self.record.visits if v != Visit()
        ]:
            self.kept["pasted"] = None
        self._change(visits=sent.visits)
        if sent.paste:
            before = self.record
            try:
                pasted = paste(self.form, before, *sent.paste)
            except HapsError as error:
                pasted = Pasted(before, [], [str(error)])
            if pasted.record.date_order != before.date_order:
                preferences.choose(DATE_ORDER, pasted.record.date_order)
            for field in self.form.fields:
                if (unit := pasted.record.units.get(field.name, "")) != before.units.get(
                    field.name, ""
                ):
                    preferences.choose(_subject(field), unit)
            self.put(pasted.record)
            self.kept["pasted"] = pasted, before

    def _paste_report(self) -> None:
        if not self.kept["pasted"]:
            return
        pasted, before = self.kept["pasted"]
        show = st.warning if pasted.cautions else st.info
        (show if pasted.done else st.error)(md(" ".join([*pasted.done, *pasted.cautions])))
        if pasted.done:
            st.button("Undo the paste", f"{self.name}: undo", on_click=self.put, args=(before,))

    def _change(self, **changes: Any) -> None:
        self.kept["record"] = replace(self.record, **changes)

    def _choose_unit(self, field: FormField, unit: str) -> None:
        """The numbers stay as they are typed: it is their unit that was wrong."""
        units = dict(self.record.units)
        if unit in field.units and unit != units.pop(field.name, field.units[0]):
            self._change(units=units | ({field.name: unit} if unit != field.units[0] else {}))
            preferences.choose(_subject(field), unit)

    def _timing(self, now: bool) -> None:
        clock, key = self.form.clock, f"{self.name}: by date"

        def switch() -> None:
            """The times of the other kind are set aside, and come back on switching back."""
            old, (whens, until) = self.record, self.kept["other_way"] or ([], "")
            # A visit that had a time must be given one again, and not pass for today's.
            missing = ["?" * bool(visit.when) for visit in old.visits[len(whens) :]]
            rows = zip(old.visits, [*whens, *missing], strict=False)
            visits = tuple(Visit(when, visit.values) for visit, when in rows)
            self.put(replace(old, by_date=state[key], now=until, visits=visits))
            self.kept["other_way"] = [visit.when for visit in old.visits], old.now

        if self.record.by_date:
            self._text("entry", f"Date of {clock.origin}", WRITTEN[self.record.order])
            if now:
                self._text("now", "Answer as of", "today")
            self._date_order()
        elif now:
            label = f"Now: {clock.units} since {clock.origin}"
            self._text("now", label, "the last visit" if self.form.changing else "0", 220)
        if clock.unit in DAYS_IN:
            state[key] = self.record.by_date
            st.radio(
                "Give visits by", BY, 0, BY.__getitem__, key, on_change=switch, horizontal=True
            )

    def _date_order(self) -> None:
        key = f"{self.name}: {DATE_ORDER}"

        def choose() -> None:
            self._change(date_order=state[key])
            preferences.choose(DATE_ORDER, state[key])

        state[key] = self.record.order
        label = "Dates are written"
        st.selectbox(label, WRITTEN, 0, WRITTEN.__getitem__, key, on_change=choose, width=WIDTH)

    def _text(self, part: str, label: str, placeholder: str, width: int = WIDTH) -> None:
        key = f"{self.name}: {part}"
        state[key] = getattr(self.record, part)
        st.text_input(
            md(label),
            key=key,
            placeholder=placeholder,
            width=width,
            autocomplete="off",
            on_change=lambda: self._change(**{part: state[key].strip()}),
        )

    def _fixed(self, field: FormField, own: FormField) -> None:
        """``field`` is in the record's unit, and ``own`` in the model's."""
        key, text = f"{self.name}: value {field.name}", self.record.fixed.get(field.name, "")
        label, words = md(field.covariate.title), field.covariate.words
        common: dict[str, Any] = {"key": key, "help": md(field.covariate.explained) or None}
        common["on_change"] = partial(self._store, field.name, key)
        if words:
            state[key] = text or None
            choices = list(dict.fromkeys([*words, *filter(None, [text])]))
            st.selectbox(label, choices, None, placeholder="not known", width=WIDTH, **common)
            return
        state[key] = text
        with st.container(
            horizontal=True, vertical_alignment="bottom", width="content", gap="xsmall"
        ):
            st.text_input(label, placeholder=field.seen, width=200, autocomplete="off", **common)
            if len(own.units) > 1 and not self.copy:
                state[chooser := f"{self.name}: unit {field.name}"] = field.covariate.unit
                st.selectbox(
                    md(f"Unit of {field.covariate.short}"),
                    own.units,
                    key=chooser,
                    on_change=lambda: self._choose_unit(own, state[chooser]),
                    label_visibility="collapsed",
                    width=112,
                )

    def _store(self, name: str, key: str) -> None:
        values = {**self.record.fixed, name: state[key] or ""}
        self._change(fixed={name: value for name, value in values.items() if value.strip()})


def refuse(refused: Refused) -> None:
    """Say what must be mended before there can be an answer."""
    lines = [f"- {md(each)}" for each in refused.problems[:SHOWN_PROBLEMS]]
    more = len(refused.problems) - len(lines)
    lines += [f"- … and {more} more."] if more else []
    st.error("\n".join(["**There is no answer until this is put right.**", *lines]))
