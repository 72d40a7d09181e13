"""A cohort with its fitted model, and the results that pages keep asking for."""

from haps_core.app.form_settings import Options, in_force
from haps_core.app.source import Source
from haps_core.base.lru_cache import Recent
from haps_core.diagnostics.card_facts import CHECKED_AT_ONCE
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import Haps, make_model
from haps_core.fitting.splitting import Progress
from haps_core.notes.note import Note


class Analysis:
    """A model of a cohort. ``options`` are those of ``make_model``.

    All visitors share that of an example, so nothing typed or uploaded may enter its results.
    """

    def __init__(self, source: Source, options: Options, progress: Progress) -> None:
        self.source, self.options = source, in_force(options)
        is_shared = bool(source.origin.example)
        self.results = Recent(400 if is_shared else 60)
        self.large = Recent(40 if is_shared else 4)
        self.verdicts = Recent(60)
        self._views = Recent(16 if is_shared else 3)
        progress(0, "Fitting the model")
        self.model = make_model(self.options).fit(source.cohort, progress=progress)
        self.at(self.model.settings.landmarks[0], progress)
        if self.model.settings.interpolate and len(source.cohort) >= CHECKED_AT_ONCE:
            # Each would take seconds, so they are fitted now and not as τ is moved.
            self.model._value.with_knots(progress)

    @property
    def raised(self) -> list[Note]:
        """The notes of the fit, and of the verdicts given so far."""
        given = self.verdicts.items.values()
        return [*(note for each in given for note in each.notes), *self.model.fitted.notes]

    def at(self, tau: float, progress: Progress) -> tuple[Haps, Evaluation]:
        """The model with ``tau`` among its landmarks, and its held-out evaluation."""
        landmarks = tuple(sorted({*self.model.settings.landmarks, tau}))

        def make() -> tuple[Haps, Evaluation]:
            model = self.model.at(landmarks, progress=progress)
            return model, model.held_out(progress=progress)

        return self._views.get(landmarks, make)

    def variant(self, method: str, progress: Progress) -> Haps:
        """The model under one variant alone, as it is saved and as it scores others."""
        if self.model.settings.methods == (method,):
            return self.model
        landmarks = self.model.settings.landmarks
        return self.results.get(
            ("variant", method), lambda: self.model.at(landmarks, methods=method, progress=progress)
        )
