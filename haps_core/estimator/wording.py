"""The words of a fitted model that change no number: its card's texts and its labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from haps_core.base.errors import HapsError
from haps_core.base.formatting import MAX_TEXT
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.examples import EXAMPLES
from haps_core.cohort.exit_causes import event_name, origin_name
from haps_core.cohort.provenance import Provenance
from haps_core.fitting.card_data import Card
from haps_core.fitting.fitted_model import FittedModel
from haps_core.notes.note import Note

T = TypeVar("T", Cohort, FittedModel)


@dataclass(frozen=True)
class Wording:
    """What has been worded differently since a model was fitted."""

    texts: Mapping[str, str] = field(default_factory=dict)  # by field of the card
    covariates: tuple[Covariate, ...] = ()
    provenance: Provenance | None = None  # of the cohort that those covariates are from

    def changed(self, card: Card, cohort: Cohort | None, **texts: str | None) -> "Wording":
        """Return this wording with the labels of ``cohort``, and the texts that are not None.

        An example's ``card`` that gets its own title has its own purpose, so it drops the
        example's.
        """
        given = {name: text for name, text in texts.items() if text is not None}
        built_in = [(each.title, each.intended_for) for each in EXAMPLES.values()]
        if "title" in given and (card.title, card.intended_for) in built_in:
            given.setdefault("intended_for", "")
        for name, text in given.items():
            if not isinstance(text, str) or len(text) > MAX_TEXT:
                raise HapsError(
                    f"{name} is {text!r:.60}. Give text of up to {MAX_TEXT:,} characters."
                )
            given[name] = " ".join(text.split())
        if cohort is None:
            return replace(self, texts={**self.texts, **given})
        names = {"event": event_name(cohort), "origin": origin_name(cohort)}
        return Wording({**self.texts, **names, **given}, cohort.covariates, cohort.provenance)

    def of_model(self, fit: FittedModel) -> FittedModel:
        """Return the model in these words."""
        if self.texts:
            fit = replace(fit, card=replace(fit.card, **self.texts))  # type: ignore[arg-type]
        if self.provenance is None:
            return fit
        worded = self.of_patients(fit)
        return replace(worded, notes=tuple(_relabelled(each, fit, worded) for each in fit.notes))

    def of_patients(self, holder: T) -> T:
        """Return a cohort, or a model of it, with these labels and the options that read them."""
        if self.provenance is None:
            return holder
        by_name = {each.name: each for each in self.covariates}
        covariates = tuple(
            replace(by_name.get(own.name, own), levels=own.levels, order=own.order)
            for own in holder.covariates
        )
        # What has been confirmed can change a verdict, so it is no part of the wording.
        options = [pair for pair in self.provenance.options if pair[0] != "confirm"]
        options += [pair for pair in holder.provenance.options if pair[0] == "confirm"]
        provenance = replace(
            holder.provenance, options=tuple(sorted(options)), texts=self.provenance.texts
        )
        return replace(holder, covariates=covariates, provenance=provenance)


def _relabelled(made: Note, before: FittedModel, after: FittedModel) -> Note:
    """Return the note as a fit to the relabelled cohort would word it."""
    if made.kind != "small_groups":
        return made
    j = [each.name for each in before.covariates].index(str(before.spec.settings.calibrate_by))
    words = dict(zip(before.covariates[j].words, after.covariates[j].words, strict=True))
    levels = tuple(words.get(level, level) for level in made["levels"])
    return replace(made, facts=(("covariate", after.covariates[j].short), ("levels", levels)))
