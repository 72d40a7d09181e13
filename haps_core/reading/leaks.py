"""Columns that reveal the outcome, and so must not pass for what was known at entry."""

import re

import numpy as np
import pandas as pd

from haps_core.arrays import Bools, Floats, Ints
from haps_core.reading.cells import Column
from haps_core.reading.guess import varies_within
from haps_core.reading.names import tokens

_OUTCOME_WORD = re.compile(
    r"(fu|os|pfs|dfs|rfs|surv|wait|death|event|exit|[a-z])?(time|stat|status|date)|deaths?|dead|died"
    r"|deceased|alive|surv(ival|ived)?|cens(or|ored)?|cnsr|outcome|events?|exit|fu|follow(up)?|os"
    r"|pfs|dfs|cause|relapsed?|recur(rence|red)?|progress(ion|ed)|reject(ion)?|transplant(ed)?"
)
# Words that make "status" or "time" an ordinary covariate.
_HARMLESS = re.compile(
    r"performance|ecog|smok\w*|marital|menopausal|nodal|er|pr|her|hiv|receptor|employment|mutation"
    r"|prothrombin|prior|previous|history|baseline|family"
)
MIN_PATIENTS = 20


def find_leaks(
    columns: list[Column], who: Ints, exit_time: Floats, event: Bools, later: list[Column]
) -> dict[str, str]:
    """The reason for each column that is fixed for a patient, yet seems to know their future.

    ``exit_time`` and ``event`` are by patient. ``later`` are the times of intermediate events.
    """
    fixed = {c.name: c for c in columns if c.present.any() and not varies_within(c, who)}
    first = np.unique(who, return_index=True)[1]
    reasons = {
        name: _by_values(column, first, exit_time, event) or _by_name(name)
        for name, column in fixed.items()
    }
    for time in later:
        happened = time.present[first]
        for name, column in fixed.items():
            if not reasons[name] and _follows(column, first, happened):
                reasons[name] = f"it is filled in, or set, only for patients with a '{time.name}'"
    return {name: reason for name, reason in reasons.items() if reason}


def _by_name(name: str) -> str:
    words = tokens(name)
    if any(map(_OUTCOME_WORD.fullmatch, words)) and not any(map(_HARMLESS.fullmatch, words)):
        return "its name suggests an outcome or a later event"
    return ""


def _by_values(column: Column, first: Ints, exit_time: Floats, event: Bools) -> str:
    key, value = column.key[first], column.number[first]
    known = ~np.isnan(value)
    if min(event.sum(), (~event).sum()) >= MIN_PATIENTS / 2:
        groups = pd.Series(event).groupby(key).nunique()
        if len(groups) <= 5 and groups.max() == 1:
            return "it determines the status"
        if (key[~event] < 0).all() and (key[event] >= 0).mean() > 0.5:
            return "it is filled in only for patients who had the event"
    if known.sum() < MIN_PATIENTS or column.kind != "number" or np.ptp(value[known]) == 0:
        return ""
    value, time = value[known], exit_time[known]
    if np.ptp(time) > 0 and abs(pd.Series(value).rank().corr(pd.Series(time).rank())) > 0.98:
        return "it follows the exit time"
    # Were it unrelated to the exit time, this many patients would have it above theirs.
    by_chance = np.searchsorted(np.sort(time), value).sum() / len(time)
    return "it never exceeds the exit time" if by_chance > 8 and (value <= time).all() else ""


def _follows(column: Column, first: Ints, happened: Bools) -> bool:
    if min(happened.sum(), (~happened).sum()) < MIN_PATIENTS / 2:
        return False
    key = column.key[first]
    without = np.unique(key[~happened])
    return len(without) == 1 and bool((key[happened] != without[0]).mean() > 0.5)
