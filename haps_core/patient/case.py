"""A patient together with the landmark models that apply to them."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from haps_core.base.cached import cached_property
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.time_spans import Span
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.diagnostics.card_facts import CardOnDemand, card_verdict
from haps_core.fitting.fitted_model import FittedModel
from haps_core.notes.note import Note
from haps_core.patient.interval import Range, ranges_of
from haps_core.patient.prognosis import Prognosis, prognoses, refusal


class Model(Protocol):
    """What a case needs of :class:`haps_core.Haps`."""

    @property
    def fitted(self) -> FittedModel:
        """The fitted parts."""

    def _landmark_model(self, method: str, tau: float, held_out: Any) -> LandmarkModel:
        """A new patient's model, or the one made without the patient ``held_out``."""


@dataclass(frozen=True)
class Case:
    """A patient of the training cohort is ``held_out`` by id, so that their own outcome has no
    part in any range shown for them, a changed history's included. A new patient has None.

    ``notes`` are on how their record was read. A model that has not been saved has no checks on
    its card yet, and takes them from ``checks``."""

    model: Model
    patient: Cohort
    method: str
    alpha: float
    held_out: Any = None
    notes: tuple[Note, ...] = ()
    checks: CardOnDemand | None = None

    @cached_property
    def fitted(self) -> FittedModel:
        """The model's parts, showing each value in the unit that this patient's was typed in."""
        fitted = self.model.fitted
        typed = {each.name: each for each in self.patient.covariates if each.scale != 1}
        covariates = tuple(typed.get(each.name, each) for each in fitted.covariates)
        return replace(fitted, covariates=covariates) if typed else fitted

    @cached_property
    def _admitted(self) -> Cohort:
        return self.fitted.admit(self.patient)

    @cached_property
    def known_from(self) -> float:
        """The time of the first visit that records a value which can change; failing any, entry."""
        patient, changing = self.patient, np.isin(self.patient.names, self.fitted.changing)
        return float(patient.start[patient.measured[:, changing].any(axis=1).argmax()])

    def landmark_model(self, tau: float, method: str = "") -> LandmarkModel:
        """The model at ``tau``, of this case's method unless another is named.

        Between landmarks it is interpolated, as the saved model's would be.
        """
        at = partial(self.model._landmark_model, method or self.method, held_out=self.held_out)
        if self.checks and not method and tau not in self.fitted.spec.settings.landmarks:
            knots = self.checks.knots()
            if 0 < (k := bisect(knots, tau)) < len(knots) and tau not in knots:
                return self.fitted.between(at(knots[k - 1]), at(knots[k]), tau)
        return at(tau)

    def range(self, tau: float, method: str = "") -> Range:
        """The range at ``tau``, at which the patient must be at risk."""
        return ranges_of(self.landmark_model(tau, method), self._admitted, self.alpha)[0]

    def prognosis(self, tau: float, asked: Sequence[Span] = ()) -> Prognosis:
        """Return all that is said of the patient at ``tau``, with the chances at ``asked`` too."""
        fitted, method, alpha = self.fitted, self.method, self.alpha
        if refused := refusal(fitted, tau, alpha, self.notes):
            return refused
        at_visit = tau > 0 and tau in self.patient.start
        card = self.checks.near(fitted, tau, alpha, at_visit) if self.checks else None
        verdict, model = card_verdict(fitted, tau, method, alpha, card), self.landmark_model(tau)
        (found,) = prognoses(
            fitted, model, self._admitted, alpha, [verdict], asked, with_curve=True
        )
        return replace(found, notes=tuple(dict.fromkeys([*found.notes, *self.notes])))

    def ranges(self, times: Iterable[float], now: Prognosis | None = None) -> dict[float, Range]:
        """Return the range at each time at which the patient is at risk and has a record.

        That of ``now`` is among them, and is not made again.
        """
        made = {now.tau: now.range} if now and now.range else {}
        usable = (tau for tau in times if self.known_from <= tau < self.patient.time[0])
        return {tau: made.get(tau) or self.range(tau) for tau in sorted({*usable, *made})}

    def moves(self, since: float, tau: float) -> tuple[Range, dict[int, Range]]:
        """The range at ``tau`` had nothing changed after ``since``; and, by position, had only one
        covariate changed, for each of the model's whose change could matter."""
        now = self.patient.known_at(tau)
        frozen = now.values.copy()
        frozen[now.start > since] = now.values[now.rows_at(since)]

        def with_only(j: int) -> Range:
            values = np.where(np.arange(frozen.shape[1]) == j, now.values, frozen)
            return replace(self, patient=replace(now, values=values)).range(tau)

        differs, waited = ~np.isclose(frozen, now.values, equal_nan=True), with_only(-1)
        used = differs.any(axis=0) & np.isin(now.names, self.fitted.spec.covariates)
        found = {j: with_only(j) for j in np.flatnonzero(used).tolist()}
        return waited, {j: each for j, each in found.items() if differs[-1, j] or each != waited}

    def doubts(self, tau: float) -> list[Note]:
        """A note for each value, up to ``tau``, that lies outside the training data."""
        return [each for _, each in self.fitted.outside(self.patient, tau, margin=0)]
