from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, CoxTimeVaryingFitter, KaplanMeierFitter

from haps_core import Cox, KaplanMeier
from haps_core.models.protocol import SurvivalData

pytestmark = pytest.mark.filterwarnings("ignore:::lifelines")
EXACT = {"precision": 1e-12, "r_precision": 1e-16}


def data_of(x, stop, event, start=0.0, weight=1.0):
    x, ones = np.asarray(x, float).reshape(len(stop), -1), np.ones(len(stop))
    names = tuple("abcdef"[: x.shape[1]])
    return SurvivalData(x, names, start * ones, stop * ones, np.array(event, bool), weight * ones)


@pytest.fixture
def tied():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 2))
    stop = np.ceil(5 * rng.exponential(np.exp(-x @ [0.7, -0.4])))
    return data_of(x, stop, rng.random(300) < 0.7, weight=rng.integers(1, 4, 300))


def frame_of(data):
    return pd.DataFrame(data.x, columns=data.names).assign(t=data.stop, e=data.event, w=data.weight)


def test_a_cohort_solved_on_paper():
    # L = u/(2u + 1) · 1/(u + 1) peaks at u = 1/√2.
    fit = Cox().fit(data_of([1, 0, 1], [1, 2, 3], [1, 1, 0]))
    u = 2**-0.5
    assert fit.coefficients == pytest.approx([np.log(u)])
    hazard = fit.curves(np.array([[0.0]])).hazard(np.array([[0.5, 1, 2]]))
    assert hazard[0] == pytest.approx(np.cumsum([0, 1 / (2 * u + 1), 1 / (u + 1)]))


def test_efrons_baseline_on_paper():
    # By symmetry β = 0, and two tied deaths among four add 1/4 + 1/3.
    fit = Cox().fit(data_of([0, 1, 0, 1], [1, 1, 2, 2], [1, 1, 0, 0]))
    assert fit.baseline == pytest.approx([1 / 4 + 1 / 3])


def test_weights_and_ties_match_lifelines(tied):
    other = CoxPHFitter().fit(frame_of(tied), "t", "e", weights_col="w", fit_options=EXACT)
    assert Cox().fit(tied).coefficients == pytest.approx(other.params_.to_numpy(), rel=1e-6)


def test_the_ridge_matches_lifelines(tied):
    n = len(tied.stop)
    # lifelines scales its penalty by n, and standardises with n − 1.
    other = CoxPHFitter(penalizer=50 / n * (n - 1) / n)
    other.fit(frame_of(tied).drop(columns="w"), "t", "e", fit_options=EXACT)
    fit = Cox(ridge=50).fit(replace(tied, weight=np.ones(n)))
    assert fit.coefficients == pytest.approx(other.params_.to_numpy(), rel=1e-6)


def test_start_stop_rows_match_lifelines(pbcseq):
    rows = pbcseq.to_frame()
    other = CoxTimeVaryingFitter().fit(rows, id_col="id", event_col="event")
    fit = Cox().fit(data_of(pbcseq.values, pbcseq.stop, rows["event"], pbcseq.start))
    assert fit.coefficients == pytest.approx(other.params_.to_numpy(), rel=1e-5)


def test_constant_and_collinear_columns_are_left_out_with_a_note(tied):
    x = np.column_stack([tied.x, np.full(300, 7.0), tied.x @ [2, 3]])
    fit = Cox().fit(data_of(x, tied.stop, tied.event, weight=tied.weight))
    assert fit.coefficients == pytest.approx([*Cox().fit(tied).coefficients, 0, 0])
    assert "'c' is the same for everyone" in fit.notes[0].clause
    assert "'d' adds nothing" in fit.notes[1].clause


@pytest.mark.parametrize("x", [np.arange(20) < 10, -np.arange(20)])
def test_separation_ends_in_a_ridge_and_a_note(x):
    fit = Cox().fit(data_of(x, np.arange(1, 21), np.arange(20) < 10))
    assert "separates" in fit.notes[0].clause
    assert 0 < fit.coefficients[0] < 10


def test_kaplan_meier_matches_lifelines(tied):
    other = KaplanMeierFitter().fit(tied.stop, tied.event, weights=tied.weight)
    times = np.arange(0, 30, 0.5)
    assert KaplanMeier().fit(tied).survival(times) == pytest.approx(other.predict(times).to_numpy())


def test_a_quantile_is_the_first_time_that_reaches_the_level():
    fit = KaplanMeier().fit(data_of([0] * 4, [1, 2, 3, 4], [1, 1, 1, 0]))
    found = fit.curves(np.zeros((1, 1))).quantile(np.array([[0.25, 0.26, 0.75, 0.76]]))
    assert found.tolist() == [[1, 2, 3, np.inf]]
