"""An analysis at the sidebar's τ, α and variant, and the results that pages keep asking for."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from haps_core import Cohort, Haps
from haps_core.app import model_actions, verdicts
from haps_core.base.cached import cached_property
from haps_core.base.formatting import Clock
from haps_core.diagnostics.card_facts import checks_of_chances
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.verdict import Verdict, verdict
from haps_core.estimator.reproduction import Origin
from haps_core.fitting.card_data import ChanceCheck, ClinicCheck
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
        """The verdict at one of the landmarks, for this α and variant."""
        key = ("verdict", tau, self.alpha, self.method, self.clock)

        def make() -> Verdict:
            return verdict(self._only(tau), self.alpha, self.clock)

        # A verdict may quote the analyst's words for the event and the origin.
        if not model_actions.card_texts(self.analysis.model).items() <= self.texts.items():
            return self.analysis.verdicts.get(key, make)
        return self.analysis.verdicts.get(key, lambda: self.analysis.results.get(key, make))

    @property
    def verdict_for_new_patients(self) -> Verdict:
        """With the checks by the age of the last visit, where a saved model's card has them too."""
        found = self.verdict(self.tau)
        if not self.model.settings.models_markers:
            return found
        return found.with_clinic(self.clinic_checks(verdicts.checks_at_visits), self.alpha)

    def clinic_checks(
        self, some: Callable[[Haps, str, float], list[ClinicCheck]]
    ) -> list[ClinicCheck]:
        """Those at visits or those under gaps. They pool the landmarks, so τ plays no part."""
        return self.analysis.results.get(
            (some, self.alpha, self.method),
            lambda: in_turn(
                "Checking coverage in the clinic",
                lambda: some(self.analysis.model, self.method, self.alpha),
            ),
        )

    @property
    def chance_checks(self) -> list[ChanceCheck]:
        """How well the chances of survival held up at this τ. They do not depend on α."""
        return self.analysis.results.get(
            ("chances", self.tau, self.method),
            lambda: checks_of_chances(self.here, self.model.fitted.clock),
        )

    @property
    def recipe(self) -> tuple[Origin, dict[str, Any], float]:
        """The arguments of ``python_code`` and ``command`` that reproduce this analysis."""
        options = self.analysis.options | {"landmarks": self.model.settings.landmarks}
        own = {key: value for key, value in options.items() if value != self.cohort.names}
        return self.analysis.source.origin, own, self.alpha

    def _only(self, tau: float) -> Evaluation:
        key = ("only", tau, self.method)
        return self.analysis.large.get(key, lambda: self.everything.only(tau, self.method))
