"""What the rest of the package asks of an estimator, beyond its public methods."""

import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

from haps_core.base.errors import HapsError
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.estimator.model_value import ModelValue
from haps_core.estimator.sklearn_params import Parameters
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.splitting import Progress

# Release 0.2.0 had these without an underscore. No page of its manual offered them.
FORMER_NAMES = ("checked", "keep", "landmark_model", "portable", "refit")


class FittedState(Parameters):
    """The internal half of :class:`haps_core.Haps`, for the rest of ``haps_core`` to use."""

    _fit: ModelValue | None

    if not TYPE_CHECKING:  # or mypy would accept any attribute

        def __getattr__(self, name: str) -> Any:
            return object.__getattribute__(self, f"_{name}" if name in FORMER_NAMES else name)

    @property
    def fitted(self) -> FittedModel:
        """Internal: the fitted parts, which may change between releases."""
        return self._value.fitted

    @property
    def _value(self) -> ModelValue:
        if self._fit is None:
            raise HapsError("The model is not fitted. Call fit(cohort) first.")
        return self._fit

    def _holding(self, value: ModelValue) -> Self:
        """Return another estimator, with this value and its settings."""
        other = copy.copy(self)
        other._fit, other.settings = value, value.settings
        return other

    def _export(self, *, for_sharing: bool = False, progress: Progress | None = None) -> Self:
        """Return the model as it would be loaded from its file. The work is done only once."""
        return self._holding(ModelValue(self._value.export(for_sharing, progress)))

    def _worded(self, **texts: str | None) -> Self:
        """Return a copy with these texts on its card, which shares all the training work."""
        return self._holding(self._value.described(**texts))

    def _landmark_model(self, method: str, tau: float, held_out: Any) -> LandmarkModel:
        """A new patient's model, or the one made without the patient ``held_out``."""
        value = self._value
        if value.fitted.is_loaded and (held_out is None or value.holdout is None):
            return value.fitted.from_knots(method, tau)
        return value.training.landmark_model(method, tau, value.settings.sets, held_out)

    @property
    def _checked(self) -> FittedModel:
        """The fitted parts, with the held-out figures on the card."""
        return self._value.checked()

    def _keep(self, landmarks: Iterable[float]) -> None:
        """Free the work that no model in use needs, apart from that at these landmarks."""
        cache = self._value.training.splitting.final.cache
        cache.free(keeping=self.fitted.spec.fitted_at(landmarks))

    def _portable(self, progress: Progress | None = None, *, for_sharing: bool = False) -> Self:
        """The same as :meth:`_export`, as one of the ``FORMER_NAMES``."""
        return self._export(for_sharing=for_sharing, progress=progress)
