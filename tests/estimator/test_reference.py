"""The published mode against the authors' implementation."""

import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, Haps, load_example
from tests.helpers import ROOT, allow_notes


def reference(name, data=None):
    table = pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")
    return table if data is None else table[table["data"] == data]


@allow_notes
@pytest.mark.parametrize("data", ["dgm1", "colon", "pbcseq"])
def test_every_theta_bound_and_g(data):
    cohort = Cohort.from_intervals(reference("dgm1")) if data == "dgm1" else load_example(data)
    part = {role: cohort.subset(ids) for role, ids in reference("splits", data).groupby("role").id}
    levels = reference("calibration", data)
    expected = reference("intervals", data).sort_values(["id", "tau"])
    (alpha,) = levels["alpha"].unique()

    model = Haps.published(levels["tau"], ["haps", "haps-dr"])
    model.fit(part["train"], calibration=part["calibration"])
    evaluation = model.evaluate(part["test"], same_study=True).only(method="haps")
    predicted = model.predict(part["test"], alpha)
    plain, robust = (predicted[predicted["method"] == m] for m in ("haps", "haps-dr"))

    assert plain[["id", "tau"]].to_numpy().tolist() == expected[["id", "tau"]].to_numpy().tolist()
    for found, wanted in [
        (model.calibration(alpha).query("method == 'haps'")["theta"], levels["theta"]),
        (plain[["lower", "upper"]], expected[["lower", "upper"]]),
        (robust[["lower", "upper"]], expected[["dr_lower", "dr_upper"]]),
        (evaluation.intervals(alpha)["g"], expected["g_at_exit"]),
        (evaluation.coverage(alpha)["coverage"], levels["ipcw_test_coverage"]),
    ]:
        np.testing.assert_allclose(found, wanted, rtol=1e-6)
