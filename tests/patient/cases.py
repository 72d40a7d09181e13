"""A patient under a model that still has its own, as the Patient page makes one."""

from functools import lru_cache, partial

from haps_core.diagnostics.card_facts import ALPHAS, CardOnDemand
from haps_core.patient.case import Case


@lru_cache(4)
def checks_of(model):
    kept = {}

    def keep(key, make):
        if key not in kept:
            kept[key] = make()
        return kept[key]

    clinic = partial(model._value.clinic_checks, "haps", ALPHAS)
    return CardOnDemand(model.held_out().only, clinic, keep, keep)


def study_case(model, cohort, patient, alpha=0.2):
    return Case(model, cohort.subset([patient]), "haps", alpha, patient, checks=checks_of(model))
