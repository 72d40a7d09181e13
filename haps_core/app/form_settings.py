"""The model's settings as the app holds them: its defaults, its controls, and their text in a link.

``options`` are always the arguments of ``make_model``, with a value for every setting. A workspace
keeps only the ``choices`` that differ from the cohort's defaults; of covariates, those left out.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from haps_core.app.source import Source
from haps_core.base.formatting import listed
from haps_core.cohort.cohort import Cohort
from haps_core.conformal.mondrian_groups import RISK
from haps_core.estimator.haps import make_model
from haps_core.fitting import setting_kinds as kinds
from haps_core.fitting import settings
from haps_core.fitting.competing_exits import allowed_methods
from haps_core.fitting.settings import DECLARED
from haps_core.models.optional_packages import requirement_of

Options = dict[str, Any]
DEFAULTS: Options = settings.DEFAULTS | settings.RECOMMENDED | {"methods": ("haps", "haps-dr")}
MAX_INTEGER = 2**53 - 1  # the most that a browser's number field holds
# The kinds whose values are one cohort's own times, covariates or exits.
COHORT_BOUND = (kinds.Landmarks, kinds.Horizon, kinds.CovariateNames, kinds.CauseNames)


def with_choices(source: Source, choices: Options) -> Options:
    """The cohort's default settings, under the user's choices."""
    cohort = source.cohort
    options = DEFAULTS | {
        "landmarks": source.landmarks,
        "competing": cohort.competing,
        "population": "followed" if cohort.enters_late else "alive",
    }
    options |= choices
    for name in _of_kind(kinds.CovariateNames):
        left_out = choices.get(name, ())
        options[name] = tuple(c.name for c in cohort.covariates if c.source not in left_out)
    return options


def choices_in(source: Source, options: Options, earlier: Options) -> Options:
    """The inverse. A column that was left out stays so, even while the cohort lacks it."""
    usual, columns = with_choices(source, {}), {c.name: c.source for c in source.cohort.covariates}
    choices = {name: value for name, value in options.items() if value != usual[name]}
    for name in _of_kind(kinds.CovariateNames):
        left_out = set(earlier.get(name, ())) - set(columns.values())
        left_out |= {column for own, column in columns.items() if own not in options[name]}
        choices.pop(name, None)
        choices |= {name: tuple(sorted(left_out))} if left_out else {}
    return choices


def still_applying(
    source: Source, choices: Options, same_patients: bool, same_times: bool
) -> Options:
    """Those of the choices for an earlier cohort that this one does not rule out."""
    cohort, barred = source.cohort, set[str]()
    if not same_patients:
        barred |= {*_of_kind(kinds.CovariateNames), "population"}
    if not same_times or max(choices.get("landmarks", (0,))) >= cohort.time.max():
        barred |= {"landmarks", "horizon"}
    if choices.get("calibrate_by") not in (None, *(cohort.names if same_patients else ())):
        barred.add("calibrate_by")
    if choices.get("published") and (cohort.competing or cohort.enters_late):
        barred |= {"published", *settings.preset("published")}
    if cohort.enters_late:
        barred |= {"censoring", "population"}
    if "methods" in choices:
        choices = choices | {"methods": allowed_methods(choices["methods"], cohort)}
        barred |= {"methods"} if choices["methods"] in ((), DEFAULTS["methods"]) else set()
    return {name: value for name, value in choices.items() if name not in barred}


def labels(names: Iterable[str]) -> str:
    """Settings as the Model page calls them, in a list."""
    return listed((DECLARED[name].label.lower() for name in names), len(DECLARED))


def submitted(now: Options, new: Options) -> Options:
    """What a sent form comes to. A change of mode brings the mode's own presets with it."""
    options = now | new
    if options["published"] != now["published"]:
        for name, value in settings.preset("published").items():
            if options[name] == now[name]:
                options[name] = value if options["published"] else DEFAULTS[name]
    return options | {"horizon": "auto"} if options["published"] else options


def in_force(options: Options) -> Options:
    """Without the steps that the published mode lacks. They come back when it is left."""
    if not options.get("published"):
        return options
    return options | {name: each.default for name, each in DECLARED.items() if not each.in_paper}


def for_another_cohort(options: Options) -> Options:
    """Without what names this cohort. Groups of a covariate become groups of risk."""
    others = {name: value for name, value in options.items() if name not in _of_kind(COHORT_BOUND)}
    return others | {"calibrate_by": RISK} if others.get("calibrate_by") else others


def _of_kind(kind: type | tuple[type, ...]) -> list[str]:
    return [name for name, declared in DECLARED.items() if isinstance(declared.kind, kind)]


@dataclass(frozen=True)
class Control:
    """How the Model page asks for one setting. ``choices`` are by value, with their labels."""

    kind: kinds.Kind
    label: str
    hint: str | None
    choices: Mapping[Any, str] = field(default_factory=dict)

    def can_show(self, value: Any) -> bool:
        """Whether the control can hold a value. The library allows some that it cannot."""
        kind = self.kind
        if isinstance(kind, kinds.Names):
            return set(value) <= self.choices.keys()
        if isinstance(kind, kinds.Decimal):
            return bool(kind.offered[0] <= value <= kind.offered[1])
        if isinstance(kind, kinds.Integer) and not self.choices:
            return bool(value <= MAX_INTEGER)
        return not self.choices or value in self.choices or isinstance(kind, kinds.SetFamily)


def controls(cohort: Cohort) -> dict[str, Control]:
    """A control for each setting that has a label."""
    found = {}
    for name, each in DECLARED.items():
        hint = each.hint if each.in_paper else f"{each.hint} Not in the published mode.".strip()
        if each.label:
            found[name] = Control(each.kind, each.label, hint or None, _choices(each.kind, cohort))
    return found


def _choices(kind: kinds.Kind, cohort: Cohort) -> Mapping[Any, str]:
    covariates = {each.name: each.title for each in cohort.covariates}
    match kind:
        case kinds.LearnerChoice():
            learners = {name: _learner_label(*each) for name, each in kind.learners.items()}
            return {**kind.special, **learners}
        case kinds.Choice() | kinds.Choices() | kinds.SetFamily():
            return kind.choices
        case kinds.Integer():
            return kind.offered
        case kinds.Switch(labels=(off, on)):
            return {False: off, True: on}
        case kinds.CovariateNames():
            return covariates
        case kinds.CalibrationGroups():
            groups = {name: f"Within groups of {title}" for name, title in covariates.items()}
            return {None: "On average only", **groups, RISK: "Within groups of risk"}
    return {}


def _learner_label(label: str, learner: object) -> str:
    """A learner that is not installed stays on the list: choosing it says how to get it."""
    needed = requirement_of(learner)
    return f"{label} (not installed)" if needed and not needed.package.installed else label


def link_text(value: Any) -> str:
    """A setting's value as a link holds it."""
    if isinstance(value, tuple):
        return ",".join(map(link_text, value))
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return str(value).removesuffix(".0")


def from_link(asked: Mapping[str, str], defaults: Options, cohort: Cohort) -> Options:
    """The defaults, with those settings of a link that have a control.

    Raises ValueError if the library would refuse one, or its control could not show it.
    """
    options, shown = dict(defaults), controls(cohort)
    for name in asked.keys() & shown.keys():
        control = shown[name]
        is_none = None in control.choices and asked[name] == link_text(None)
        options[name] = None if is_none else control.kind.parse(asked[name])
        if not control.can_show(options[name]):
            raise ValueError(f"The Model page does not offer this {name}.")
    make_model(in_force(options))
    return options
