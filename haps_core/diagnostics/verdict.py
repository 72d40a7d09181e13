"""The verdict: whether the intervals at one τ can be used, and why."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from haps_core.base.formatting import Clock
from haps_core.conformal.implausible_accuracy import too_good
from haps_core.diagnostics import subgroup_coverage
from haps_core.diagnostics.coverage import weighted_share
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.fitting.card_data import ChanceCheck, Coverage, RiskGroup, Subgroup
from haps_core.notes.note import Note, note
from haps_core.notes.reading_notes import READING
from haps_core.notes.severity import CAUTION, GRAVE

SUPPORTED, CARE, UNSUPPORTED = LEVELS = "Supported", "Use with care", "Not supported"
FEWEST, FEW = 10, 40  # effective patients
SHORTFALL = 0.03  # of coverage, that matters once it is beyond chance
DOUBT = 0.15  # of coverage, that the confidence interval should rule out
FLOORED = 0.25  # of all the weight


@dataclass(frozen=True)
class Verdict:
    """A verdict, with the notes that decide it and the row of the coverage table behind it."""

    notes: tuple[Note, ...]
    row: pd.Series
    groups: tuple[RiskGroup, ...] = ()  # none if not supported
    risk_span: float = math.nan  # how far ahead the groups' risk looks
    weak_groups: tuple[RiskGroup, ...] = ()
    weak_subgroups: tuple[Subgroup, ...] = ()
    chances: tuple[ChanceCheck, ...] = ()  # in a verdict for patients, how the chances held up

    @property
    def level(self) -> str:
        """One of ``LEVELS``."""
        return level_of(self.notes)

    @property
    def reasons(self) -> tuple[str, ...]:
        """The notes as sentences."""
        return tuple(map(str, self.notes))

    def risk_group(self, risk: float) -> str:
        """The quarter of the study's patients with such a risk over :attr:`risk_span`, if known."""
        found = (group.name for group in self.groups if risk <= group.up_to)
        return next(found, self.groups[-1].name) if self.groups else ""


def falls_short(ci_high: float | None, alpha: float) -> bool:
    """Whether coverage is below 1 − α by enough to matter, beyond chance."""
    return ci_high is not None and ci_high < 1 - alpha - SHORTFALL


def level_of(notes: Iterable[Note]) -> str:
    """The verdict that the gravest of these notes gives."""
    return LEVELS[max(each.severity for each in notes)]


def coverage_note(row: pd.Series, alpha: float) -> Note:
    """How a row of the coverage table stands against 1 − α."""
    target = 1 - alpha
    if math.isnan(row["coverage"]):
        return note("coverage_unknown", low=row["bound_low"], high=row["bound_high"])
    if row["ceiling"] < target:
        return note("coverage_misleads", ceiling=row["ceiling"])
    found = {"coverage": row["coverage"], "low": row["ci_low"], "high": row["ci_high"]}
    if row["ci_high"] < target:
        kind = "coverage_short" if row["coverage"] < target - SHORTFALL else "coverage_low"
    elif row["ci_low"] <= target:
        kind = "coverage_met"
    elif row["horizon_share"] > 0.25:
        kind, found["share"] = "coverage_high_at_horizon", row["horizon_share"]
    else:
        kind = "coverage_high"
    return note(kind, target=target, **found)


def ceiling_note(row: pd.Series, alpha: float, clock: Clock) -> Note | None:
    """Where the Kaplan-Meier curve rules out the coverage asked for."""
    if row["ceiling"] >= 1 - alpha:
        return None
    facts = {name: row[name] for name in ("ceiling", "coverage", "tau")}
    return note("ceiling", target=1 - alpha, unit=clock.unit, **facts)


