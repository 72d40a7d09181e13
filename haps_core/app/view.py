"""An analysis at one tab's τ, α and variant."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from haps_core.app.analysis import Analysis
from haps_core.app.opened_tables import Run
from haps_core.app.source import Source
from haps_core.base.formatting import Clock
from haps_core.cohort.cohort import Cohort
from haps_core.diagnostics.card_facts import ALPHAS, CardOnDemand
from haps_core.diagnostics.clinic_checks import ClinicChecks
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.verdict import Verdict, verdict
from haps_core.estimator.haps import Haps
from haps_core.estimator.reproduction import Origin
from haps_core.notes.note import Note
from haps_core.patient.case import Case

T = TypeVar("T")


@dataclass(frozen=True)
class View:
    """An analysis at one τ, α and variant, whose results are kept in the analysis's caches."""

    analysis: Analysis
    source: Source  # in the analyst's words
    texts: dict[str, str]  # of the card
    model: Haps  # with τ among its landmarks
    everything: Evaluation  # its held-out evaluation
    tau: float
    alpha: float
    method: str
    run: Run

    @property
    def clock(self) -> Clock:
        """How times and events are written."""
        return self.source.clock

    @property
    def cohort(self) -> Cohort:
        """All of the patients, with all of their covariates."""
        return self.analysis.source.cohort

    @property
    def here(self) -> Evaluation:
        """The held-out evaluation at this τ and variant."""
        return self.at(self.tau)

    def at(self, tau: float) -> Evaluation:
        """Return the same at one of the landmarks."""
        make = partial(self.everything.only, tau, self.method)
        return self.analysis.large.get(("only", tau, self.method), make)

    def keep(self, name: Hashable, make: Callable[[], T], at: Hashable = None) -> T:
        """Remember a result for this α and variant, ``at`` these times or else at this τ."""
        key = name, self.tau if at is None else at, self.alpha, self.method
        return self.analysis.results.get(key, make)

    @property
    def coverage(self) -> pd.DataFrame:
        """The coverage table of every landmark and variant."""
        key = "coverage", self.model.settings.landmarks, self.alpha
        make = partial(self.everything.coverage, self.alpha)
        return self.analysis.results.get(key, make)

    @property
    def rows(self) -> pd.DataFrame:
        """Every patient's interval and outcome at this τ and variant."""
        key, make = (self.tau, self.alpha, self.method), lambda: self.here.intervals(self.alpha)
        return self.analysis.large.get(key, make)

    def verdict(self, tau: float) -> Verdict:
        """Return the verdict on all the held-out ranges at one of the landmarks, at this very α."""
        found = self.keep("verdict", lambda: verdict(self.at(tau), self.alpha, self.clock), tau)
        return self.noted(found)

    def noted(self, given: Verdict) -> Verdict:
        """Record a verdict that is shown, so that any doubt in it is listed with the data."""
        self.analysis.verdicts.get(given.notes, lambda: given)
        return given

    def clinic_checks(self, alphas: Sequence[float] = ALPHAS) -> ClinicChecks:
        """Return the checks of coverage at visits, by the age of the last one, and under gaps."""
        return self.analysis.model._value.clinic_checks(self.method, alphas)

    def case(self, patient: Cohort, held_out: Any = None, notes: tuple[Note, ...] = ()) -> Case:
        """A patient under the model as it would be saved; beyond its span, under one that has τ."""
        first, last = self.analysis.model.fitted.span
        model = self.analysis.model if first <= self.tau <= last else self.model
        model = model._worded(**self.texts)

        def keep(key: Hashable, make: Callable[[], Any]) -> Any:
            return self.analysis.results.get(("checks", key, self.method), make)

        def keep_long(key: Hashable, make: Callable[[], Any]) -> Any:
            return keep(key, partial(self.run, "Checking the model on held-out patients", make))

        checks = CardOnDemand(self.at, self.clinic_checks, keep, keep_long)
        return Case(model, patient, self.method, self.alpha, held_out, notes, checks)

    @property
    def recipe(self) -> tuple[Origin, dict[str, Any], float]:
        """The arguments of ``python_code`` and ``command`` that reproduce this analysis."""
        options = self.analysis.options | {"landmarks": self.model.settings.landmarks}
        own = {key: value for key, value in options.items() if value != self.cohort.names}
        return self.source.origin, own, self.alpha
