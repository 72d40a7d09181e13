import numpy as np
import pytest

from haps_core import Haps, simulate
from haps_core.diagnostics.clinic_checks import clustered_coverage
from haps_core.diagnostics.coverage import wilson
from haps_core.presenting.clinic_check_text import clinic_reading
from haps_core.studies.clinic_coverage import clinic_scores
from tests.helpers import allow_notes

pytestmark = allow_notes


def test_a_patient_who_counts_twice_adds_no_certainty():
    covered = np.arange(50) < 40
    twice = clustered_coverage(np.tile(covered, 2), np.ones(100), np.tile(np.arange(50), 2))
    assert (twice.patients, twice.estimate) == (50, 0.8)
    assert (twice.low, twice.high) == pytest.approx(wilson(0.8, 50))


@pytest.mark.slow
def test_the_card_keeps_checks_that_agree_with_the_truth():
    train, test = simulate("clinic", 1500), simulate("clinic", 3000, 1, censored=False)
    model = Haps.recommended([0, 3], folds=3).fit(train)
    without = Haps([0, 3], covariates=["age", "stage", "albumin"], folds=2).fit(train)
    truth = clinic_scores(model, without, test, 0.2).iloc[1]
    kept = [row for row in model.card().to_dict()["clinic"] if row["alpha"] == 0.2]
    found = {row["covariate"] or row["case"]: row for row in kept}
    found |= {"missing": found["bilirubin"], "overdue": found["visit_age"]}
    for case in ("at_visit", "overdue", "missing", "entry_only", "latest_only"):
        # Three standard errors of the estimate, whose interval spans about four.
        error = (found[case]["high"] - found[case]["low"]) / 4
        assert found[case]["estimate"] == pytest.approx(truth[case], abs=3 * error), case
    assert "Not recorded: Bilirubin" in str(model.card())


def test_a_model_that_fills_gaps_is_seen_to_fall_short():
    model = Haps([0, 4], folds=2).fit(simulate("clinic", 2000))
    words = clinic_reading(model._value.clinic_checks("haps", [0.2]).of_gaps(), model.fitted)
    assert "clearly short of 80% in these cases" in words
    assert "Values at entry only" in words
