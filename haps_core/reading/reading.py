"""The result of reading a file: the cohort, and how it was read."""

from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from haps_core.base.atomic_files import save_as
from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import DAYS_IN
from haps_core.base.option_names import option
from haps_core.cohort.cohort import Cohort
from haps_core.notes.reading_notes import ANSWERED_BY, OUTCOME, PREDICTORS, REVIEW
from haps_core.reading.dictionary import FIELDS, with_entries
from haps_core.reading.files.dates import EPOCH
from haps_core.reading.mapping import Mapping
from haps_core.reading.meaning.predictor_strength import Strength, by_strength
from haps_core.reading.meaning.proposal import Proposal
from haps_core.reading.report import KINDS, Report
from haps_core.reading.saved_mapping import mapping_text

STRONGEST = 5


@dataclass(frozen=True, repr=False)
class Reading:
    """A cohort that was read from a file, with a report of how it was read.

    :func:`~haps_core.check_cohort` and :meth:`Haps.check <haps_core.Haps.check>` return one.

    Attributes
    ----------
    cohort
        The :class:`~haps_core.Cohort`.
    report
        What was read, guessed, changed, left out and doubted. Print it for a line on each.
    """

    cohort: Cohort
    mapping: Mapping
    report: Report
    offered: dict[str, str] = field(default_factory=dict)  # each possible covariate's kind
    left_out: dict[str, str] = field(default_factory=dict)  # why each unused one is not used
    later_events: tuple[str, ...] = ()  # that could be intermediate events, and are not
    file_options: dict[str, str] = field(default_factory=dict)  # such as the sheet
    origins: pd.Series | None = None  # by id, in days since 1970, if the file gives them as dates
    proposal: Proposal | None = None  # internal: every column, and what was made of it

    @cached_property
    def strongest(self) -> list[Strength]:
        """Internal: the few covariates that predict the event best by themselves."""
        return by_strength(self.cohort)[:STRONGEST]

    @property
    def dictionary(self) -> dict[str, dict[str, Any]]:
        """The data dictionary: all that the file and the analyst say of each column.

        Returns
        -------
        dict
            By column, a dictionary of those of ``use``, ``label``, ``unit``, ``help``, ``known``,
            ``codes`` and ``other_units`` that are set. The option ``dictionary`` takes this form.
        """
        said = {
            each.source: {
                name: dict(value) if isinstance(value, tuple) else value
                for name in FIELDS
                if (value := getattr(each, name, None))
            }
            for each in self.cohort.covariates
        }
        own = self.mapping.given().get("dictionary", {})
        entries = with_entries(with_entries((), said), own)
        return {each.column: each.said() for each in entries}

    def __repr__(self) -> str:
        return f"{self.cohort!r}\n{self.report}"

    def _repr_html_(self) -> str:
        return self.cohort._repr_html_() + self.report._repr_html_()

    def to_dict(self) -> dict[str, Any]:
        """The counts, the options and every finding, ready for JSON.

        Returns
        -------
        dict
            The counts ``patients``, ``events``, ``censored`` (all without the event) and
            ``intervals``; the ``covariates`` and the ``time_unit``; the options used, as
            ``mapping``, and the ``evidence`` for each guess; the ``dictionary``; the ``findings``,
            each with its ``kind``, ``message``, ``ids`` and ``rows``; and the unsettled ``doubts``,
            each with its ``kind``, ``column`` and ``message``.
        """
        cohort = self.cohort
        return {
            "patients": len(cohort),
            "events": int(cohort.event.sum()),
            "censored": int((~cohort.event).sum()),
            "intervals": len(cohort.start),
            "covariates": list(cohort.names),
            "time_unit": cohort.time_unit,
            "mapping": self.mapping.given(),
            "evidence": {name: why for why, names in self.mapping.evidence for name in names},
            "dictionary": self.dictionary,
            "findings": [asdict(each) for each in self.report.of(*KINDS)],
            "doubts": [
                {"kind": each.kind, "column": each["column"], "message": str(each)}
                for each in self.report.doubts
            ],
        }

    def times_on(self, day: date) -> pd.Series:
        """Internal: each patient's time on that day, by id. A visit in the course of it counts."""
        cohort = self.cohort
        if self.origins is None or cohort.time_unit not in DAYS_IN:
            raise HapsError(
                "A date needs each patient's date of time 0, and a model whose time unit is known. "
                f"Name that column as the {option('origin')}, or give a time in place of the date."
            )
        origin, one_day = self.origins[cohort.ids].to_numpy(), 1 / DAYS_IN[cohort.time_unit]
        time = ((day - EPOCH).days - origin) * one_day
        by_then = np.where(
            cohort.start < time[cohort.patient] + (1 - 1e-6) * one_day, cohort.start, -np.inf
        )
        return pd.Series(
            np.maximum(time, np.maximum.reduceat(by_then, cohort.first_row)), cohort.ids
        )

    def mapping_text(self) -> str:
        """Internal: the content of :meth:`save_mapping`'s file."""
        asked = {ANSWERED_BY.get(each.kind) for each in self.report.doubts}
        # Guessed covariates stay guesses, which are forgiven faults that named ones are not.
        asked.add("covariates")
        unsettled = [name for name in self.mapping.guessed if name in asked]
        options = self.file_options | self.mapping.given()
        if doubt := next((each for each in self.report.doubts if each.kind == "unreviewed"), None):
            unsettled += [OUTCOME] * bool(doubt["time"]) + [PREDICTORS] * bool(doubt["predictors"])
        elif self.proposal:
            # A later export may rank its predictors otherwise, and needs no second review.
            options["confirm"] = tuple(dict.fromkeys([*options.get("confirm", ()), REVIEW]))
        if self.proposal:
            options["dictionary"] = self.dictionary
        return mapping_text(options, unsettled)

    def save_mapping(self, path: str | Path) -> None:
        """Save the options and the dictionary, to read a later export in the same way.

        Saving settles no doubt, but a finished review holds for later exports.

        Parameters
        ----------
        path
            The JSON file to write. Give it to :func:`~haps_core.read_cohort` as ``mapping``.
        """
        save_as(path, self.mapping_text().encode())
