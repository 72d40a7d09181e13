"""``haps check``, ``fit``, ``predict`` and ``validate``."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from haps_core.cli.data import DataOptions
from haps_core.cli.options import Alpha, ModelOptions, tell
from haps_core.conformal.calibration import check_alpha
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.readings import ceiling_warning, coverage_reading
from haps_core.errors import HapsError
from haps_core.estimator import Haps, make_model
from haps_core.export import to_csv
from haps_core.reading.reader import check_cohort
from haps_core.words import PUBLISHED, Clock

COLUMNS = ["id", "tau", "method", "lower", "upper", "last_visit", "note"]
SAVED = Option(help="A model saved by 'haps fit'.")


def check(
    data: DataOptions, as_json: Annotated[bool, Option("--json", help="As JSON.")] = False
) -> None:
    """Report what is read from a file, what is changed and what is left out."""
    reading = check_cohort(**data.arguments())
    print(json.dumps(reading.to_dict()) if as_json else reading.report)


def fit(
    data: DataOptions, options: ModelOptions, out: Annotated[Path, Option(help="Where to save.")]
) -> None:
    """Fit a model, and save it."""
    model = make_model(options.arguments()).fit(data.cohort())
    model.save(out)
    tell(PUBLISHED if options.published else f"The horizon is {model.horizon_:.4g}.")
    tell(f"Saved {out}.")


def predict(
    data: DataOptions,
    options: ModelOptions,
    model: Annotated[Path | None, SAVED] = None,
    alpha: Alpha = 0.1,
) -> None:
    """Write intervals as CSV: with --tau, the cohort's own, each made without that patient's
    outcome; with --model, those of new patients, who need no outcome."""
    check_alpha(alpha)
    if model is None:
        evaluation = make_model(options.arguments()).fit(data.cohort()).held_out()
        _tell_coverage(evaluation, alpha)
        table = evaluation.intervals(alpha)
    elif options != ModelOptions():
        raise HapsError("A saved model has its own τ and settings. Leave them out, or --model.")
    else:
        loaded = _load(model)
        patients = data.cohort(loaded)
        table = loaded.predict(patients, alpha)
        if absent := len(patients) - table["id"].nunique():
            tell(f"{absent} patients get no interval: their follow-up ended by the first τ.")
    sys.stdout.write(to_csv(table[COLUMNS]))


def validate(data: DataOptions, model: Annotated[Path, SAVED], alpha: Alpha = 0.1) -> None:
    """Write a saved model's coverage on another cohort with outcomes, as CSV."""
    loaded = _load(model)
    evaluation = loaded.evaluate(data.cohort(loaded))
    _tell_coverage(evaluation, alpha)
    sys.stdout.write(to_csv(evaluation.coverage(alpha)))


def _load(path: Path) -> Haps:
    model = Haps.load(path)
    for note in [*model.notes_, *([PUBLISHED] if model.settings.published else [])]:
        tell(f"Warning: {note}")
    return model


def _tell_coverage(evaluation: Evaluation, alpha: float) -> None:
    clock = Clock(evaluation.cohort.time_unit, float(evaluation.cohort.time.max()))
    for _, row in evaluation.coverage(alpha).iterrows():
        reading = ceiling_warning(row, alpha, clock) or coverage_reading(row, alpha)
        tell(f"{row['method']} at τ = {row['tau']:g}: {reading}")
