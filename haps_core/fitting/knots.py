"""The times at which a model is fitted so that it can later answer at any τ."""

import math
from itertools import pairwise

import numpy as np

from haps_core.censoring.model import shared_visits
from haps_core.cohort.cohort import Cohort
from haps_core.fitting.fitted_model import KNOTS_TO_THE_END


def knot_times(landmarks: tuple[float, ...], train: Cohort, end: float) -> list[float]:
    """The landmarks, and enough times between them that none is over a tenth of ``end`` apart.

    What is known jumps at a visit that everyone shares, so it has a knot on each side.
    """
    shared = shared_visits(train)
    visits = (
        [] if shared is None else [t for t in shared.tolist() if landmarks[0] < t <= landmarks[-1]]
    )
    fixed = sorted({*landmarks, *visits, *(max(t - 1e-6 * end, landmarks[0]) for t in visits)})
    inner = (
        np.linspace(a, b, math.ceil((b - a) / end * KNOTS_TO_THE_END - 1e-9) + 1)[1:-1].tolist()
        for a, b in pairwise(fixed)
    )
    # With delayed entry, few may be at risk for a while between two landmarks.
    found = {*fixed, *(t for times in inner for t in times)}
    return sorted(
        t
        for t in found
        if t in landmarks
        or train.is_at_risk(t).sum() >= min(10, train.is_at_risk(landmarks[-1]).sum())
    )
