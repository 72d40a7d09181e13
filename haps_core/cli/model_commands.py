"""The commands that read a cohort, or fit or use a model."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from haps_core.base.errors import HapsError
from haps_core.base.formatting import Clock
from haps_core.cli.data_options import DataOptions
from haps_core.cli.model_options import ModelOptions
from haps_core.cli.shared_options import Alpha, CardOptions, progress, tell, text
from haps_core.conformal.calibration import check_alpha
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.verdict import verdict
from haps_core.estimator.haps import Haps, make_model
from haps_core.estimator.prediction_tables import before_and_after
from haps_core.estimator.prognosis_table import LAST_VISIT, prognosis_table
from haps_core.fitting.setting_kinds import parse_times
from haps_core.patient.form import day
from haps_core.presenting.card_text import FOR_SHARING, FULL_FILE, card_brief
from haps_core.presenting.csv_export import to_csv
from haps_core.presenting.diagnostic_text import ceiling_warning, coverage_reading
from haps_core.presenting.model_text import PUBLISHED, table_scope_words
from haps_core.reading.reader import check_cohort
from haps_core.storage.sharing.refusals import check_learners

COLUMNS = ["id", "tau", "method", "lower", "upper", "last_visit", "note"]
SAVED = Option(help="A model saved by 'haps fit'.")
Out = Annotated[Path, Option(help="Where to save.")]
ForSharing = Annotated[
    bool,
    Option(
        "--for-sharing",
        help="Save the copy to give to others, in which no time or value is one patient's own.",
    ),
]


def check(
    data: DataOptions,
    as_json: Annotated[bool, Option("--json", help="As JSON.")] = False,
    save_mapping: Annotated[Path | None, Option(help="Keep the options, for --mapping.")] = None,
) -> None:
    """Report what is read from a file, what is changed and what is left out."""
    reading = check_cohort(**data.arguments())
    print(json.dumps(reading.to_dict()) if as_json else reading.report)
    if save_mapping:
        reading.save_mapping(save_mapping)
        tell(f"Saved {save_mapping}.")


def fit(
    data: DataOptions,
    options: ModelOptions,
    texts: CardOptions,
    out: Out,
    for_sharing: ForSharing = False,
) -> None:
    """Fit a model, and save it."""
    model = make_model(options.arguments())
    if for_sharing:
        check_learners(model.settings)
    model.fit(data.cohort(), progress=progress("Fitting"))
    model.describe(**vars(texts), event=data.event_name, origin=data.origin_name)
    tell("Checking it on held-out patients.")
    model = model._export(for_sharing=for_sharing, progress=progress("Saving"))
    model.save(out)
    tell(card_brief(model.fitted))
    tell(PUBLISHED if options["published"] else f"The horizon is {model.horizon_:.4g}.")
    _tell_saved(out, for_sharing)


def predict(
    data: DataOptions,
    options: ModelOptions,
    model: Annotated[Path | None, SAVED] = None,
    alpha: Alpha = 0.1,
) -> None:
    """Write intervals as CSV: with --tau, the cohort's own, each made without that patient's
    outcome; with --model, those of new patients, who need no outcome, at its landmarks or at
    any --tau from its first to its last."""
    check_alpha(alpha)
    if model is None:
        used = make_model(options.arguments()).fit(data.cohort())
        evaluation = used.held_out()
        _tell_coverage(evaluation, alpha)
        table = evaluation.intervals(alpha)
    elif not options.are_default(apart_from="tau"):
        raise HapsError(
            "A saved model has its own settings. Give only --tau, or leave out --model."
        )
    else:
        used = _load(model, alpha)
        if options["tau"] is not None:
            used = used.at(parse_times(options["tau"]))
        patients = data.cohort(used)
        table = used.predict(patients, alpha)
        if absent := len(patients) - table["id"].nunique():
            why = (
                "at each τ, they had not yet entered or had already left"
                if patients.enters_late
                else "their follow-up ended by the first τ"
            )
            tell(f"{absent} patients get no interval: {why}.")
    if scope := table_scope_words(used.fitted.clock):
        tell(scope)
    sys.stdout.write(to_csv(table[COLUMNS]))


def prognosis(
    data: DataOptions,
    model: Annotated[Path, SAVED],
    as_of: Annotated[str | None, text("Answer for this day, such as 2026-03-31.", "DATE")] = None,
    at: Annotated[float | None, Option(help="Or for this time, in the model's unit.")] = None,
    alpha: Alpha = 0.2,
) -> None:
    """Write a row for each patient as CSV: range, median, chances, risk group and verdict. By
    default, each is answered at their last visit."""
    check_alpha(alpha)
    if as_of is not None and at is not None:
        raise HapsError("--as-of and --at both say when. Give one of them.")
    date, loaded = None if as_of is None else day(as_of, "--as-of"), _load(model, alpha)
    reading, unread = data.clinic_list(loaded)
    when = reading.times_on(date) if date else LAST_VISIT if at is None else at
    table = prognosis_table(loaded.fitted, reading.cohort, when, alpha, unread)
    counts = ", ".join(
        f"{n:,} {str(level).lower()}" for level, n in table["verdict"].value_counts().items()
    )
    clock = loaded.fitted.clock
    tell(f"Verdicts: {counts}. Times are in {clock.units} from {clock.origin}.")
    if (
        reading.cohort.censored & (reading.cohort.time <= table["tau"][: len(reading.cohort)])
    ).any():
        tell("To answer for patients after they were last seen, as though alive, add --status ''.")
    if scope := table_scope_words(clock):
        tell(scope)
    sys.stdout.write(to_csv(table))


def validate(data: DataOptions, model: Annotated[Path, SAVED], alpha: Alpha = 0.1) -> None:
    """Write a saved model's coverage on another cohort with outcomes, as CSV."""
    check_alpha(alpha)
    loaded = _load(model, alpha)
    evaluation = loaded.evaluate(data.cohort(loaded))
    tell("These patients are held out only if the model was not fitted on them.")
    _tell_coverage(evaluation, alpha)
    sys.stdout.write(to_csv(evaluation.coverage(alpha)))


