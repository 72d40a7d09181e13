"""The computations behind the four lessons. They use no one's own data, so results are shared."""

import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.examples import load_example
from haps_core.errors import HapsWarning
from haps_core.estimator import Haps
from haps_core.models.forest import Forest
from haps_core.settings import METHODS
from haps_core.studies.generators import EVENT, Mechanism, Weibull, draw, simulate

ALPHA = 0.2
COLON_TAU = 3.0
# DGM1's events, with drop-out that a Cox model describes exactly.
HEALTHY_LEAVE = Mechanism(EVENT, Weibull((1, 1, 1), (-2.5, -2.5, -2.5), (-1, -1, -1)))
APPROACHES = {
    "ignored": "Leave the censored patients out",
    "wrong": "Weight by a wrong model (no covariates)",
    "good": "Weight by the right model",
}


def _scored(model: Haps, patients: Cohort) -> pd.DataFrame:
    rows = model.predict(patients, ALPHA).merge(patients.outcomes)
    return rows.assign(covered=rows["time"].between(rows["lower"], rows["upper"]))


@lru_cache(32)
def stale_baseline(tau: float) -> pd.DataFrame:
    """Simulated survivors at ``tau``, with the range given at entry and the one given now."""
    with warnings.catch_warnings(action="ignore", category=HapsWarning):
        model = Haps.published([tau], ["haps", "ipcw"], folds=5).fit(simulate("dgm1", 3000))
        return _scored(model, simulate("dgm1", 2000, 1, censored=False))


@lru_cache(64)
def calibration_by_hand(a: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Uncensored calibration patients with their sets at level ``a``, and the whole curve."""
    train, unseen = (simulate("dgm1", n, seed, censored=False) for n, seed in ((300, 0), (60, 1)))
    model = Haps.published([6]).fit(train, unseen)
    (rule,), alive = model.fitted.rules, unseen.at_risk(6)
    sets = rule.sets.candidates(rule.forecaster, alive, np.array([a]))
    rows = alive.outcomes.assign(lower=sets.lower[:, 0], upper=sets.upper[:, 0])
    rows["covered"] = rows["time"].between(rows["lower"], rows["upper"])
    return rows, model.calibration_curves()


@lru_cache(len(APPROACHES))
def censoring_handled(approach: str) -> pd.DataFrame:
    """The true coverage at τ = 3, of each variant that the approach allows."""
    cohort = draw(HEALTHY_LEAVE, 12_000, 0, 0.3, np.empty(0), censored=True)
    methods = ["haps", "haps-dr", "haps-a"]
    if approach == "ignored":
        cohort, methods = cohort.take(cohort.event), methods[:1]
    censoring = "cox" if approach == "good" else "km"
    with warnings.catch_warnings(action="ignore", category=HapsWarning):
        model = Haps(
            [3], methods, censoring=censoring, outcome_model=Forest(20, 40), xi="linear", folds=2
        )
        rows = _scored(model.fit(cohort), simulate("dgm1", 30_000, 1, censored=False))
    table = rows.groupby("method", sort=False)["covered"].mean().reset_index(name="coverage")
    return table.assign(
        name="No weights" if approach == "ignored" else table["method"].map(METHODS)
    )


@lru_cache(32)
def short_follow_up(years: float) -> tuple[Cohort, pd.DataFrame]:
    """``colon``, and each mode's answer had the study ended after ``years``.

    A row a mode: its held-out figures, and its range for a typical survivor with no recurrence.
    """
    colon = load_example("colon")
    rows = colon.start < years
    cut = replace(
        colon,
        event=colon.event & (colon.time <= years),
        patient=colon.patient[rows],
        start=colon.start[rows],
        stop=np.minimum(colon.stop[rows], years),
        values=colon.values[rows],
    )
    typical, found = {"age": 60, "sex": 1, "rx": "Obs", "node4": 0, "recurrence": 0}, []
    with warnings.catch_warnings(action="ignore", category=HapsWarning):
        for mode, make in (("Published", Haps.published), ("Default", Haps)):
            model = make([COLON_TAU]).fit(cut)
            own = model.predict(typical, ALPHA)[["lower", "upper"]]
            found.append(model.held_out().coverage(ALPHA).join(own).assign(mode=mode))
    return colon, pd.concat(found).set_index("mode")
