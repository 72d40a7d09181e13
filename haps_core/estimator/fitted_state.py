"""What an estimator holds once it is fitted, and how it keeps its notes."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, Self

from haps_core.base.errors import HapsError
from haps_core.base.thread_warnings import warn
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.diagnostics.clinic_checks import ClinicChecks
from haps_core.diagnostics.holdout import Holdout
from haps_core.estimator import handover
from haps_core.estimator.sklearn_params import Parameters
from haps_core.estimator.wording import Wording
from haps_core.fitting.competing_exits import check_entered, check_entry
from haps_core.fitting.fitted_model import FittedModel, horizon_notes
from haps_core.fitting.settings import Settings
from haps_core.fitting.splitting import Progress
from haps_core.notes.note import Note
from haps_core.storage.sharing.refusals import check_learners, refusal
from haps_core.storage.sharing.shared_copy import shared_copy

# Release 0.2.0 had these without an underscore. No page of its manual offered them.
FORMER_NAMES = ("checked", "keep", "landmark_model", "portable", "refit")


class FittedState(Parameters):
    """The internal half of :class:`haps_core.Haps`, for the rest of ``haps_core`` to use."""

    _fit: FittedModel | None
    _holdout: Holdout | None
    _saved: tuple[FittedModel | None, FittedModel | None] = None, None
    _recalibrated_from: "FittedState | None" = None

    if not TYPE_CHECKING:  # or mypy would accept any attribute

        def __getattr__(self, name: str) -> Any:
            return object.__getattribute__(self, f"_{name}" if name in FORMER_NAMES else name)

    def _landmark_model(self, method: str, tau: float, held_out: Any) -> LandmarkModel:
        """A new patient's model, or the one made without the patient ``held_out``."""
        if self.fitted.is_loaded and (held_out is None or self._holdout is None):
            return self.fitted.from_knots(method, tau)
        holdout = self._training()
        landmark_model = holdout.landmark_model(method, tau, self.settings.sets, held_out)
        for each in self._own(holdout.splitting.notes + holdout.notes, tau):
            self._record(each, again=False)
        return landmark_model

    def _keep(self, landmarks: Iterable[float]) -> None:
        """Free the models that :meth:`at` has fitted for any other landmarks."""
        self._training().keep({0.0, *self.fitted.spec.fitted_at(landmarks)})

    def _portable(self, progress: Progress | None = None, *, for_sharing: bool = False) -> Self:
        """A copy as it would be loaded from its file. This model is left as it is."""
        other = copy.copy(self)
        fit = other._to_save(progress, for_sharing)
        other._fit, other._holdout = replace(fit, notes=list(fit.notes)), None
        other._recalibrated_from = None
        return other

    def _export(self, *, for_sharing: bool = False, progress: Progress | None = None) -> Self:
        """Return the model as it would be loaded from its file."""
        other = copy.copy(self)
        other._fit = self._to_save(progress, True) if for_sharing else self._as_saved(progress)
        other._holdout = other._recalibrated_from = None
        return other

    def _worded(self, cohort: Cohort | None = None, **texts: str | None) -> Self:
        """Return a copy with these texts on its card, which shares all the training work.

        ``cohort`` is the same patients, with other labels or names for the event and the origin.
        """
        other = copy.copy(self)
        other._fit = Wording().changed(self.fitted.card, cohort, **texts).of_model(self.fitted)
        return other

    def _to_save(self, progress: Progress | None, for_sharing: bool) -> FittedModel:
        """With its knots and its card."""
        if for_sharing and not self.fitted.card.for_sharing:
            return self._shared(progress, checked=True)
        return handover.with_knots(self._checked, self._holdout, progress)

    def _shared(self, progress: Progress | None, checked: bool) -> FittedModel:
        """The copy for sharing. A recalibrated model's forecasts are those of its source's copy."""
        if self.fitted.card.for_sharing:
            return self.fitted
        check_learners(self.settings)
        if (holdout := self._holdout) is None:
            raise refusal(
                "it comes from a full file, which does not say how many patients each part has",
                "Fit it again and save that for sharing, or ask its maker for the copy for sharing",
            )
        source = self._recalibrated_from
        earlier = source._shared(progress, checked=False) if source else None
        fit = handover.with_knots(self._checked if checked else self.fitted, holdout, progress)
        train = holdout.splitting.final.train
        return shared_copy(fit, train, holdout.cohort or train, earlier)

    def _clinic_checks(self, method: str, alpha: float) -> ClinicChecks:
        """Held-out coverage at visits and under gaps."""
        return ClinicChecks.of(self.fitted, self._training(), method, [alpha])

    def _as_saved(self, progress: Progress | None = None) -> FittedModel:
        """With its knots and its card, made once."""
        source, made = self._saved
        if made is None or source is not self._checked:
            made = handover.with_knots(self._checked, self._holdout, progress)
            self._saved = self._checked, made
        return made

    def _calibrate(
        self,
        holdout: Holdout,
        settings: Settings,
        fit: FittedModel,
        progress: Progress | None,
    ) -> Self:
        splitting = holdout.splitting
        spec = replace(splitting.final.spec, settings=settings)
        if settings.landmarks[-1] >= spec.horizon:
            raise HapsError(
                f"τ = {settings.landmarks[-1]:g} is at or past the horizon, {spec.horizon:.4g}, "
                "beyond which the model gives no bound. Choose an earlier τ."
            )
        check_entry(settings, splitting.final.train)
        check_entered(settings.landmarks, holdout.cohort or splitting.final.train)
        steps = list(product(settings.landmarks, settings.methods))
        landmark_models = []
        for done, (tau, method) in enumerate(steps):
            if progress:
                progress(done / len(steps), f"Fitting and calibrating at τ = {tau:g}")
            landmark_models.append(splitting.landmark_model(method, tau, settings.sets))
        self.settings, self._holdout, self._recalibrated_from = settings, holdout, None
        self._fit = replace(
            fit,
            spec=spec,
            landmark_models=tuple(landmark_models),
            notes=[],
            card=replace(fit.card, ranges=(), chances=(), clinic=()),
        )
        small = [each for model in landmark_models for each in model.small_groups(fit.covariates)]
        doubts = [*fit.provenance.doubts, *splitting.doubts(settings.methods[0], steps[0][0])]
        for each in [
            *doubts,
            *horizon_notes(spec, splitting.final.train),
            *self._own(splitting.notes),
            *small,
        ]:
            self._record(each)
        return self

    def _record(self, made: Note, *, again: bool = True) -> None:
        known = made in self.fitted.notes
        if not known:
            self.fitted.notes.append(made)
        if again or not known:
            warn(made, stacklevel=3)

    def _own(self, notes: list[Note], *also: float) -> list[Note]:
        """Without those of landmarks that were fitted only for another view, or for saving."""
        times = self.fitted.spec.fitted_at([*self.settings.landmarks, *also])
        return [each for each in notes if each.tau in (None, *times)]

    @property
    def _checked(self) -> FittedModel:
        """The fitted parts, with the held-out figures on the card."""
        self._fit = handover.checked(self.fitted, self._holdout)
        return self._fit

    @property
    def fitted(self) -> FittedModel:
        """Internal: the fitted parts, which may change between releases."""
        if self._fit is None:
            raise HapsError("The model is not fitted. Call fit(cohort) first.")
        return self._fit

    def _training(self) -> Holdout:
        if self._holdout is None:
            raise HapsError(
                "This model holds no training patients: it was loaded, or is not fitted. "
                "Call fit(cohort) first."
            )
        return self._holdout
