"""Computing the held-out figures of a model card, and the verdict that they give at any τ."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.arrays import BLOCK, Floats
from haps_core.base.formatting import Clock
from haps_core.censoring.horizon import median_follow_up
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.exit_causes import censoring_exits
from haps_core.cohort.time_spans import spans_ahead
from haps_core.conformal.interpolation import knot_interval
from haps_core.diagnostics.clinic_checks import ClinicChecks
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.risk_calibration import risk_calibration
from haps_core.diagnostics.verdict import Verdict, coverage_of, falls_short, verdict, weak_groups
from haps_core.fitting.card_data import Card, ChanceCheck, RangeCheck, StudyFacts, Subgroup
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.settings import main_method
from haps_core.notes.note import Note, note
from haps_core.notes.reading_notes import READING

ALPHAS = (0.2, 0.1, 0.05)
MAX_CHECKED = 20_000  # patients
# From this many patients on, checking every landmark adds little to the time that the fit took.
CHECKED_AT_ONCE = 4 * MAX_CHECKED
NOTABLE_GAP = 0.05  # between estimated and observed chances


def study_facts(cohort: Cohort) -> StudyFacts:
    """The counts, the follow-up, and how often patients were seen."""
    changing = [c for c, varies in zip(cohort.covariates, cohort.varies, strict=True) if varies]
    measured = any(not covariate.words for covariate in changing)
    gap = float(np.quantile(cohort.stop - cohort.start, 0.9)) if measured else None
    median = median_follow_up(cohort)
    counts = len(cohort), int(cohort.event.sum()), None if np.isnan(median) else median
    first = float(cohort.entry.min()) if cohort.enters_late else None
    names = tuple(covariate.name for covariate in changing)
    return StudyFacts(*counts, gap, names, first, censoring_exits(cohort))


def with_checks(
    card: Card, evaluation: Evaluation, clock: Clock, alphas: Sequence[float] = ALPHAS
) -> Card:
    """The card with the held-out figures of every landmark and method."""
    evaluation = _checked_sample(evaluation)
    models = evaluation.folds[0].landmark_models
    forecasting = main_method(model.method for model in models)
    ranges, chances = [], []
    for model in (each for each in models if evaluation.cohort.is_at_risk(each.tau).any()):
        here = evaluation.only(model.tau, model.method)
        ranges += [_range_check(here, alpha, clock) for alpha in alphas]
        chances += _chance_checks(here, clock) if model.method == forecasting else []
    return replace(card, ranges=tuple(ranges), chances=tuple(chances))


def _checked_sample(evaluation: Evaluation) -> Evaluation:
    """Return the patients who are checked, with each fold cut into parts of at most a block.

    A block's forecast is made once for all the checks. Every fold has as many parts, since a
    verdict counts the folds that fell back.
    """
    sample = evaluation.sample(MAX_CHECKED)
    parts = 1 + max(len(fold.patients) - 1 for fold in sample.folds) // BLOCK
    folds = (
        fold.take(np.arange(len(fold.patients)) % parts == k) if parts > 1 else fold
        for fold in sample.folds
        for k in range(parts)
    )
    return replace(sample, folds=tuple(folds))


def _chance_checks(here: Evaluation, clock: Clock) -> list[ChanceCheck]:
    """Return how the chances held up, in a held-out evaluation of one landmark and method."""
    checks = []
    for span in spans_ahead(here.tau, clock.scale, clock.unit):
        if (time := here.tau + span.length) <= here.end:
            found = risk_calibration(here, time)
            gaps = found.mean_gap, found.largest_gap, found.chance_gap
            checks += [ChanceCheck(here.tau, span.length, *gaps)] if np.isfinite(gaps).all() else []
    return checks


def _range_check(here: Evaluation, alpha: float, clock: Clock) -> RangeCheck:
    found = verdict(here, alpha, clock)
    figures = coverage_of(found.row), here.risk_time, found.groups, found.weak_subgroups
    return RangeCheck(here.tau, found.row["method"], alpha, found.notes, *figures)


@dataclass(frozen=True)
class CardOnDemand:
    """The card of a model that still has its patients, with each check made when it is needed.

    ``held_out`` gives the evaluation at one landmark. ``keep`` remembers a result by its key, and
    ``keep_long`` one that takes long to make. Like ``clinic``, they serve one method.
    """

    held_out: Callable[[float], Evaluation]
    clinic: Callable[[], ClinicChecks]
    keep: Callable[[Hashable, Callable[[], Any]], Any]
    keep_long: Callable[[Hashable, Callable[[], Any]], Any]

    def knots(self) -> list[float]:
        """Return the times of the models that the saved model interpolates between."""
        return list(self.keep("knots", lambda: self.clinic().knots))

    def near(self, fitted: FittedModel, tau: float, alpha: float, at_visit: bool) -> Card:
        """Return all of the saved model's card that :func:`card_verdict` reads for one patient."""
        settings, study, clinic = fitted.spec.settings, fitted.card.study, []
        at_once = study is not None and study.patients >= CHECKED_AT_ONCE
        alpha, clock = _nearest(ALPHAS, alpha), fitted.clock

        def at(time: float) -> Card:
            alphas = ALPHAS if at_once else [alpha]
            card: Card = self.keep(
                time, lambda: with_checks(Card(), self.held_out(time), clock, alphas)
            )
            if not card.ranges or any(each.alpha == alpha for each in card.ranges):
                return card
            return replace(card, ranges=(self.keep((time, alpha), lambda: other_level(time)),))

        def other_level(time: float) -> RangeCheck:
            return _range_check(_checked_sample(self.held_out(time)).only(time), alpha, clock)

        if at_once:
            self.keep_long("every landmark", lambda: [*map(at, settings.landmarks)])
        if settings.models_markers:
            clinic += self.keep_long("visit age", lambda: self.clinic().by_visit_age())
        if settings.models_markers and (at_visit or at_once):
            at_visits = self.keep_long("at visits", lambda: self.clinic().at_visits())
            clinic += at_visits if at_visit else []
        sides = [*map(at, _sides(settings.landmarks, tau))]
        return Card(
            ranges=tuple(check for side in sides for check in side.ranges),
            chances=tuple(check for side in sides for check in side.chances),
            clinic=tuple(clinic),
        )


