"""The changes that a visitor can make to their workspace, and the undoing of them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from haps_core.app import cohort_overview, form_settings, mapping_draft
from haps_core.app.derived import Derived, silently
from haps_core.app.form_settings import Options
from haps_core.app.opened_tables import saved_in
from haps_core.app.workspace import (
    FIRST_COHORT,
    UPLOADED,
    CohortFacts,
    File,
    Files,
    ModelFacts,
    Purpose,
    Recalibrated,
    Selection,
    StudyChoices,
    Upload,
    Workspace,
)
from haps_core.base.errors import HapsError
from haps_core.base.formatting import MAX_TEXT, joined
from haps_core.fitting.splitting import Progress
from haps_core.reading.mapping import TEXTS, Mapping
from haps_core.studies.job import Jobs

MAX_UNDO = 10


@dataclass(frozen=True, eq=False)
class Discard:
    """A change that cost something, with the words that announce it."""

    words: str
    before: Workspace
    after: Workspace
    undid: "Discard | None" = None  # the change that this one took back


class Visitor:
    """One visitor's workspace, which all their tabs share, with what is derived from it.

    A change replaces the workspace whole, or raises ``HapsError`` and leaves it as it was. One that
    discards anything gives a ``Discard``, which is also kept to be undone.
    """

    def __init__(self, derived: Derived | None = None) -> None:
        self.workspace, self.derived, self.jobs = Workspace(), derived or Derived(), Jobs()
        self.discards: tuple[Discard, ...] = ()
        self.selections: dict[str, Selection] = {}  # the latest for each cohort, in order of use
        self.open_tabs: dict[str, str] = {}  # by row of tabs
        self.addresses: list[dict[str, str]] = []  # the link that each tab last showed
        self._lock = threading.Lock()

    def settled(self, selection: Selection) -> Selection:
        """A tab's selection, as far as it still suits the workspace."""
        cohorts = self.workspace.cohorts
        return self.derived.settled(cohorts.get(selection.cohort, cohorts[FIRST_COHORT]), selection)

    def select(self, selection: Selection) -> Selection:
        """The same, which is remembered for a reload."""
        selection = self.settled(selection)
        others = {key: kept for key, kept in self.selections.items() if key != selection.cohort}
        self.selections = others | {selection.cohort: selection}
        return selection

    def last_selection(self, cohort: str | None = None) -> Selection:
        """Where the visitor last was: in this cohort, or else in any."""
        latest = next(reversed(self.selections.values()), Selection())
        if cohort is None or cohort not in self.workspace.cohorts:
            return latest
        return self.selections.get(cohort, replace(latest, cohort=cohort))

    def open_file(self, purpose: Purpose, main: File | None) -> Discard | None:
        """Replace or close a patient table. All that came with the last one goes with it.

        The file of the cohort in use opens with its own review.
        """
        upload = Upload(Files(main)) if main else None
        used = self.workspace.cohorts.get(UPLOADED)
        if purpose == "review" and used and isinstance(used.data, Upload):
            upload = used.data if used.data.files.main == main else upload
        if (old := self._upload(purpose)) and old.files.main == main:
            return None
        words = ""
        if old:
            files = old.files
            beside = [file.name for file in (files.labs, files.mapping) if file]
            beside += ["your answers about it"] * _has_answers(old)
            words = f"Closed {files.main.name}{f', with {joined(beside)}' if beside else ''}."
        return self._commit({purpose: upload}, words)

    def change_files(self, purpose: Purpose, shown: Files, **changes: Any) -> Discard | None:
        """Change the lab table, the saved mapping, a sheet or a reading option."""
        old = self._still_open(purpose, shown)
        files = replace(old.files, **changes)
        sheets = self.derived.tables.sheets(old.files) if "sheet" in changes else {}
        in_use = {name: sheet for name, (_, sheet) in sheets.items()}
        if in_use.get("sheet") not in (None, files.sheet):  # These are other patients.
            files = replace(files, labs=None, mapping=None, lab_sheet="")
        beside = (old.files.labs, files.labs), (old.files.mapping, files.mapping)
        words = [f"Closed {was.name}." for was, now in beside if was and was != now]
        if in_use.get("lab_sheet") and files.lab_sheet == "":
            words.append(f"The sheet {in_use['lab_sheet']} is no longer the lab table.")
        if files.mapping != old.files.mapping or files.sheet != old.files.sheet:
            new = Upload(files, saved_in(files)[0])
            words += ["Your answers about the file were cleared."] * _has_answers(old)
        else:
            new = replace(old, files=files)
            if changes.keys() & {"labs", "lab_sheet"}:
                new = self._with_other_labs(new, purpose)
            words.append(mapping_draft.dropped_words(old.given, new.given))
        return self._commit({purpose: new}, *words)

    def _with_other_labs(self, upload: Upload, purpose: Purpose) -> Upload:
        """With as much of what was said as still reads."""
        has_labs = bool(upload.files.labs or upload.files.lab_sheet)
        options = mapping_draft.for_other_labs(upload.given, has_labs)
        versions = [replace(upload, given=given) for given in options]
        if purpose != "review" or len(versions) == 1:
            return versions[0]
        return next(filter(self._is_readable, versions), versions[0])

    def _is_readable(self, upload: Upload) -> bool:
        try:
            return not isinstance(self.derived.draft(upload).outcome, HapsError)
        except HapsError:
            return False

    def answer(
        self, purpose: Purpose, shown: Files, edit: Callable[[Upload], Upload], asked: str = ""
    ) -> Discard | None:
        """Say something else of the files. ``asked`` names the option, if it can outdate others."""
        new = edit(old := self._still_open(purpose, shown))
        words = mapping_draft.dropped_words(old.given, new.given, asked) if asked else ""
        return self._commit({purpose: new}, words)

    def restart_review(self, shown: Files) -> Discard | None:
        """Take back all that was said of the files under review."""
        old = self._still_open("review", shown)
        words = f"Your answers about {old.files.main.name} were cleared."
        return self._commit({"review": Upload(old.files, saved_in(old.files)[0])}, words)

    def use_review(self, shown: Files) -> Discard | None:
        """Analyse the cohort under review from now on."""
        new = CohortFacts(review := self._still_open("review", shown))
        self.derived.source(new)
        if (old := self.workspace.cohorts.get(UPLOADED)) is None:
            return self._commit(new)
        if old.patients == new.patients:
            lost = mapping_draft.dropped(old.data.given, review.given)
            if isinstance(old.data, Upload) and old.data.files.labs and not review.files.labs:
                lost.append("its lab table")
            words = f"The cohort no longer has: {joined(lost)}." if lost else ""
            return self._replace_cohort(old, replace(old, data=review), words)
        earlier = "the earlier file of that name" if new.name == old.name else old.name
        words = f"{new.name} has replaced {earlier}{_texts_lost(old)}."
        return self._replace_cohort(old, replace(new, settings=old.settings), words)

    def revise(self, key: str, given: Mapping, asked: str = "") -> Discard | None:
        """Say something else of a cohort in use. Its review, if that is still open, follows."""
        old = self._cohort(key)
        new = replace(old, data=replace(old.data, given=given))
        words = mapping_draft.dropped_words(old.data.given, given, asked) if asked else ""
        review = self.workspace.review
        if review and review.patients == old.patients:
            review = replace(
                review, given=mapping_draft.merged(old.data.given, given, review.given)
            )
        return self._replace_cohort(old, new, words, review=review)

    def revise_upload(
        self, shown: Files, edit: Callable[[Upload], Upload], asked: str = ""
    ) -> Discard | None:
        """The same for the uploaded cohort, unless another tab has replaced it."""
        upload = self._cohort(UPLOADED).data
        if not isinstance(upload, Upload) or upload.files.main != shown.main:
            raise HapsError(f"{shown.main.name} was closed in another tab, so nothing was changed.")
        return self.revise(UPLOADED, edit(upload).given, asked)

    def mean_exit(self, key: str, cause: str, meaning: str) -> Discard | None:
        """Make one cause of exit the event, a competing event or censoring."""
        facts = self._cohort(key)
        cohort = self.derived.source(facts).cohort
        given = cohort_overview.with_meaning(facts.data.given, cohort, cause, meaning)
        return self.revise(key, given, "competing")

    def word(self, key: str, name: str, text: str) -> Discard | None:
        """Write one of the card's four texts."""
        facts, options = self._cohort(key), {text: option for option, text in TEXTS.items()}
        if name in options:
            said = facts.saying(**{options[name]: text[:MAX_TEXT] or None})
            return self.revise(key, said.data.given)
        return self._commit(replace(facts, **{name: text[:MAX_TEXT]}))  # type: ignore[arg-type]

    def fit(self, key: str, options: Options, progress: Progress = silently) -> Discard | None:
        """Take these settings, if they can be fitted."""
        settings = self._with_options(self._cohort(key), options).settings
        self.derived.analysis(replace(self._cohort(key), settings=settings), progress)
        return self._commit(replace(self._cohort(key), settings=settings))

    def reset_settings(self, key: str) -> Discard | None:
        """Return to the default settings."""
        old = self._cohort(key)
        words = f"The settings for {old.name} are the default ones again."
        return self._commit(replace(old, settings=()), words)

    def follow_link(
        self, linked: CohortFacts, options: Options, announce: bool = True
    ) -> Discard | None:
        """Take a link's exits and settings for a cohort."""
        old, new = self._cohort(linked.key), self._with_options(linked, options)
        source, was = self.derived.source(new), self.derived.source(old)
        if source.plain is was.plain and options == self.derived.options(old):
            return None
        had_choices = old.settings or old.data != Workspace().cohorts.get(old.key, old).data
        words = f"The link has replaced your settings for {old.name}."
        return self._commit(new, words if announce and had_choices else "")

    def use_model(self, place: str, model: ModelFacts | None) -> Discard | None:
        """Choose the ``scoring_model`` or the ``calculator_model``; None closes it."""
        if isinstance(model, File):
            try:
                self.derived.model(model)
            except HapsError as error:
                raise HapsError(f"{model.name} was not opened. {error}") from None
        closed = (f"Closed {name}." for name in _lost_model(getattr(self.workspace, place), model))
        return self._commit({place: model}, *closed)

    def score_as_clinic(self, model: ModelFacts) -> Discard | None:
        """Open the scored file as the calculator's clinic list, under this model."""
        old = self.workspace
        closed = [old.clinic.files.main.name] if old.clinic and old.clinic != old.scored else []
        closed += _lost_model(old.calculator_model, model)
        words = f"Closed {joined(closed)} in the calculator." if closed else ""
        return self._commit({"clinic": old.scored, "calculator_model": model}, words)

    def type_in(self, place: str, text: str) -> Discard | None:
        """Give the ``score_times`` or the ``clinic_day``."""
        return self._commit({place: text})

    def design_study(self, by_link: bool = False, **changes: Any) -> Discard | None:
        """Change the study's design. Finished replications stay with the design that they ran."""
        old = self.workspace.study
        words = "The link has replaced your study's design." * (by_link and old != StudyChoices())
        return self._commit({"study": replace(old, **changes)}, words)

    def undo(self, discard: Discard) -> Discard | None:
        """Put back what a change replaced. Later changes to other facts stay."""
        if discard not in self.discards:
            return None
        with self._lock:
            before = self.workspace
            self.workspace = before.reverting(discard.before, discard.after)
            words = discard.undid.words if discard.undid else f"Undone: {discard.words}"
            if before.reverting(discard.after, discard.before) != before:
                words += " What you had changed there since went with it."
            self.discards = tuple(kept for kept in self.discards if kept is not discard)
            undid = None if discard.undid else discard
            return self._keep(Discard(words, before, self.workspace, undid))

    def _upload(self, purpose: Purpose) -> Upload | None:
        upload: Upload | None = getattr(self.workspace, purpose)
        return upload

    def _still_open(self, purpose: Purpose, shown: Files) -> Upload:
        if (upload := self._upload(purpose)) is None or upload.files.main != shown.main:
            raise HapsError(f"{shown.main.name} was closed in another tab, so nothing was changed.")
        return upload

    def _cohort(self, key: str) -> CohortFacts:
        if key not in self.workspace.cohorts:
            raise HapsError("That cohort was closed in another tab, so nothing was changed.")
        return self.workspace.cohorts[key]

    def _with_options(self, facts: CohortFacts, options: Options) -> CohortFacts:
        choices = form_settings.choices_in(
            self.derived.source(facts), options, dict(facts.settings)
        )
        return replace(facts, settings=tuple(sorted(choices.items())))

    def _replace_cohort(
        self, old: CohortFacts, new: CohortFacts, words: str = "", **facts: Any
    ) -> Discard | None:
        """The settings are kept where they still apply."""
        try:
            source = self.derived.source(new)
        except HapsError as error:
            raise HapsError(f"The cohort is unchanged. {error}") from None
        is_same = old.patients == new.patients
        same_times = is_same and old.data.given.convert_to == new.data.given.convert_to
        kept = form_settings.still_applying(source, dict(old.settings), is_same, same_times)
        lost = form_settings.labels(name for name, value in old.settings if kept.get(name) != value)
        reset = f"These settings no longer apply, and were reset: {lost}." if lost else ""
        new = replace(new, settings=tuple(sorted(kept.items())))
        return self._commit(new, words, reset, **facts)

    def _commit(
        self, new: CohortFacts | dict[str, Any], *words: str, **facts: Any
    ) -> Discard | None:
        """Take a cohort or other facts. Any ``words`` say what that discards."""
        with self._lock:
            before = self.workspace
            after = replace(before, **new) if isinstance(new, dict) else before.with_cohort(new)
            self.workspace = after = replace(after, **facts).aligned()
            if after == before or not any(words):
                return None
            return self._keep(Discard(" ".join(filter(None, words)), before, after))

    def _keep(self, discard: Discard) -> Discard:
        self.discards = (*self.discards, discard)[-MAX_UNDO:]
        return discard


def _has_answers(upload: Upload) -> bool:
    return upload != Upload(upload.files, saved_in(upload.files)[0])


def _lost_model(old: ModelFacts | None, new: ModelFacts | None) -> list[str]:
    """The old model's name, unless it is a cohort's own or lives on in the new one."""
    is_kept = old in (new, getattr(new, "source", None))
    return [old.name] if isinstance(old, File | Recalibrated) and not is_kept else []


def _texts_lost(facts: CohortFacts) -> str:
    return ", and its card's texts" if (facts.title, facts.intended_for) != (None, None) else ""
