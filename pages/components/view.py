"""An analysis at the sidebar's τ, α and variant."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

from haps_core import Cohort, Haps
from haps_core.app import model_actions
from haps_core.app.diagnostic_panels import AnalysisView, clinic_checks
from haps_core.base.cached import cached_property
from haps_core.diagnostics.card_facts import CardOnDemand
from haps_core.estimator.reproduction import Origin
from haps_core.notes.note import Note
from haps_core.patient.case import Case
from pages.components.analysis import Analysis
from pages.components.display import in_turn


@dataclass(frozen=True)
class View(AnalysisView):
    """An analysis at the τ, α and variant chosen in the sidebar."""

    analysis: Analysis
    texts: dict[str, str]  # the analyst's, for the card

    @cached_property
    def described(self) -> Haps:
        """The model, with those texts."""
        return model_actions.with_texts(self.model, self.texts)

    @property
    def cohort(self) -> Cohort:
        """All of the patients, with all of their covariates."""
        return self.analysis.source.cohort

    def case(self, patient: Cohort, held_out: Any = None, notes: tuple[Note, ...] = ()) -> Case:
        """A patient under the model as it would be saved; beyond its span, under one that has τ."""
        first, last = self.analysis.model.fitted.span
        model = self.analysis.model if first <= self.tau <= last else self.model
        model = model_actions.with_texts(model, self.texts | {"event": self.clock.event})

        def keep(key: Hashable, make: Callable[[], Any]) -> Any:
            return self.analysis.results.get(("checks", key, self.method), make)

        def keep_long(key: Hashable, make: Callable[[], Any]) -> Any:
            return keep(key, partial(in_turn, "Checking the model on held-out patients", make))

        clinic = partial(clinic_checks, self.analysis.model, self.method)
        checks = CardOnDemand(self.at, clinic, keep, keep_long)
        return Case(model, patient, self.method, self.alpha, held_out, notes, checks)

    @property
    def recipe(self) -> tuple[Origin, dict[str, Any], float]:
        """The arguments of ``python_code`` and ``command`` that reproduce this analysis."""
        options = self.analysis.options | {"landmarks": self.model.settings.landmarks}
        own = {key: value for key, value in options.items() if value != self.cohort.names}
        return self.analysis.source.origin, own, self.alpha