def recalibrate(
    data: DataOptions,
    model: Annotated[Path, SAVED],
    texts: CardOptions,
    out: Out,
    alpha: Alpha = 0.1,
    for_sharing: ForSharing = False,
) -> None:
    """Adjust a saved model's ranges to another cohort, and save the new model. Write coverage
    before and after as CSV; the figure after is held out."""
    check_alpha(alpha)
    loaded = _load(model, alpha)
    cohort = data.cohort(loaded)
    local = loaded.recalibrate(cohort)
    local.describe(**vars(texts), event=data.event_name, origin=data.origin_name)
    stages = {"Before": loaded.evaluate(cohort), "After, held out": local.held_out()}
    for stage, evaluation in stages.items():
        tell(f"{stage}:")
        _tell_coverage(evaluation, alpha)
    before, after = stages.values()
    local.save(out, for_sharing=for_sharing)
    _tell_saved(out, for_sharing)
    sys.stdout.write(to_csv(before_and_after(before, after, alpha)))


def card(
    model: Annotated[Path, Argument(help="A model saved by 'haps fit'.")],
    as_json: Annotated[bool, Option("--json", help="As JSON.")] = False,
) -> None:
    """Print what a saved model is for, whom it learned from, and how well it held up."""
    found = Haps.load(model).card()
    print(json.dumps(found.to_dict()) if as_json else found)


def _load(path: Path, alpha: float) -> Haps:
    model = Haps.load(path)
    tell(card_brief(model.fitted, alpha))
    for note in [*model.notes_, *([PUBLISHED] if model.settings.published else [])]:
        tell(f"Warning: {note}")
    return model


def _tell_saved(out: Path, for_sharing: bool) -> None:
    tell(FOR_SHARING if for_sharing else f"{FULL_FILE} To give it to others, add --for-sharing.")
    tell(f"Saved {out}.")


def _tell_coverage(evaluation: Evaluation, alpha: float) -> None:
    clock = Clock(evaluation.cohort.time_unit, float(evaluation.cohort.time.max()))
    for _, row in evaluation.coverage(alpha).iterrows():
        reading = ceiling_warning(row, alpha, clock) or coverage_reading(row, alpha)
        found = verdict(evaluation.only(row["tau"], row["method"]), alpha, clock)
        reasons = " ".join(dict.fromkeys([reading, *found.reasons]))
        tell(f"{row['method']} at τ = {row['tau']:g}: {reasons} Verdict: {found.level.lower()}.")
