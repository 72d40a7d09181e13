"""Finding intermediate events, such as a relapse, which can become time-varying covariates."""

from dataclasses import dataclass, replace

import numpy as np

from haps_core.base.arrays import Bools, Floats
from haps_core.base.errors import HapsError
from haps_core.base.formatting import plain_name
from haps_core.reading.files.table import Table
from haps_core.reading.layouts.follow_up import intermediate_time
from haps_core.reading.layouts.status import guess_event, is_value
from haps_core.reading.mapping import Intermediate
from haps_core.reading.meaning import outcome_evidence
from haps_core.reading.meaning.leak_names import names_outcome, names_time, standard_outcome
from haps_core.reading.meaning.mapping_search import agreement
from haps_core.reading.meaning.outcome_evidence import BY_CHANCE, MIN_GROUP
from haps_core.reading.meaning.outcomes import Fixed, Outcomes
from haps_core.reading.report import Report

MIN_EVENTS = 3


@dataclass(frozen=True)
class Flags:
    """The columns with two values, or one and blanks. ``marks`` is (flags, patients)."""

    columns: list[Fixed]
    marks: Bools
    event: Bools

    @classmethod
    def of(cls, outcomes: Outcomes) -> "Flags":
        """Those that are fixed for a patient."""
        columns, marks = [], []
        for each in outcomes.fixed:
            if each.key.max() <= 3 and len(levels := np.unique(each.key[each.key >= 0])) <= 2:
                columns.append(each)
                marks.append(each.key == levels[-1])
        event = outcomes.follow.event
        return cls(columns, np.array(marks, bool).reshape(len(marks), len(event)), event)

    def telling(self, before: Bools) -> list[Fixed]:
        """Those that all but say who had an event before exit, the best first."""
        # A flag for "relapse or death" is also set for those who died without a relapse.
        clear = before | ~self.event
        if before.sum() < MIN_EVENTS or not self.columns:
            return []
        overall = self._match(before, np.ones(len(before), bool))
        best = np.maximum(overall, self._match(before, clear))
        return [self.columns[k] for k in np.argsort(-best - overall, kind="stable") if best[k]]

    def _match(self, before: Bools, among: Bools) -> Floats:
        """Each flag's correlation with ``before``; 0 unless it is high, and beyond chance."""
        n, had = float(among.sum()), float(before.sum())
        marked, both = ((self.marks & each).sum(1).astype(float) for each in (among, before))
        spread = np.sqrt(had * (n - had) * marked * (n - marked))
        phi = np.abs(n * both - had * marked) / np.maximum(spread, 1)
        enough = min(had, n - had) >= MIN_EVENTS
        return np.where(enough & (phi > 0.75) & (n * phi**2 > 18), phi, 0)


def find_later_events(outcomes: Outcomes) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Those to use without asking, and those only to offer, each as ``time`` or ``time:status``.

    All of them can be read, so that a column that was only guessed never causes a refusal.
    """
    if not outcomes.mapping.has_outcome or outcomes.mapping.layout in ("intervals", "events"):
        return (), ()
    found = dict.fromkeys(_by_names(outcomes), True)
    timed = {typed.partition(":")[0] for typed in found}
    flags, exit_time = Flags.of(outcomes), outcomes.follow.time
    for each in outcomes.fixed:
        if each.name in timed or (time := elapsed(outcomes, each)) is None:
            continue
        if (time < 0).any() or (time > exit_time).mean() > 0.02:
            continue
        if paired := _flag_for(each, time, flags, outcomes):
            flag, exact = paired
            hidden = not (_is_plain(each, outcomes) and _is_plain(flag, outcomes))
            found[f"{each.name}:{flag.name}"] = exact and hidden
        elif is_bare_time(each, time, exit_time):
            found[each.name] = not _is_plain(each, outcomes)
    return _one_each(outcomes, found)


def elapsed(outcomes: Outcomes, each: Fixed) -> Floats | None:
    """Each patient's value as a time since entry, if it can be read as one."""
    if each.column.kind not in ("number", "date") or each.key.max() < MIN_EVENTS - 1:
        return None
    rows = replace(outcomes.rows, report=Report())
    try:
        return rows.one_each(outcomes.times.of(rows, each.name), "time", each.name)
    except HapsError:
        return None


def is_bare_time(each: Fixed, time: Floats, exit_time: Floats) -> bool:
    """Whether it is filled in for some, and falls within their follow-up."""
    known = ~np.isnan(time)
    if known.sum() < MIN_GROUP or known.mean() > 0.95 or (time < 0).any():
        return False
    within = (time > 0) & (time < exit_time)
    if (time > exit_time).any() or within.sum() <= known.sum() / 2 or each.key.max() < 4:
        return False
    if (
        each.column.kind == "date"
        or outcome_evidence.expected_after(time, exit_time[known]) > BY_CHANCE
    ):
        return True
    # An event that comes early is before exit by chance too, so only its name can tell.
    return names_time(each.name) and known.mean() <= 0.9


