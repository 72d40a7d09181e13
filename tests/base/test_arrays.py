import numpy as np
import pytest

from haps_core.base.arrays import LONG_SEARCH, positions


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_long_search_gives_numpys_positions_despite_ties(side):
    rng = np.random.default_rng(0)
    ordered, values = np.sort(rng.normal(size=LONG_SEARCH).round(2)), rng.normal(size=(50, 3))
    values = np.vstack([values.round(2), [-np.inf, np.inf, np.nan]])
    assert np.array_equal(positions(ordered, values, side), np.searchsorted(ordered, values, side))
