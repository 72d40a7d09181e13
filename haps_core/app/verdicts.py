"""The held-out checks that an answer rests on, for a model that still has its patients."""

from haps_core.estimator.haps import Haps
from haps_core.fitting.card_data import ClinicCheck


def checks_at_visits(model: Haps, method: str, alpha: float) -> list[ClinicCheck]:
    """Coverage at a visit, and by the age of the last one."""
    return model._clinic_checks(method, alpha).of_visits()


def checks_under_gaps(model: Haps, method: str, alpha: float) -> list[ClinicCheck]:
    """Coverage with some of each patient's values hidden."""
    return model._clinic_checks(method, alpha).of_gaps()


def clinic_checks_are_quick(model: Haps) -> bool:
    """Whether they need no fit. A model that does not interpolate has many more times to fit."""
    return model.settings.interpolate
