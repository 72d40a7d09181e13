"""A visitor's work as one value: what they said, and nothing that can be worked out from it.

Every class here is frozen, and no mapping in one is ever changed in place.
"""

from collections.abc import Mapping as ByName
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from haps_core.base.cached import cached_property
from haps_core.cohort.examples import EXAMPLES
from haps_core.reading.mapping import Mapping
from haps_core.studies.generators import SIMULATED
from haps_core.studies.presets import PRESETS
from haps_core.studies.study_design import Arm

FIRST_COHORT, UPLOADED = "pbcseq", "upload"
LEVELS = range(50, 100)
REPLICATIONS = range(1, 5001)
# What an upload is for: a cohort under review, patients to score, or a clinic's list.
Purpose = Literal["review", "scored", "clinic"]


@dataclass(frozen=True)
class File:
    """An uploaded file."""

    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class Files:
    """A patient table and all that opens it. Empty options are left to the mapping or the file."""

    main: File
    labs: File | None = None
    mapping: File | None = None
    date_order: str = ""
    decimal: str = ""
    encoding: str = ""
    sheet: str | None = None
    lab_sheet: str | None = None  # "" says that no sheet holds a lab table


@dataclass(frozen=True)
class Upload:
    """Files, and what the user has said of them, starting from their saved mapping."""

    files: Files
    given: Mapping = field(default_factory=Mapping)
    # A model's covariates that go by another name here, each with its column; None if unmeasured.
    columns: tuple[tuple[str, str | None], ...] = ()

    @property
    def name(self) -> str:
        """The file's name, with its sheet if one was chosen."""
        files = self.files
        return f"{files.main.name} ({files.sheet})" if files.sheet else files.main.name

    @property
    def patients(self) -> tuple[File, str | None]:
        """The table of patients, whatever is said of it."""
        return self.files.main, self.files.sheet


@dataclass(frozen=True)
class Example:
    """A built-in cohort. ``given`` holds the meaning of its exits, and its wording."""

    name: str
    given: Mapping = field(default_factory=Mapping)


@dataclass(frozen=True)
class CohortFacts:
    """A cohort to analyse. A text that is None is the one that its data give."""

    data: Upload | Example
    settings: tuple[tuple[str, Any], ...] = ()  # as ``form_settings.choices_in`` gives them
    title: str | None = None
    intended_for: str | None = None

    @property
    def key(self) -> str:
        """Its place among the cohorts on offer."""
        return self.data.name if isinstance(self.data, Example) else UPLOADED

    @property
    def name(self) -> str:
        """The example's title, or the file's name."""
        data = self.data
        return EXAMPLES[data.name].title if isinstance(data, Example) else data.name

    @property
    def patients(self) -> object:
        """A value that is equal for two cohorts only if an id means the same patient in both."""
        data = self.data
        return data.name if isinstance(data, Example) else data.patients

    def saying(self, **options: Any) -> "CohortFacts":
        """With some of the reader's options set."""
        return replace(self, data=replace(self.data, given=replace(self.data.given, **options)))

    @cached_property
    def unworded(self) -> "CohortFacts":
        """Without the texts of the card, which change no number."""
        return CohortFacts(self.saying(event_name=None, origin_name=None).data, self.settings)


@dataclass(frozen=True)
class Fitted:
    """The model of a cohort, under one variant."""

    cohort: CohortFacts
    method: str

    @property
    def name(self) -> str:
        """What results call this model."""
        return f"the model of {self.cohort.name}"


@dataclass(frozen=True)
class Recalibrated:
    """A model whose ranges were adjusted to other patients."""

    source: "ModelFacts"
    patients: Upload

    @property
    def name(self) -> str:
        """What results call this model."""
        return f"{self.source.name}, recalibrated on {self.patients.name}"


ModelFacts = Fitted | File | Recalibrated


def cohort_of(model: ModelFacts | None) -> CohortFacts | None:
    """The cohort that a model was fitted to here; None if it came from a file."""
    if isinstance(model, Recalibrated):
        return cohort_of(model.source)
    return model.cohort if isinstance(model, Fitted) else None


def fitted_to(model: ModelFacts, cohort: CohortFacts) -> ModelFacts:
    """The same model, from other facts about its cohort."""
    if isinstance(model, Recalibrated):
        return replace(model, source=fitted_to(model.source, cohort))
    return replace(model, cohort=cohort) if isinstance(model, Fitted) else model


@dataclass(frozen=True)
class StudyChoices:
    """A study's design. The last four are those of a visitor's own simulation."""

    name: str = next(iter(PRESETS))
    replications: int = 50
    seed: int = 0
    data: str = next(iter(SIMULATED))
    patients: int = Arm.n
    rho: float = Arm.rho
    end: float | None = None


@dataclass(frozen=True)
class Selection:
    """What one tab is looking at. ``Derived.settled`` puts right whatever the cohort lacks."""

    cohort: str = FIRST_COHORT
    level: int = 80
    method: str = ""
    tau: float = 0.0
    patient: Any = None
    new_patient: bool = False
    # The patients and the time unit for which ``patient`` and ``tau`` were chosen.
    chosen_for: tuple[object, object] = field(default=(None, None), repr=False)

    @property
    def alpha(self) -> float:
        """The share of patients that may be missed."""
        return (100 - self.level) / 100


@dataclass(frozen=True)
class Workspace:
    """The facts. Cohorts, fits, cards and figures are functions of them: see ``Derived``."""

    review: Upload | None = None  # analysed only once it is taken into ``cohorts``
    cohorts: ByName[str, CohortFacts] = field(
        default_factory=lambda: {name: CohortFacts(Example(name)) for name in EXAMPLES}
    )
    scored: Upload | None = None
    scoring_model: ModelFacts | None = None  # in place of the chosen cohort's
    score_times: str = ""  # as typed
    clinic: Upload | None = None
    clinic_day: str = ""  # as typed
    calculator_model: ModelFacts | None = None
    study: StudyChoices = StudyChoices()

    def with_cohort(self, facts: CohortFacts) -> "Workspace":
        """With this cohort in place of any earlier one with its key."""
        return replace(self, cohorts={**self.cohorts, facts.key: facts})

    def aligned(self) -> "Workspace":
        """With each chosen model brought up to date with the facts that it was made from.

        A cohort's own model follows it in everything. One that was recalibrated follows only its
        wording, and any correction in how the new patients are read.
        """

        def following(model: Any, in_everything: bool = True) -> Any:
            if isinstance(model, Recalibrated):
                is_open = self.scored and self.scored.patients == model.patients.patients
                patients = self.scored if self.scored and is_open else model.patients
                return Recalibrated(following(model.source, False), patients)
            if isinstance(model, Fitted) and (now := self.cohorts.get(model.cohort.key)):
                is_same = in_everything or now.unworded == model.cohort.unworded
                return replace(model, cohort=now) if is_same else model
            return model

        scoring, calculator = map(following, (self.scoring_model, self.calculator_model))
        return replace(self, scoring_model=scoring, calculator_model=calculator)

    def reverting(self, before: "Workspace", after: "Workspace") -> "Workspace":
        """With each fact that differs between ``before`` and ``after`` as it was before."""
        earlier = {name: fact for name, fact in vars(before).items() if fact != vars(after)[name]}
        cohorts = dict(self.cohorts)
        for key in {*before.cohorts, *after.cohorts}:
            if key not in before.cohorts:
                cohorts.pop(key, None)
            elif before.cohorts[key] != after.cohorts.get(key):
                cohorts[key] = before.cohorts[key]
        return replace(replace(self, **earlier), cohorts=cohorts).aligned()
