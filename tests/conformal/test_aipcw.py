"""Double robustness, in a world where G and h are known exactly.

Z is 0 or 1, drawn at time 0 and again at τ = 1. Both hazards are constant given Z, so ignoring Z
in either model is wrong. The set is [1.2, 1.8] if Z at τ is 1, and [1.3, ∞) otherwise.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, Forest, Haps, simulate
from haps_core.conformal.calibration import CalibrationCurve
from haps_core.conformal.candidate_sets import Candidates
from haps_core.fitting import augmentation
from haps_core.fitting.specification import ModelSpecification
from haps_core.models.curves import ProportionalCurves
from tests.helpers import allow_notes, true_coverage

N, HORIZON, TAIL, ALPHA = 40_000, 2.5, 0.6, 0.2
EVENT, CENSORING = np.array([0.2, 1.2]), np.array([0.1, 0.9])
WRONG = np.array([0.4, 0.4])
STAY = np.array([[0.8, 0.2], [0.2, 0.8]])


def covered_after_tau(rate):
    open_set = np.exp(-0.3 * rate[0]) - (1 - TAIL) * np.exp(-1.5 * rate[0])
    return np.array([open_set, np.exp(-0.2 * rate[1]) - np.exp(-0.8 * rate[1])])


@pytest.fixture(scope="module")
def cohort():
    rng = np.random.default_rng(0)
    first = rng.integers(2, size=N)
    z = np.stack([first, np.where(rng.random(N) < 0.8, first, 1 - first)])
    times = [rng.exponential(1 / rate[z]) for rate in (EVENT, CENSORING)]
    event, censoring = (np.where(t[0] < 1, t[0], 1 + t[1]) for t in times)
    time, seen = np.minimum(event, censoring), event < censoring
    both = pd.DataFrame({"id": range(N), "stop": time, "event": seen})
    early = both.assign(start=0, stop=np.minimum(time, 1), event=seen & (time <= 1), z=z[0])
    return Cohort.from_intervals(pd.concat([early, both.assign(start=1, z=z[1])[time > 1]]))


def z_at(patients, time):
    return patients.values[patients.rows_at(time), 0].astype(int)


def mean_of_u(cohort, censoring, event):
    def g(patients, t):
        first, last = (
            patients.values[r].astype(int) for r in (patients.first_row, patients.last_row)
        )
        return np.exp(-censoring[first] * np.minimum(t, 1) - censoring[last] * np.maximum(t - 1, 0))

    def candidates(_, patients, grid):
        z = np.repeat(z_at(patients, 1)[:, None], len(grid), axis=1)
        return Candidates(np.where(z, 1.2, 1.3), np.where(z, 1.8, np.inf), np.where(z, 0, TAIL))

    class Known(augmentation.Augmentation):
        def _knot(self, at):
            steps = np.arange(1, 5001) / 1000
            survival = SimpleNamespace(
                curves=lambda z: ProportionalCurves(at + steps, steps, event[z])
            )
            return SimpleNamespace(
                features=SimpleNamespace(of=lambda p: z_at(p, at)), survival=survival
            )

        def _xi(self, at, forecaster, sets):
            alive, levels = np.exp(-event), np.ones(len(augmentation.XI_GRID))
            covered = alive * (STAY @ covered_after_tau(event))
            return lambda z: (np.outer(alive[z], levels), np.outer(covered[z], levels))

    spec = ModelSpecification(Haps(floor=0.001).settings, HORIZON, ("z",), ("z",))
    models = Known(spec, cohort, SimpleNamespace(survival=g), remember=None)
    curve = models.calibration_curve(
        SimpleNamespace(tau=1), SimpleNamespace(candidates=candidates), None, cohort
    )
    return (curve.covered[0] - (1 - ALPHA) * curve.total[0]) / N


TRUTH = np.mean(np.exp(-EVENT) * (STAY @ covered_after_tau(EVENT) - (1 - ALPHA)))
# U's standard deviation is below 0.55 in every case here; this is three standard errors.
ERROR = 3 * 0.55 / N**0.5


@pytest.mark.parametrize(
    ("censoring", "event"),
    [(CENSORING, EVENT), (WRONG, EVENT), (CENSORING, WRONG)],
    ids=["both right", "wrong G", "wrong h"],
)
def test_the_mean_is_right_when_either_model_is(cohort, censoring, event):
    assert mean_of_u(cohort, censoring, event) == pytest.approx(TRUTH, abs=ERROR)


def test_the_mean_is_wrong_when_both_are(cohort):
    assert abs(mean_of_u(cohort, WRONG, WRONG) - TRUTH) > 2 * ERROR


@pytest.mark.slow
@allow_notes
def test_a_flexible_outcome_model_repairs_a_censoring_model_that_ignores_z():
    model = Haps([3], ["haps", "haps-a"], censoring="km", outcome_model=Forest(30, 40), folds=2)
    coverage = true_coverage(model.fit(simulate("dgm3", 20_000)), "dgm3", 0, 0.2, 40_000)
    # Three standard errors at this size.
    assert coverage["haps", 3] < 0.8 - 0.015 < coverage["haps-a", 3]


@allow_notes
@pytest.mark.parametrize("data", ["colon", "pbcseq"])
def test_it_agrees_with_haps_on_irregular_visits(request, data):
    levels = Haps([0, 3], ["haps", "haps-a"]).fit(request.getfixturevalue(data)).calibration(0.2)
    plain, augmented = (levels[levels["method"] == m]["a"].to_numpy() for m in ("haps", "haps-a"))
    assert (augmented > 0).all()
    assert augmented == pytest.approx(plain, abs=0.15)


@allow_notes
@pytest.mark.parametrize(("data", "ceiling"), [("colon", 0.55), ("pbcseq", 0.66)])
def test_as_published_it_finds_the_kaplan_meier_ceiling(request, data, ceiling):
    row = (
        Haps.published([0], ["haps-a"]).fit(request.getfixturevalue(data)).calibration(0.2).iloc[0]
    )
    assert "no set reaches 80%" in row["note"]
    assert row["score"] == pytest.approx(ceiling, abs=3 * (0.25 / row["effective_size"]) ** 0.5)


@allow_notes
@pytest.mark.parametrize(("outcome_model", "xi"), [("rsf", "linear"), ("xgb", "xgb")])
def test_every_outcome_learner_covers(outcome_model, xi):
    model = Haps([3], ["haps-a"], outcome_model=outcome_model, xi=xi, folds=1).fit(simulate(n=2000))
    assert true_coverage(model, "dgm1", 0).item() == pytest.approx(0.9, abs=0.05)


def test_an_unstable_curve_is_flagged():
    grid = np.arange(5) / 10
    steady = CalibrationCurve.of(grid, np.ones(50), np.tile([1, 0.95, 0.91, 0.85, 0.8], (50, 1)))
    wavy = replace(steady, covered=50 * np.array([1, 0.95, 0.91, 0.85, 0.95]))
    assert steady.choose(0.1, False).note is None
    assert wavy.choose(0.1, False).note.kind == "unstable_curve"
