"""Controls that show a draft's mapping, and pass on only what the user changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import streamlit as st

from haps_core.app.mapping_draft import MappingDraft
from haps_core.app.visitor import Visitor
from haps_core.app.workspace import Upload
from haps_core.base.formatting import MAX_TEXT
from haps_core.reading.mapping import LAYOUTS, Mapping
from pages.components import session
from pages.components.display import md

LABELS = {
    "layout": "Layout",
    "id": "Patient id",
    "start": "Start",
    "stop": "Stop",
    "visit_time": "Visit time",
    "exit_time": "Exit time",
    "event_time": "Time of the event",
    "status": "Status",
    "event_value": "Event value",
    "origin": "Origin (date of time 0)",
    "entry": "Delayed entry",
    "other_exits": "Other exits, in columns of their own",
    "event_type": "Event type",
    "outcome_type": "Outcome type",
    "lab_id": "Patient id in the lab table",
    "lab_name": "Test name (long table)",
    "lab_value": "Test value (long table)",
    "time_unit": "Time unit",
    "convert_to": "Convert to",
    "closing_date": "Closing date",
    "event_name": "The event is called",
    "origin_name": "Time counts from",
    "blank_as_no": "A blank means no",
    "intermediate": "Intermediate events",
    "wide": "Measurements with a column a visit",
    "wide_times": "Times of those visits",
    "covariates": "Covariates",
    "log": "Take the logarithm of",
    "categories": "Numbers that are categories",
    "confirm": "Confirmed as read",
    "before_entry": "Use the last value before time 0 as the baseline",
    "study_days": "Visit times are study days, which call the day of entry 1",
    "drop_incomplete": "Leave out patients who lack a time or a status",
}
FIRST_DAY = date(1900, 1, 1)
NOTHING = {"time_unit": "Not stated", "convert_to": "No conversion"}


@dataclass(frozen=True)
class Controls:
    """Edits of the upload under review, or of the one ``in_use``. ``place`` keeps keys apart."""

    upload: Upload
    place: str
    in_use: bool = False

    @property
    def draft(self) -> MappingDraft:
        """The reading that the controls show."""
        return session.derived().draft(self.upload)

    def draft_with(self, given: Mapping) -> MappingDraft:
        """The same files under other options."""
        return session.derived().draft(replace(self.upload, given=given))

    def edit(self, change: Callable[[MappingDraft], Mapping], asked: str = "") -> None:
        """Change the latest options, since a quick user's last change may not be drawn yet."""

        def edited(upload: Upload) -> Upload:
            return replace(upload, given=change(session.derived().draft(upload)))

        if self.in_use:
            session.change(Visitor.revise_upload, self.upload.files, edited, asked)
        else:
            session.change(Visitor.answer, "review", self.upload.files, edited, asked)

    def set(self, name: str, value: Any) -> None:
        """Change one option."""
        self.edit(lambda draft: draft.changed(name, value), name)

    def button(self, label: str, name: str, value: Any) -> None:
        """An answer in one click."""
        key = f"{self.place} {name} {value} {label}"
        st.button(md(label), key, on_click=self.set, args=(name, value))

    def one(
        self, name: str, choices: Iterable[str], help: str | None = None, width: int = 220
    ) -> None:
        """One of ``choices``, among which "" is none."""
        now, nothing = getattr(self.draft.mapping, name), NOTHING.get(name, "None")
        listed = list(dict.fromkeys([*choices, *([now] if now else [])]))
        names = LAYOUTS if name == "layout" else {"": nothing}
        st.selectbox(
            LABELS[name],
            listed,
            None,
            lambda each: names.get(each, each),
            help=help,
            placeholder=nothing,
            width=width,
            **self._bound(name, now or None, lambda chosen: chosen),
        )

    def some(self, name: str, choices: Iterable[str], help: str | None = None) -> None:
        """Any of ``choices``."""
        now = list(getattr(self.draft.mapping, name) or ())
        empty = None if name in ("log", "categories", "confirm", "blank_as_no") else ()
        st.multiselect(
            LABELS[name],
            list(dict.fromkeys([*choices, *now])),
            help=help,
            wrap=True,
            placeholder="None",
            **self._bound(name, now, lambda chosen: tuple(chosen) or empty),
        )

    def text(self, name: str, placeholder: str) -> None:
        """A few words."""
        now = getattr(self.draft.mapping, name) or ""
        st.text_input(
            LABELS[name],
            placeholder=placeholder,
            width=150,
            autocomplete="off",
            **self._bound(name, now, lambda typed: typed.strip()[:MAX_TEXT] or None),
        )

    def closing_date(self) -> None:
        """The day up to which a registry knows of every event."""
        now = self.draft.mapping.closing_date
        day = date.fromisoformat(now) if now else None
        st.date_input(
            LABELS["closing_date"],
            None,
            FIRST_DAY,
            "today",
            format="YYYY-MM-DD",
            width=220,
            help="Those without the event are censored on this day. Give it only if every event "
            "up to then is known, as in a registry.",
            **self._bound("closing_date", day, lambda chosen: chosen and chosen.isoformat()),
        )

    def switch(self, name: str) -> None:
        """Yes or no."""
        now = bool(getattr(self.draft.mapping, name))
        st.checkbox(LABELS[name], **self._bound(name, now, bool))

    def times(self) -> None:
        """The times of a wide table's visits."""

        def parse(typed: str) -> tuple[str, ...] | None:
            return tuple(filter(None, map(str.strip, typed.split(",")))) or None

        st.text_input(
            LABELS["wide_times"],
            placeholder="Such as 0, 365, 730",
            width=320,
            help="In order and in the exit time's unit. A column of times can stand for a number.",
            **self._bound("wide_times", ", ".join(self.draft.mapping.wide_times or ()), parse),
        )

    def _bound(self, name: str, now: Any, parse: Callable[[Any], Any]) -> dict[str, Any]:
        return session.bound(
            f"{self.place} {name}", now, lambda value: self.set(name, parse(value))
        )