def verdict(evaluation: Evaluation, alpha: float, clock: Clock) -> Verdict:
    """For an evaluation of one landmark and method."""
    rows, target = evaluation.intervals(alpha), 1 - alpha
    models, settings = (
        [fold.landmark_models[0] for fold in evaluation.folds],
        evaluation.spec.settings,
    )
    row = pd.Series(evaluation.coverage_row(rows))
    reading = ceiling_note(row, alpha, clock) or coverage_note(row, alpha)
    size = int(row["effective_size"])
    weak_levels = [_uncounted(each) for model in models if (each := model.choose(alpha).note)]
    widest = [each for each in weak_levels if each.severity == GRAVE]
    grave = [reading] if reading.severity == GRAVE else []
    grave += [note("too_few_checked", size=size)] if size < FEWEST else []
    grave += widest[:1] if len(widest) > len(models) / 2 else []
    unsettled = [each for each in evaluation.doubts if each.kind in READING]
    if grave or any(each.severity == GRAVE for each in unsettled):
        return Verdict((*unsettled, *grave), row)
    unseen = [(fold.landmark_models[0].forecaster, fold.patients) for fold in evaluation.folds]
    unsettled += too_good(unseen, evaluation.tau)

    weight = rows["weight"].to_numpy()
    floored = weight[rows["g"] < settings.floor].sum() / weight.sum()
    late = any(doubt.kind == "horizon_unsupported" for doubt in evaluation.doubts)
    checks = {
        note("coverage_uncertain", low=row["ci_low"]): row["ci_low"] < target - DOUBT,
        note("few_checked", size=size): size < FEW,
        note("heavy_weights", share=floored): floored > FLOORED,
        note("published_mode"): settings.published,
        note("stale_baseline"): models[0].forecaster.tau < evaluation.tau,
        note("late_horizon"): late,
    }
    groups = tuple(
        RiskGroup(each["group"], max(each["above"], -1), min(each["up_to"], 1), coverage_of(each))
        for each in subgroup_coverage.by_risk(rows, evaluation).to_dict("records")
    )
    weak = weak_groups(groups, alpha)
    fallbacks = (each for model in models for each in model.forecaster.fitted.notes)
    doubts = {
        *(each for each, holds in checks.items() if holds),
        *(note("in_some_folds", cause=each) for each in weak_levels),
        *(note("fell_back", cause=each) for each in fallbacks if each.severity >= CAUTION),
        *(note("weak_group", group=g.name, coverage=g.coverage.estimate) for g in weak),
    }
    return Verdict(
        (*unsettled, reading, *sorted(doubts, key=str)),
        row,
        groups,
        evaluation.risk_time - evaluation.tau,
        weak,
        tuple(_weak_subgroups(rows, evaluation, alpha)),
    )


def _weak_subgroups(rows: pd.DataFrame, evaluation: Evaluation, alpha: float) -> Iterator[Subgroup]:
    covered, weight = rows["covered"].to_numpy() == 1, rows["weight"].to_numpy()
    for name, low, high, which in subgroup_coverage.subgroup_bounds(
        evaluation.cohort, evaluation.tau
    ):
        coverage, _, ci_high = weighted_share(covered[which], weight[which])
        if falls_short(ci_high, alpha):
            yield Subgroup(name, low, high, coverage)


def weak_groups(groups: tuple[RiskGroup, ...], alpha: float) -> tuple[RiskGroup, ...]:
    """Return the groups whose coverage falls short beyond chance."""
    return tuple(each for each in groups if falls_short(each.coverage.high, alpha))


def coverage_of(row: Any) -> Coverage:
    """Return the coverage in a row of a coverage table, with None for what is not known."""
    figures = (row[name] for name in ("coverage", "ci_low", "ci_high"))
    known = (None if math.isnan(each) else min(float(each), 1.0) for each in figures)
    return Coverage(int(row["at_risk"]), *known)


def _uncounted(weak: Note) -> Note:
    """Each fold has its own count of patients, which would only confuse in a verdict."""
    return note(weak.kind, alpha=weak["alpha"]) if weak.kind == "few_to_calibrate" else weak
