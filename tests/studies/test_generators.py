import numpy as np
import pytest

from haps_core import HapsError, simulate

N = 200_000


@pytest.mark.parametrize(
    ("name", "paper"),
    [
        ("dgm1", [0.362, 0.958, 0.863, 0.796, 0.639]),
        ("dgm2", [0.321, 0.939, 0.811, 0.835, 0.623]),
        ("dgm3", [0.537, 0.942, 0.821, 0.749, 0.478]),
    ],
)
def test_censoring_survival_and_at_risk_rates_match_the_paper(name, paper):
    seen, true = simulate(name, N), simulate(name, N, censored=False)
    shares = [(cohort.time > t).mean() for cohort in (true, seen) for t in (3, 6)]
    # Three standard errors, and the paper's rounding.
    assert [1 - seen.event.mean(), *shares] == pytest.approx(paper, abs=1.5 / N**0.5 + 0.0005)


def test_true_times_belong_to_the_same_patients():
    seen, true = simulate(follow_up=(7, 9)), simulate(censored=False)
    assert (seen.time[seen.event] == true.time[seen.event]).all()
    assert (seen.time[~seen.event] < np.minimum(true.time[~seen.event], 9)).all()


def test_rho_is_the_correlation_between_visits():
    z = simulate(n=20_000, rho=1, censored=False).at_risk(6).values.reshape(-1, 3)
    assert (z == z[:, :1]).all()


@pytest.mark.parametrize("options", [{"name": "x"}, {"n": 0}, {"rho": 2}, {"follow_up": (9, 7)}])
def test_bad_arguments(options):
    with pytest.raises(HapsError):
        simulate(**options)
