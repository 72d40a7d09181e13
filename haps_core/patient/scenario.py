"""A what-if scenario, held as its differences from the patient's own record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from haps_core.patient.record import Record, Visit

Cells = Mapping[str, str]


@dataclass(frozen=True)
class Scenario:
    """Differences still apply when the record gains a visit, or is corrected elsewhere.

    A blank cell takes a value away. ``changed`` is by a visit's time, with None for a deleted one.
    """

    fixed: Cells
    changed: Mapping[str, Cells | None]
    added: tuple[Visit, ...]
    written_in: tuple[bool, Cells]  # dates or times, and the units

    @classmethod
    def between(cls, actual: Record, other: Record) -> "Scenario":
        """Return what turns the ``actual`` record into the ``other``."""
        old, new = ({v.when: v.values for v in each.given.values()} for each in (actual, other))
        changed = {
            when: _differences(values, new[when]) if when in new else None
            for when, values in old.items()
            if new.get(when) != values
        }
        added = tuple(visit for visit in other.given.values() if visit.when not in old)
        fixed = _differences(actual.fixed, other.fixed)
        return cls(fixed, changed, added, (actual.by_date, actual.units))

    def applied_to(self, actual: Record) -> Record | None:
        """Return the changed record, or None if the scenario's numbers would be misread in it."""
        if self.written_in != (actual.by_date, actual.units):
            return None
        visits = [
            Visit(visit.when, _merged(visit.values, cells))
            for visit in actual.given.values()
            if (cells := self.changed.get(visit.when, {})) is not None
        ]
        # Only the last visit may leave its time blank.
        visits = sorted([*visits, *self.added], key=lambda visit: not visit.when)
        return replace(actual, fixed=_merged(actual.fixed, self.fixed), visits=tuple(visits))


def _differences(old: Cells, new: Cells) -> Cells:
    return {name: new.get(name, "") for name in {*old, *new} if old.get(name) != new.get(name)}


def _merged(old: Cells, differences: Cells) -> Cells:
    return {name: text for name, text in {**old, **differences}.items() if text}
