"""Prediction intervals, evaluated against the outcomes of held-out or external patients."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import BLOCK, Bools, Floats, blocks
from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.notebook import summary_html
from haps_core.censoring.censoring_model import CensoringModel
from haps_core.censoring.horizon import auto_horizon
from haps_core.censoring.ipcw import effective_size, followed_to_exit, resolved, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.landmark_model import Columns, LandmarkModel, stack
from haps_core.diagnostics.coverage import summarise, verdicts
from haps_core.fitting.specification import ModelSpecification
from haps_core.models.cumulative_incidence import observed_incidence
from haps_core.notes.note import Note


@dataclass(frozen=True)
class EvaluatedFold:
    """One fold's patients, the G that weighs them, and the landmark models that apply to them."""

    spec: ModelSpecification
    patients: Cohort
    censoring: CensoringModel
    known: Bools  # whose outcome counts
    at_exit: Mapping[float | None, Floats]  # G before the floor, by when censoring starts to count
    landmark_models: tuple[LandmarkModel, ...] = ()

    @classmethod
    def weighted(
        cls,
        spec: ModelSpecification,
        patients: Cohort,
        censoring: CensoringModel,
        at_exit: Mapping[float | None, Floats] | None = None,
    ) -> "EvaluatedFold":
        """Weigh ``patients`` by this G at each landmark, unless ``at_exit`` is already at hand."""
        at_exit = at_exit or {
            since: followed_to_exit(censoring, patients, spec.horizon, since)
            for since in spec.weighted_since
        }
        return cls(spec, patients, censoring, resolved(patients, spec.horizon), at_exit)

    def followed(self, tau: float) -> Floats:
        """G at each patient's exit, before the floor. For those still followed, it is given τ."""
        return self.at_exit[self.spec.since(tau)]

    def weight(self, tau: float) -> Floats:
        """Each patient's weight at ``tau``; 0 if they are not at risk then."""
        known = self.known & self.patients.is_at_risk(tau)
        return weights_of(self.followed(tau), known, self.spec.settings.floor)

    def only(self, keep: list[bool]) -> "EvaluatedFold":
        """Some of its models. One alone is asked about many times, so its forecast is kept."""
        models = tuple(compress(self.landmark_models, keep))
        if len(models) == 1 and len(self.patients) <= BLOCK:
            models = (models[0].evaluated(self.patients.at_risk(models[0].tau)),)
        return replace(self, landmark_models=models)

    def take(self, which: Bools) -> "EvaluatedFold":
        """Some of its patients."""
        patients, known = self.patients.take(which), self.known[which]
        at_exit = {since: followed[which] for since, followed in self.at_exit.items()}
        return replace(self, patients=patients, known=known, at_exit=at_exit)


