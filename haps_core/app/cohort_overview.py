"""A cohort for the pages: its tables, and what its exits mean."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.formatting import capital
from haps_core.cohort import exit_causes
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.cohort_tables import (
    numbers_at_risk,
    round_times,
)
from haps_core.reading.mapping import Mapping

Causes = tuple[str, ...]
EVENT, COMPETING, CENSORING = MEANINGS = "The event", "A competing event", "Censoring"
ROWS_AT_RISK = 8


def at_risk_table(cohort: Cohort) -> pd.DataFrame:
    """The numbers at risk at about ``ROWS_AT_RISK`` round times, from the first entry on."""
    first, last = cohort.entry.min(), cohort.time.max()
    times = round_times(last, round(ROWS_AT_RISK * last / (last - first)))
    return numbers_at_risk(cohort, times[times >= first])


def exit_labels(cohort: Cohort) -> dict[str, str]:
    """Each cause of exit whose meaning can be chosen, the commonest first, with its count."""
    labels = {}
    for cause, count in exit_causes.cause_counts(cohort).items():
        name = "The file's own event" if cause == "event" else exit_causes.exit_words([cause])
        if cause != exit_causes.CENSORED:
            labels[cause] = f"{capital(name)} ({count:,} patients)"
    return labels


def exit_meanings(cohort: Cohort, causes: Iterable[str]) -> dict[str, str]:
    """Which of ``MEANINGS`` each of these causes has now."""
    meanings = dict.fromkeys(sorted(causes), CENSORING)
    meanings |= dict.fromkeys(cohort.competing, COMPETING)
    return meanings | dict.fromkeys(exit_causes.event_causes(cohort), EVENT)


def with_meaning(given: Mapping, cohort: Cohort, cause: str, meaning: str) -> Mapping:
    """``given``, which read this cohort, with one cause of exit meaning something else."""
    meanings = exit_meanings(cohort, exit_labels(cohort)) | {cause: meaning}
    event, competing = (
        tuple(sorted(name for name in meanings if meanings[name] == kind))
        for kind in (EVENT, COMPETING)
    )
    if not event:
        raise HapsError("One exit must be the event. Make another the event first.")
    if list(event) != exit_causes.event_causes(cohort):
        given = replace(given, event_causes=event, event_name=None)
    return replace(given, competing=competing)


def checked_meanings(
    cohort: Cohort, event: Sequence[str] | None, competing: Sequence[str] | None
) -> tuple[Causes | None, Causes | None]:
    """The causes in the cohort's own spelling; None leaves them as they are.

    Raises ValueError if one is unknown, or if the meanings contradict each other.
    """

    def known(causes: Sequence[str] | None, option: str) -> Causes | None:
        if causes is None:
            return None
        return tuple(sorted(exit_causes.known_causes(cohort, tuple(causes), option)))

    event, competing = known(event, "event_causes"), known(competing, "competing")
    rivals = cohort.competing if competing is None else competing
    barred = {exit_causes.CENSORED, *(event or exit_causes.event_causes(cohort))}
    if event == () or barred.intersection(rivals):
        raise ValueError("One exit must be the event. Neither it nor censoring can compete.")
    return event, competing
