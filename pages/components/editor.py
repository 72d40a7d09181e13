"""Typing a patient: plain fields for what never changes, and a table of visits."""

from dataclasses import replace
from typing import Any
from uuid import uuid4

import streamlit as st

from haps_core.base.text import DAYS_IN
from haps_core.patient.form import Field, Form
from haps_core.patient.record import Exact, History, Record, Refused, Visit, read
from pages.components import visit_table
from pages.components.display import md

state = st.session_state
WIDTH, SHOWN_PROBLEMS = 165, 5
BY = {True: "Date", False: "Time"}


def blank(by_date: bool) -> Record:
    """A patient of whom nothing is known."""
    return Record(by_date, visits=(Visit("" if by_date else "0"),))


class Editor:
    """``kept`` is plain session state, from which every widget is set.

    It starts from ``first``, and again whenever that or the form's covariates change.
    """

    def __init__(self, name: str, kept: dict[str, Any], form: Form, first: Record) -> None:
        self.name, self.kept, self.form, self.first = name, kept, form, first
        owner = ([(each.covariate, each.changes) for each in form.fields], form.clock.unit, first)
        if kept.get("owner") != owner:
            kept["owner"] = owner
            self.reset()

    @property
    def record(self) -> Record:
        """What is typed."""
        found: Record = self.kept["record"]
        return found

    def put(self, record: Record) -> None:
        """Replace what is typed."""
        self.kept.update(record=record, stamp=uuid4().hex)

    def reset(self) -> None:
        """Forget what was typed, and the kept scenarios."""
        self.put(self.first)
        self.kept.update(scenarios=[], other_way=None)

    def show(self, *, timing: bool, now: bool, exact: Exact | None = None) -> History | Refused:
        """Draw the controls. ``timing`` offers dates or times, and ``now`` the answer's time."""
        found: History | Refused
        try:
            found = read(self.form, self.record, exact)
        except Refused as refused:
            found = refused
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for each in self.form.fixed:
                self._fixed(each)
        if timing:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                self._timing(now)
        if self.form.changing:
            visit_table.show(
                self.form, self.record, f"visits of {self.name}", self.kept["stamp"],
                lambda visits: self._change(visits=visits),
                found.cells if isinstance(found, Refused) else (),
            )  # fmt: skip
            explained = (each.covariate for each in self.form.changing if each.covariate.explained)
            if lines := [f"**{md(each.short)}:** {md(each.explained)}" for each in explained]:
                st.caption(" ".join(lines))
        return found

    def _change(self, **changes: Any) -> None:
        self.kept["record"] = replace(self.record, **changes)

    def _timing(self, now: bool) -> None:
        clock, key = self.form.clock, f"{self.name}: by date"

        def switch() -> None:
            """The times of the other kind are set aside, and come back on switching back."""
            old, by_date = self.record, state[key]
            empty = blank(by_date)
            whens, until = self.kept["other_way"] or ([empty.visits[0].when], "")
            self.kept["other_way"] = [visit.when for visit in old.visits], old.now
            rows = zip(old.visits, [*whens, *[""] * len(old.visits)], strict=False)
            visits = tuple(Visit(when, visit.values) for visit, when in rows)
            self.put(replace(old, by_date=by_date, now=until, visits=visits))

        if clock.unit in DAYS_IN:
            state[key] = self.record.by_date
            st.radio(
                "Give visits by",
                BY,
                format_func=BY.__getitem__,
                key=key,
                on_change=switch,
                horizontal=True,
            )
        if self.record.by_date:
            self._text("entry", f"Date of {clock.origin}", "yyyy-mm-dd")
        if now and self.record.by_date:
            self._text("now", "Answer as of", "today")
        elif now:
            label = f"Now: {clock.units} since {clock.origin}"
            self._text("now", label, "the last visit" if self.form.changing else "0", 220)

    def _text(self, part: str, label: str, placeholder: str, width: int = WIDTH) -> None:
        key = f"{self.name}: {part}"
        state[key] = getattr(self.record, part)
        st.text_input(
            md(label), key=key, placeholder=placeholder, width=width, autocomplete="off",
            on_change=lambda: self._change(**{part: state[key].strip()}),
        )  # fmt: skip

    def _fixed(self, field: Field) -> None:
        key, text = f"{self.name}: value {field.name}", self.record.fixed.get(field.name, "")
        label, words = md(field.covariate.title), field.covariate.words
        help = md(field.covariate.explained) or None

        def store() -> None:
            values = {**self.record.fixed, field.name: state[key] or ""}
            self._change(fixed={name: value for name, value in values.items() if value.strip()})

        if words:
            state[key] = text or None
            choices = list(dict.fromkeys([*words, *filter(None, [text])]))
            st.selectbox(
                label,
                choices,
                None,
                key=key,
                on_change=store,
                placeholder="not known",
                width=WIDTH,
                help=help,
            )
            return
        state[key] = text
        with st.container(
            horizontal=True, vertical_alignment="bottom", width="content", gap="xsmall"
        ):
            st.text_input(
                label, key=key, on_change=store, width=WIDTH - 25, autocomplete="off", help=help
            )
            st.caption(md(field.seen), width="content")


def refuse(refused: Refused) -> None:
    """Say what must be mended before there can be an answer."""
    lines = [f"- {md(each)}" for each in refused.problems[:SHOWN_PROBLEMS]]
    more = len(refused.problems) - len(lines)
    lines += [f"- … and {more} more."] if more else []
    st.error("\n".join(["**There is no answer until this is put right.**", *lines]))
