"""A view as the query of a link, and back. A link never holds anything uploaded or typed."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

from haps_core.app import form_settings
from haps_core.app.cohort_overview import checked_meanings
from haps_core.app.lesson_panels import LESSONS
from haps_core.app.source import example_source
from haps_core.app.study_results import STUDY_TITLES
from haps_core.app.visitor import Discard, Visitor
from haps_core.app.workspace import (
    FIRST_COHORT,
    LEVELS,
    REPLICATIONS,
    UPLOADED,
    Example,
    Selection,
)
from haps_core.base.formatting import joined
from haps_core.cohort.examples import EXAMPLES
from haps_core.fitting.competing_exits import allowed_methods
from haps_core.fitting.setting_kinds import CauseNames
from haps_core.fitting.settings import METHODS

EVENT = "event_causes"
STUDY = ("study", "replications", "study_seed")
SETTINGS = {EVENT, *form_settings.DEFAULTS}


@dataclass(frozen=True)
class Followed:
    """Where a link leads. ``problem`` names any part that was unusable, and never quotes it."""

    selection: Selection
    lesson: str | None
    problem: str
    discard: Discard | None
    is_reload: bool


def query(visitor: Visitor, selection: Selection, page: str, lesson: str) -> dict[str, str]:
    """The link to this view. Settings that are the example's defaults are left out."""
    if page == "learn":  # A lesson has its own data.
        return {"lesson": lesson.partition(".")[0]}
    facts, study = visitor.workspace.cohorts[selection.cohort], visitor.workspace.study
    parts: dict[str, Any] = {"cohort": facts.key}
    if isinstance(facts.data, Example) and not selection.new_patient:
        parts |= {"patient": selection.patient, "tau": selection.tau}
    parts |= {"coverage": selection.level, "variant": selection.method}
    if isinstance(facts.data, Example):
        usual = form_settings.with_choices(visitor.derived.source(facts), {})
        usual["competing"] = EXAMPLES[facts.key].competing
        options = visitor.derived.options(facts)
        parts |= {name: value for name, value in options.items() if value != usual[name]}
        parts |= {EVENT: causes} if (causes := facts.data.given.event_causes) else {}
    if page == "studies":
        parts |= zip(STUDY, (study.name, study.replications, study.seed), strict=True)
    return {name: form_settings.link_text(value) for name, value in parts.items()}


def follow(visitor: Visitor, now: Selection, asked: Mapping[str, str]) -> Followed:
    """Make those of a link's choices that can be made.

    A tab's own last address, as on a reload, says only what to look at. Its settings may be older
    than those that another tab has chosen since.
    """
    if is_reload := asked in visitor.addresses:
        visitor.addresses.remove(dict(asked))
        asked = {k: v for k, v in asked.items() if k not in (*SETTINGS, *STUDY)}
    key, problem = asked.get("cohort", now.cohort), ""
    if key not in visitor.workspace.cohorts:
        problem = (
            "This link is to an uploaded cohort, which this browser does not have."
            if key == UPLOADED
            else "This link names a cohort that is not among the examples."
        ) + " Another is shown."
        key, asked = now.cohort, {k: v for k, v in asked.items() if k not in ("patient", "tau")}
    elif "cohort" not in asked and asked.keys() & {"patient", "tau", *SETTINGS}:
        key = FIRST_COHORT
    failed, discard = [], None
    try:
        discard = _take_settings(visitor, key, {} if is_reload else asked)
    except ValueError:
        failed.append("model settings")
    facts = visitor.workspace.cohorts[key]
    variants = allowed_methods(METHODS, visitor.derived.source(facts).cohort)
    if (variant := asked.get("variant")) in variants and not is_reload:
        options = visitor.derived.options(facts)
        methods = tuple(dict.fromkeys([*options["methods"], variant]))
        visitor.follow_link(facts, options | {"methods": methods}, announce=False)
        facts = visitor.workspace.cohorts[key]

    def usable(part: str, name: str, choices: Container[Any], read: Any = str) -> Any:
        if part in asked and (value := read(asked[part])) in choices:
            return value
        failed.extend([name] * (part in asked))
        return None

    ids = visitor.derived.source(facts).cohort.ids.tolist() if key in EXAMPLES else []
    by_text, tau = {str(id): id for id in ids}, _number(asked.get("tau", ""))
    chosen = {
        "patient": by_text.get(usable("patient", "patient", by_text)),
        "tau": usable(
            "tau", "prediction time", [tau] * visitor.derived.allows(facts, tau), _number
        ),
        "level": usable("coverage", "coverage", LEVELS, _whole),
        "method": usable("variant", "variant", variants),
    }
    chosen |= {"new_patient": False} if chosen["patient"] is not None else {}
    lessons = {title.partition(".")[0]: title for title in LESSONS}
    lesson = lessons.get(usable("lesson", "lesson", lessons))
    study = {
        "name": usable("study", "study", STUDY_TITLES),
        "replications": usable("replications", "replications", REPLICATIONS, _whole),
        "seed": usable("study_seed", "study's seed", range(form_settings.MAX_INTEGER + 1), _whole),
    }
    discard = visitor.design_study(by_link=True, **_given(study)) or discard
    start = visitor.settled(now if key == now.cohort else visitor.last_selection(key))
    if failed:
        problem += f" The link's {joined(failed)} could not be used, so check what is shown."
    selection = visitor.select(replace(start, **_given(chosen)))
    return Followed(selection, lesson, problem.strip(), discard, is_reload)


def _take_settings(visitor: Visitor, key: str, asked: Mapping[str, str]) -> Discard | None:
    """Take a link's settings, and the defaults for the rest. If any is unusable, this raises."""
    # The app's own links name a variant, and leave out only the settings that are the defaults.
    is_whole = asked.get("cohort") in EXAMPLES and "variant" in asked
    if not is_whole and SETTINGS.isdisjoint(asked):
        return None
    old = visitor.workspace.cohorts[key]
    if not isinstance(old.data, Example):
        raise ValueError("A link holds an example's settings alone.")
    named = (CauseNames().parse(asked[n]) if n in asked else None for n in (EVENT, "competing"))
    own = example_source(old.key, Example(old.key).given).cohort
    event, competing = checked_meanings(own, *named)
    new = old.saying(event_causes=event, competing=competing)
    new = new if event == old.data.given.event_causes else new.saying(event_name=None)
    source = visitor.derived.source(new)
    defaults = form_settings.with_choices(source, {})
    return visitor.follow_link(new, form_settings.from_link(asked, defaults, source.cohort))


def _given(choices: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in choices.items() if value is not None}


def _number(text: str) -> float:
    try:
        return float(text) + 0.0  # Minus zero becomes zero.
    except ValueError:
        return math.nan


def _whole(text: str) -> int:
    """-1, which no choice allows, stands for any text that is no whole number."""
    return int(number) if (number := _number(text)).is_integer() else -1
