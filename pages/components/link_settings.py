"""An example's model settings in a link, under the library's names. Defaults are left out."""

from collections.abc import Mapping

from haps_core.app.cohort_overview import checked_meanings
from haps_core.app.form_settings import from_link, link_text
from haps_core.cohort.examples import EXAMPLES
from haps_core.fitting import setting_kinds as kinds
from pages.components import session
from pages.components.analysis import Source
from pages.components.session import state

EVENT = "event_causes"


def written() -> dict[str, str]:
    """The settings in use that are not the example's own."""
    source = session.source()
    usual = session.defaults_for(source) | {"competing": EXAMPLES[source.key].competing}
    changed = {key: value for key, value in session.options().items() if value != usual[key]}
    if EVENT in source.origin.options:
        changed[EVENT] = source.origin.options[EVENT]
    return {key: link_text(value) for key, value in changed.items()}


def are_in(asked: Mapping[str, str]) -> bool:
    """Whether a link names any."""
    return not asked.keys().isdisjoint({EVENT, *session.options()})


def follow(asked: Mapping[str, str]) -> bool:
    """Take a link's settings, and the defaults for the rest; or, if any is unusable, none."""
    if (key := session.source().key) not in EXAMPLES:
        return False
    try:
        source = _source(key, asked)
        options = from_link(asked, session.defaults_for(source), source.cohort)
    except ValueError:
        return False
    session.add(source)
    session.options()
    state["options"] = options
    return True


def _source(key: str, asked: Mapping[str, str]) -> Source:
    event, competing = (
        kinds.CauseNames().parse(asked[name]) if name in asked else None
        for name in (EVENT, "competing")
    )
    return session.example(key, *checked_meanings(session.example(key).cohort, event, competing))
