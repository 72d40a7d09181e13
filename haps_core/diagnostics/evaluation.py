"""Intervals set against the outcomes of patients who had no part in making them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from haps_core.arrays import Floats, blocks
from haps_core.censoring.horizon import auto_horizon
from haps_core.censoring.model import CensoringModel
from haps_core.censoring.weights import effective_size, followed_to_exit, resolved, weights_of
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.plan import Plan
from haps_core.conformal.rule import Columns, Rule, stack
from haps_core.diagnostics.coverage import ceiling, summarise, verdicts
from haps_core.errors import HapsError
from haps_core.models.km import KaplanMeierFit, kaplan_meier


@dataclass(frozen=True)
class Part:
    """Patients, their weights, and the rules that apply to them."""

    patients: Cohort
    followed: Floats  # G at exit, before the floor
    weight: Floats
    rules: tuple[Rule, ...] = ()

    @classmethod
    def weighted(cls, plan: Plan, patients: Cohort, censoring: CensoringModel) -> "Part":
        """Weigh ``patients`` by this G."""
        followed = followed_to_exit(censoring, patients, plan.horizon)
        known = resolved(patients, plan.horizon)
        return cls(patients, followed, weights_of(followed, known, plan.settings.floor))


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Made by :meth:`Haps.held_out` or :meth:`Haps.evaluate`. No method refits anything."""

    cohort: Cohort
    plan: Plan
    parts: tuple[Part, ...]
    notes: tuple[str, ...] = ()

    @property
    def horizon(self) -> float:
        """The model's horizon."""
        return self.plan.horizon

    @property
    def tau(self) -> float:
        """The first landmark: the only one, after :meth:`only`."""
        return self.parts[0].rules[0].tau

    @cached_property
    def end(self) -> float:
        """The horizon or, in published mode, the one that the default would take."""
        return self.horizon if np.isfinite(self.horizon) else auto_horizon(self.cohort)

    @cached_property
    def survival(self) -> KaplanMeierFit:
        """The cohort's Kaplan-Meier curve."""
        return kaplan_meier(self.cohort.time, self.cohort.event)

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
        """False if each part's model gives everyone one curve: risks then differ by fold alone."""
        alive = pd.Index(self.cohort.ids[self.cohort.time > self.tau])
        own = (self.risk[alive.isin(part.patients.ids)] for part in self.parts)
        return any(len(risks) and np.ptp(risks) > 0 for risks in own)

    def predicted(self, times: Floats) -> Floats:
        """The prediction model's survival for the patients at risk at :attr:`tau`, by id."""
        ids, found = [], []
        for part in self.parts:
            alive, forecaster = part.patients.at_risk(self.tau), part.rules[0].forecaster
            found += [forecaster.onward(alive.take(b), self.tau, times) for b in blocks(len(alive))]
            ids.append(alive.ids)
        return np.concatenate(found)[np.argsort(np.concatenate(ids))]

    def only(self, tau: float | None = None, method: str | None = None) -> "Evaluation":
        """The same evaluation for one landmark, one method, or both."""
        keep = [
            tau in (None, rule.tau) and method in (None, rule.method)
            for rule in self.parts[0].rules
        ]
        if not any(keep):
            raise HapsError(
                f"The model has no rule for τ = {tau} and method {method}. "
                "Choose from the landmarks and methods that it was fitted with."
            )
        parts = (replace(part, rules=tuple(compress(part.rules, keep))) for part in self.parts)
        return replace(self, parts=tuple(parts))

    def intervals(self, alpha: float = 0.1, ids: Iterable[Any] | None = None) -> pd.DataFrame:
        """The table of :meth:`Haps.predict`, with each patient's outcome and weight.

        ``covered`` is 1 or 0, or NaN where censoring leaves it unknown. ``g`` is G at exit,
        before the floor.
        """
        check_alpha(alpha)
        wanted = None if ids is None else self.cohort.subset(ids).ids
        tables: list[Columns] = []
        for part in self.parts:
            everyone = part.patients
            chosen = True if wanted is None else pd.Index(everyone.ids).isin(wanted)
            if tables and not np.any(chosen):
                continue
            for rule in part.rules:
                keep = (everyone.time > rule.tau) & chosen
                alive = everyone.take(keep)
                table = rule.intervals(alive, alpha)
                covered = verdicts(
                    table["lower"], table["upper"], alive.time, alive.event, self.horizon
                )
                outcome = {"time": alive.time, "event": alive.event.astype(int), "covered": covered}
                tables.append(
                    table | outcome | {"g": part.followed[keep], "weight": part.weight[keep]}
                )
        return stack(tables)

    def coverage(self, alpha: float = 0.1) -> pd.DataFrame:
        """A row for each landmark and method at which a patient is at risk.

        ``coverage`` is the weighted estimate, with its 95% interval ``ci_low`` to ``ci_high``.
        ``bound_low`` and ``bound_high`` need no censoring model. ``ceiling`` is the most that
        the Kaplan-Meier curve allows these sets to cover.
        """
        groups = self.intervals(alpha).groupby(["tau", "method"], sort=False)
        table = [self.coverage_row(rows) for _, rows in groups]
        if not table:
            raise HapsError("None of these patients is at risk at a landmark. Use an earlier τ.")
        return pd.DataFrame(table).sort_values("tau", kind="stable", ignore_index=True)

    def coverage_row(self, rows: pd.DataFrame) -> dict[str, Any]:
        """Internal: the row of :meth:`coverage` for one landmark and method's intervals."""
        tau, method = rows["tau"].iloc[0], rows["method"].iloc[0]
        most = ceiling(self.survival, tau, rows["upper"].max())
        return {"tau": tau, "method": method, **summarise(rows, self.horizon), "ceiling": most}

    def weights(self) -> pd.DataFrame:
        """For each landmark: how many patients carry weight, and how uneven the weights are."""
        time = np.concatenate([part.patients.time for part in self.parts])
        followed = np.concatenate([part.followed for part in self.parts])
        weight = np.concatenate([part.weight for part in self.parts])
        return pd.DataFrame(
            {
                "tau": tau,
                "at_risk": int((time > tau).sum()),
                "resolved": int((known := (time > tau) & (weight > 0)).sum()),
                "effective_size": effective_size(weight[known]),
                "largest_weight": weight[known].max(initial=0),
                "floored": int((followed[known] < self.plan.settings.floor).sum()),
            }
            for tau in dict.fromkeys(rule.tau for rule in self.parts[0].rules)
        )
