"""Categories held as codes give the fit that their indicator columns give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, Haps, simulate
from haps_core.cohort import encoding
from haps_core.cohort.encoding import Encoder
from haps_core.models.cox import Cox
from haps_core.models.protocol import CodedData, SurvivalData

pytestmark = pytest.mark.filterwarnings("ignore::haps_core.HapsWarning")


def wide(kind="plain"):
    rng, frame = np.random.default_rng(0), simulate("dgm1", 2500).to_frame()
    site = rng.integers(20, size=2501)[frame["id"]]
    frame["site"] = pd.Series([f"s{k}" for k in site]).mask(frame["id"] % 50 == 0)
    frame["ward"] = rng.choice(list("abcdefghij"), len(frame))
    if kind == "nested":
        frame["region"] = frame["site"].str[-1]
    if kind == "clock":
        frame["visit"] = frame["start"].astype(str)
    if kind == "nearly a clock":
        frame["age"] = frame["start"] + rng.normal(0, 0.01, len(frame))
    if kind == "no events":
        frame.loc[(frame["event"] == 0) & (frame["id"] < 40), "ward"] = "z"
    if kind == "ties":
        frame["stop"] = np.ceil(frame["stop"])
    return frame


@pytest.mark.parametrize("ridge", [0, 2])
@pytest.mark.parametrize(
    "kind", ["plain", "nested", "clock", "nearly a clock", "no events", "ties"]
)
def test_coded_rows_give_the_dense_fit(kind, ridge):
    cohort = Cohort.from_intervals(wide(kind))
    encoder = Encoder.fit(cohort, cohort.names)
    x, coded = encoder.encode(cohort.values), encoder.coded(cohort.values)
    rows = (encoder.names, cohort.start, cohort.stop, cohort.to_frame()["event"].to_numpy(bool))
    weight = np.random.default_rng(1).uniform(0.5, 2, len(x))
    dense = Cox(ridge).fit(SurvivalData(x, *rows, weight))
    found = Cox(ridge).fit(replace(CodedData.of(coded, *rows), weight=weight))
    assert found.notes == dense.notes
    assert bool(dense.notes) == (kind in ("nested", "clock") or (kind, ridge) == ("no events", 0))
    np.testing.assert_allclose(found.coefficients, dense.coefficients, atol=1e-6)
    at = np.array([[2.0, 7.0]])
    np.testing.assert_allclose(found.curves(coded).hazard(at), dense.curves(x).hazard(at), 1e-5)


def test_a_large_wide_fit_never_writes_out_its_indicators(monkeypatch):
    cohort = Cohort.from_intervals(wide())
    monkeypatch.setattr(encoding, "MANY_CELLS", np.inf)
    dense = Haps([0, 3]).fit(cohort).held_out().intervals()
    monkeypatch.setattr(encoding, "MANY_CELLS", 0)
    monkeypatch.delattr(Encoder, "encode")
    pd.testing.assert_frame_equal(Haps([0, 3]).fit(cohort).held_out().intervals(), dense)
