"""A fitted model as a value: nothing changes it, and every other model is derived from it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import MAX_TEXT
from haps_core.base.work_cache import Shelf
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.examples import EXAMPLES
from haps_core.cohort.exit_causes import event_name, origin_name
from haps_core.cohort.new_patients import conform
from haps_core.cohort.plausibility import Copula
from haps_core.cohort.value_ranges import value_ranges
from haps_core.conformal.landmark_model import LandmarkModel, weak_levels
from haps_core.diagnostics.card_facts import ALPHAS, study_facts, with_checks
from haps_core.diagnostics.clinic_checks import ClinicChecks
from haps_core.diagnostics.holdout import Holdout
from haps_core.fitting.card_data import Card
from haps_core.fitting.competing_exits import check_entered, check_entry, with_competing_exits
from haps_core.fitting.fitted_model import FittedModel, specify
from haps_core.fitting.recalibration import recalibration
from haps_core.fitting.settings import Settings, main_method
from haps_core.fitting.splitting import Progress, SampleSplitting
from haps_core.notes.reading_notes import READING
from haps_core.storage.sharing.refusals import check_learners, refusal
from haps_core.storage.sharing.shared_copy import shared_copy
from haps_core.version import __version__

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class ModelValue:
    """All that a fitted estimator holds.

    What is slow is worked out from ``original`` on first need, and kept in the cache of training
    work. The card's ``texts`` are applied last, so models that differ only in them share it all.
    """

    original: FittedModel
    holdout: Holdout | None = None  # None for a loaded model
    recalibrated_from: "ModelValue | None" = None
    texts: Mapping[str, str] = field(default_factory=dict)
    held: tuple[Shelf, ...] = ()  # the cached work that must last as long as this model

    @classmethod
    def fit(
        cls,
        settings: Settings,
        cohort: Cohort,
        calibration: Cohort | None,
        progress: Progress | None,
    ) -> "ModelValue":
        """Return the model of ``cohort``, calibrated at its landmarks."""
        spec, covariates = specify(settings, cohort, calibration)
        cohort = with_competing_exits(conform(cohort, covariates), settings)
        if calibration is not None:
            calibration = with_competing_exits(conform(calibration, covariates), settings)
        splitting = SampleSplitting.start(spec, cohort, calibration)
        card = Card(
            title=cohort.provenance.texts.get("title", ""),
            intended_for=cohort.provenance.texts.get("intended_for", ""),
            event=event_name(cohort),
            origin=origin_name(cohort),
            date=date.today().isoformat(),
            version=__version__,
            study=study_facts(cohort),
        )
        uncalibrated = FittedModel(
            spec=spec,
            covariates=covariates,
            time_unit=cohort.time_unit,
            ranges=value_ranges(cohort),
            follow_up=float(cohort.time.max()),
            card=card,
            censoring=splitting.final.censoring(),
            notes=(),
            provenance=cohort.provenance,
            copula=Copula.fit(cohort, spec.covariates),
        )
        holdout = Holdout(splitting, cohort if calibration is None else None)
        return cls(uncalibrated, holdout).at(spec.settings, progress)

    @cached_property
    def fitted(self) -> FittedModel:
        """The fitted parts, in this model's words."""
        return self._with_texts(self.original)

    @property
    def settings(self) -> Settings:
        """The settings, with this model's own landmarks, methods and sets."""
        return self.original.spec.settings

    @property
    def training(self) -> Holdout:
        """The training patients and their models. A loaded model refuses."""
        if self.holdout is None:
            raise HapsError(
                "This model holds no training patients: it was loaded. Call fit(cohort) first."
            )
        return self.holdout

    def described(self, **texts: str | None) -> "ModelValue":
        """Return the model with those of the texts on its card that are not None.

        An example's model that gets its own title has its own purpose, so it drops the example's.
        """
        card, given = self.fitted.card, {k: text for k, text in texts.items() if text is not None}
        built_in = [(example.title, example.intended_for) for example in EXAMPLES.values()]
        if "title" in given and (card.title, card.intended_for) in built_in:
            given.setdefault("intended_for", "")
        for name, text in given.items():
            if not isinstance(text, str) or len(text) > MAX_TEXT:
                raise HapsError(
                    f"{name} is {text!r:.60}. Give text of up to {MAX_TEXT:,} characters."
                )
            given[name] = " ".join(text.split())
        return replace(self, texts={**self.texts, **given})

    def _with_texts(self, fit: FittedModel) -> FittedModel:
        texts: Mapping[str, Any] = self.texts
        return replace(fit, card=replace(fit.card, **texts)) if texts else fit

    def at(self, settings: Settings, progress: Progress | None) -> "ModelValue":
        """Return the model at the landmarks, methods and sets of ``settings``."""
        fit = self.original
        if fit.is_loaded:
            held = self._hold(settings)
            return replace(self, original=_from_knots(fit, settings), held=held)
        splitting, spec = self.training.splitting, replace(fit.spec, settings=settings)
        cohort = self.training.cohort or splitting.final.train
        if settings.landmarks[-1] >= spec.horizon:
            raise HapsError(
                f"τ = {settings.landmarks[-1]:g} is at or past the horizon, {spec.horizon:.4g}, "
                "beyond which the model gives no bound. Choose an earlier τ."
            )
        check_entry(settings, splitting.final.train)
        check_entered(settings.landmarks, cohort)
        held = self._hold(settings)
        models = splitting.landmark_models(settings.landmarks, settings, progress)
        notes = [
            *fit.provenance.doubts,
            *splitting.doubts(settings.methods[0], settings.landmarks[0]),
            *self.training.horizon_notes(settings),
            *splitting.notes(settings),
            *(each for model in models for each in model.small_groups(fit.covariates)),
            # If even the widest set misses the lowest level in use, the fault is the model's own.
            *(n for n in weak_levels(models, max(ALPHAS)) if n.kind == "level_not_reached"),
        ]
        fit = replace(fit, spec=spec, landmark_models=models, notes=tuple(dict.fromkeys(notes)))
        return replace(self, original=fit, held=held)

    def recalibrated(self, cohort: Cohort, progress: Progress | None) -> "ModelValue":
        """Return these forecasts with levels from ``cohort``, whose folds judge one another."""
        source = self._with_texts(self.with_knots(progress))
        cohort = source.admit(cohort)
        splitting, times, cut_short = recalibration(source, cohort)
        spec = splitting.final.spec
        held = splitting.hold([*times, *spec.settings.landmarks])
        knots = splitting.landmark_models(times, spec.settings)
        doubts = tuple(dict.fromkeys([*source.provenance.doubts, *cohort.provenance.doubts]))
        provenance = replace(
            cohort.provenance if cohort.provenance.options else source.provenance, doubts=doubts
        )
        earlier = (each for each in source.notes if each.kind in READING)
        notes = [*earlier, *doubts, *cut_short, *splitting.notes(spec.settings)]
        card = replace(
            source.card,
            date=date.today().isoformat(),
            version=__version__,
            recalibrated_on=study_facts(cohort),
            ranges=(),
            chances=(),
            clinic=(),
        )
        fit = replace(
            source,
            spec=spec,
            censoring=splitting.final.censoring(),
            provenance=provenance,
            card=card,
            notes=tuple(dict.fromkeys(notes)),
            knots=knots,
            reach=_reach(source.span, knots),
        )
        holdout = Holdout(splitting, replace(cohort, provenance=provenance))
        return ModelValue(fit, holdout, self, held=held).at(spec.settings, None)

    def checked(self) -> FittedModel:
        """Return the fitted parts, with the held-out figures on the card."""
        return self._with_texts(replace(self.original, card=self._checked_card()))

    def clinic_checks(self, method: str, alphas: Sequence[float]) -> ClinicChecks:
        """Return the checks of held-out coverage at visits and under gaps."""
        self._knot_times()  # The checks go through every knot once for each fold.
        return ClinicChecks.of(self.fitted, self.training, method, alphas)

    def export(self, for_sharing: bool, progress: Progress | None) -> FittedModel:
        """Return what the model's file holds: its knots and its checked card."""
        if for_sharing and not self.original.card.for_sharing:
            return self._shared(progress, checked=True)
        if self.holdout is None:
            return self.fitted
        fit = self.with_knots(progress)
        fit = self._remember("export", lambda: replace(fit, card=self._checked_card()))
        return self._with_texts(fit)

    def _shared(self, progress: Progress | None, checked: bool) -> FittedModel:
        """Return the copy for sharing. A recalibrated model has the forecasts of its source's."""
        if self.original.card.for_sharing:
            return self.fitted
        check_learners(self.settings)
        if (holdout := self.holdout) is None:
            raise refusal(
                "it comes from a full file, which does not say how many patients each part has",
                "Fit it again and save that for sharing, or ask its maker for the copy for sharing",
            )
        source = self.recalibrated_from
        earlier = source._shared(progress, checked=False) if source else None
        fit = self.with_knots(progress)

        def make() -> FittedModel:
            card = self._checked_card() if checked else fit.card
            train = holdout.splitting.final.train
            return shared_copy(replace(fit, card=card), train, holdout.cohort or train, earlier)

        return self._with_texts(self._remember(("shared", checked), make))

    def _checked_card(self) -> Card:
        fit, settings, holdout = self.original, self.settings, self.holdout
        if holdout is None or holdout.cohort is None:
            return fit.card

        def make() -> Card:
            card = with_checks(fit.card, holdout.evaluation(settings, None), fit.clock)
            # Other models promise nothing under gaps, and would have many more to fit for these.
            if not settings.models_markers:
                return card
            checks = self.clinic_checks(main_method(settings.methods), ALPHAS)
            return replace(card, clinic=tuple(checks.all()))

        return self._remember("card", make)

    def with_knots(self, progress: Progress | None) -> FittedModel:
        """Return the original with the models that answer at any τ within its span."""
        fit = self.original
        if fit.is_loaded:
            return fit

        def make() -> FittedModel:
            knots = self.training.splitting.landmark_models(
                self._knot_times(), self.settings, progress, "Preparing for patients at τ = {:.3g}"
            )
            return replace(fit, knots=knots, reach=_reach(fit.span, knots))

        return self._remember("knots", make, wait=False)

    def _knot_times(self) -> list[float]:
        """Return the times of the knots, whose work then lasts as long as this model."""
        splitting = self.training.splitting
        times = self.original.knot_times(splitting.final.train)
        self._remember("held", lambda: splitting.hold(times))
        return times

    def _hold(self, settings: Settings) -> tuple[Shelf, ...]:
        if self.holdout is None:
            return ()
        splitting = self.holdout.splitting
        return *splitting.hold(settings.landmarks), *splitting.final.cache.hold([_shelf(settings)])

    def _remember(self, key: Hashable, make: Callable[[], T], wait: bool = True) -> T:
        # A recalibrated model's notes depend on the landmarks that it was moved from.
        key, cache = (key, self.original.notes), self.training.splitting.final.cache
        return cache.get(key, make, _shelf(self.settings), wait=wait)


def _shelf(settings: Settings) -> Hashable:
    """Return all the settings in which the models that share a cache can differ."""
    return settings.landmarks, settings.methods, settings.sets


def _from_knots(fit: FittedModel, settings: Settings) -> FittedModel:
    """Return a loaded model at other landmarks, with the notes of the forecasters there."""
    if settings.sets != fit.spec.settings.sets:
        raise HapsError("This model holds only its own kind of set. Fit it again for another.")
    moved = fit.at(settings)
    fallbacks = (
        replace(each, model="prediction", tau=model.tau)
        for model in moved.landmark_models
        if model.tau not in fit.spec.settings.landmarks
        for each in model.forecaster.fitted.notes
    )
    return replace(moved, notes=tuple(dict.fromkeys([*fit.notes, *fallbacks])))


def _reach(span: tuple[float, float], knots: Sequence[LandmarkModel]) -> tuple[float, ...]:
    ends = knots[0].tau, knots[-1].tau
    within = max(span[0], ends[0]), min(span[1], ends[1])
    return () if within == ends or within[0] > within[1] else within
