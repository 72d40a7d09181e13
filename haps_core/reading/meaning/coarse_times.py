"""Whether a column with few values holds times of follow-up, or only has such a name."""

import numpy as np

from haps_core.base.arrays import Bools, Floats

FEW_VALUES = 4  # as a stage or a grade has
COARSE = 12  # as a calendar month has
BEYOND_CHANCE = 3.0  # standard errors
THINNING = 0.8  # of the mean rank that an even spread over the values would give


def is_coarse(values: Floats, unit: str | None) -> bool:
    """Whether the patients' values are as few as those of a grade, or of a month or its days."""
    known = values[~np.isnan(values)]
    levels = len(np.unique(known))
    of_month = (
        unit == "days"
        and np.isin(known, range(1, 32)).all()
        and len(known) >= 3 * levels > 3 * COARSE
    )
    return bool(of_month) or (levels <= COARSE and len(known) >= max(20, 5 * levels))


def shows_follow_up(values: Floats, event: Bools | None) -> bool:
    """Whether a few values behave as whole periods of follow-up do.

    Either censoring gathers at the last, where a study ends, or there are more than a grade has
    and the patients thin out along them.
    """
    known = ~np.isnan(values)
    levels, rank = np.unique(values[known], return_inverse=True)
    if event is not None and len(levels) > 1:
        last, censored = rank == rank.max(), ~event[known]
        at_last, before = censored[last].mean(), censored[~last].mean()
        error = np.sqrt(censored.var() * (1 / last.sum() + 1 / (~last).sum()))
        if at_last - before > BEYOND_CHANCE * error and at_last > 2 * before:
            return True
    # In a large file the seasons show beyond chance too, so the effect must also be large.
    middle = (len(levels) - 1) / 2
    beyond = middle - rank.mean() > BEYOND_CHANCE * rank.std() / np.sqrt(len(rank))
    return bool(len(levels) > FEW_VALUES and beyond and rank.mean() < THINNING * middle)
