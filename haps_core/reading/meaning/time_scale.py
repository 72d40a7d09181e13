"""What a column's values show about whether it holds times, and on which scale."""

import numpy as np

from haps_core.base.arrays import Bools, Floats
from haps_core.reading.files.cells import Column

FEW_VALUES = 4  # as a stage or a grade has
COARSE = 12  # as a calendar month has
BEYOND_CHANCE = 3.0  # standard errors


def is_calendar_year(column: Column) -> bool:
    """Whether it holds numbers such as 1996 or 1996.34."""
    known = column.number[column.present]
    return column.kind == "number" and len(known) > 5 and 1850 < known.min() <= known.max() < 2100


def is_decimal_year(column: Column) -> bool:
    """Whether it holds dates written as years with a fraction."""
    return is_calendar_year(column) and bool((column.number[column.present] % 1).any())


def is_dated(column: Column) -> bool:
    """Whether it holds points in the calendar, which need an origin to become times."""
    return column.kind == "date" or is_decimal_year(column)


def is_coarse(values: Floats) -> bool:
    """Whether the patients' values are as few as those of a grade or a calendar month."""
    known = values[~np.isnan(values)]
    levels = len(np.unique(known))
    return levels <= COARSE and len(known) >= max(20, 5 * levels)


def shows_follow_up(values: Floats, event: Bools | None) -> bool:
    """Whether a few values behave as whole periods of follow-up do.

    Either censoring gathers at the last, where a study ends, or there are more than a grade has
    and the patients thin out along them.
    """
    known = ~np.isnan(values)
    levels, rank = np.unique(values[known], return_inverse=True)
    if event is not None and len(levels) > 1:
        last, censored = rank == rank.max(), ~event[known]
        spread = np.sqrt(censored.var() * (1 / last.sum() + 1 / (~last).sum()))
        if censored[last].mean() - censored[~last].mean() > BEYOND_CHANCE * spread:
            return bool(
                censored[last].mean() > 2 * censored[~last].mean() or len(levels) > FEW_VALUES
            )
    shortfall = (len(levels) - 1) / 2 - rank.mean()
    beyond = shortfall > BEYOND_CHANCE * rank.std() / np.sqrt(len(rank))
    return bool(len(levels) > FEW_VALUES and beyond)
