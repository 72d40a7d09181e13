import numpy as np
import pytest

from haps_core.markers.mixed_model import Measurements, MixedModel

TRUTH = MixedModel(0.2, 0.8, 0.6, 0.4, 0.7, 0.0, 0.2)


def covariance(model, time):
    """Of the true levels at these times, straight from the model's definition."""
    a, c = model.intercept_variance, model.tilt
    design = np.column_stack([np.ones(len(time)), time])
    effects = np.array([[a, c * a], [c * a, model.own_slope_variance + c**2 * a]])
    return design @ effects @ design.T + model.walk * np.minimum.outer(time, time)


def draw(model, patients, seed):
    rng, rows = np.random.default_rng(seed), []
    for i in range(patients):
        time = np.sort(rng.uniform(size=rng.integers(1, 9)))
        whole = covariance(model, time) + model.noise * np.eye(len(time))
        value = rng.multivariate_normal(model.intercept + model.slope * time, whole)
        rows.append([np.full(len(time), i), time, value])
    return Measurements(*(np.concatenate(each) for each in zip(*rows, strict=True)))


def test_without_a_walk_it_is_statsmodels_mixed_model():
    from statsmodels.regression.mixed_linear_model import MixedLM

    data = draw(TRUTH, 150, 0)
    design = np.column_stack([np.ones(len(data.time)), data.time])
    theirs = MixedLM(data.value, design, data.patient, design).fit(reml=False, gtol=1e-8)
    ours = MixedModel.fit(data, walk=False, tolerance=1e-9)
    start = ours.prior(np.zeros(1))
    assert [ours.intercept, ours.slope] == pytest.approx(theirs.fe_params, abs=1e-4)
    assert np.ravel(start[2:]) == pytest.approx(theirs.cov_re[np.triu_indices(2)], abs=1e-3)
    assert ours.noise == pytest.approx(theirs.scale, abs=1e-4)

    last = np.flatnonzero(np.diff(data.patient, append=-1))
    lines = theirs.fe_params + np.array([theirs.random_effects[i] for i in range(150)])
    state = ours.filtered(data)
    assert state.level[last] == pytest.approx((lines * design[last]).sum(axis=1), abs=1e-3)
    assert state.slope[last] == pytest.approx(lines[:, 1], abs=1e-3)


def test_the_filter_is_gaussian_conditioning():
    model = MixedModel(0.2, 0.8, 0.6, 0.4, 0.7, 0.5, 0.2)
    time, value = np.array([0, 0.1, 0.45, 0.9]), np.array([1.0, 0.4, 1.9])
    whole, mean = covariance(model, time), model.intercept + model.slope * time
    gain = np.linalg.solve(whole[:3, :3] + model.noise * np.eye(3), whole[:3, 3])
    state = model.filtered(Measurements(np.zeros(3, int), time[:3], value)).after(0.45, model.walk)
    assert state.level[-1] == pytest.approx(mean[3] + gain @ (value - mean[:3]))
    assert state.level_variance[-1] == pytest.approx(whole[3, 3] - gain @ whole[:3, 3])


def test_a_marker_that_wanders_without_noise_falls_back_on_its_last_value():
    data = draw(MixedModel(0, 0, 0.5, 0, 0, 2.0, 1e-6), 400, 1)
    fitted = MixedModel.fit(data)
    # About 1,400 increments estimate the walk's variance, with a standard error of 4%.
    assert fitted.walk == pytest.approx(2, rel=0.12)
    assert np.abs(fitted.filtered(data).level - data.value).max() < 0.1
