"""One value for all that is said of a patient: range, median, chances, assumptions, verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from haps_core.base.arrays import Floats, column
from haps_core.base.cached import cached_property
from haps_core.base.formatting import Clock, from_to
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.time_spans import Span, span_choices, spans_ahead
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.diagnostics.card_facts import model_doubts
from haps_core.diagnostics.verdict import UNSUPPORTED, Verdict, level_of
from haps_core.fitting.fitted_model import FittedModel
from haps_core.notes.note import Note, note
from haps_core.notes.reading_notes import READING
from haps_core.notes.severity import CAUTION, GRAVE
from haps_core.patient.chances import Chance, Curve, chances_ahead, curve_ahead, suited
from haps_core.patient.gaps import Found, gap_notes
from haps_core.patient.interval import Range, ranges_of

# The patient's own notes say the same more fully.
_RESTATED = ("not_recorded", "averaged_over")
# These fault the level that was asked for, and leave the forecast as good as it was.
WIDEST = ("few_to_calibrate", "level_not_reached", "only_widest", "group_not_reached")
# An open range says little if it rules out less than this share of the time up to the horizon.
LITTLE = 0.1


@dataclass(frozen=True)
class Prognosis:
    """``cohort`` is the verdict on everyone's ranges at ``tau``, and ``notes`` are this patient's.

    Where one of those notes is grave there is no ``range``, nor any other number.
    """

    tau: float
    alpha: float
    cohort: Verdict | None  # None if the patient cannot be placed at a time that the model has
    notes: tuple[Note, ...]
    range: Range | None = None
    median: float = np.nan  # the model's estimate; infinite if it lies past the horizon
    chances: tuple[Chance, ...] = ()  # at the times that suit this patient
    estimates: Mapping[Span, Chance] = field(default_factory=dict)  # those, and all the others
    asked: tuple[Span, ...] = ()  # other times, which may lie past the horizon
    curve: Curve | None = None
    risk_group: str = ""
    end: float = np.inf  # the horizon
    without: tuple[str, ...] = ()  # exits that are assumed not to happen, such as a transplant
    followed: bool = False  # whether it holds only for patients who are still in follow-up

    @cached_property
    def all_notes(self) -> tuple[Note, ...]:
        """The patient's, their range's and the cohort's."""
        others = (part.notes for part in (self.range, self.cohort) if part)
        return sum(others, self.notes)

    @cached_property
    def level(self) -> str:
        """The verdict that the gravest of them gives, so never better than the cohort's."""
        return level_of(self.all_notes)

    @property
    def reasons(self) -> tuple[Note, ...]:
        """What the reader must know: the patient's own notes, and whatever lowers the verdict."""
        lowering = [each for each in self.all_notes if each.severity >= CAUTION]
        if self.range is None:
            # How the ranges held up is beside the point, but a misread study may be the cause.
            lowering = [each for each in lowering if each.kind in READING]
        return tuple(dict.fromkeys([*self.notes, *lowering]))

    @property
    def promised(self) -> bool:
        """False where the range rests on a guess that it does not allow for."""
        return not any(each.kind == "no_promise" for each in self.notes)

    @cached_property
    def supported(self) -> Range | None:
        """The range, if it may be quoted."""
        return None if self.level == UNSUPPORTED else self.range

    @cached_property
    def has_forecast(self) -> bool:
        """Whether the median and the chances may be quoted. A baseline has none after entry."""
        faults = (each.kind not in WIDEST for each in self.all_notes if each.severity == GRAVE)
        return bool(self.range and not self.range.has("not_updated") and not any(faults))

    def chance(self, span: Span) -> Chance | None:
        """The one at this span, if there is one that may be quoted."""
        return self.estimates.get(span) if self.has_forecast else None

    @property
    def says_little(self) -> bool:
        """Whether there is no range to quote, or one that rules almost nothing out."""
        if (given := self.supported) is None:
            return True
        return given.is_open and given.lower - self.tau < LITTLE * (self.end - self.tau)

    @property
    def competing_is_likelier(self) -> bool:
        """Than the event, by the last of the chances' times."""
        return any(each.competing > 1 - each.alive for each in self.chances[-1:])


def round_spans(fitted: FittedModel) -> list[Span]:
    """The study's own three times ahead, which are the same for every patient."""
    return spans_ahead(fitted.span[0], fitted.end, fitted.time_unit)


def time_words(clock: Clock, time: float) -> str:
    """Such as "2.5 years from enrolment"."""
    return f"{abs(time):,.4g} {clock.units} {'before' if time < 0 else 'from'} {clock.origin}"


def refusal(
    fitted: FittedModel, tau: float, alpha: float, notes: Sequence[Note]
) -> Prognosis | None:
    """Return why there is no answer, if one of these notes is grave or τ is out of the span."""
    first, last = fitted.span
    if not any(each.severity == GRAVE for each in notes):
        if first <= tau <= last:
            return None
        when = time_words(fitted.clock, tau)
        notes = note("outside_span", tau=when, first=first, last=last), *notes
    doubts = (each for each in model_doubts(fitted) if each.kind in READING)
    return Prognosis(tau, alpha, None, (*notes, *doubts))


