"""Rows from a spreadsheet, pasted into a record. No old value is left under a new one."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

from haps_core.base.errors import HapsError
from haps_core.base.formatting import DAYS_IN, counted, joined, listed, plain_name, shortened
from haps_core.cohort.units import analyte, split_heading
from haps_core.patient.form import Form, FormField, day, number, orders_proved
from haps_core.patient.record import MAX_VISITS, Record, Visit
from haps_core.reading.files.dates import date_parts
from haps_core.reading.layouts.time_labels import unit_in
from haps_core.reading.meaning.names import names_an_id, usual_rank

MAX_CHARACTERS = 100_000
_ENTRY = " entry"  # no covariate's name
_WHEN = re.compile(r"(visit|sample|test|lab|result|collection)?(date|time)|start|when|collected")


@dataclass(frozen=True)
class Pasted:
    """The record afterwards, what was done to it, and what its user must check."""

    record: Record
    done: list[str]
    cautions: list[str]
    replaces_all: bool  # whether there were values, and none of them is left


@dataclass(frozen=True)
class _Column:
    """What a pasted column holds: a ``field``'s values in a ``unit``; or else the visits' times,
    unless it ``is_entry``."""

    cells: list[str]
    field: FormField | None = None
    unit: str = ""
    is_entry: bool = False

    @property
    def is_time(self) -> bool:
        return not (self.field or self.is_entry)


def paste(form: Form, record: Record, text: str, row: int, column: int) -> Pasted:
    """``text`` goes in at this cell of the table of visits, whose column 0 holds their times.

    Columns with no times that go into empty cells fill them in. Any other paste replaces the
    visits from ``row`` on, whole. Raises :class:`HapsError` if nothing can be pasted.
    """
    columns, cautions = _columns(form, _lines(text), column)
    count = len(columns[0].cells)
    if not count or row + count > MAX_VISITS:
        raise HapsError(f"Nothing was pasted: give from 1 to {MAX_VISITS} visits.")
    times = next((each for each in columns if each.is_time), None)
    changing = [(each.field, each) for each in columns if each.field and each.field.changes]
    above, below = list(record.visits[:row]), list(record.visits[row:])
    overwrites = any(field.name in visit.values for field, _ in changing for visit in below)
    removed = [each for each in below if each.values] if times or overwrites else []
    below = [] if times or overwrites else below
    below += [Visit()] * (count - len(below))
    before, stay = record, any(each.values for each in (*above, *below))
    record, done = replace(record, visits=(*above, *below)), [f"Pasted {counted(count, 'visits')}."]
    if removed:
        done.append(f"They replace {counted(len(removed), 'visits')}.")
    if times:
        record, order = _with_times(form, record, times, row), record.order
        if record.order != order and record.order:
            done.append(
                f"Their dates have the {'day' if record.order == 'dmy' else 'month'} first."
            )
    for field, own in changing:
        record = _with_values(form, record, field, own, row)
    fixed = [(each.field, each) for each in columns if each.field and not each.field.changes]
    for field, own in fixed:
        record = _with_fixed(record, field, own)
    for own in (each for each in columns if each.is_entry):
        entry = _the_one(own.cells, f"the date of {form.clock.origin}")
        record = replace(record, entry=_as_day(entry, *orders_proved(times.cells if times else [])))
    if stay:
        _check_same_patient(form, before, record)
        done.append("The other values that were there stay.")
    shown = {each.name: each.covariate for each in form.in_units(record.units).fields}
    unstated = [
        shown[f.name] for f, own in (*changing, *fixed) if len(f.units) > 1 and not own.unit
    ]
    if unstated:
        done.append(f"Taken as {joined(f'{c.short} in {c.unit}' for c in unstated)}.")
    return Pasted(record, done, cautions, bool(removed) and not stay)


def _lines(text: str) -> list[list[str]]:
    if len(text) > MAX_CHARACTERS:
        raise HapsError("Nothing was pasted: that is too long. Copy one patient's visits.")
    rows = text.replace("\0", "").rstrip("\r\n").splitlines()
    lines = [[cell.strip() for cell in line] or [""] for line in csv.reader(rows, delimiter="\t")]
    if not any(map(any, lines)):
        raise HapsError("Nothing was pasted: the cells are empty.")
    width = max(map(len, lines))
    return [line + [""] * (width - len(line)) for line in lines]


def _columns(form: Form, lines: list[list[str]], first: int) -> tuple[list[_Column], list[str]]:
    """Those that can be used, by their headings or from the ``first`` on; and any cautions."""
    top = next(k for k, line in enumerate(lines) if any(line))
    if _is_heading(form, lines[top]):
        headings, lines = lines[top], lines[top + 1 :]
        columns, cautions = _by_heading(form, headings, lines)
    else:
        columns, cautions = _by_place(form, lines, first), []
    if any(each.is_time for each in columns):
        # Beside times an empty line is no visit. Without them, it is one with no such result.
        columns = [replace(c, cells=list(compress(c.cells, map(any, lines)))) for c in columns]
    return columns, cautions


def _is_heading(form: Form, cells: list[str]) -> bool:
    """Whether a line names a column, or holds no number, date or level."""

    def is_value(cell: str) -> bool:
        known = any(cell.casefold() in each.covariate.spellings for each in form.fields)
        return known or bool(date_parts(cell)) or not re.match(r"[^\W\d]{2}", cell)

    named = any(_field(form, cell) or _is_time(form, cell) for cell in cells)
    return named or (any(cells) and not any(map(is_value, filter(None, cells))))


def _field(form: Form, heading: str) -> FormField | None:
    stem = plain_name(split_heading(heading)[0])
    for each in form.fields:
        own = (each.covariate.short, each.covariate.source)
        if stem in {plain_name(split_heading(name)[0]) for name in own}:
            return each
        if plain_name(heading) == plain_name(each.covariate.title):
            return each
    lab = analyte(heading)
    same = [each for each in form.fields if lab and analyte(each.covariate.short) == lab]
    return same[0] if len(same) == 1 else None


def _is_time(form: Form, heading: str) -> bool:
    stem, clock = plain_name(split_heading(heading)[0]), form.clock
    own = stem == plain_name(f"{clock.units} since {clock.origin}")
    return own or bool(_WHEN.fullmatch(stem)) or usual_rank(heading, "visit_time") is not None


def _is_entry(form: Form, heading: str) -> bool:
    named = plain_name(form.clock.origin) in plain_name(heading)
    return named or (form.entry is not None and usual_rank(heading, "origin") is not None)


def _by_place(form: Form, lines: list[list[str]], first: int) -> list[_Column]:
    places = [None, *form.changing][first:]
    if len(lines[0]) > len(places):
        raise HapsError("Nothing was pasted: that does not fit. Copy the columns' headings too.")
    pasted = zip(zip(*lines, strict=True), places, strict=False)
    return [_Column(list(cells), field) for cells, field in pasted]


def _by_heading(
    form: Form, headings: list[str], lines: list[list[str]]
) -> tuple[list[_Column], list[str]]:
    """The columns that can be used, and a caution on the others."""
    found, unknown, cautions = dict[str, _Column](), [], []
    for k, heading in enumerate(headings):
        cells, field = [line[k] for line in lines], _field(form, heading)
        unit, quoted = split_heading(heading)[1], f"'{shortened(heading, 40)}'"
        if field and unit and field.covariate.unit and not field.covariate.factor_to(unit):
            wanted = " or ".join(field.units)
            cautions.append(f"{quoted} was left out: the model takes it in {wanted}.")
        elif not field and _is_entry(form, heading) and any(map(date_parts, cells)):
            found[_ENTRY] = _Column(cells, is_entry=True)
        elif field or _is_time(form, heading):
            if (name := field.name if field else "") in found:
                what = field.covariate.short if field else "the time of the visit"
                raise HapsError(f"Nothing was pasted: two columns give {what}. Copy one of them.")
            unit = (unit if field.covariate.unit else "") if field else unit_in(heading) or ""
            found[name] = _Column(cells, field, unit)
        elif names_an_id(heading) and len(set(cells) - {""}) > 1:
            raise HapsError(
                f"Nothing was pasted: {quoted} shows several patients. Copy one patient's rows, or "
                "use the clinic list."
            )
        elif heading:
            unknown.append(quoted)
    if not found.keys() - {"", _ENTRY}:
        wanted = listed((each.covariate.title for each in form.changing), 12)
        why = " ".join(cautions) or f"Name the columns as here: {wanted}."
        raise HapsError(f"Nothing was pasted: no column could be used. {why}")
    cautions += [f"Not recognised, and left out: {listed(unknown)}."] if unknown else []
    if absent := [each.covariate.short for each in form.changing if each.name not in found]:
        cautions.append(f"The paste has no {listed(absent)}.")
    return list(found.values()), cautions


def _with_times(form: Form, record: Record, times: _Column, row: int) -> Record:
    cells, by_date = times.cells, record.by_date
    if any(cells):
        by_date = form.clock.unit in DAYS_IN and any(map(date_parts, cells))
    if by_date != record.by_date:
        if any(each.when or each.values for each in record.visits[:row]):
            kinds = ("times", "dates") if by_date else ("dates", "times")
            raise HapsError(
                "Nothing was pasted: the visits above have {}, and these have {}.".format(*kinds)
            )
        record = replace(record, by_date=by_date, now="")
    if len(proved := orders_proved(cells)) > 1:
        raise HapsError(
            "Nothing was pasted: some dates have the day first, and others the month. Correct them."
        )
    if proved and record.order not in ("", *proved):
        # They are written otherwise than what was typed before, which keeps its meaning.
        cells = [_as_day(cell, *proved) for cell in cells]
    elif proved:
        record = replace(record, date_order=proved.pop())
    if not by_date and times.unit in DAYS_IN and form.clock.unit in DAYS_IN:
        cells = _scaled(cells, DAYS_IN[times.unit] / DAYS_IN[form.clock.unit])
    # Only a time that was left blank on purpose stands for now.
    return replace(record, visits=(*record.visits[:row], *(Visit(c or "?") for c in cells)))


def _with_values(form: Form, record: Record, field: FormField, own: _Column, row: int) -> Record:
    is_alone = not any(field.name in visit.values for visit in record.visits)
    record, cells = _in_unit(record, field, own, is_alone)
    visits = list(record.visits)
    for k, cell in enumerate(cells, row):
        if cell:
            visits[k] = Visit(visits[k].when, {**visits[k].values, field.name: cell})
    return replace(record, visits=tuple(visits))


def _with_fixed(record: Record, field: FormField, own: _Column) -> Record:
    record, cells = _in_unit(record, field, own, is_alone=True)
    others = {name: text for name, text in record.fixed.items() if name != field.name}
    given = _the_one(cells, field.covariate.title)
    return replace(record, fixed=others | ({field.name: given} if given else {}))


def _the_one(cells: list[str], what: str) -> str:
    if len(given := set(cells) - {""}) > 1:
        raise HapsError(
            f"Nothing was pasted: {what} differs between the rows, but a patient has only one. "
            "Leave that column out, and type it."
        )
    return given.pop() if given else ""


def _in_unit(
    record: Record, field: FormField, own: _Column, is_alone: bool
) -> tuple[Record, list[str]]:
    """The field takes the column's unit if it has no other values. Otherwise they are converted."""
    covariate, cells = field.covariate, own.cells
    if covariate.words:
        spelled = (covariate.spellings.get(cell.casefold()) for cell in cells)
        pairs = zip(cells, spelled, strict=True)
        return record, [cell if k is None else covariate.words[k] for cell, k in pairs]
    if not own.unit or not (pasted := covariate.factor_to(own.unit)):
        return record, cells
    factors = {covariate.unit: 1.0} | covariate.accepted_units
    if is_alone and (same := covariate.spelling_of(own.unit)):
        others = {name: unit for name, unit in record.units.items() if name != field.name}
        chosen = {field.name: same} if same != covariate.unit else {}
        return replace(record, units=others | chosen), cells
    return record, _scaled(cells, factors.get(record.units.get(field.name, ""), 1.0) / pasted)


def _scaled(cells: list[str], factor: float) -> list[str]:
    """A cell that is no number stays as it is, to be named in its own error."""

    def scaled(cell: str) -> str:
        with suppress(HapsError):
            return f"{number(cell, '') * factor:.6g}"
        return cell

    return cells if factor == 1 else [*map(scaled, cells)]


def _as_day(cell: str, order: str = "") -> str:
    with suppress(HapsError):
        return day(cell, "", order).isoformat()
    return cell


def _check_same_patient(form: Form, before: Record, after: Record) -> None:
    """Where earlier values stay, what never changes must be as it was."""
    names = {None: f"date of {form.clock.origin}"} | {f.name: f.covariate.short for f in form.fixed}
    changed = [names[each] for each in before.contradicts(after)]
    if changed:
        raise HapsError(
            f"Nothing was pasted: it has another {joined(changed)}, so it seems to be another "
            "patient's. Press Clear first, or leave that out."
        )
