"""The mapping: which column is the id, the exit time, the status and so on.

Each of those roles is called a part.
"""

from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime
from typing import Any

from haps_core.base.errors import HapsError
from haps_core.base.formatting import DAYS_IN, MAX_TEXT
from haps_core.base.option_names import option
from haps_core.reading.dictionary import Dictionary, with_entries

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
LAB_PARTS = ("lab_id", "visit_time", "lab_name", "lab_value")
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
    "competing",
    "blank_as_no",
)
# The options that only give names to things.
TEXTS = {"event_name": "event", "origin_name": "origin"}
INTERNAL = ("guessed", "evidence")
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
    closing_date: str | None = None
    blank_as_no: Names | None = None
    event_name: str | None = None
    origin_name: str | None = None
    dictionary: Dictionary = ()
    competing: Names | None = None
    # No option: the names of those whose values the reader filled in. OUTCOME and PREDICTORS are
    # among them during a review, in which naming a column does not confirm it.
    guessed: Names = ()
    # No option: what decided each guess, with the options that it filled in.
    evidence: tuple[tuple[str, Names], ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for name, choices in (("layout", LAYOUTS), ("time_unit", DAYS_IN), ("convert_to", DAYS_IN)):
            if (value := getattr(self, name)) and value not in choices:
                raise HapsError(f"{option(name)} is '{value}'. Choose from {', '.join(choices)}.")
        for name in TEXTS:
            if not isinstance(text := getattr(self, name) or "", str) or len(text) > MAX_TEXT:
                raise HapsError(
                    f"{option(name)} is {text!r:.60}. Give text of up to {MAX_TEXT:,} characters."
                )

    @classmethod
    def of(cls, **options: Any) -> "Mapping":
        """From keyword arguments, in which a list may also be a single value."""
        known = {each.name for each in fields(cls)} - {*INTERNAL} | {"labels", "units"}
        for name in options.keys() - known:
            raise HapsError(f"There is no option '{name}'. Choose from {', '.join(sorted(known))}.")
        if isinstance(options.get("confirm"), bool):
            options["confirm"] = "all" if options["confirm"] else None
        for name in LISTS:
            if (value := options.get(name)) is not None:
                single = isinstance(value, str) or not hasattr(value, "__iter__")
                options[name] = tuple(dict.fromkeys(map(str, [value] if single else value)))
        options["layout"] = options.get("layout") or None  # Every file has one, to be guessed.
        if options.get("outcome_type") is not None:
            options["outcome_type"] = str(options["outcome_type"])
        if options.get("closing_date"):
            options["closing_date"] = _day(options["closing_date"])
        dictionary: Dictionary = ()
        for name, only in (("dictionary", ""), ("labels", "label"), ("units", "unit")):
            if (said := options.pop(name, None)) is not None:
                dictionary = with_entries(dictionary, said, only)
        return cls(**options, dictionary=dictionary)

    @property
    def parts(self) -> Names:
        """The parts that columns can play in this layout."""
        layout = self.layout or "patients"
        with_labs = layout == "intervals" and self.lab_id is not None
        return NEEDED[layout] + OPTIONAL[layout] + LAB_PARTS * with_labs

    @property
    def has_outcome(self) -> bool:
        """False for living patients who are only to be scored."""
        return bool(self.status or self.event_time)

    @property
    def ends_at_last_visit(self) -> bool:
        """Whether the visits' own times give the exit."""
        return (
            self.layout == "visits" and bool(self.exit_time) and self.exit_time == self.visit_time
        )

    @property
    def texts(self) -> dict[str, str]:
        """What the event and the origin are called, where that is said."""
        said = {text: " ".join((getattr(self, name) or "").split()) for name, text in TEXTS.items()}
        return {name: text for name, text in said.items() if text}

    def filled(self, because: str, /, **guesses: Any) -> "Mapping":
        """With the options that are still open set to these guesses, made for this reason."""
        new = {k: v for k, v in guesses.items() if getattr(self, k) is None and v is not None}
        if not new:
            return self
        # A guess that was taken back and made afresh keeps only its latest reason.
        earlier = ((why, tuple(n for n in names if n not in new)) for why, names in self.evidence)
        evidence = (*earlier, (because, tuple(new)))
        return replace(self, **new, guessed=(*self.guessed, *new), evidence=evidence)

    def chosen(self, name: str) -> bool:
        """Whether the user set this option."""
        return getattr(self, name) is not None and name not in self.guessed

    def in_labs(self, part: str) -> bool:
        """Whether a part's column is in the lab table."""
        return self.layout in ("labs", "intervals") and part in LAB_PARTS

    def given(self) -> dict[str, Any]:
        """The options that are set, as arguments that would give this mapping again."""
        own = {
            k: v for k, v in vars(self).items() if k not in INTERNAL and v != getattr(Mapping, k)
        }
        said = {each.column: each.said() for each in self.dictionary}
        return own | ({"dictionary": said} if said else {})


def _day(given: object) -> str:
    if isinstance(given, date):
        given = (given.date() if isinstance(given, datetime) else given).isoformat()
    try:
        return date.fromisoformat(str(given).strip()).isoformat()
    except ValueError:
        raise HapsError(
            f"{option('closing_date')} is {given!r:.60}. Write year-month-day, as 2018-12-31."
        ) from None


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
