"""Filling in the parts of a mapping that the file makes clear. What is unclear stays None."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from haps_core.arrays import Ints
from haps_core.reading.cells import Column
from haps_core.reading.mapping import OUTCOME_PARTS, Mapping
from haps_core.reading.names import USUAL, unit_in
from haps_core.reading.status import DEATHS, guess_event, is_value, status_values
from haps_core.reading.table import Table, plain_name

TIME_PARTS = ("exit_time", "stop", "visit_time")


def varies_within(column: Column, who: Ints) -> bool:
    """Whether some patient has two different values."""
    key, patient = column.key[column.present], who[column.present]
    last = np.zeros(who.max() + 1, int)
    last[patient] = key
    return bool((key != last[patient]).any())


def patient_codes(table: Table, mapping: Mapping) -> Ints:
    """A number for each row's patient, good enough for guessing even if ids are missing."""
    if mapping.id:
        return pd.factorize(table[mapping.id].text, use_na_sentinel=False)[0]
    return np.arange(len(table.rows))


class _Guesser:
    def __init__(self, table: Table, mapping: Mapping, spared: tuple[str, ...]) -> None:
        self.table, self.mapping, self.spared = table, mapping, spared

    def set(self, **parts: Any) -> None:
        """Fill in the parts that are still open."""
        still_open = {k: v for k, v in parts.items() if getattr(self.mapping, k) is None}
        self.mapping = replace(self.mapping, **still_open)

    def find(
        self,
        part: str,
        suits: Callable[[Column], bool] = lambda _: True,
        table: Table | None = None,
    ) -> str | None:
        """The one column with a usual name for ``part`` that suits it and plays no other."""
        if table is None and (given := getattr(self.mapping, part)) is not None:
            return str(given)
        taken = (
            [v for v in vars(self.mapping).values() if isinstance(v, str)] if table is None else []
        )
        table = table or self.table
        used = [table.has(name) for name in [*taken, *self.spared]]
        for group in USUAL[part]:
            named = [n for n in table.names if plain_name(n) in group.split() and n not in used]
            if found := [name for name in named if suits(table[name])]:
                return found[0] if len(found) == 1 else None
        return None


def _is_time(column: Column) -> bool:
    return column.kind in ("number", "date")


def guess_parts(table: Table, labs: Table | None, given: Mapping, living: bool = False) -> Mapping:
    """The layout and the columns' parts. With ``living``, the table need have no outcome."""
    g = _Guesser(table, given, (living and given.covariates) or ())
    g.set(id=g.find("id"))
    g.set(status=g.find("status"))
    living = living and not g.mapping.status
    who = patient_codes(table, g.mapping)
    repeats = who.max() + 1 < len(who) and table.cells.duplicated().sum() < len(who) - who.max() - 1

    def changing(column: Column) -> bool:
        return _is_time(column) and (living or varies_within(column, who))

    if labs is not None:
        layout = "labs"
    elif given.start or given.stop:
        layout = "intervals"
    elif given.visit_time or given.event_type:
        layout = "visits" if given.visit_time else "events"
    elif living:
        layout = "visits" if g.find("visit_time", _is_time) or repeats else "patients"
    elif not given.exit_time and g.find("start", _is_time) and g.find("stop", _is_time):
        layout = "intervals"
    elif repeats and g.find("event_type", lambda column: varies_within(column, who)):
        layout = "events"
    else:
        visit = g.find("visit_time", changing) if repeats else None
        layout = "visits" if visit and visit != g.find("exit_time", _is_time) else "patients"
    g.set(layout=layout)
    layout = str(g.mapping.layout)

    def steady(column: Column) -> bool:
        return _is_time(column) and (layout != "visits" or not varies_within(column, who))

    if layout == "intervals":
        g.set(start=g.find("start", _is_time), stop=g.find("stop", _is_time))
    elif layout == "visits":
        g.set(visit_time=g.find("visit_time", changing) or g.find("visit_time", _is_time))
    elif layout == "events":
        g.set(event_type=g.find("event_type"))
    elif labs is not None:
        g.set(lab_id=labs.has(g.mapping.id or "") or g.find("id", table=labs))
        g.set(visit_time=g.find("visit_time", _is_time, labs))
        pair = {part: g.find(part, table=labs) for part in ("lab_name", "lab_value")}
        g.set(**(pair if all(pair.values()) else {}))
    origin = g.find(
        "origin", lambda column: column.kind == "date" and not varies_within(column, who)
    )
    if layout != "intervals" and not living:
        g.set(
            exit_time=g.find("exit_time", lambda c: steady(c) and bool(origin or c.kind != "date"))
        )
        g.set(exit_time=g.find("exit_time", steady))
    times = [
        (labs if labs and part == "visit_time" else table)[name]
        for part in TIME_PARTS
        if part in g.mapping.parts and (name := getattr(g.mapping, part))
    ]
    if any(column.kind == "date" for column in times):
        g.set(origin=origin)
    units = {unit_in(column.name) for column in times if column.kind != "date"}
    if len(named := (units - {None}) if units else {"days"} if times else set()) == 1:
        g.set(time_unit=named.pop())
    if g.mapping.status:
        g.set(event_value=guess_event(table[g.mapping.status]))
    if layout == "events" and g.mapping.event_type and g.mapping.exit_time:
        g.set(outcome_type=_last_type(table[g.mapping.event_type], table[g.mapping.exit_time], who))
    if living:
        g.set(**dict.fromkeys(OUTCOME_PARTS, ""))
    return g.mapping


def guess_intermediates(table: Table, mapping: Mapping) -> tuple[str, ...]:
    """Dates that fall within follow-up for some patients, and pairs such as ptime and pstat."""
    if mapping.layout not in ("patients", "labs") or not mapping.exit_time:
        return ()
    exit_time, found = table[mapping.exit_time], []
    taken = {table.has(getattr(mapping, part) or "") for part in mapping.parts}
    for name in (name for name in table.names if name not in taken):
        column, partner = table[name], status_beside(table, name)
        if column.kind != exit_time.kind or (column.number > exit_time.number).any():
            continue
        if partner and partner not in taken:
            found.append(f"{name}:{partner}")
        elif column.kind == "date" and mapping.origin and not column.present.all():
            on_the_way = (column.number < exit_time.number).sum() > column.present.sum() / 2
            if on_the_way and not (column.number < table[mapping.origin].number).any():
                found.append(name)
    return tuple(found)


def status_beside(table: Table, time: str) -> str | None:
    """The column that says whether the event at ``time`` happened: pstat for ptime."""
    name = plain_name(time)
    ending = next((end for end in ("time", "days", "months", "date") if name.endswith(end)), None)
    stem = name.removesuffix(ending) if ending else ""
    beside = (table.has(stem + end) for end in ("stat", "status", "event", "") if stem)
    return next((own for own in beside if own and guess_event(table[own])), None)


def _last_type(kind: Column, time: Column, who: Ints) -> str | None:
    """The event type that is called death, or that no patient's other types come after."""
    types = status_values(kind)[:20]
    latest = pd.Series(time.number).groupby(who).transform("max").to_numpy()
    last = [word for word in types if (time.number == latest)[is_value(kind, (word,))].all()]
    found = [word for word in types if word.casefold() in DEATHS] or last
    return found[0] if len(found) == 1 else None
