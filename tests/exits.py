"""Cohorts with competing exits and delayed entry, whose true event times are known."""

import numpy as np
import pandas as pd

from haps_core import Cohort


def cohort_of(time, cause, entry=0, **covariates):
    cause = np.array(list(cause))
    frame = {
        "id": range(len(time)),
        "start": entry,
        "stop": time,
        "event": cause == "e",
        "why": cause,
    }
    return Cohort.from_intervals(pd.DataFrame(frame | covariates), cause="why")


def draw(n, seed, competing=True, late=False):
    """Progression and death both depend on age and a marker, and so do entry and drop-out."""
    rng = np.random.default_rng(seed)
    age, x = rng.normal(size=(2, n))
    event = 9 * (rng.exponential(size=n) / np.exp(0.9 * x + 0.2 * age)) ** (1 / 1.3)
    death = rng.exponential(10 / np.exp(0.9 * age + 0.2 * x)) if competing else np.full(n, np.inf)
    entry = np.maximum(rng.uniform(-1.5, 4, n) + 0.7 * x, 0) * late
    end = entry + np.minimum(rng.exponential(25 / np.exp(0.5 * x)), rng.uniform(6, 14, n))
    time = np.minimum(np.minimum(event, death), end)
    cause, seen = np.select([time == event, time == death], ["e", "d"], "c"), time > entry
    cohort = cohort_of(time[seen], cause[seen], entry[seen], age=age[seen], x=x[seen])
    return cohort, np.where(event < death, event, np.inf)[seen]
