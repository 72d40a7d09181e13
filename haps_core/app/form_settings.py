"""The model's settings as the app holds them: its defaults, its controls, and their text in a link.

``options`` are always the arguments of ``make_model``, with a value for every setting.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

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


def suited_to(cohort: Cohort, landmarks: Sequence[float]) -> Options:
    """The default settings that depend on the cohort."""
    by_kind = {
        kinds.Landmarks: tuple(landmarks),
        kinds.Horizon: "auto",
        kinds.CovariateNames: cohort.names,
        kinds.CauseNames: cohort.competing,
    }
    own = {name: by_kind[type(each.kind)] for name, each in DECLARED.items() if _is_bound(name)}
    return own | {"population": "followed" if cohort.enters_late else "alive"}


def carried_over(earlier: Options, cohort: Cohort, landmarks: Sequence[float]) -> Options:
    """Settings that were chosen for another cohort, with defaults for any that this rules out."""
    options = earlier | suited_to(cohort, landmarks)
    if options.get("calibrate_by") not in (None, *cohort.names):
        options["calibrate_by"] = DEFAULTS["calibrate_by"]
    options["methods"] = allowed_methods(options["methods"], cohort) or DEFAULTS["methods"]
    if options["published"] and (cohort.competing or cohort.enters_late):
        options |= {name: DEFAULTS[name] for name in ("published", *settings.preset("published"))}
    if cohort.enters_late:
        options["censoring"] = DEFAULTS["censoring"]
    return options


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
    others = {name: value for name, value in options.items() if not _is_bound(name)}
    return others | {"calibrate_by": RISK} if others.get("calibrate_by") else others


def _is_bound(name: str) -> bool:
    return isinstance(DECLARED[name].kind, COHORT_BOUND)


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
