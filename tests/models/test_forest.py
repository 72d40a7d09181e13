"""The forest is the same with scikit-survival's private hooks and without them."""

import numpy as np
import pytest

from haps_core.models import forest
from haps_core.models.protocol import SurvivalData


@pytest.fixture(autouse=True)
def fresh_probe():
    forest._hooks_work.cache_clear()
    yield
    forest._hooks_work.cache_clear()


@pytest.mark.parametrize("fault", ["fails", "disagrees"])
@pytest.mark.parametrize(("n", "events"), [(300, 200), (80, 1), (1, 1)])
@pytest.mark.parametrize("weighted", [False, True])
def test_changed_hooks_change_no_number(monkeypatch, fault, n, events, weighted):
    from sksurv.tree import SurvivalTree

    rng = np.random.default_rng(1)
    x, weight = rng.normal(size=(n, 4)), rng.uniform(0.2, 3, n) if weighted else np.ones(n)
    stop = rng.exponential(np.exp(x[:, 0]))
    data = SurvivalData.from_landmark(x, tuple("abcd"), 0, stop, np.arange(n) < events, weight)
    assert forest._hooks_work()
    expected, fit = forest.Forest(12, 5).fit(data), SurvivalTree.fit

    def changed(self, x, y, sample_weight=None, check_input=True):
        if not check_input:
            if fault == "fails":
                raise TypeError("no tuples")
            y = (y[0][::-1].copy(), *y[1:])
        return fit(self, x, y, sample_weight, check_input)

    monkeypatch.setattr(SurvivalTree, "fit", changed)
    forest._hooks_work.cache_clear()
    found = forest.Forest(12, 5).fit(data)
    np.testing.assert_array_equal(found.survival, expected.survival)
    np.testing.assert_array_equal(found.trees.leaves(x), expected.trees.leaves(x))
