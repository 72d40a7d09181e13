"""A cohort as the pages take it, with its times and the results that depend on it alone."""

from dataclasses import dataclass, field, replace
from typing import Any

from haps_core.base.cached import cached_property
from haps_core.base.formatting import Clock
from haps_core.base.lru_cache import Recent
from haps_core.censoring.horizon import auto_horizon, suggested_landmarks, usable_times
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.examples import EXAMPLES, load_example
from haps_core.cohort.exit_causes import clock_of
from haps_core.estimator.reproduction import Origin
from haps_core.reading.mapping import TEXTS, Mapping
from haps_core.reading.report import Report

SHARED_EXAMPLES = Recent(16)  # by the meaning of their exits


@dataclass(frozen=True, eq=False)
class Source:
    """A cohort and where it came from. Sources are told apart by identity, never by content."""

    title: str
    about: str
    cohort: Cohort
    patient: Any  # the one to show first
    origin: Origin
    report: Report | None = None
    results: Recent = field(default_factory=lambda: Recent(12))
    unworded: "Source | None" = None  # the same, before the user named its event or origin

    @property
    def plain(self) -> "Source":
        """The source that models are fitted to, so that no change of wording costs a fit."""
        return self.unworded or self

    @cached_property
    def clock(self) -> Clock:
        """How this cohort's times and events are written, up to its automatic horizon."""
        scale = self.unworded.clock.scale if self.unworded else auto_horizon(self.cohort)
        return clock_of(self.cohort, scale)

    @property
    def landmarks(self) -> tuple[float, ...]:
        """The prediction times that suit this cohort."""
        return self.plain.results.get("landmarks", lambda: tuple(suggested_landmarks(self.cohort)))

    def times_before(self, end: float) -> list[float]:
        """The round times before ``end`` at which enough patients are at risk."""
        times = self.plain.results.get(("times", end), lambda: usable_times(self.cohort, end))
        return [float(time) for time in times if time < end]

    def worded(self, given: Mapping) -> "Source":
        """With the event and the origin called as ``given`` says."""
        if not given.texts:
            return self
        provenance = self.cohort.provenance
        provenance = replace(provenance, texts=provenance.texts | given.texts)
        # An example's loader takes no names.
        names = {n: getattr(given, n) for n in TEXTS if getattr(given, n) and self.origin.file}
        return replace(
            self,
            cohort=replace(self.cohort, provenance=provenance),
            origin=replace(self.origin, options={**self.origin.options, **names}),
            results=Recent(self.results.size),
            unworded=self,
        )


def example_source(name: str, given: Mapping) -> Source:
    """A built-in cohort, which all visitors share, with its exits as ``given`` or as its own."""
    example, event = EXAMPLES[name], given.event_causes
    competing = example.competing if given.competing is None else given.competing

    def load() -> Source:
        cohort = replace(load_example(name, event), competing=competing)
        origin = Origin(example=name, options={"event_causes": event} if event else {})
        return Source(example.title, example.about, cohort, example.patient, origin)

    return SHARED_EXAMPLES.get((name, event, competing), load)
