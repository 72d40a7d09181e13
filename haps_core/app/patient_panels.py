"""One patient on a page: their answer, their timeline, what-ifs, and what moved their interval."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.time_spans import Span
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import Haps
from haps_core.fitting.settings import main_method
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.interval import Range
from haps_core.patient.prognosis import Prognosis
from haps_core.patient.record import History
from haps_core.presenting.answer import Answer
from haps_core.presenting.figures import canvas
from haps_core.presenting.figures.interval_bars import Bar, ranges_figure
from haps_core.presenting.figures.survival_figures import curves_figure
from haps_core.presenting.figures.timeline import MAX_PANELS, timeline_figure
from haps_core.presenting.model_text import moment
from haps_core.presenting.record_text import change_words, fixed_words, moved_words, when_words

MAX_VISITS_DRAWN, MAX_CHANGES_DRAWN = 7, 8


def study_ranges(case: Case, here: Evaluation, ids: Iterable[Any] | None) -> pd.DataFrame:
    """Return these study patients' intervals at one τ, from the models that their own pages use."""
    settings, folds = case.fitted.spec.settings, here.folds
    if not (settings.interpolate or here.tau in settings.landmarks):
        models = (replace(case, held_out=f.patients.ids[0]).landmark_model(here.tau) for f in folds)
        folds = tuple(replace(f, landmark_models=(m,)) for f, m in zip(folds, models, strict=True))
    return replace(here, folds=folds).intervals(case.alpha, ids)


def typed_case(model: Haps, typed: History, alpha: float) -> Case:
    """A patient who was typed into the calculator."""
    method = main_method(model.settings.methods)
    return Case(model, typed.patient, method, alpha, None, typed.notes)


def typed_answer(case: Case, typed: History, asked: list[Span]) -> Answer:
    """Their answer now."""
    clock = case.fitted.clock
    return Answer(case.prognosis(typed.now, asked), clock, when_words(typed, clock))


def earlier_visits(case: Case, typed: History) -> list[float]:
    """The visits at which the model could have answered or, with none, its own first time."""
    first, now = max(case.fitted.span[0], case.known_from), typed.now
    return [t for t in typed.visits if first <= t < now] or ([first] if first < now else [])


def visit_before_latest(case: Case, typed: History) -> float | None:
    """The time to compare the present answer with; None if it is the earliest possible."""
    earlier, latest = earlier_visits(case, typed), max(typed.visits, default=0.0)
    return max((time for time in earlier if time < latest), default=next(iter(earlier), None))


def visits_timeline(case: Case, typed: History, found: Prognosis) -> tuple[Figure, str]:
    """The intervals at a typed patient's latest visits, with a caption."""
    fitted, now = case.fitted, typed.now
    ranges = {time: case.range(time) for time in earlier_visits(case, typed)[-MAX_VISITS_DRAWN:]}
    ranges[now] = found.range or case.range(now)
    names = [each.name for each in Form.of(fitted).changing]
    figure = timeline_figure(
        case.patient, ranges, now, fitted.spec.horizon, fitted.clock, names, found
    )
    return figure, f"An arrow means that a range has no upper end.{_undrawn(names)}"


def landmarks_timeline(
    case: Case, cohort: Cohort, tau: float, found: Prognosis | None
) -> tuple[Figure, str]:
    """The intervals at the landmarks, with a caption. A new patient gets none after τ."""
    is_known = case.held_out is not None
    ranges = {t: each for t, each in case.ranges(found).items() if t <= tau or is_known}
    varies = dict(zip(cohort.names, cohort.varies, strict=True))
    names = [name for name in case.patient.names if varies[name]]
    horizon, clock = case.fitted.spec.horizon, case.fitted.clock
    figure = timeline_figure(case.patient, ranges, tau, horizon, clock, names, found)
    later = "Grey ranges are given later. " if any(t > tau for t in ranges) else ""
    return figure, f"{later}{fixed_words(case.patient, names)}{_undrawn(names)}"


def _undrawn(names: list[str]) -> str:
    return f" Only {MAX_PANELS} values are drawn." if len(names) > MAX_PANELS else ""


def changes_since(
    case: Case, since: float, tau: float, baseline: Range | None
) -> tuple[str, Figure, str]:
    """From the interval at ``since`` to that at τ, a change at a time: words, figure and caption.

    ``baseline`` is the interval that was given at entry, where there is one.
    """
    patient, clock = case.patient, case.fitted.clock
    before, now = (patient.values[patient.rows_at(t)[0]] for t in (since, tau))
    waited, changes = case.moves(since, tau)
    by_size = sorted(changes, key=lambda j: -abs(changes[j].lower - waited.lower))
    drawn = {j: patient.covariates[j] for j in by_size[:MAX_CHANGES_DRAWN]}
    faded = canvas.faded(canvas.CALIBRATED, 0.5)
    bars: list[Bar] = [
        (f"At {moment(clock, since)}", since, case.range(since), faded),
        ("Now, had no value changed", tau, waited, canvas.NEUTRAL),
    ]
    for j, covariate in drawn.items():
        old, new = covariate.show(before[j]), covariate.show(now[j])
        how = f"{old} to {new}" if old != new else "changed, and back"
        bars.append((f"With only {covariate.short}: {how}", tau, changes[j], canvas.HISTORY))
    bars.append(("Now", tau, case.range(tau), canvas.CALIBRATED))
    if baseline is not None:
        colour = canvas.METHOD_COLOURS["ipcw"]
        bars.append(("Given at entry, and never updated", tau, baseline, colour))
    words = moved_words(clock, since, waited, {each.short: changes[j] for j, each in drawn.items()})
    caption = (
        ("The changes are applied one at a time, so they need not add up. " if drawn else "")
        + "The model is fitted afresh for each time, which moves a range a little even when "
        "nothing else does."
    )
    return words, ranges_figure(bars, tau, case.fitted.spec.horizon, clock), caption


def what_if(case: Case, actual: Answer, before: History, after: History) -> tuple[str, Answer]:
    """How a changed history differs from the patient's own, in words; and its answer."""
    tau = actual.prognosis.tau
    from_file = (each for each in case.notes if each not in before.notes)
    other = replace(case, patient=after.patient, notes=(*after.notes, *from_file))
    answer = replace(actual, prognosis=other.prognosis(tau))
    return change_words(before, after, tau, actual.clock), answer


def what_if_figures(
    case: Case, actual: Answer, others: dict[str, Answer], newest: str
) -> tuple[Figure | None, Figure | None]:
    """The intervals and the survival curves, side by side. The one named ``newest`` stands out."""
    clock, tau = actual.clock, actual.prognosis.tau
    own_curve = canvas.OUTCOME if clock.competing else canvas.EVENT_FREE
    bars: list[Bar] = []
    curves = []
    for name, answer in {"Actual": actual, **others}.items():
        colour = canvas.WHAT_IF if name == newest else canvas.NEUTRAL
        is_actual = name not in others
        if interval := answer.prognosis.supported:
            bars.append((name, tau, interval, canvas.CALIBRATED if is_actual else colour))
        if curve := answer.prognosis.curve:
            curves.append((name, curve, own_curve if is_actual else colour))
    return (
        ranges_figure(bars, tau, case.fitted.spec.horizon, clock) if bars else None,
        curves_figure(curves, clock) if curves else None,
    )
