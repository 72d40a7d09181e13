import numpy as np
import pytest
from lifelines import KaplanMeierFitter

from haps_core import Haps, HapsError, HapsWarning


def test_with_no_covariates_it_is_lifelines_curve_from_tau(pbcseq):
    model = Haps([0, 3], ["ipcw", "haps"], "km").fit(pbcseq)
    table = model.survival(pbcseq.subset([4, 1]), [2, 5, 8])
    assert table.iloc[:, :3].to_numpy().tolist() == [
        [i, tau, t] for i, tau in ((1, 0), (4, 0), (4, 3)) for t in (2, 5, 8)
    ]
    curve = KaplanMeierFitter().fit(pbcseq.time, pbcseq.event).predict([3, 5, 8]).to_numpy()
    assert table["survival"][-3:].tolist() == pytest.approx(curve / curve[0])


def test_nothing_is_given_past_the_horizon(pbcseq):
    model = Haps([0]).fit(pbcseq)
    with pytest.warns(HapsWarning, match="past 11.98"):
        found = model.survival(pbcseq.subset([4]), [model.horizon_, 12])["survival"]
    assert np.isnan(found).tolist() == [False, True]
    with pytest.raises(HapsError, match="times is"):
        model.survival(pbcseq, -1)
