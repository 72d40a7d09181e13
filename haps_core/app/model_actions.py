"""What the pages do with a fitted model: save it and score with it."""

import io

import pandas as pd

from haps_core.base.formatting import Clock, listed, percent
from haps_core.cohort.covariate import Covariate
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import Haps
from haps_core.estimator.prediction_tables import before_and_after
from haps_core.patient.interval import Range
from haps_core.presenting.answer import range_words

MODEL_VARIABLE = "HAPS_SERVED_MODEL"  # in the environment: the file that ``haps app --model`` named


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
