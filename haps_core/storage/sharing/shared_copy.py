"""Putting the copy for sharing together. ``docs/model-file.md`` says what becomes of each part."""

from dataclasses import replace

import numpy as np

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.plausibility import Copula
from haps_core.fitting.fitted_model import FittedModel
from haps_core.storage.sharing import refusals
from haps_core.storage.sharing.knot_times import with_round_knots
from haps_core.storage.sharing.shared_card import shared_card, shared_notes, shared_provenance
from haps_core.storage.sharing.shared_censoring import shared_censoring
from haps_core.storage.sharing.shared_forecasters import shared_forecasters
from haps_core.storage.sharing.shared_levels import shared_knots
from haps_core.storage.sharing.source_study import SourceStudy


def shared_copy(
    fit: FittedModel, train: Cohort, cohort: Cohort, earlier: FittedModel | None = None
) -> FittedModel:
    """``fit`` has its knots and its card, and ``train`` is the part of ``cohort`` that fitted it.

    If it was recalibrated on them, ``earlier`` is the shared copy of the model that it came from.
    """
    fit = with_round_knots(fit, train, earlier)
    study = SourceStudy(fit, train, cohort, earlier.spec.horizon if earlier else np.inf)
    refusals.check_times(study)
    if earlier:
        source = replace(earlier, reach=())
        forecasters = [source.from_knots(m.method, m.tau).forecaster for m in fit.knots]
        cut = {id(each): replace(each, horizon=study.horizon) for each in forecasters}
        forecasters = [cut[id(each)] for each in forecasters]
        notes = [each for each in earlier.notes if each.kind == "rare_columns"]
        made = earlier
    else:
        refusals.check_values(study)
        forecasters, notes = shared_forecasters(study)
        ranges = np.reshape([each.limits for each in study.values], (-1, 2))
        copula = fit.copula and _copula(fit.copula, study)
        made = replace(fit, ranges=ranges, follow_up=study.follow_up, copula=copula)
    settings = fit.spec.settings
    notes = [each for each in notes if each.tau in settings.landmarks]
    return replace(
        made,
        spec=replace(fit.spec, horizon=study.horizon),
        knots=shared_knots(study, forecasters),
        reach=fit.reach,
        censoring=shared_censoring(study),
        notes=(*shared_notes(fit.notes, study), *notes),
        provenance=shared_provenance(fit.provenance, study),
        card=shared_card(study, earlier.card if earlier else None),
    ).at(settings)


def _copula(copula: Copula, study: SourceStudy) -> Copula:
    """Its outer quantiles were the least and greatest values, and its limit one patient's score."""
    pairs = zip(copula.covariates, copula.quantiles.tolist(), strict=True)
    quantiles = np.sort([[study.values[j].bound(each) for each in own] for j, own in pairs])
    return replace(copula, quantiles=quantiles, limit=float(np.ceil(copula.limit)))
