"""Cohorts, settings, models and readings as functions of a workspace's facts, cached by them."""

import io
from dataclasses import replace

from haps_core.app import form_settings
from haps_core.app.analysis import Analysis
from haps_core.app.form_settings import Options
from haps_core.app.mapping_draft import MappingDraft
from haps_core.app.opened_tables import Opened, Run, TableReader
from haps_core.app.source import Source, example_source
from haps_core.app.view import View
from haps_core.app.workspace import (
    CohortFacts,
    Example,
    File,
    Fitted,
    ModelFacts,
    Selection,
    Upload,
    cohort_of,
    fitted_to,
)
from haps_core.base.lru_cache import Recent
from haps_core.cohort.exit_causes import event_name, origin_name
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator.haps import Haps
from haps_core.fitting.splitting import Progress
from haps_core.reading.model_input import read_for
from haps_core.reading.reading import Reading

SHARED_FITS = Recent(8)  # by example and settings


def silently(share: float, step: str) -> None:
    """Report no progress."""


def unworded(model: ModelFacts) -> ModelFacts:
    """The model without its card's texts, on which none of its numbers depends."""
    cohort = cohort_of(model)
    return fitted_to(model, cohort.unworded) if cohort else model


class Derived:
    """One visitor's caches. Emptying them changes no result."""

    def __init__(self, run: Run = lambda doing, make: make()) -> None:
        self.tables, self._run = TableReader(run), run
        self.results, self.comparisons = Recent(12), Recent(8)
        self._drafts, self._sources = Recent(8), Recent(8)
        self._analyses, self._models = Recent(3), Recent(10)

    def opened(self, upload: Upload) -> Opened:
        """An upload's tables, in which each of a model's covariates has its own name."""
        opened = self.tables.opened(upload.files)
        for name, column in upload.columns:
            opened = replace(opened, table=opened.table.with_copy(name, column))
        return opened

    def draft(self, upload: Upload) -> MappingDraft:
        """What the reader makes of an upload. A change of its wording is not read again."""
        plain = replace(upload, given=replace(upload.given, event_name=None, origin_name=None))
        unworded = None if plain == upload else self.draft(plain)
        return self._drafts.get(
            upload, lambda: MappingDraft(self.opened(upload), upload.given, unworded)
        )

    def source(self, facts: CohortFacts) -> Source:
        """The cohort."""
        data, plain = facts.data, facts.unworded.data

        def make() -> Source:
            if data != plain:
                return self.source(facts.unworded).worded(data.given)
            if isinstance(data, Example):
                return example_source(data.name, data.given)
            return self.draft(data).source

        # The unworded source stays for as long as the worded one is in use, and its fits with it.
        if data != plain:
            self.source(facts.unworded)
        return self._sources.get(data, make)

    def options(self, facts: CohortFacts) -> Options:
        """Every setting of the cohort's model."""
        return form_settings.with_choices(self.source(facts), dict(facts.settings))

    def last_time(self, facts: CohortFacts) -> float:
        """The time before which τ must come."""
        scale, horizon = self.source(facts).clock.scale, self.options(facts)["horizon"]
        return float(scale if horizon == "auto" else min(horizon, scale))

    def settled(self, facts: CohortFacts, selection: Selection) -> Selection:
        """The selection with a variant, a τ and a patient that suit this cohort."""
        options, source = self.options(facts), self.source(facts)
        methods, landmarks = options["methods"], options["landmarks"]
        chosen_for = facts.patients, facts.data.given.convert_to
        same_patients = selection.chosen_for[0] == facts.patients
        tau, patient = selection.tau, selection.patient
        if selection.chosen_for != chosen_for or not self.allows(facts, tau):
            tau = landmarks[min(3, len(landmarks) // 2)]
        ids = source.plain.results.get("id set", lambda: frozenset(source.cohort.ids.tolist()))
        return replace(
            selection,
            cohort=facts.key,
            method=selection.method if selection.method in methods else methods[0],
            tau=tau,
            patient=patient if same_patients and patient in ids else source.patient,
            new_patient=same_patients and selection.new_patient,
            chosen_for=chosen_for,
        )

    def allows(self, facts: CohortFacts, tau: float) -> bool:
        """Whether the cohort's model can be asked about this τ."""
        return 0 <= tau < self.last_time(facts) or tau in self.options(facts)["landmarks"]

    def analysis(self, facts: CohortFacts, progress: Progress = silently) -> Analysis:
        """The cohort's fit, which knows nothing of its wording."""
        source, options = self.source(facts).plain, self.options(facts)
        fits = SHARED_FITS if source.origin.example else self._analyses
        return fits.get(self._fit_key(facts), lambda: Analysis(source, options, progress))

    def view(self, facts: CohortFacts, chosen: Selection, progress: Progress = silently) -> View:
        """The fit at a tab's τ, α and variant, in the cohort's wording."""
        analysis, tau = self.analysis(facts, progress), float(chosen.tau)
        worded = analysis, self.source(facts), self.texts(facts)
        at_tau = analysis.at(tau, progress)
        return View(*worded, *at_tau, tau, chosen.alpha, chosen.method, self._run)

    def analysis_if_fitted(self, facts: CohortFacts) -> Analysis | None:
        """The fit, unless it would have to be fitted."""
        return (SHARED_FITS.items | self._analyses.items).get(self._fit_key(facts))

    def _fit_key(self, facts: CohortFacts) -> tuple[object, ...]:
        return self.source(facts).plain, *sorted(self.options(facts).items())

    def texts(self, facts: CohortFacts) -> dict[str, str]:
        """The four texts of the card of the cohort's models."""
        cohort = self.source(facts).cohort
        said = {"title": facts.title, "intended_for": facts.intended_for}
        own = cohort.provenance.texts
        texts = {name: own.get(name, "") if text is None else text for name, text in said.items()}
        return texts | {"event": event_name(cohort), "origin": origin_name(cohort)}

    def model(self, facts: ModelFacts, progress: Progress = silently) -> Haps:
        """A fitted, loaded or recalibrated model."""

        def make() -> Haps:
            if (cohort := cohort_of(facts)) and cohort != cohort.unworded:
                return self.model(unworded(facts), progress)._worded(**self.texts(cohort))
            if isinstance(facts, File):
                return Haps.load(io.BytesIO(facts.content))
            if isinstance(facts, Fitted):
                return self.analysis(facts.cohort, progress).variant(facts.method, progress)
            patients = self.reading(facts.source, facts.patients, progress).cohort
            return self.model(facts.source, progress).recalibrate(patients, progress=progress)

        return self._models.get(facts, make)

    def exported(
        self, facts: ModelFacts, progress: Progress = silently, *, for_sharing: bool = False
    ) -> Haps:
        """The same model as it would be loaded from its file."""

        def make() -> Haps:
            if (cohort := cohort_of(facts)) and cohort != cohort.unworded:
                plain = self.exported(unworded(facts), progress, for_sharing=for_sharing)
                return plain._worded(**self.texts(cohort))
            return self.model(facts, progress)._export(for_sharing=for_sharing, progress=progress)

        return self._models.get((facts, for_sharing), make)

    def reading(self, facts: ModelFacts, upload: Upload, progress: Progress = silently) -> Reading:
        """Patients to score or validate, in that model's names and units."""

        def read() -> Reading:
            opened, fit = self.opened(upload), self.model(facts, progress).fitted
            return read_for(fit, opened.table, opened.labs, upload.given)

        return self.results.get(("reading", unworded(facts), upload), read)

    def evaluation(self, facts: ModelFacts, upload: Upload, progress: Progress) -> Evaluation:
        """The model's coverage on these patients, held out if it was recalibrated on them."""

        def evaluate() -> Evaluation:
            model = self.model(facts, progress)
            if getattr(facts, "patients", None) == upload:
                return model.held_out(progress=progress)
            return model.evaluate(self.reading(facts, upload).cohort)

        return self.results.get(("evaluation", unworded(facts), upload), evaluate)
