"""An upload's mapping as one visitor is editing it, with what is remembered of each version."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from haps_core.app.mapping_draft import MappingDraft
from haps_core.base.cached import cached_property
from haps_core.reading.mapping import Mapping
from haps_core.reading.reading import Reading
from pages.components.analysis import Source
from pages.components.file_upload import Opened

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Draft(MappingDraft):
    """``competing`` are the causes of exit that the user has made competing events."""

    opened: Opened
    competing: tuple[str, ...] = ()

    @staticmethod
    def of(opened: Opened, given: Mapping, competing: tuple[str, ...] = ()) -> "Draft":
        """The draft for these options, which is read only once."""
        return opened.results.get((given, competing), lambda: Draft(opened, given, competing))

    @cached_property
    def source(self) -> Source:
        """The cohort, as the other pages take it."""
        name, cohort = self.opened.table.name, self.reading.cohort
        cohort = replace(cohort, competing=self.competing)
        first = cohort.ids[[(cohort.time - cohort.entry).argmax()]].tolist()[0]
        about = f"Your file, {name}."
        return Source("upload", name, about, cohort, first, self.origin, self.reading.report)

    def kept(self, name: str, make: Callable[[Reading], T]) -> T:
        """Something that follows from the reading, made once."""
        return self.source.results.get(name, lambda: make(self.reading))
