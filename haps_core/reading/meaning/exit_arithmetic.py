"""Detecting columns derived from the exit time: an age or year at exit, or a time capped at it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from haps_core.base.arrays import Bools, Floats
from haps_core.reading.mapping import DAYS_IN
from haps_core.reading.meaning.outcome_evidence import (
    MIN_GROUP,
    MIN_PATIENTS,
    correlation,
    resolution,
)
from haps_core.reading.meaning.outcomes import Fixed, Outcomes

RATIOS = np.array(sorted({a / b for a in DAYS_IN.values() for b in DAYS_IN.values()}))
YEAR = DAYS_IN["years"]
SCREENED = 600  # patients on whom pairs are screened; the likely ones are then checked on all
PARTNERS = 4
MAX_DATES = 10


@dataclass(frozen=True)
class _Term:
    name: str
    value: Floats
    step: float
    is_number: bool


def sums_with_exit(outcomes: Outcomes) -> dict[str, str]:
    """Each column that is another plus the exit time, with that other's name."""
    time = outcomes.follow.time
    terms = _terms(outcomes)
    if len(terms) < 2 or len(time) < MIN_PATIENTS:
        return {}
    found: dict[str, str] = {}
    step = resolution(time)
    for later, earlier in _likely_pairs(terms, time):
        if later.is_number and later.name not in found and _adds_up(later, earlier, time, step):
            found[later.name] = earlier.name
    return found


def _terms(outcomes: Outcomes) -> list[_Term]:
    """Numbers, dates as years, and the years from a date to entry: an age, from a birth date."""
    origin = outcomes.mapping.origin
    columns = [outcomes.each(outcomes.rows.table[origin])] if origin else []
    columns += outcomes.fixed
    terms = [
        _Term(each.name, each.value, resolution(each.value), each.name != origin)
        for each in columns
        if each.column.kind == "number" and _is_scale(each.value)
    ]
    dates = [each for each in columns if each.column.kind == "date"][:MAX_DATES]
    terms += [_Term(each.name, 1970 + each.value / YEAR, 0.01, False) for each in dates]
    if outcomes.times.kind == "date" and (entry := outcomes.times.origin) is not None:
        terms += [_Term(each.name, (entry - each.value) / YEAR, 0.01, False) for each in dates]
    return [each for each in terms if (np.abs(each.value) < 1e12).sum() >= MIN_PATIENTS]


def _is_scale(value: Floats) -> bool:
    """Ages and years qualify; flags and grades would add up by their rounding alone."""
    distinct = np.unique(value[~np.isnan(value)][:SCREENED])
    return len(distinct) > 7 or (len(distinct) > 1 and 1900 < distinct[0] < distinct[-1] < 2100)


def _likely_pairs(terms: list[_Term], time: Floats) -> Iterator[tuple[_Term, _Term]]:
    """For each term, the few that explain it best once the exit time is allowed for."""
    some = np.unique(np.linspace(0, len(time) - 1, SCREENED).astype(int))
    x = np.column_stack([each.value[some] for each in terms])
    known = np.abs(x) < 1e12
    mask = known.astype(float)
    x = np.where(known, x, 0)
    x = (x - x.sum(0) / np.maximum(mask.sum(0), 1)) * mask
    t = (time[some] - time[some].mean())[:, None]
    with np.errstate(all="ignore"):
        # Entry (i, j) is a moment of term i over the patients who have both i and j.
        n = mask.T @ mask
        mean, mean_t = x.T @ mask / n, (mask * t).T @ mask / n
        spread = np.sqrt((x * x).T @ mask / n - mean**2)
        spread_t = np.sqrt((mask * t * t).T @ mask / n - mean_t**2)
        pair = (x.T @ x / n - mean * mean.T) / (spread * spread.T)
        timed = ((x * t).T @ mask / n - mean * mean_t) / (spread * spread_t)
        # The later term rises with the time, given the earlier one.
        rise = (timed - pair * timed.T) / np.sqrt((1 - pair**2) * (1 - timed.T**2))
        # A column that follows the time by itself rises with every partner.
        fit = np.nan_to_num((pair - timed * timed.T) / np.sqrt((1 - timed**2) * (1 - timed.T**2)))
    fit = np.where(np.isfinite(rise) & (rise > 0.25) & (n >= MIN_GROUP), fit, 0)
    np.fill_diagonal(fit, 0)
    for i, partners in enumerate(np.argsort(-fit, axis=1)[:, :PARTNERS]):
        yield from ((terms[i], terms[j]) for j in partners if fit[i, j] > 0.5)


def _adds_up(later: _Term, earlier: _Term, time: Floats, step: float) -> bool:
    both = (np.abs(later.value) < 1e12) & (np.abs(earlier.value) < 1e12)
    if both.sum() < MIN_PATIENTS:
        return False
    a, b, t = earlier.value[both], later.value[both], time[both]
    if not (size := abs(float(np.median(a)))):
        return False
    for scale in {1.0, _nearest(abs(float(np.median(b))) / size), _nearest(abs(b.min()) / size)}:
        gap = b - a * scale
        rounding = max(later.step, earlier.step * scale)
        for unit in _units(gap, t):
            error = gap - unit * t
            # Months of 30 days and years of 365 are common.
            allowed = 1.001 * (rounding + step * unit) + 0.015 * unit * t + 1e-9
            # One of the two may be rounded down and the other to the nearest.
            offset = np.clip(np.median(error), -rounding / 2, rounding / 2)
            close = np.abs(error - offset) <= allowed
            if close.mean() >= 0.95:
                r = correlation(gap[close], t[close])
                if r > 0 and r * r * (close.sum() - 2) > 25 * (1 - r * r):
                    return True
    return False


def _nearest(ratio: float) -> float:
    return float(RATIOS[np.argmin(np.abs(np.log(RATIOS / max(ratio, 1e-9))))])


def _units(gap: Floats, time: Floats) -> Floats:
    """The changes of unit that could turn the times into these gaps."""
    low, high = np.percentile(gap, [2, 98])
    ratio = np.clip(gap, low, high).mean() / max(time.mean(), 1e-9)
    return RATIOS[(ratio / 2 < RATIOS) & (ratio * 2 > RATIOS)]


def capped_at_exit(each: Fixed, time: Floats) -> Bools | None:
    """Who has it before their exit, if it is a time, in any unit, that stops at exit for many."""
    known = ~np.isnan(each.value) & (time > 0)
    if each.column.kind != "number" or known.sum() < MIN_PATIENTS or each.key.max() < 7:
        return None
    value, own = each.value[known], time[known]
    unit = _nearest(float(np.percentile(np.clip(value, 0, 1e12) / own, 85)))
    allowed = 1e-9 * own
    if unit != 1:
        allowed = resolution(value) + resolution(own) * unit + 0.015 * unit * own
    at_exit = np.abs(value - unit * own) <= allowed
    if at_exit.sum() < max(MIN_GROUP, 0.15 * len(own)) or value.min() < 0:
        return None
    ordered = np.sort(unit * own)
    near = np.searchsorted(ordered, value + allowed, "right") - np.searchsorted(
        ordered, value - allowed
    )
    by_chance = near.sum() / len(own)
    if (value > unit * own + allowed).mean() > 0.03 or (
        at_exit.sum() < by_chance + 5 * np.sqrt(by_chance * (1 - by_chance / len(own))) + 3
    ):
        return None
    before = np.zeros(len(time), bool)
    before[known] = value < unit * own - allowed
    return before
