"""Which column plays which part."""

from dataclasses import dataclass, fields, replace
from typing import Any

from haps_core.base.errors import HapsError
from haps_core.base.options import option
from haps_core.base.text import DAYS_IN

LAYOUTS = {
    "intervals": "Start–stop rows",
    "visits": "A row a visit",
    "events": "A row a patient and event type",
    "patients": "A row a patient",
    "labs": "A patient table and a lab table",
}
# The parts that each layout needs, and those that it may have.
NEEDED = {
    "intervals": ("id", "start", "stop", "status"),
    "visits": ("id", "visit_time", "exit_time", "status"),
    "events": ("id", "event_type", "exit_time", "status"),
    "patients": ("exit_time", "status"),
    "labs": ("id", "exit_time", "status", "lab_id", "visit_time"),
}
OPTIONAL = {
    "intervals": ("origin",),
    "visits": ("event_time", "origin", "entry"),
    "events": ("origin", "entry"),
    "patients": ("id", "event_time", "origin", "entry", "event_type"),
    "labs": ("event_time", "origin", "entry", "event_type", "lab_name", "lab_value"),
}
OUTCOME_PARTS = ("exit_time", "event_time", "status", "stop")
LISTS = (
    "event_value",
    "intermediate",
    "covariates",
    "log",
    "categories",
    "wide",
    "wide_times",
    "confirm",
    "other_exits",
    "event_causes",
)
AFTER = "after_"
Names = tuple[str, ...]


@dataclass(frozen=True)
class Mapping:
    """The options of :func:`haps_core.read_cohort`. None is to be guessed; "" or () is none."""

    layout: str | None = None
    id: str | None = None
    start: str | None = None
    stop: str | None = None
    visit_time: str | None = None
    exit_time: str | None = None
    status: str | None = None
    event_value: Names | None = None
    origin: str | None = None
    event_type: str | None = None
    outcome_type: str | None = None
    intermediate: Names | None = None
    lab_id: str | None = None
    lab_name: str | None = None
    lab_value: str | None = None
    covariates: Names | None = None
    log: Names | None = None
    categories: Names | None = None
    time_unit: str | None = None
    convert_to: str | None = None
    before_entry: bool = True
    event_time: str | None = None
    wide: Names | None = None
    wide_times: Names | None = None
    study_days: bool | None = None
    drop_incomplete: bool = False
    confirm: Names | None = None
    entry: str | None = None
    other_exits: Names | None = None
    event_causes: Names | None = None
    # No option: the names of those whose values the reader filled in.
    guessed: Names = ()

    def __post_init__(self) -> None:
        for name, choices in (("layout", LAYOUTS), ("time_unit", DAYS_IN), ("convert_to", DAYS_IN)):
            if (value := getattr(self, name)) and value not in choices:
                raise HapsError(f"{option(name)} is '{value}'. Choose from {', '.join(choices)}.")

    @classmethod
    def of(cls, **options: Any) -> "Mapping":
        """From keyword arguments, in which a list may also be a single value."""
        known = {field.name for field in fields(cls)} - {"guessed"}
        for name in options.keys() - known:
            raise HapsError(f"There is no option '{name}'. Choose from {', '.join(sorted(known))}.")
        if isinstance(options.get("confirm"), bool):
            options["confirm"] = "all" if options["confirm"] else None
        for name in LISTS:
            if (value := options.get(name)) is not None:
                single = isinstance(value, str) or not hasattr(value, "__iter__")
                options[name] = tuple(dict.fromkeys(map(str, [value] if single else value)))
        if options.get("outcome_type") is not None:
            options["outcome_type"] = str(options["outcome_type"])
        return cls(**options)

    @property
    def parts(self) -> Names:
        """The parts that columns can play in this layout."""
        layout = self.layout or "patients"
        return NEEDED[layout] + OPTIONAL[layout]

    @property
    def has_outcome(self) -> bool:
        """False for living patients who are only to be scored."""
        return bool(self.status or self.event_time)

    def filled(self, **guesses: Any) -> "Mapping":
        """With the options that are still open set to these guesses."""
        new = {k: v for k, v in guesses.items() if getattr(self, k) is None and v is not None}
        return replace(self, **new, guessed=(*self.guessed, *new))

    def chosen(self, name: str) -> bool:
        """Whether the user set this option."""
        return getattr(self, name) is not None and name not in self.guessed

    def in_labs(self, part: str) -> bool:
        """Whether a part's column is in the lab table."""
        return self.layout == "labs" and part.startswith(("lab_", "visit_"))

    def given(self) -> dict[str, Any]:
        """The options that are set, as arguments that would give this mapping again."""
        options = vars(self).items()
        return {k: v for k, v in options if v != getattr(Mapping, k) and k != "guessed"}


@dataclass(frozen=True)
class Intermediate:
    """An event on the way, typed as ``time``, ``time:status`` or ``name=time:status``.

    It becomes a covariate that switches on at its time. With no status, a blank time is never.
    """

    name: str
    time: str
    status: str

    @classmethod
    def parse(cls, typed: str) -> "Intermediate":
        """From its typed form."""
        name, _, columns = typed.rpartition("=")
        time, _, status = columns.partition(":")
        return cls(name or f"{AFTER}{time}", time, status)
