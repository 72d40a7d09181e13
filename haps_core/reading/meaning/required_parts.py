"""Asking for a part that a layout needs, and that was neither named nor guessed."""

from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.reading.files.cells import Column
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.times import is_calendar_year, is_dated
from haps_core.reading.mapping import NEEDED, Mapping
from haps_core.reading.report import Question


def require_parts(table: Table, labs: Table | None, mapping: Mapping) -> None:
    """Raise a question or a refusal, unless the mapping can be read."""
    if mapping.layout != "intervals" and (mapping.layout == "labs") != (labs is not None):
        raise HapsError(
            "A lab table goes with the labs layout, or with start–stop rows. Give both, or leave "
            f"out {option('labs')}."
        )
    if mapping.closing_date and "event_time" not in mapping.parts:
        raise HapsError(
            f"A {option('closing_date')} needs a row a patient or a visit. In this layout the rows "
            "say when follow-up ended, so leave it out."
        )
    spared: tuple[str, ...] = (
        ("status",) if mapping.event_time and "event_time" in mapping.parts else ()
    )
    if mapping.status == "" and not mapping.event_time:
        spared = ("status", "exit_time", "stop", *(("id",) if labs is None else ()))
    if mapping.event_time and not mapping.exit_time and "event_time" in mapping.parts:
        spared += ("exit_time",)
        _require_closing(table, mapping)
    _require_origin(table, mapping)
    for part in NEEDED[str(mapping.layout)] + ("lab_id", "visit_time") * (labs is not None):
        where = labs if labs is not None and mapping.in_labs(part) else table
        if not getattr(mapping, part) and part not in spared:
            choices = [c.name for c in where.columns() if _could_be(part, c)] or where.names
            raise Question(
                f"It is not clear which column is the {option(part)}. "
                f"Choose from: {listed(choices, 30)}.{_or_dated(part, table, mapping)}",
                asks=part,
                choices=choices,
                columns=choices,
            )
    own = [
        table[n].name
        for p in mapping.parts
        if not mapping.in_labs(p) and (n := getattr(mapping, p))
        if not (p == "exit_time" and mapping.ends_at_last_visit)
    ]
    if twice := [name for name in own if own.count(name) > 1]:
        raise HapsError(f"Column '{twice[0]}' was chosen for two parts. Give each its own.")
    if bool(mapping.lab_name) != bool(mapping.lab_value):
        raise HapsError(
            f"A long lab table needs both {option('lab_name')} and {option('lab_value')}."
        )


def _require_closing(table: Table, mapping: Mapping) -> None:
    if mapping.closing_date:
        return
    taken = mapping.event_time, mapping.origin
    choices = [c.name for c in table.columns() if is_dated(c) and c.name not in taken]
    raise Question(
        f"Only patients with the event have a '{mapping.event_time}', and it is not clear when the "
        f"others' follow-up ended. Choose their last contact as the {option('exit_time')}. If "
        f"every event up to some day is known, give that as the {option('closing_date')}.",
        asks="exit_time" if choices else "closing_date",
        choices=choices,
        columns=[*filter(None, taken), *choices],
    )


def _require_origin(table: Table, mapping: Mapping) -> None:
    """Calendar years would otherwise pass for a follow-up of two thousand."""
    end = mapping.exit_time or mapping.event_time
    if end and mapping.origin is None and not mapping.entry and is_calendar_year(table[end]):
        choices = [c.name for c in table.columns() if is_calendar_year(c) and c.name != end]
        raise Question(
            f"'{end}' holds calendar years, so each patient's year of time 0 is needed. Choose "
            f"that column as the {option('origin')}, or '' if these are lengths of time.",
            asks="origin",
            choices=[*choices, ""],
            columns=[end, *choices],
        )


def _or_dated(part: str, table: Table, mapping: Mapping) -> str:
    """The other way to give an outcome, where the file has dates that only some patients have."""
    if part not in ("status", "exit_time") or "event_time" not in mapping.parts:
        return ""
    dates = [c.name for c in table.columns() if is_dated(c) and not c.present.all()]
    if mapping.event_time or not dates:
        return ""
    return (
        f" If only those with the event have a date in {' or '.join(dates[:5])}, choose that as "
        f"the {option('event_time')}, and the end of the others' follow-up as the "
        f"{option('exit_time')} or the {option('closing_date')}; no status is then needed."
    )


def _could_be(part: str, column: Column) -> bool:
    if part in ("status", "event_type"):
        return column.kind != "date" and 0 < len(column.words) - 1 <= 12
    return part in ("id", "lab_id") or column.kind in ("number", "date")
