"""How a cohort was read from its file. It names no patient, so a saved model can keep it."""

from dataclasses import dataclass, field
from typing import Any

from haps_core.notes.note import Note


@dataclass(frozen=True)
class Provenance:
    """The options and doubts of a cohort's reading. Empty if it was not read from a file."""

    options: tuple[tuple[str, Any], ...] = ()  # those of read_cohort that read it again, sorted
    status_values: tuple[str, ...] = ()  # all that the status column held
    doubts: tuple[Note, ...] = ()  # those still unsettled
    incomplete: int = 0  # patients left out for lack of a time or a status
    # A model's card starts from these: its title, whom it is for, the event and the origin.
    texts: dict[str, str] = field(default_factory=dict, compare=False)
    # The causes of exit that the reading made competing events. A fit moves them to its settings.
    competing: tuple[str, ...] = field(default=(), compare=False)

    def confirms(self, subject: str) -> bool:
        """Whether the user has settled the doubts about this column, or about everything."""
        return bool({subject, "all"} & set(dict(self.options).get("confirm", ())))