def _flag_for(
    each: Fixed, time: Floats, flags: Flags, outcomes: Outcomes
) -> tuple[Fixed, bool] | None:
    """The flag without which the time is the exit time or blank, and whether that is exact."""
    exit_time = outcomes.follow.time
    before = time < exit_time * (1 - 1e-9)
    capped = np.isclose(time, exit_time, 1e-9, 0).sum() >= max(MIN_GROUP, 0.15 * len(time))
    if not (capped or is_bare_time(each, time, exit_time)):
        return None
    # A later measurement with a flag for "was measured" looks like a time that is left blank.
    timed = capped or each.column.kind == "date" or names_time(each.name)
    for flag in flags.telling(before):
        if marks := guess_event(flag.column):
            had = np.zeros(len(time), bool)
            had[outcomes.rows.who[is_value(flag.column, marks)]] = True
            # Some are lost to this event's follow-up before they are lost to the outcome's.
            if had[before].mean() > 0.5 and before[~had].mean() < 0.2:
                return flag, bool(timed and before[~had].mean() < 0.1 and had[before].mean() > 0.7)
    return None


def _is_plain(each: Fixed, outcomes: Outcomes) -> bool:
    """Whether the column is plainly no covariate.

    A file in which an event's columns all are reads well without that event, and to use it would
    change the question. So it is only offered, unless the names pair its columns.
    """
    time, event = outcomes.follow.time, outcomes.follow.event
    return (
        each.column.kind == "date"
        or names_outcome(each.column)
        or standard_outcome(each.name)
        or outcome_evidence.never_exceeds(each.value, time)
        or outcome_evidence.follows_exit(each.value, event, time)
        or outcome_evidence.determines(each.key, event, slack=0)
    )


def _by_names(outcomes: Outcomes) -> list[str]:
    """A time with a status of the same name, and dates that only some have on the way."""
    table, mapping = outcomes.rows.table, outcomes.mapping
    if mapping.layout == "visits" or not (end := mapping.exit_time or mapping.event_time):
        return []
    found, free = [], {each.name for each in outcomes.fixed}
    kind, exit_time = table[end].kind, outcomes.follow.time
    for each in outcomes.fixed:
        if each.column.kind != kind:
            continue
        partner = status_beside(table, each.name)
        if partner not in free and kind != "date":
            continue
        time = elapsed(outcomes, each)
        if time is None and outcomes.times.origin is not None and outcomes.times.kind == kind:
            time = each.value - outcomes.times.origin
        time = each.value if time is None else time
        if (time > exit_time + 1e-9).any():
            continue
        known = each.key >= 0
        on_the_way = (time < exit_time).sum() > known.sum() / 2
        if partner in free:
            found.append(f"{each.name}:{partner}")
        elif mapping.origin and on_the_way and not known.all() and not (time < 0).any():
            found.append(each.name)
    return found


def _one_each(
    outcomes: Outcomes, found: dict[str, bool]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Without those that cannot be read, or that time an event which another already does."""
    seen = [_switch(outcomes, typed) for typed in outcomes.mapping.intermediate or ()]
    kept = []
    for typed in sorted(found, key=lambda typed: not found[typed]):
        time = _switch(outcomes, typed)
        if time is not None and not any(_same(time, other) for other in seen if other is not None):
            seen.append(time)
            kept.append(typed)
    return tuple(t for t in kept if found[t]), tuple(t for t in kept if not found[t])


def _switch(outcomes: Outcomes, typed: str) -> Floats | None:
    rows = replace(outcomes.rows, report=Report())
    try:
        time = intermediate_time(Intermediate.parse(typed), rows, outcomes.times)
    except HapsError:
        return None
    return np.where(time < outcomes.follow.time, time, np.nan)


def _same(a: Floats, b: Floats) -> bool:
    both, either = ~np.isnan(a) & ~np.isnan(b), ~np.isnan(a) | ~np.isnan(b)
    if both.sum() <= 0.95 * either.sum():
        return False
    return bool(np.allclose(a[both], b[both])) or (both.sum() >= 5 and agreement(a, b) > 0.995)


def status_beside(table: Table, time: str) -> str | None:
    """The column that says whether the event at ``time`` happened: pstat for ptime."""
    name = plain_name(time)
    ending = next((end for end in ("time", "days", "months", "date") if name.endswith(end)), None)
    stem = name.removesuffix(ending) if ending else ""
    beside = (table.has(stem + end) for end in ("stat", "status", "event", "") if stem)
    return next((own for own in beside if own and guess_event(table[own])), None)
