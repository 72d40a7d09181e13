"""Fitting several prediction models in one model's place, and what comes of comparing them."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from haps_core.base.errors import HapsError
from haps_core.base.notebook import summary_html
from haps_core.base.thread_warnings import warn
from haps_core.censoring.horizon import auto_horizon
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.landmark_model import weak_levels
from haps_core.diagnostics import model_comparison
from haps_core.diagnostics.holdout import Holdout
from haps_core.diagnostics.model_comparison import DIFFERENCES, MEASURES, Answers, Ranking, RiskSet
from haps_core.fitting.settings import Settings, main_method
from haps_core.fitting.specification import ModelSpecification
from haps_core.fitting.splitting import Progress, SampleSplitting
from haps_core.notes.note import Note
from haps_core.presenting.comparison_advice import advice, failure_words, model_label
from haps_core.presenting.model_text import PUBLISHED

PREDICTORS = ("auto", "cox", "rsf", "xgb")
COLUMNS = ["model", *MEASURES, "seconds", "falls_short", "note"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The held-out performance of several prediction models, as :meth:`Haps.compare` gives it.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a model: ``coverage``, ``worst_coverage`` (in the least covered quarter of risk),
        ``mean_length``, ``brier``, ``auc``, the ``seconds`` to fit, whether its coverage
        ``falls_short`` beyond chance, and a ``note``.
    differences : pandas.DataFrame
        Each model's measures less the best model's, with 95% bootstrap intervals.
    advice : str
        Which model to use, and why.
    notes : tuple of str
        The failures and fallbacks.
    """

    table: pd.DataFrame
    differences: pd.DataFrame
    advice: str
    notes: tuple[str, ...]
    settings: Settings  # internal: what the models share
    ranking: Ranking | None  # internal; None if no model could be fitted

    def __repr__(self) -> str:
        cells = self.table.drop(columns="note").to_string(index=False, float_format="{:.3g}".format)
        return "\n".join([self.advice, cells, *self.notes])

    def _repr_html_(self) -> str:
        return summary_html(self.advice, self.table.drop(columns="note"), self.notes)


def compare(
    holdout: Holdout, settings: Settings, predictors: Any, alpha: float, progress: Progress | None
) -> Comparison:
    """Put each predictor in the place of the one in ``settings``, and judge them together."""
    check_alpha(alpha)
    shared = _shared(settings)
    rivals = {name: replace(shared, predictor=each) for name, each in named(predictors).items()}
    spec = replace(holdout.splitting.final.spec, settings=shared)
    cohort, sets = _yardstick(holdout, spec)
    common = [*cohort.provenance.doubts, *holdout.horizon_notes(settings)]
    common += [each for each in holdout.splitting.notes(settings) if each.model == "censoring"]

    def stage(k: int, title: str) -> Progress:
        steps = len(rivals) + 1
        return lambda done, step: progress and progress((k + done) / steps, f"{title}: {step}")

    answers, seconds, remarks = {}, {}, {}
    for k, (name, own) in enumerate(rivals.items()):
        interrupted: list[Exception] = []
        tell = _watched(stage(k, model_label(name)), interrupted)
        try:
            answers[name], seconds[name], notes = _try(
                replace(spec, settings=own), cohort, sets, alpha, tell
            )
            remarks[name] = list(dict.fromkeys(str(each) for each in notes if each not in common))
        except Exception as error:  # a user's own learner may raise anything
            if interrupted:
                raise
            remarks[name] = [failure_words(error)]

    table = pd.DataFrame({"model": list(rivals)})
    differences, ranking = pd.DataFrame(columns=DIFFERENCES), None
    if answers:
        tell = stage(len(rivals), "Comparing")
        measures, differences, ranking = model_comparison.judge(
            sets, answers, alpha, shared.seed, lambda done: tell(done, "Resampling the patients")
        )
        table = table.merge(measures, how="left")
    table = table.reindex(columns=COLUMNS).assign(
        seconds=table["model"].map(seconds),
        falls_short=table["model"].isin(ranking.short if ranking else ()),
        note=[" ".join(each) for each in remarks.values()],
    )
    lines = [*([PUBLISHED] if shared.published else []), *map(str, common)]
    lines += [f"{model_label(name)}: {each}" for name, own in remarks.items() for each in own]
    for line in lines:
        warn(line, stacklevel=3)
    words = advice(ranking, shared.calibrate_by == "risk")
    return Comparison(table, differences, words, tuple(lines), shared, ranking)


def named(predictors: Any) -> dict[str, Any]:
    """The predictors by the names that the table gives them."""
    several = isinstance(predictors, Iterable) and not isinstance(predictors, str)
    found: dict[str, Any] = {}
    for k, each in enumerate(predictors if several else [predictors], 1):
        name = each if isinstance(each, str) else " ".join(repr(each).split())
        found[f"{name} #{k}" if name in found and not isinstance(each, str) else name] = each
    if len(found) < 2:
        raise HapsError(
            f"predictors is {list(found)}. Give two or more different ones, such as auto and cox."
        )
    return found


def _shared(settings: Settings) -> Settings:
    """One method, which uses the predictor; and a censoring model that does not follow it."""
    method = main_method(settings.methods)
    censoring = settings.choice("censoring")
    return replace(settings, methods=(method,), censoring=censoring, baseline_predictor="same")


def _yardstick(holdout: Holdout, spec: ModelSpecification) -> tuple[Cohort, list[RiskSet]]:
    """The cohort and its risk sets, weighted by the fitted model's own censoring models."""
    if holdout.cohort is None:
        raise HapsError(
            "This model was given its own calibration patients, so none are held out. "
            "To compare models, fit it to one cohort."
        )
    cohort, groups = holdout.groups()
    end = auto_horizon(cohort) if spec.settings.published else spec.horizon
    if (last := spec.settings.landmarks[-1]) >= end:
        raise HapsError(
            f"τ = {last:g} is too late to compare models, which are scored only up to "
            f"{end:.4g}. Choose an earlier τ."
        )
    parts = ((unseen, splitting.models(fold).censoring()) for splitting, fold, unseen in groups)
    return cohort, model_comparison.risk_sets(cohort, spec, parts, end)


def _watched(progress: Progress, raised: list[Exception]) -> Progress:
    """Keeps what the caller's own function raises, so that no learner is blamed for it."""

    def tell(done: float, step: str) -> None:
        try:
            progress(done, step)
        except Exception as error:
            raised.append(error)
            raise

    return tell


def _try(
    spec: ModelSpecification, cohort: Cohort, sets: list[RiskSet], alpha: float, tell: Progress
) -> tuple[list[Answers], float, list[Note]]:
    """One model's answers, seconds to fit, and notes. Its fits are freed on return."""
    settings, started = spec.settings, time.perf_counter()
    method, splitting = settings.methods[0], SampleSplitting.start(spec, cohort)
    held = splitting.hold(settings.landmarks)
    models = splitting.landmark_models(
        settings.landmarks, settings, lambda done, step: tell(0.8 * done, step)
    )
    seconds = time.perf_counter() - started
    tell(0.8, "Predicting for held-out patients")
    evaluation = Holdout(splitting, cohort).evaluation(settings, None)
    answers = [model_comparison.answers(evaluation, at, alpha) for at in sets]
    notes = [*splitting.doubts(method, settings.landmarks[0]), *splitting.notes(settings)]
    del held  # No landmark had to be fitted twice, however many there are.
    return answers, seconds, [*notes, *evaluation.doubts, *weak_levels(models, alpha)]
