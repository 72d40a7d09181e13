"""Sentences about a typed patient: what is not used, what was changed, and when it is."""

import numpy as np

from haps_core.base.text import Clock, listed
from haps_core.patient.record import History


def unused_words(history: History, tau: float) -> list[str]:
    """A sentence, if some of what was typed comes after ``tau``."""
    unused = sum(time > tau for time in history.visits)
    return [f"Visits after the time of this answer are not used ({unused})."] if unused else []


def change_words(actual: History, other: History, tau: float, clock: Clock) -> str:
    """How ``other`` differs by ``tau``, such as "Bilirubin 1.2 at 2.1"."""
    old, new = actual.patient, other.patient
    times = np.union1d(old.start, new.start)
    times = times[times <= tau]
    before, after = (p.values[np.searchsorted(p.start, times, "right") - 1] for p in (old, new))
    differs = ~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True)
    words = []
    for row, j in np.argwhere(differs).tolist():
        if row and differs[row - 1, j] and after[row - 1, j] == after[row, j]:
            continue
        covariate, throughout = new.covariates[j], (after[:, j] == after[0, j]).all() and not row
        when = "" if throughout else f" at {clock.near(times[row])}"
        words.append(f"{covariate.short} {covariate.show(after[row, j])}{when}")
    return listed(words, 6) or "no value differs so far"


def when_words(history: History, clock: Clock) -> str:
    """What the time of an answer rests on, where that is not plain from the time itself."""
    if history.dates:
        return f"As of {history.dates[1]} ({clock.origin}: {history.dates[0]})."
    return "As of the last visit." if history.now and history.now in history.visits else ""


def outside_span_words(now: float, span: tuple[float, float], clock: Clock) -> str:
    """Why a model has no answer at this time."""
    first, last = (f"{each:,.4g}" for each in span)
    within = f"at {first}" if first == last else f"from {first} to {last}"
    return (
        f"There is no answer for this patient, who is {now:,.4g} {clock.units} from "
        f"{clock.origin}. This model was built and checked only for patients {within} "
        f"{clock.units} from {clock.origin}. Check the dates or times, or ask whoever made the "
        f"model for one that {'starts earlier' if now < span[0] else 'reaches further'}."
    )
