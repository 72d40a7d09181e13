"""What a typed history leaves unsaid, and what stands in for it."""

from dataclasses import dataclass

import numpy as np

from haps_core.cohort.covariate import Covariate
from haps_core.patient.case import Case
from haps_core.patient.record import History

MUCH_OLDER = 1.5  # times the study's usual gap
LONG = 0.1  # of the follow-up, where the usual gap is unknown


@dataclass(frozen=True)
class Gaps:
    """Values are stored ones."""

    assumed: list[tuple[Covariate, float]]  # never given
    carried: list[tuple[Covariate, float, float]]  # blank at the latest visit: value, and its time
    stale: float | None  # the age of the latest measurements, if that is unusual
    usual_gap: float | None
    late_start: float | None  # the first visit, if it came after entry
    unused: int  # visits after τ


def gaps(case: Case, history: History, tau: float) -> Gaps:
    """Those that bear on the answer at ``tau``."""
    fitted, patient = case.model.fitted, history.patient
    encoder, row = case.landmark_model(tau).forecaster.features.encoder, patient.rows_at(tau)[0]
    fills = dict(zip(encoder.source.tolist(), encoder.fill.tolist(), strict=True))
    assumed = [
        (patient.covariates[j], fill)
        for j, fill in fills.items()
        if np.isnan(patient.values[row, j])
    ]
    seen = {time: values for time, values in history.visits.items() if time <= tau and values}
    last, study = max(seen, default=0.0), fitted.card.study
    latest = {name: (value, time) for time in seen for name, value in seen[time].items()}
    measured = [c for c in patient.covariates if c.name in latest and not c.words]
    carried = [(c, *latest[c.name]) for c in measured if latest[c.name][1] < last]
    usual = study.usual_gap if study else None
    limit = LONG * fitted.end if study is None else MUCH_OLDER * (usual or np.inf)
    return Gaps(
        assumed,
        carried,
        tau - last if seen and tau - last > limit else None,
        usual,
        min(seen) if seen and min(seen) > patient.entry[0] else None,
        sum(time > tau for time in history.visits),
    )