def prognoses(
    fitted: FittedModel,
    model: LandmarkModel,
    patients: Cohort,
    alpha: float,
    verdicts: Sequence[Verdict],
    asked: Sequence[Span] = (),
    with_curve: bool = False,
) -> list[Prognosis]:
    """For one block of admitted patients, all at risk at the ``model``'s τ, or each at their own.

    ``verdicts`` are the cohort's, one for each patient. The estimates include any ``asked`` for.
    Only one patient can be answered ``with_curve``.
    """
    known, tau = patients.known_at(model.tau), np.broadcast_to(model.tau, len(patients))
    notes: list[list[Note]] = [[] for _ in tau]
    for i, each in _value_notes(fitted, known):
        notes[i].append(each)
    # A wild value gets no answer, and must not overflow on the way to other patients' answers.
    far = np.array([any(each.severity == GRAVE for each in own) for own in notes])
    known = replace(known, values=np.where(far[known.patient, None], fitted.typical, known.values))
    found = [*_combination_notes(fitted, known), *gap_notes(fitted, model.forecaster, known, tau)]
    for i, each in (pair for pair in found if not far[pair[0]]):
        notes[i].append(each)

    model = model.evaluated(known)
    ranges = ranges_of(model, known, alpha)
    choices = span_choices(spans_ahead(0, fitted.end, fitted.time_unit), fitted.time_unit)
    spans = list(dict.fromkeys(chain(*choices, round_spans(fitted), asked)))
    chances = chances_ahead(fitted, model, known, ranges, alpha, spans)
    medians, risks = _medians(model, known), _risks(fitted, model, known, verdicts)
    answers = []
    for i, (own, given, verdict) in enumerate(zip(notes, ranges, verdicts, strict=True)):
        answer = Prognosis(float(tau[i]), alpha, verdict, tuple(own))
        if any(each.severity == GRAVE for each in own):
            # One wrong unit seldom comes alone, so the values that are just outside are named too.
            gravest_first = sorted(own, key=lambda each: -each.severity)
            answers.append(replace(answer, notes=tuple(gravest_first)))
            continue
        median = float(medians[i])
        if alpha <= 0.5 and not given.has("outlived", "not_updated", "capped"):
            median = min(max(median, given.lower), given.upper)
        answers.append(
            replace(
                answer,
                notes=(*own, *_weak_notes(fitted, verdict, known, i, tau[i], risks[i])),
                range=replace(
                    given, notes=tuple(n for n in given.notes if n.kind not in _RESTATED)
                ),
                median=median,
                chances=suited(chances[i], choices),
                estimates=chances[i],
                asked=tuple(asked),
                risk_group=verdict.risk_group(risks[i]),
                end=fitted.end,
                without=fitted.censoring_exits,
                followed=fitted.spec.settings.population == "followed",
            )
        )
    if with_curve and answers[0].has_forecast and model.tau < fitted.end:
        return [
            replace(answers[0], curve=curve_ahead(fitted, model, known, ranges[0], alpha, spans))
        ]
    return answers


def _value_notes(fitted: FittedModel, known: Cohort) -> Found:
    """For each covariate, on a patient's value that is furthest outside the study's."""
    for j, limits in fitted.limits.items():
        value = known.values[:, j]
        rows = np.flatnonzero(limits.is_outside(value))
        # Sorted so that a far value comes after one that is not, and then the nearer in time.
        worst = {
            int(known.patient[r]): r
            for r in rows[np.argsort(limits.is_far(value[rows]), kind="stable")]
        }
        yield from ((i, limits.note(float(value[row]))) for i, row in worst.items())


def _combination_notes(fitted: FittedModel, known: Cohort) -> Found:
    fixed = set(fitted.spec.covariates) - set(fitted.changing)
    for j in sorted(map(known.names.index, fixed)):
        steps = (np.abs(np.diff(known.values[:, j])) > 0) & (np.diff(known.patient) == 0)
        changed = note("fixed_value_changed", name=known.covariates[j].short)
        yield from ((i, changed) for i in np.unique(known.patient[1:][steps]).tolist())
    latest = known.values[known.last_row]
    for i, pair in fitted.copula.implausible(latest) if fitted.copula else ():
        values = tuple(known.covariates[j].described(latest[i, j]) for j in pair)
        yield i, note("implausible_combination", values=values)


def _medians(model: LandmarkModel, known: Cohort) -> Floats:
    """The time by which half of those at risk at τ have had the event."""
    forecast, tau = model.forecaster.forecast(known), column(model.tau)
    curves = forecast.curves
    time = curves.quantile(1 - curves.survival(tau) + curves.free(tau) / 2)[:, 0]
    return np.where(time < forecast.horizon, time, np.inf)


def _risks(
    fitted: FittedModel, model: LandmarkModel, known: Cohort, verdicts: Sequence[Verdict]
) -> Floats:
    """The chance of the event over as long a time as the verdict's risk groups were formed on."""
    until = np.fmin(
        column(model.tau) + np.array([[each.risk_span] for each in verdicts]), fitted.end
    )
    return 1 - model.forecaster.onward(known, model.tau, until)[:, 0]


def _weak_notes(
    fitted: FittedModel, verdict: Verdict, known: Cohort, i: int, tau: float, risk: float
) -> list[Note]:
    """On the kind of patient, of those that this one is, whose held-out coverage is worst."""
    row, clock = known.last_row[i], fitted.clock
    found = [
        (group.coverage.estimate or 0.0, "at this level of risk")
        for group in verdict.weak_groups
        if group.above < risk <= group.up_to
    ]
    for group in verdict.weak_subgroups:
        ends = group.low, group.high
        if not group.covariate:
            value, ago = tau - known.start[row], from_to(map(clock.near, ends))
            who = f"last seen {ago} {clock.units} before" if group.high else "at a visit"
        elif group.covariate in known.names:
            covariate = known.covariates[j := known.names.index(group.covariate)]
            value = known.values[row, j]
            who = f"with {covariate.title} {from_to(map(covariate.show, ends))}"
        else:
            continue
        found += [(group.coverage, who)] if group.low <= value <= group.high else []
    return [note("weak_for_such_patients", coverage=c, who=who) for c, who in sorted(found)[:1]]