def card_verdict(
    fitted: FittedModel, tau: float, method: str, alpha: float, card: Card | None = None
) -> Verdict:
    """Return the verdict on everyone's answers at ``tau``, from the model's card or this one.

    Between two landmarks it is the weaker of theirs. At an α that was not checked it is at best
    "Use with care", and no better than at the nearest.
    """
    card = card or fitted.card
    own = [each for each in card.ranges if each.method == method]
    nearest = _nearest([each.alpha for each in own], alpha)
    by_time = {each.tau: each for each in own if each.alpha == nearest}
    if not (sides := [by_time[time] for time in _sides(by_time, tau)]):
        return Verdict((*model_doubts(fitted), note("not_checked", alpha=alpha)), pd.Series())
    check = max(sides, key=lambda c: (max(n.severity for n in c.notes), -abs(c.tau - tau)))
    notes = check_notes(fitted, check)
    if abs(nearest - alpha) > 1e-9:
        notes = [note("level_not_checked", alpha=alpha), *(each for each in notes if each.severity)]
    notes += [note("checked_at", tau=check.tau)] * (check.tau != tau)
    tested = ([each for each in card.chances if each.tau == side.tau] for side in sides)
    chances = max(tested, key=lambda c: (held_up_poorly(c), -abs(c[0].tau - tau) if c else -np.inf))
    notes += [chances_note(chances)] if held_up_poorly(chances) else []
    # At time 0 everyone is at a visit, so the landmark's own check is the one that applies.
    kinds = ("visit_age", "at_visit") if tau else ("visit_age",)
    in_clinic = (
        Subgroup("", each.low, each.high, each.coverage.estimate or 0.0)
        for each in card.clinic
        if each.kind in kinds and each.alpha == nearest and falls_short(each.coverage.high, nearest)
    )
    return Verdict(
        tuple(notes),
        pd.Series({"tau": check.tau, "coverage": check.coverage.estimate}),
        check.groups,
        check.risk_time - check.tau,
        weak_groups(check.groups, nearest),
        (*(group for side in sides for group in side.weak_subgroups), *in_clinic),
        tuple(chances),
    )


def card_verdicts(fitted: FittedModel, times: Floats, method: str, alpha: float) -> list[Verdict]:
    """:func:`card_verdict` at many times. It changes only at a check, or halfway between two."""
    checked = np.unique([each.tau for each in fitted.card.ranges])
    edges = np.unique([0, *checked, *(checked[1:] + checked[:-1]) / 2])
    _, first, which = np.unique(
        knot_interval(edges.tolist(), times), return_index=True, return_inverse=True
    )
    found = [card_verdict(fitted, float(times[i]), method, alpha) for i in first]
    return [found[k] for k in which]


def model_doubts(fitted: FittedModel) -> list[Note]:
    """Return what in the fit lowers every verdict: a doubt about the data, or a late horizon."""
    late = any(each.kind == "horizon_unsupported" for each in fitted.notes)
    return [each for each in fitted.notes if each.kind in READING] + [note("late_horizon")] * late


def check_notes(fitted: FittedModel, check: RangeCheck) -> list[Note]:
    """Return the notes that decide a check's verdict: its own, and the model's doubts."""
    return list(dict.fromkeys([*check.notes, *model_doubts(fitted)]))


def held_up_poorly(checks: Sequence[ChanceCheck]) -> bool:
    """Return whether, at their worst span, the chances were off by much more than luck gives."""
    worst = max(checks, key=lambda each: each.mean_gap, default=None)
    return worst is not None and worst.mean_gap > max(2 * worst.chance_gap, NOTABLE_GAP)


def chances_note(checks: Sequence[ChanceCheck]) -> Note:
    """Return how far the chances were off, by the span at which they did worst."""
    worst, largest = max(checks, key=lambda c: c.mean_gap), max(c.largest_gap for c in checks)
    return note("chances_off", mean=worst.mean_gap, largest=largest, luck=worst.chance_gap)


def _nearest(checked: Iterable[float], alpha: float) -> float:
    return min(checked, key=lambda each: abs(each - alpha), default=alpha)


def _sides(times: Collection[float], tau: float) -> list[float]:
    """Return the last of these sorted times by ``tau``, and the first from it on."""
    return sorted({*[t for t in times if t <= tau][-1:], *[t for t in times if t >= tau][:1]})
