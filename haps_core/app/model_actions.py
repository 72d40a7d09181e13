"""What the pages do with a fitted model: copy it, describe it, save it and score with it."""

import io
from collections.abc import Iterable, Mapping

import pandas as pd

from haps_core.base.formatting import Clock, listed, percent
from haps_core.cohort.covariate import Covariate
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import Haps
from haps_core.estimator.prediction_tables import before_and_after
from haps_core.fitting.card_data import TEXTS
from haps_core.fitting.splitting import Progress
from haps_core.patient.interval import Range
from haps_core.presenting.answer import range_words

MODEL_VARIABLE = "HAPS_SERVED_MODEL"  # in the environment: the file that ``haps app --model`` named


def card_texts(model: Haps) -> dict[str, str]:
    """The texts on the model's card that an analyst can write."""
    return {name: getattr(model.fitted.card, name) for name in TEXTS}


def with_texts(model: Haps, texts: Mapping[str, str]) -> Haps:
    """A copy with these texts on its card, since other views share the model itself."""
    return model._worded(None, **{name: texts[name] for name in TEXTS})


def evaluated_at(
    model: Haps, landmarks: tuple[float, ...], also_keep: Iterable[float], progress: Progress
) -> tuple[Haps, Evaluation]:
    """The model at other landmarks, with its held-out evaluation.

    Fits at any time but these and ``also_keep`` are freed first.
    """
    model._keep({*landmarks, *also_keep})
    moved = model.at(landmarks, progress=progress)
    return moved, moved.held_out(progress=progress)


def as_loaded(model: Haps, progress: Progress, *, for_sharing: bool = False) -> Haps:
    """A copy of the model as it would be loaded from its file."""
    return model._export(for_sharing=for_sharing, progress=progress)


def file_content(model: Haps) -> bytes:
    """The model's file."""
    model.save(buffer := io.BytesIO())
    return buffer.getvalue()


def columns_needed(model: Haps) -> str:
    """The columns that a file of patients to score must have, as a list in words."""

    def heading(covariate: Covariate) -> str:
        same = covariate.source in (covariate.title, covariate.short)
        return covariate.title if same else f"{covariate.source} for {covariate.title}"

    return listed(map(heading, model.fitted.covariates), 30) or "none"


def interval_words(clock: Clock, tau: float, lower: float, upper: float) -> str:
    """An interval as the time ahead of τ. A patient who has none gets no words."""
    return "" if pd.isna(lower) else range_words(clock, tau, Range(lower, upper))


def recalibration_table(before: Evaluation, after: Evaluation, alpha: float) -> pd.DataFrame:
    """By landmark and method, the coverage ``before`` and ``after``, in words."""
    both = before_and_after(before, after, alpha)
    figures = both[["coverage", "ci_low", "ci_high"]].map(percent).to_numpy()
    words = both.assign(words=["{} ({} to {})".format(*row) for row in figures])
    words.loc[both["coverage"].isna(), "words"] = "cannot be estimated"
    wide = words.pivot(index=["tau", "method"], columns="stage", values="words")
    return wide.fillna("not given").reset_index()
