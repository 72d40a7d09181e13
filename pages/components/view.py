"""An analysis at the sidebar's τ, α and variant, and the results that pages keep asking for."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from haps_core import Cohort, Haps
from haps_core.app import model_actions
from haps_core.app.diagnostic_panels import clinic_checks
from haps_core.base.cached import cached_property
from haps_core.base.formatting import Clock
from haps_core.diagnostics.card_facts import CardOnDemand
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.verdict import Verdict, verdict
from haps_core.estimator.reproduction import Origin
from haps_core.notes.note import Note
from haps_core.patient.case import Case
from pages.components.analysis import Analysis
from pages.components.display import in_turn

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    """An analysis at the τ, α and variant chosen in the sidebar."""

    analysis: Analysis
    model: Haps
    everything: Evaluation
    tau: float
    alpha: float
    method: str
    clock: Clock
    texts: dict[str, str]  # the analyst's, for the card

    @cached_property
    def described(self) -> Haps:
        """The model, with those texts."""
        return model_actions.with_texts(self.model, self.texts)

    @property
    def cohort(self) -> Cohort:
        """All of the patients, with all of their covariates."""
        return self.analysis.source.cohort

    @property
    def here(self) -> Evaluation:
        """The held-out evaluation at this τ and variant."""
        return self._only(self.tau)

    def keep(self, name: Hashable, make: Callable[[], T]) -> T:
        """A result that depends on this τ, α and variant alone. An example's is shared."""
        return self.analysis.results.get((name, self.tau, self.alpha, self.method), make)

    def keep_for_landmarks(self, name: Hashable, make: Callable[[], T]) -> T:
        """The same for a result that spans the landmarks, and so does not depend on τ."""
        key = (name, self.model.settings.landmarks, self.alpha, self.method)
        return self.analysis.results.get(key, make)

    @property
    def coverage(self) -> pd.DataFrame:
        """The coverage table of every landmark and variant."""
        key = ("coverage", self.model.settings.landmarks, self.alpha)
        return self.analysis.results.get(key, lambda: self.everything.coverage(self.alpha))

    @property
    def coverage_here(self) -> pd.Series:
        """Its row for this τ and variant."""
        return self.verdict(self.tau).row

    @property
    def rows(self) -> pd.DataFrame:
        """Every patient's interval and outcome at this τ and variant."""
        key = (self.tau, self.alpha, self.method)
        return self.analysis.large.get(key, lambda: self.here.intervals(self.alpha))

    def verdict(self, tau: float) -> Verdict:
        """The verdict on all the held-out ranges at one of the landmarks, at this very α."""
        key = ("verdict", tau, self.alpha, self.method)
        make = partial(
            self.analysis.results.get, key, lambda: verdict(self._only(tau), self.alpha, self.clock)
        )
        return self.analysis.verdicts.get(key, make)

    def case(self, patient: Cohort, held_out: Any = None, notes: tuple[Note, ...] = ()) -> Case:
        """A patient under the model as it would be saved; beyond its span, under one that has τ."""
        first, last = self.analysis.model.fitted.span
        model = self.analysis.model if first <= self.tau <= last else self.model
        model = model_actions.with_texts(model, self.texts | {"event": self.clock.event})

        def keep(key: Hashable, make: Callable[[], T]) -> T:
            slow = partial(in_turn, "Checking the model on held-out patients", make)
            return self.analysis.results.get((key, model.settings.landmarks, self.method), slow)

        checks = CardOnDemand(self._only, partial(clinic_checks, model, self.method), keep)
        return Case(model, patient, self.method, self.alpha, held_out, notes, checks)

    @property
    def recipe(self) -> tuple[Origin, dict[str, Any], float]:
        """The arguments of ``python_code`` and ``command`` that reproduce this analysis."""
        options = self.analysis.options | {"landmarks": self.model.settings.landmarks}
        own = {key: value for key, value in options.items() if value != self.cohort.names}
        return self.analysis.source.origin, own, self.alpha

    def _only(self, tau: float) -> Evaluation:
        key = ("only", tau, self.method)
        return self.analysis.large.get(key, lambda: self.everything.only(tau, self.method))
