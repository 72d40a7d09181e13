"""How far follow-up reaches."""

import numpy as np

from haps_core.arrays import Bools, Floats
from haps_core.cohort.cohort import Cohort
from haps_core.models.km import KaplanMeierFit, kaplan_meier

MIN_FOLLOWED = 0.2
MIN_AT_RISK = 20


def events_first(stop: Floats, event: Bools) -> Floats:
    """Exit times for a censoring model: a patient who dies at t can no longer be censored at t."""
    return np.where(event, np.nextafter(stop, -np.inf), stop)


def reverse_kaplan_meier(cohort: Cohort) -> KaplanMeierFit:
    """The probability of still being followed, had nobody had the event."""
    return kaplan_meier(events_first(cohort.time, cohort.event), ~cohort.event)


def reaches(cohort: Cohort, horizon: float, floor: float) -> bool:
    """Whether follow-up is long enough for weights to stand in for those alive at the horizon."""
    before = np.nextafter([horizon], 0)
    return bool(np.isinf(horizon) or reverse_kaplan_meier(cohort).survival(before)[0] >= floor)


def auto_horizon(cohort: Cohort) -> float:
    """The last exit time with a fifth still followed and 20 at risk (a quarter, if fewer).

    Where so many leave at one time that the curve falls past a fifth in a single step of more
    than a tenth, as when a study ends on a fixed day, that time is the horizon: they were all
    followed up to it.
    """
    exits = np.sort(cohort.time)
    times = np.unique(exits)
    at_risk = len(exits) - np.searchsorted(exits, times)
    followed = reverse_kaplan_meier(cohort).survival(times)
    before = np.append(1.0, followed[:-1])
    followed = np.where(before - followed > 0.1, before, followed)
    enough = at_risk >= min(MIN_AT_RISK, max(1, len(cohort) // 4))
    return float(times[enough & (followed >= MIN_FOLLOWED - 1e-12)].max(initial=times[0]))
