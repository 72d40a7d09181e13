"""Cox regression with weights, start-stop rows and Efron's rule for ties."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from haps_core.arrays import Bools, Floats, centre_and_spread, independent_columns
from haps_core.errors import HapsError
from haps_core.models.curves import Curves, ProportionalCurves
from haps_core.models.protocol import SurvivalData
from haps_core.models.risk_sets import LOST, PartialLikelihood, RiskSets, relative_risk

MAX_STEPS = 30
RESCUE_RIDGE = 1.0


@dataclass(frozen=True)
class CoxFit:
    """Coefficients in the covariates' own units; a covariate left out has 0."""

    coefficients: Floats
    centre: Floats
    times: Floats
    baseline: Floats  # cumulative hazard at the centre
    notes: tuple[str, ...] = ()

    def curves(self, x: Floats) -> Curves:
        """The baseline curve, scaled by each row's relative risk."""
        score = (x - self.centre) @ self.coefficients
        return ProportionalCurves(self.times, self.baseline, relative_risk(score))


@dataclass(frozen=True)
class Cox:
    """Proportional hazards. ``ridge`` subtracts ridge·|β|²/2, for standardised covariates.

    Constant and collinear covariates are left out. Where a covariate separates the events, so
    that its coefficient has no finite estimate, a ridge is added. The fit's notes say so.
    """

    ridge: float = 0.0
    start_stop: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not 0 <= self.ridge < np.inf:
            raise HapsError(f"ridge is {self.ridge}. Give 0 for none, or a positive number.")

    def fit(self, data: SurvivalData, seed: int = 0) -> CoxFit:
        """Maximise the partial likelihood by Newton's method."""
        sets = RiskSets(data)
        centre, spread, keep, notes = usable_columns(data)
        x = (data.x[:, keep] - centre[keep]) / spread[keep]
        at_zero = sets.likelihood(np.zeros(len(x)))
        information = _information(sets, at_zero, x)
        distinct = independent_columns(information, at_zero.observed.sum())
        if not distinct.all():
            notes.append(collinear_note(data, np.flatnonzero(keep)[~distinct]))
            keep[keep] = distinct
            x, information = x[:, distinct], information[np.ix_(distinct, distinct)]
        beta, best, converged = _newton(sets, x, self.ridge, at_zero, information)
        if not converged:
            ridge = self.ridge + RESCUE_RIDGE * float(data.weight.mean())
            beta, best, _ = _newton(sets, x, ridge, at_zero, information)
            notes.append(
                "a covariate separates the outcomes completely, so the Cox coefficients were "
                "shrunk with a ridge penalty"
            )
        coefficients = np.zeros(len(keep))
        coefficients[keep] = beta / spread[keep]
        return CoxFit(coefficients, centre, sets.times, best.baseline, tuple(notes))


def standard_errors(data: SurvivalData, fit: CoxFit) -> Floats:
    """From the information at the fit, for equally weighted rows; NaN for a column left out."""
    sets, used = RiskSets(data), fit.coefficients != 0
    x = (data.x - fit.centre)[:, used]
    spread = x.std(axis=0)
    information = _information(sets, sets.likelihood(x @ fit.coefficients[used]), x / spread)
    errors = np.full(len(used), np.nan)
    errors[used] = np.sqrt(np.abs(np.diag(np.linalg.pinv(information)))) / spread
    return errors


def usable_columns(data: SurvivalData) -> tuple[Floats, Floats, Bools, list[str]]:
    """Each column's mean and spread, which columns are not constant, and a note on the rest."""
    centre, spread = centre_and_spread(data.x)
    keep = np.isfinite(spread)
    notes = [
        f"'{data.names[j]}' is the same for everyone, so it was left out"
        for j in np.flatnonzero(~keep)
    ]
    return centre, spread, keep, notes


def collinear_note(data: SurvivalData, columns: np.ndarray) -> str:
    """The note on columns left out because the others determine them."""
    names = ", ".join(f"'{data.names[j]}'" for j in columns)
    return f"{names} adds nothing to the other covariates (collinear), so it was left out"


def _information(sets: RiskSets, at: PartialLikelihood, x: Floats) -> Floats:
    means = np.empty((x.shape[1], len(at.denominator)))
    for j, column in enumerate(x.T):
        means[j] = sets.efron_sum(at.risk * column) / at.denominator
    return (x.T * at.expected) @ x - (means * sets.term_weight) @ means.T


def _newton(
    sets: RiskSets, x: Floats, ridge: float, at: PartialLikelihood, information: Floats
) -> tuple[Floats, PartialLikelihood, bool]:
    """Under separation the steps never shrink, so running out of them is the sign of it."""
    beta: Floats = np.zeros(x.shape[1])
    value = at.value
    for _ in range(MAX_STEPS):
        gradient = x.T @ (at.observed - at.expected) - ridge * beta
        try:
            step = np.linalg.solve(information + ridge * np.eye(len(beta)), gradient)
        except np.linalg.LinAlgError:
            break
        longest = np.abs(step).max(initial=0)
        if longest < 1e-9:
            return beta, at, True
        # Rounding flattens a likelihood that is still rising towards its limit.
        if not np.isfinite(longest) or (longest > 1e-2 and step @ gradient < 1e-8):
            break
        for _ in range(20):
            trial = sets.likelihood(x @ (beta + step))
            reached = trial.value - ridge * float((beta + step) @ (beta + step)) / 2
            # A denominator lost to rounding would pass for a huge gain in likelihood.
            sound = trial.denominator.min() > LOST
            if sound and reached >= value - 1e-10 * abs(value):
                break
            step = step / 2
        else:
            break
        beta, at, value = beta + step, trial, reached
        if longest < 1e-5:
            return beta, at, True
        information = _information(sets, at, x)
    return beta, at, False
