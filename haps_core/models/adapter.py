"""A user's own scikit-survival estimator as a learner."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from haps_core.base.arrays import Floats
from haps_core.base.errors import HapsError
from haps_core.models.cox import usable_columns
from haps_core.models.curves import Curves, TabulatedCurves, hazard_of
from haps_core.models.optional_packages import SCIKIT_SURVIVAL, Requirement
from haps_core.models.protocol import SurvivalData
from haps_core.notes.note import Note

MAX_STEPS = 1000


@dataclass(frozen=True)
class AdaptedFit:
    """A fitted estimator, and the columns that it was given."""

    estimator: Any
    columns: np.ndarray
    origin: float
    times: Floats  # from the origin
    notes: tuple[Note, ...] = ()

    def curves(self, x: Floats) -> Curves:
        """Each row's curve."""
        functions = self.estimator.predict_survival_function(x[:, self.columns]) if len(x) else []
        table = np.array([function(self.times) for function in functions])
        return TabulatedCurves(
            self.origin + self.times, hazard_of(table.reshape(len(x), len(self.times)))
        )


@dataclass(frozen=True)
class Adapted:
    """Wraps an estimator, or a pipeline, that has ``predict_survival_function``."""

    estimator: Any
    requirement: ClassVar = Requirement("An estimator of your own", SCIKIT_SURVIVAL)

    def fit(self, data: SurvivalData, seed: int = 0) -> AdaptedFit:
        """Fit a copy, on the time from the landmark."""
        self.requirement.check()
        from sklearn.base import clone
        from sksurv.util import Surv

        estimator, origin = clone(self.estimator), float(data.start[0])
        unseeded = [
            name
            for name, value in estimator.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        estimator.set_params(**dict.fromkeys(unseeded, seed))
        _, _, columns, notes = usable_columns(data)
        weights = {} if (data.weight == 1).all() else {"sample_weight": data.weight}
        time = data.stop - origin
        try:
            estimator.fit(data.x[:, columns], Surv.from_arrays(data.event, time), **weights)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise HapsError(
                f"{type(estimator).__name__} could not be fitted from time {origin:g}: {error}. "
                "Change its settings, or use a built-in learner."
            ) from error
        times = np.unique(time[data.event])
        times = times[np.unique(np.linspace(0, len(times) - 1, MAX_STEPS).astype(int))]
        return AdaptedFit(estimator, columns, origin, times, tuple(notes))
