"""A cohort with its fitted model."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from haps_core import Cohort, Haps
from haps_core.app import model_actions
from haps_core.app.cohort_overview import cohort_clock
from haps_core.app.form_settings import in_force
from haps_core.base.cached import cached_property
from haps_core.base.formatting import Clock
from haps_core.censoring.horizon import suggested_landmarks
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import make_model
from haps_core.estimator.reproduction import Origin
from haps_core.estimator.thread_copy import fork
from haps_core.fitting.splitting import Progress
from haps_core.notes.note import Note
from haps_core.reading.report import Report
from pages.components.lru_cache import Recent
from pages.components.memory_size import weigh

T = TypeVar("T")
SHARED_FITS = Recent(8)  # by example and settings
MAX_SHARED_BYTES = 500 * 10**6


@dataclass(frozen=True, eq=False)
class Source:
    """A cohort and where it came from. Sources are told apart by identity, never by content."""

    key: str
    title: str
    about: str
    cohort: Cohort
    patient: Any  # the one to show first
    origin: Origin
    report: Report | None = None
    results: Recent = field(default_factory=lambda: Recent(8))
    is_shared: bool = False  # between all visitors, as only an example may be

    @cached_property
    def clock(self) -> Clock:
        """How this cohort's times and events are written."""
        return cohort_clock(self.cohort)

    @cached_property
    def landmarks(self) -> tuple[float, ...]:
        """The prediction times that suit this cohort."""
        return tuple(suggested_landmarks(self.cohort))


def fit_key(source: Source, options: dict[str, Any]) -> Hashable:
    """Equal for the same cohort and settings."""
    return source, *sorted(options.items())


@dataclass(frozen=True)
class SharedFit:
    """What every visitor has worked out for one example and one choice of settings.

    Each entry follows from those and from its key alone. Nothing typed or uploaded may enter one.
    """

    fit: Recent = field(default_factory=lambda: Recent(1))
    models: Recent = field(default_factory=lambda: Recent(16))
    results: Recent = field(default_factory=lambda: Recent(400))
    large: Recent = field(default_factory=lambda: Recent(40))


class Analysis:
    """One browser's model of a cohort. ``options`` are those of ``make_model``."""

    def __init__(self, source: Source, options: dict[str, Any], progress: Progress) -> None:
        self.source, self.options = source, in_force(options)
        key = fit_key(source, self.options)
        self._shared = shared = SHARED_FITS.get(key, SharedFit) if source.is_shared else None
        self.results = shared.results if shared else Recent(60)
        self.large = shared.large if shared else Recent(4)
        self.verdicts = Recent(60)
        self._views = Recent(3)

        def fit() -> Haps:
            progress(0, "Fitting the model")
            return make_model(self.options).fit(source.cohort, progress=progress)

        self.model = _own_copy(shared.fit, "fit", fit) if shared else fit()
        self.at(self.model.settings.landmarks[0], progress)

    @property
    def raised(self) -> list[Note]:
        """The notes of the fit, and of the verdicts given so far."""
        given = self.verdicts.items.values()
        return [*(note for each in given for note in each.notes), *self.model.fitted.notes]

    def at(self, tau: float, progress: Progress) -> tuple[Haps, Evaluation]:
        """The model with ``tau`` among its landmarks, and its held-out evaluation."""
        landmarks = tuple(sorted({*self.model.settings.landmarks, tau}))
        return self._views.get(landmarks, lambda: self._at(landmarks, progress))

    def portable(
        self, landmarks: tuple[float, ...], progress: Progress, *, for_sharing: bool = False
    ) -> Haps:
        """The model at these landmarks, as it would be loaded from its file."""

        def make() -> Haps:
            model, _ = self._at(landmarks, progress)
            return model_actions.as_loaded(model, progress, for_sharing=for_sharing)

        return self._derived((landmarks, for_sharing), make)

    def _at(self, landmarks: tuple[float, ...], progress: Progress) -> tuple[Haps, Evaluation]:
        def make() -> tuple[Haps, Evaluation]:
            in_use = [tau for kept in self._views.items for tau in kept]
            return model_actions.evaluated_at(self.model, landmarks, in_use, progress)

        return self._derived(landmarks, make)

    def _derived(self, key: Hashable, make: Callable[[], T]) -> T:
        return _own_copy(self._shared.models, key, make) if self._shared else make()


def shared_objects() -> dict[int, object]:
    """All that visitors share, by id. The longest unused fits are first dropped until it fits."""
    while (found := weigh(SHARED_FITS.items))[0] > MAX_SHARED_BYTES:
        SHARED_FITS.drop_oldest()
    return found[1]


def _own_copy(shared: Recent, key: Hashable, make: Callable[[], T]) -> T:
    """Using a model changes it, so the one that is shared is only ever copied."""
    return fork(shared.get(key, lambda: fork(make())))