@dataclass(frozen=True, repr=False)
class Evaluation:
    """A model's intervals beside the outcomes of patients who had no part in making them.

    :meth:`Haps.held_out <haps_core.Haps.held_out>` gives one for the training cohort, and
    :meth:`Haps.evaluate <haps_core.Haps.evaluate>` for another cohort. No method refits anything.

    Censoring is allowed for by inverse probability of censoring weights (IPCW). A patient's outcome
    is *resolved* if they had the event or a competing exit, or were followed to the horizon. They
    then weigh 1/G, where G is their probability of staying uncensored so long; others weigh 0.

    Examples
    --------
    >>> from haps_core import Haps, load_example
    >>> evaluation = Haps([0, 3]).fit(load_example("pbcseq")).held_out()
    >>> evaluation.coverage(0.2)[["tau", "at_risk", "coverage", "ci_low", "ci_high"]].round(2)
       tau  at_risk  coverage  ci_low  ci_high
    0  0.0      312      0.80    0.69     0.88
    1  3.0      245      0.84    0.71     0.92
    >>> rows = evaluation.only(tau=0).intervals(0.2, ids=[1, 2])
    >>> rows[["id", "lower", "upper", "time", "event", "covered", "weight"]].round(1)
       id  lower  upper  time  event  covered  weight
    0   1    0.1    1.7   1.1      1      1.0     1.0
    1   2    7.9    inf  14.2      0      1.0     2.3
    """

    cohort: Cohort
    spec: ModelSpecification
    folds: tuple[EvaluatedFold, ...]
    doubts: tuple[Note, ...] = ()

    def __repr__(self) -> str:
        models = self.folds[0].landmark_models
        times, methods = (
            dict.fromkeys(each) for each in zip(*((m.tau, m.method) for m in models), strict=True)
        )
        return (
            f"Evaluation({len(self.cohort):,} patients; τ = {', '.join(f'{t:g}' for t in times)}; "
            f"{', '.join(methods)})"
        )

    def _repr_html_(self) -> str | None:
        if not self.cohort.is_at_risk(self.tau).any():
            return None
        columns = ["tau", "method", "at_risk", "coverage", "ci_low", "ci_high", "mean_length"]
        return summary_html(
            f"{self!r}. Coverage of 90% ranges:", self.coverage()[columns], self.notes
        )

    @property
    def horizon(self) -> float:
        """The model's horizon."""
        return self.spec.horizon

    @property
    def notes(self) -> tuple[str, ...]:
        """What limits this evaluation, in words."""
        return tuple(map(str, self.doubts))

    @property
    def tau(self) -> float:
        """The first landmark: the only one, after :meth:`only`."""
        return self.folds[0].landmark_models[0].tau

    @cached_property
    def end(self) -> float:
        """The horizon or, in published mode, the one that the default would take."""
        return self.horizon if np.isfinite(self.horizon) else auto_horizon(self.cohort)

    def ceiling(self, tau: float, largest_upper: float) -> float:
        """The most that sets ending by ``largest_upper`` can cover, by the cohort's own curve."""
        if np.isinf(largest_upper):
            return 1.0
        alive = self.cohort.at_risk(tau)
        curve = observed_incidence(alive.time, alive.event, alive.competed)
        return 1 - curve.survival(np.array([[largest_upper]])).item()

    @property
    def risk_time(self) -> float:
        """Halfway from :attr:`tau` to the end."""
        return (self.tau + self.end) / 2

    @cached_property
    def risk(self) -> Floats:
        """Each patient's predicted chance of the event by :attr:`risk_time`."""
        return 1 - self.predicted(np.array([self.risk_time]))[:, 0]

    @property
    def ranks_patients(self) -> bool:
        """False if each fold's model gives everyone one curve: risks then differ by fold alone."""
        alive = pd.Index(self.cohort.ids[self.cohort.is_at_risk(self.tau)])
        own = (self.risk[alive.isin(fold.patients.ids)] for fold in self.folds)
        return any(len(risks) and np.ptp(risks) > 0 for risks in own)

    def predicted(self, times: Floats) -> Floats:
        """The prediction model's survival for the patients at risk at :attr:`tau`, by id."""
        ids, found = [], []
        for fold in self.folds:
            alive, forecaster = fold.patients.at_risk(self.tau), fold.landmark_models[0].forecaster
            found += [forecaster.onward(alive.take(b), self.tau, times) for b in blocks(len(alive))]
            ids.append(alive.ids)
        return np.concatenate(found)[np.argsort(np.concatenate(ids))]

    def only(self, tau: float | None = None, method: str | None = None) -> "Evaluation":
        """Restrict the evaluation to one landmark, one method, or both.

        Parameters
        ----------
        tau
            One of the model's landmarks. None keeps them all.
        method
            One of the model's methods, such as ``"haps"``. None keeps them all.

        Returns
        -------
        Evaluation
            Of the same patients.
        """
        keep = [
            tau in (None, landmark_model.tau) and method in (None, landmark_model.method)
            for landmark_model in self.folds[0].landmark_models
        ]
        if not any(keep):
            raise HapsError(
                f"The model has nothing for τ = {tau} and method {method}. "
                "Choose from the landmarks and methods that it was fitted with."
            )
        return replace(self, folds=tuple(fold.only(keep) for fold in self.folds))

    def sample(self, most: int) -> "Evaluation":
        """Internal: the same for about ``most`` of the patients, if there are more."""
        if len(self.cohort) <= most:
            return self
        chosen = np.random.default_rng(0).random(len(self.cohort)) < most / len(self.cohort)
        ids = self.cohort.ids[chosen]
        folds = (fold.take(pd.Index(fold.patients.ids).isin(ids)) for fold in self.folds)
        return replace(self, cohort=self.cohort.take(chosen), folds=tuple(folds))

    def intervals(self, alpha: float = 0.1, ids: Iterable[Any] | None = None) -> pd.DataFrame:
        """Each patient's interval, with their outcome and weight.

        Parameters
        ----------
        alpha
            The miscoverage level: 0.1 gives 90% intervals.
        ids
            The patients to include. The default is all of them.

        Returns
        -------
        pandas.DataFrame
            A row for each patient, landmark at which they are at risk, and method.

            - ``id``, ``tau``, ``method``, ``lower``, ``upper``, ``last_visit``, ``note``: as from
              :meth:`Haps.predict <haps_core.Haps.predict>`.
            - ``time``, ``event``: the outcome. With competing events, ``competing`` marks those.
            - ``covered``: 1 or 0, or NaN where censoring leaves it unknown.
            - ``g``: G at exit, or at the horizon if that is sooner, before the floor.
            - ``weight``: the IPCW weight, which is 0 unless the outcome is resolved.
        """
        check_alpha(alpha)
        wanted = None if ids is None else self.cohort.subset(ids).ids
        tables: list[Columns] = []
        for fold in self.folds:
            everyone = fold.patients
            chosen = True if wanted is None else pd.Index(everyone.ids).isin(wanted)
            if tables and not np.any(chosen):
                continue
            for landmark_model in fold.landmark_models:
                keep = everyone.is_at_risk(tau := landmark_model.tau) & chosen
                alive = everyone.take(keep)
                table = landmark_model.intervals(alive, alpha)
                covered = verdicts(
                    table["lower"], table["upper"], alive.event_time, alive.event, self.horizon
                )
                outcome = {"time": alive.time, "event": alive.event.astype(int), "covered": covered}
                outcome |= {"competing": alive.competed.astype(int)} if alive.competing else {}
                tables.append(
                    table
                    | outcome
                    | {"g": fold.followed(tau)[keep], "weight": fold.weight(tau)[keep]}
                )
        return stack(tables)

    def coverage(self, alpha: float = 0.1) -> pd.DataFrame:
        """The estimated coverage and length of the intervals.

        Parameters
        ----------
        alpha
            The miscoverage level: 0.1 gives 90% intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each landmark ``tau`` at which a patient is at risk, and each ``method``.

            - ``at_risk``, ``resolved``, ``effective_size``: as from :meth:`weights`.
            - ``coverage``: the IPCW estimate; NaN if no patient has a weight.
            - ``ci_low``, ``ci_high``: its 95% Wilson interval, at the effective sample size. It
              leaves out the error in G.
            - ``bound_low``, ``bound_high``: the coverage if every unknown case is missed, and if
              every one is covered. These need no censoring model.
            - ``mean_length``: measured up to the horizon.
            - ``open_share``: the share of intervals with no upper bound.
            - ``horizon_share``: the share whose lower bound is the horizon.
            - ``ceiling``: the most that these intervals can cover, by the Kaplan-Meier or
              Aalen-Johansen curve. It is 1 if any is open above.
        """
        groups = self.intervals(alpha).groupby(["tau", "method"], sort=False)
        table = [self.coverage_row(rows) for _, rows in groups]
        if not table:
            raise HapsError("None of these patients is at risk at a landmark. Use an earlier τ.")
        return pd.DataFrame(table).sort_values("tau", kind="stable", ignore_index=True)

    def coverage_row(self, rows: pd.DataFrame) -> dict[str, Any]:
        """Internal: the row of :meth:`coverage` for one landmark and method's intervals."""
        tau, method = rows["tau"].iloc[0], rows["method"].iloc[0]
        most = self.ceiling(tau, rows["upper"].max())
        return {"tau": tau, "method": method, **summarise(rows, self.horizon), "ceiling": most}

    def weights(self) -> pd.DataFrame:
        """How many patients carry an IPCW weight, and how uneven the weights are.

        Returns
        -------
        pandas.DataFrame
            A row for each landmark ``tau``.

            - ``at_risk``: the number of patients at risk.
            - ``resolved``: how many of them have a weight above 0.
            - ``effective_size``: Kish's effective sample size, (Σw)²/Σw².
            - ``largest_weight``: after the floor on G.
            - ``floored``: how many of those weights the floor capped.
        """
        return pd.DataFrame(
            map(self._weights, dict.fromkeys(m.tau for m in self.folds[0].landmark_models))
        )

    def _weights(self, tau: float) -> dict[str, float]:
        weight = np.concatenate([fold.weight(tau) for fold in self.folds])
        followed = np.concatenate([fold.followed(tau) for fold in self.folds])[weight > 0]
        return {
            "tau": tau,
            "at_risk": int(self.cohort.is_at_risk(tau).sum()),
            "resolved": len(followed),
            "effective_size": effective_size(weight[weight > 0]),
            "largest_weight": weight.max(initial=0),
            "floored": int((followed < self.spec.settings.floor).sum()),
        }
