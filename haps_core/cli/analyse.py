"""``haps predict``."""

import sys
from typing import Annotated

from haps_core.cli.options import Alpha, ModelOptions, tell, text
from haps_core.cohort.examples import EXAMPLES, load_example
from haps_core.conformal.calibration import check_alpha
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.diagnostics.readings import ceiling_warning, coverage_reading
from haps_core.estimator import make_model
from haps_core.export import to_csv
from haps_core.words import Clock

COLUMNS = ["id", "tau", "method", "lower", "upper", "last_visit", "note"]


def predict(
    options: ModelOptions,
    example: Annotated[str, text(" or ".join(EXAMPLES), "NAME")],
    alpha: Alpha = 0.1,
) -> None:
    """Write each patient's intervals as CSV. A patient's own outcome has no part in theirs."""
    check_alpha(alpha)
    evaluation = make_model(options.arguments()).fit(load_example(example)).held_out()
    _tell_coverage(evaluation, alpha)
    sys.stdout.write(to_csv(evaluation.intervals(alpha)[COLUMNS]))


def _tell_coverage(evaluation: Evaluation, alpha: float) -> None:
    clock = Clock(evaluation.cohort.time_unit, float(evaluation.cohort.time.max()))
    for _, row in evaluation.coverage(alpha).iterrows():
        reading = ceiling_warning(row, alpha, clock) or coverage_reading(row, alpha)
        tell(f"{row['method']} at τ = {row['tau']:g}: {reading}")
