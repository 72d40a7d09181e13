"""Columns that reveal the outcome, and so must not pass for what was known at entry."""

import numpy as np

from haps_core.base.arrays import Bools, Ints
from haps_core.reading.files.name_words import tokens
from haps_core.reading.layouts.status import DEATHS
from haps_core.reading.mapping import Intermediate
from haps_core.reading.meaning import outcome_evidence
from haps_core.reading.meaning.exit_arithmetic import capped_at_exit, sums_with_exit
from haps_core.reading.meaning.later_events import Flags, elapsed, is_bare_time
from haps_core.reading.meaning.leak_names import names_leaving, names_outcome, standard_outcome
from haps_core.reading.meaning.outcome_evidence import MIN_GROUP, MIN_PATIENTS
from haps_core.reading.meaning.outcomes import Fixed, Outcomes
from haps_core.reading.meaning.row_leaks import find_row_leaks

BY_NAME = "its name suggests an outcome or a later event"


def find_leaks(outcomes: Outcomes) -> dict[str, str]:
    """The reason for each column that seems to know a patient's future."""
    order = np.argsort(outcomes.follow.time, kind="stable")
    found = {
        later: f"it is '{earlier}' plus the exit time"
        for later, earlier in sums_with_exit(outcomes).items()
    }
    for each in outcomes.fixed:
        # A value that is first recorded at a later visit is used only from then on.
        early = outcomes.each(each.column, outcomes.at_entry)
        if why := _by_status(early, outcomes, order) or _by_time(early, outcomes):
            found.setdefault(each.name, why)
    flags = Flags.of(outcomes)
    for each in [each for each in outcomes.fixed if each.name in found]:
        for flag in flags.columns if (each.key < 0).any() else ():
            if _follows(flag.key, each.key >= 0) and _follows(flag.key, each.key < 0):
                found.setdefault(flag.name, f"it tells who has a '{each.name}'")
    found = _of_later_events(outcomes, flags) | find_row_leaks(outcomes) | found
    named = [each.name for each in outcomes.fixed if names_outcome(each.column)]
    named += [column.name for column in outcomes.free if standard_outcome(column.name)]
    return dict.fromkeys(named, BY_NAME) | found


def _by_status(each: Fixed, outcomes: Outcomes, order: Ints) -> str:
    time, event, present = outcomes.follow.time, outcomes.follow.event, each.key >= 0
    if not present.any():
        return ""
    if outcome_evidence.determines(each.key, event, time):
        return "it determines the status"
    if not present.all():
        most = min(event.sum(), (~event).sum()) >= MIN_GROUP and present[event].mean() > 0.5
        if outcome_evidence.only_among(present, event) or (most and not present[~event].any()):
            return "it is filled in only for patients who had the event"
        if outcome_evidence.only_among(present, ~event):
            return "it is filled in only for patients who did not have the event"
        if outcome_evidence.needs_survival(present, event, time):
            return "it is filled in only for patients who were followed for long enough"
        if outcome_evidence.determines(each.key[present], event[present], time[present]):
            return "it determines the status"
    if names_leaving(each.name) and event.any() and not np.ptp(each.key[event]):
        others = each.key[~event] != each.key[event][0]
        if others.any():
            return "it tells who left the study without the event"
    if outcome_evidence.marks_early_events(each.key, event, time, order):
        return "it tells who had the event by a certain time"
    if each.column.kind == "text" and each.key.max() < MIN_PATIENTS and not event.all():
        for level, word in set(zip(each.column.key, each.column.text, strict=True)):
            own = each.key == level
            if word and DEATHS & set(tokens(word)) and own.sum() >= 3 and event[own].all():
                return f"everyone with '{word}' in it had the event"
    return ""


def _by_time(each: Fixed, outcomes: Outcomes) -> str:
    time, who = outcomes.follow.time, outcomes.rows.who
    if each.column.kind != "number":
        return ""
    if outcome_evidence.follows_exit(each.value, outcomes.follow.event, time):
        return "it follows the exit time"
    if outcome_evidence.never_exceeds(each.value, time):
        return "it never exceeds the exit time"
    if len(who) > len(time) >= MIN_PATIENTS:
        count = np.bincount(who, outcomes.follow.used, len(time))
        for extra in (-1, 0, 1):
            same = each.value == count + extra
            usual = np.bincount(count.astype(int)).max()
            if (~same).sum() <= 0.1 * (len(time) - usual) and len(time) - usual >= MIN_GROUP:
                return "it counts the patient's visits"
    return ""


def _of_later_events(outcomes: Outcomes, flags: Flags) -> dict[str, str]:
    """The times of later events, and the columns that tell who had one."""
    exit_time, table = outcomes.follow.time, outcomes.rows.table
    found: dict[str, str] = {}
    switches = outcomes.follow.switches
    used = map(Intermediate.parse, outcomes.mapping.intermediate or ())
    happened = {each.time: ~np.isnan(switches[each.name]) for each in used if each.name in switches}
    for name, had in happened.items():
        why = f"it is filled in, or set, only for patients with a '{table[name].name}'"
        found |= {each.name: why for each in outcomes.fixed if _follows(each.key, had)}
    for each in outcomes.fixed:
        time = elapsed(outcomes, each)
        if (before := capped_at_exit(each, exit_time)) is not None:
            found[each.name] = "it is a time that stops at the exit time"
            happened[each.name] = before
        elif time is not None and is_bare_time(each, time, exit_time):
            found[each.name] = "it seems to be the time of a later event"
            happened[each.name] = time < exit_time
        elif time is not None and each.column.kind == "date" and not (time < 0).any():
            before = (time > 0) & (time < exit_time)
            if (time == exit_time).sum() >= MIN_GROUP or before.sum() > 0.9 * (time >= 0).sum():
                happened[each.name] = before
    for each in outcomes.fixed:
        if each.name in happened:
            why = f"it is filled in only for patients with a '{each.name}'"
            found = dict.fromkeys(_filled_alike(each, outcomes), why) | found
    for name, had in happened.items():
        for flag in flags.telling(had):
            found.setdefault(flag.name, f"it tells who had the later event at '{name}'")
    return found


def _filled_alike(time: Fixed, outcomes: Outcomes) -> list[str]:
    """The details of a later event: the columns that only those with its time have."""
    known = time.key >= 0
    if known.sum() < MIN_GROUP or known.mean() > 0.8:
        return []
    return [
        each.name
        for each in outcomes.fixed
        if each is not time
        and ((each.key >= 0) != known).sum() <= 0.05 * known.sum()
        # A value that is first recorded at a later visit is used only from then on.
        and (each.column.present & outcomes.at_entry).any()
    ]


def _follows(key: Ints, happened: Bools) -> bool:
    if min(happened.sum(), (~happened).sum()) < MIN_GROUP:
        return False
    without = key[~happened]
    return not np.ptp(without) and bool((key[happened] != without[0]).mean() > 0.5)
