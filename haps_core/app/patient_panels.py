"""One patient on a page: their answer, their timeline, what-ifs, and what moved their interval."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from haps_core.cohort.time_spans import Span
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import Haps
from haps_core.fitting.settings import main_method
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.prognosis import Prognosis
from haps_core.patient.record import Exact, History, Record, record_of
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


def form_for(case: Case) -> Form:
    """The form for a changed copy of this patient's record."""
    return replace(Form.of(case.model.fitted), entry=float(case.patient.entry[0]))


def record_until(
    case: Case, tau: float, form: Form, units: Mapping[str, str]
) -> tuple[Record, Exact]:
    """A cohort's patient as they would have been typed by τ, and the values behind that text."""
    record, exact = record_of(
        form.in_units(units), case.model.fitted.admit(case.patient), until=tau
    )
    return replace(record, units=units), exact


def identity(case: Case) -> Hashable:
    """Return what tells one of a study's patients from another study's with the same id."""
    patient = case.patient
    return case.held_out, patient.names, patient.start.tobytes(), patient.values.tobytes()


def is_answerable(form: Form, record: Record, first_time: float) -> bool:
    """Whether enough is typed: a time, if the model cannot answer at 0, and some value."""
    is_timed = record.by_date or record.now or form.changing or not first_time
    return bool(is_timed and (record.has_values or not form.fields))


def typed_case(model: Haps, typed: History, alpha: float) -> Case:
    """A patient who was typed into the calculator."""
    method = main_method(model.settings.methods)
    return Case(model, typed.patient, method, alpha, None, typed.notes)


def typed_answer(case: Case, typed: History, asked: list[Span]) -> Answer:
    """Their answer now."""
    clock = case.fitted.clock
    return Answer(case.prognosis(typed.now, asked), clock, when_words(typed, clock))


def earlier_visits(case: Case, typed: History) -> list[float]:
    """The latest visits that the model could have answered at or, with none, its first time."""
    first, now = max(case.fitted.span[0], case.known_from), typed.now
    return [t for t in typed.visits if first <= t < now][-MAX_VISITS_DRAWN:] or (
        [first] if first < now else []
    )


def visit_before_latest(case: Case, typed: History) -> float | None:
    """The time to compare the present answer with; None if it is the earliest possible."""
    earlier, latest = earlier_visits(case, typed), max(typed.visits, default=0.0)
    return max((time for time in earlier if time < latest), default=next(iter(earlier), None))


def timeline(
    case: Case, times: Iterable[float], tau: float, now: Prognosis | None
) -> tuple[Figure, str]:
    """Return the figure of the intervals at these times and at τ, with its caption."""
    patient, fitted, ranges = case.patient, case.fitted, case.ranges(times, now)
    asked = [each.name for each in Form.of(fitted).changing]
    names = [
        n for n, varies in zip(patient.names, patient.varies, strict=True) if varies or n in asked
    ]
    figure = timeline_figure(patient, ranges, tau, fitted.spec.horizon, fitted.clock, names, now)
    caption = [
        "An arrow means that a range has no upper end." * any(r.is_open for r in ranges.values()),
        "Grey ranges are given later." * any(time > tau for time in ranges),
        "" if case.held_out is None else fixed_words(patient, names),
        f"Only {MAX_PANELS} values are drawn." * (len(names) > MAX_PANELS),
    ]
    return figure, " ".join(filter(None, caption))


def changes_since(case: Case, since: float, tau: float) -> tuple[str, Figure, str]:
    """From the interval at ``since`` to τ's, a change at a time: words, figure and caption."""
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
    # The baseline needs the cohort, followed from time 0.
    if not case.fitted.is_loaded and case.fitted.spec.settings.population != "followed":
        colour = canvas.METHOD_COLOURS["ipcw"]
        bars.append(("Given at entry, and never updated", tau, case.range(tau, "ipcw"), colour))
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
