"""The design of a simulation study, and the running of one replication."""

import hashlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.errors import HapsError, MissingPackageError
from haps_core.base.thread_warnings import quiet
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.examples import EXAMPLES, load_example
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.landmark_model import weak_levels
from haps_core.conformal.xi import BoostedXi
from haps_core.estimator.haps import Haps, make_model
from haps_core.fitting.competing_exits import with_competing_exits
from haps_core.fitting.splitting import assign_folds
from haps_core.studies.clinic_coverage import clinic_scores
from haps_core.studies.generators import SIMULATED, simulate, true_risk
from haps_core.studies.versions import installed

OWN = "cohort"
FIFTHS = [f"fifth_{k}" for k in range(1, 6)]  # of true risk, from the lowest
Result = dict[str, Any]


@dataclass(frozen=True)
class Arm:
    """One setting. ``data`` is a mechanism, an example, or ``OWN`` for the study's cohort.

    A mechanism gives ``n`` patients to fit and ``n_test`` with true event times to score. A real
    cohort is split 80/20 and scored by weighting. ``options`` are those of ``make_model``.
    """

    label: str
    data: str
    options: dict[str, Any]
    alpha: float = 0.1
    n: int = 1000
    n_test: int = 500
    rho: float = 0.3
    follow_up: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        self.model(0)
        if self.data not in (OWN, *EXAMPLES):
            self.draw(min(self.n, 1), 0)

    def model(self, seed: int) -> Haps:
        """The model, not yet fitted."""
        options = self.options | {"seed": seed}
        if options.get("xi") == "xgb":
            options["xi"] = BoostedXi(max_alpha=self.alpha)
        return make_model(options)

    def draw(self, n: int, seed: int, censored: bool = True) -> Cohort:
        """Simulated patients."""
        return simulate(
            self.data, n, seed, rho=self.rho, follow_up=self.follow_up, censored=censored
        )


@dataclass(frozen=True)
class RiskArm(Arm):
    """A simulated arm that is also scored in each fifth of true risk.

    A class of its own, since a field of ``Arm`` would enter every stored study's settings.
    """

    stage: str = ""  # what sets it apart from the other arms on its data


@dataclass(frozen=True)
class ClinicArm(Arm):
    """A simulated arm that is also scored at visits and under gaps, such as its main ``marker``."""

    marker: str = ""


@dataclass(frozen=True)
class Study:
    """Arms to repeat. Replication r of every arm has the same random numbers."""

    name: str
    arms: tuple[Arm, ...]
    seed: int = 0
    cohort: Cohort | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise HapsError(f"seed is {self.seed}. Give 0, 1, 2 and so on.")

    def settings(self) -> dict[str, Any]:
        """All that the results depend on."""
        digest = None
        if self.cohort is not None:
            rows = pd.util.hash_pandas_object(self.cohort.to_frame()).to_numpy()
            digest = hashlib.sha256(rows.tobytes()).hexdigest()
        arms = [asdict(arm) for arm in self.arms]
        return {"name": self.name, "seed": self.seed, "cohort": digest, "arms": arms}


def replicate(study: Study, arm: int, replication: int) -> Result:
    """One replication's figures, or the reason it failed, with the versions that ran it."""
    result: Result = {"arm": arm, "replication": replication, "rows": [], "notes": [], "error": ""}
    result["versions"] = dict(installed())
    seeds = np.random.SeedSequence([study.seed, replication]).generate_state(3) >> 1
    chosen = study.arms[arm]
    try:
        with quiet():
            model = chosen.model(int(seeds[0]))
            if chosen.data in SIMULATED:
                rows = _simulated(chosen, model, int(seeds[1]), int(seeds[2]))
            else:
                rows = _split(
                    chosen, model, study.cohort or load_example(chosen.data), int(seeds[1])
                )
        weak = map(str, weak_levels(model.fitted.landmark_models, chosen.alpha))
        notes = list(dict.fromkeys([*model.notes_, *weak]))
        return result | {"rows": rows.to_dict("records"), "notes": notes}
    except MissingPackageError:  # No other sample would fare better.
        raise
    except Exception as error:  # One bad sample must not end hours of work; it is counted.
        return result | {"error": f"{type(error).__name__}: {error}"}


def _simulated(arm: Arm, model: Haps, seed: int, test_seed: int) -> pd.DataFrame:
    test = arm.draw(arm.n_test, test_seed, censored=False)
    train = arm.draw(arm.n, seed)
    rows = model.fit(train).predict(test, arm.alpha).merge(test.outcomes)
    covered = rows["time"].between(rows["lower"], rows["upper"])
    rows = rows.assign(coverage=covered)
    table = _means(rows, model.horizon_, ["coverage"])
    if isinstance(arm, ClinicArm):
        others = [name for name in train.names if name != arm.marker]
        without = make_model(model.get_params(deep=False) | {"covariates": others}).fit(train)
        return table.merge(clinic_scores(model, without, test, arm.alpha))
    if not isinstance(arm, RiskArm):
        return table
    return table.merge(by_true_risk(rows, arm, test, model.horizon_))


def by_true_risk(rows: pd.DataFrame, arm: Arm, test: Cohort, horizon: float) -> pd.DataFrame:
    """For each τ and method, the mean ``coverage`` of ``rows`` in each of ``FIFTHS``.

    The risk is that of the event by halfway from τ to the horizon.
    """
    found = []
    for (_, method), own in rows.groupby(["tau", "method"], sort=False):
        alive = test.at_risk(tau := own["tau"].iloc[0])
        risk = true_risk(arm.data, alive, tau, (tau + horizon) / 2, arm.rho)
        covered = own.set_index("id")["coverage"].loc[alive.ids].to_numpy()
        fifths = np.array_split(covered[np.argsort(risk, kind="stable")], len(FIFTHS))
        found.append([tau, method, *(each.mean() if len(each) else np.nan for each in fifths)])
    return pd.DataFrame(found, columns=["tau", "method", *FIFTHS])


def _split(arm: Arm, model: Haps, cohort: Cohort, seed: int) -> pd.DataFrame:
    is_test = assign_folds(len(cohort), 5, seed) == 0
    test = cohort.take(is_test)
    rows = model.fit(cohort.take(~is_test)).predict(test, arm.alpha)
    evaluation = model.evaluate(test, same_study=True)
    table = evaluation.coverage(arm.alpha)[["tau", "method", "coverage"]]
    largest = rows.groupby(["tau", "method"])["upper"].max()
    whole = replace(evaluation, cohort=with_competing_exits(cohort, model.settings))
    most = [whole.ceiling(t, largest[t, m]) for t, m in zip(table.tau, table.method, strict=True)]
    return table.assign(ceiling=most).merge(_means(rows, model.horizon_, []))


def _means(rows: pd.DataFrame, horizon: float, also: list[str]) -> pd.DataFrame:
    """Means over the test patients. Upper ends and lengths count up to the horizon."""
    upper = np.minimum(rows["upper"], horizon)
    rows = rows.assign(
        open_share=np.isinf(rows["upper"]), upper=upper, length=upper - rows["lower"]
    )
    columns = [*also, "length", "lower", "upper", "open_share"]
    return rows.groupby(["tau", "method"], sort=False)[columns].mean().reset_index()
