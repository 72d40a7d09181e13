"""Making a model ready for someone who does not have its patients."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import product

from haps_core.cohort.cohort import Cohort
from haps_core.cohort.exit_causes import event_name, origin_name
from haps_core.conformal.landmark_model import LandmarkModel
from haps_core.diagnostics.card_facts import ALPHAS, study_facts, with_checks
from haps_core.diagnostics.clinic_checks import ClinicChecks
from haps_core.diagnostics.holdout import Holdout
from haps_core.fitting.card_data import Card
from haps_core.fitting.fitted_model import FittedModel
from haps_core.fitting.recalibration import recalibration
from haps_core.fitting.settings import main_method
from haps_core.fitting.splitting import Progress
from haps_core.notes.reading_notes import READING
from haps_core.version import __version__


def new_card(cohort: Cohort) -> Card:
    """What is known as soon as a model is fitted."""
    texts = cohort.provenance.texts
    return Card(
        title=texts.get("title", ""),
        intended_for=texts.get("intended_for", ""),
        event=event_name(cohort),
        origin=origin_name(cohort),
        date=date.today().isoformat(),
        version=__version__,
        study=study_facts(cohort),
    )


def checked(fit: FittedModel, holdout: Holdout | None) -> FittedModel:
    """With the held-out figures on its card, if it has patients to hold out."""
    if holdout is None or holdout.cohort is None or fit.card.ranges:
        return fit
    evaluation = holdout.evaluation(fit.spec.settings, None)
    card, settings = with_checks(fit.card, evaluation, fit.clock), fit.spec.settings
    # Other models promise nothing under gaps, and would have many more to fit for these checks.
    if settings.models_markers:
        clinic = ClinicChecks.of(fit, holdout, main_method(settings.methods), ALPHAS).all()
        card = replace(card, clinic=tuple(clinic))
    return replace(fit, card=card)


def with_knots(fit: FittedModel, holdout: Holdout | None, progress: Progress | None) -> FittedModel:
    """With the models that let it answer at any τ from its first landmark to its last."""
    if fit.is_loaded or holdout is None:
        return fit
    splitting, settings = holdout.splitting, fit.spec.settings
    steps = list(product(fit.knot_times(splitting.final.train), settings.methods))
    knots = []
    for done, (tau, method) in enumerate(steps):
        if progress:
            progress(done / len(steps), f"Preparing for patients at τ = {tau:.3g}")
        knots.append(splitting.landmark_model(method, tau, settings.sets))
    return replace(fit, knots=tuple(knots), reach=_reach(fit.span, knots))


def _reach(span: tuple[float, float], knots: Sequence[LandmarkModel]) -> tuple[float, ...]:
    ends = knots[0].tau, knots[-1].tau
    within = max(span[0], ends[0]), min(span[1], ends[1])
    return () if within == ends or within[0] > within[1] else within


def recalibrated(source: FittedModel, cohort: Cohort) -> tuple[FittedModel, Holdout]:
    """``source`` must have its knots. The holdout judges each fold at the others' levels."""
    splitting, times, notes = recalibration(source, cohort)
    spec = splitting.final.spec
    steps = product(times, spec.settings.methods)
    knots = tuple(
        splitting.landmark_model(method, tau, spec.settings.sets) for tau, method in steps
    )
    doubts = tuple(dict.fromkeys([*source.provenance.doubts, *cohort.provenance.doubts]))
    provenance = replace(
        cohort.provenance if cohort.provenance.options else source.provenance, doubts=doubts
    )
    own = (each for each in splitting.notes if each.tau in (None, *spec.settings.landmarks))
    earlier = (each for each in source.notes if each.kind in READING)
    card = replace(
        source.card,
        date=date.today().isoformat(),
        version=__version__,
        recalibrated_on=study_facts(cohort),
        ranges=(),
        chances=(),
        clinic=(),
    )
    fit = replace(
        source,
        spec=spec,
        censoring=splitting.final.censoring(),
        provenance=provenance,
        card=card,
        notes=list(dict.fromkeys([*earlier, *doubts, *notes, *own])),
        knots=knots,
        reach=_reach(source.span, knots),
    )
    return fit.at(spec.settings), Holdout(splitting, replace(cohort, provenance=provenance))
