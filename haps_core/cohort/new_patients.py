"""Converting new patients to a cohort with a fitted model's covariates and levels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Floats, Ints
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.thread_warnings import warn
from haps_core.cohort import frame_columns
from haps_core.cohort.cohort import RESERVED, Cohort, follow_up
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.patient_faults import Fault, time_faults
from haps_core.cohort.provenance import Provenance
from haps_core.cohort.unit_conversion import cohort_in_terms, table_in_terms

Patients = Cohort | pd.DataFrame | Mapping[str, Any]
VISIT_TIME_COLUMNS = ("start", "visit_time", "time")


def seen_covariates(cohort: Cohort, names: Sequence[str]) -> tuple[Covariate, ...]:
    """The named covariates, each category cut down to the levels that occur, and ranked."""
    found = []
    for name in names:
        if name not in cohort.names:
            raise HapsError(
                f"The cohort has no covariate '{name}'. Choose from: {listed(cohort.names, 30)}."
            )
        j = cohort.names.index(name)
        covariate = cohort.covariates[j]
        if covariate.levels:
            ranked = ranked_levels(cohort, j)
            codes = np.sort(ranked)
            covariate = replace(
                covariate,
                levels=tuple(covariate.levels[k] for k in codes),
                order=tuple(np.searchsorted(codes, ranked).tolist()),
            )
        found.append(covariate)
    return tuple(found)


def ranked_levels(cohort: Cohort, j: int) -> Ints:
    """The levels of category ``j`` that occur, in an order that their names cannot change.

    The commonest at entry comes first. Ties go to the commonest over all rows, then to the
    first to appear.
    """
    column = cohort.values[:, j]
    codes, first, overall = np.unique(
        column[~np.isnan(column)].astype(int), return_index=True, return_counts=True
    )
    entry = column[cohort.first_row]
    size = len(cohort.covariates[j].levels)
    at_entry = np.bincount(entry[~np.isnan(entry)].astype(int), minlength=size)[codes]
    return codes[np.lexsort((first, -overall, -at_entry))]


def conform(patients: Patients, covariates: Sequence[Covariate]) -> Cohort:
    """``patients`` with exactly these covariates, coded the same way. Any fault is refused."""
    return Intake(tuple(covariates)).read(patients)[0]


@dataclass(frozen=True)
class Intake:
    """How a model takes in patients. Each cell is converted, and so checked, once."""

    covariates: tuple[Covariate, ...]
    provenance: Provenance = field(default_factory=Provenance)  # of the training cohort
    late: bool = False  # whether a table of visits may begin after time 0
    # Whether to return a patient's faults, and not refuse the table. Their bad cells are left
    # blank, and one patient's values by name may leave covariates out.
    lenient: bool = False

    def read(self, patients: Patients) -> tuple[Cohort, list[Fault]]:
        """Return the patients in the model's names, units and codes, with their faults."""
        if isinstance(patients, Cohort):
            return self._read_cohort(patients)
        if isinstance(patients, Mapping):
            patients = self._as_frame(patients)
        if not isinstance(patients, pd.DataFrame):
            raise HapsError(
                f"Patients were given as {type(patients).__name__}. "
                "Give a Cohort, a data frame of visits, or one patient's values by name. For a "
                "file, give model.check(path).cohort."
            )
        names = {each.name for each in self.covariates}
        when = next((c for c in VISIT_TIME_COLUMNS if c in patients and c not in names), None)
        self._check_unread_columns(patients, has_times=bool(when))
        frame, rows = table_in_terms(patients, self.covariates), np.arange(1, len(patients) + 1)
        if "id" not in frame:
            # With visit times the table is one patient's, and without them a row a patient.
            frame = frame.assign(id=1 if when else rows)
        if {"stop", "event"} <= set(frame.columns):
            return self._read_intervals(frame, rows)
        return self._read_visits(frame, when, rows)

    def _read_cohort(self, cohort: Cohort) -> tuple[Cohort, list[Fault]]:
        covariates = self.covariates
        if cohort.covariates is covariates:
            return cohort, []
        cohort, changes = cohort_in_terms(cohort, covariates)
        for clause in changes:
            warn(f"{clause}.")
        if set(covariates) <= set(cohort.covariates):
            kept = cohort.with_columns([cohort.covariates.index(each) for each in covariates])
            return replace(kept, covariates=covariates), []
        stored = frame_columns.stored_values(cohort.to_frame(), covariates)
        faults = self._faults(stored.faults, cohort.ids[cohort.patient], cohort.start)
        kept = cohort.with_columns([cohort.names.index(name) for name in stored.columns])
        return replace(kept, values=stored.values, covariates=covariates), faults

    def _read_intervals(self, frame: pd.DataFrame, rows: Ints) -> tuple[Cohort, list[Fault]]:
        frame_columns.require_columns(frame, RESERVED)
        cohort, order = follow_up(frame, RESERVED, rows)
        stored, place = frame_columns.stored_values(frame, self.covariates), np.argsort(order)
        faults = self._faults(stored.faults, cohort.ids[cohort.patient[place]], cohort.start[place])
        return cohort.with_values(stored.values[order], self.covariates), faults

    def _read_visits(
        self, frame: pd.DataFrame, when: str | None, rows: Ints
    ) -> tuple[Cohort, list[Fault]]:
        """Read living patients, whose last values hold on. With no times, all are at time 0."""
        frame_columns.require_columns(frame, ["id", when] if when else ["id"])
        patient, ids = frame_columns.patient_index(frame["id"], rows)
        if not when and len(ids) < len(frame):
            row = frame["id"].duplicated().to_numpy().argmax()
            raise HapsError(
                f"Patient {ids[patient[row]]} (row {rows[row]}): two rows have the same visit "
                "time. Merge them, and give each visit's time in a column called 'start'."
            )
        time = frame_columns.as_floats(frame[when]) if when else np.zeros(len(frame))
        untimely = dict(time_faults(frame[when], time, patient)) if when else {}
        stored = frame_columns.stored_values(frame, self.covariates)
        faults = self._faults(stored.faults, ids[patient], time)
        faults += self._faults(untimely.items(), ids[patient], np.full(len(frame), -np.inf))
        # A patient whose visits cannot be ordered keeps their place by one row, at time 0.
        unordered = np.isin(patient, patient[list(untimely)])
        time = np.where(unordered, 0, time)
        order = np.lexsort((time, patient))
        first = np.diff(patient[order], prepend=-1) > 0
        if not self.late:
            for row in order[first & (time[order] != 0)]:
                raise HapsError(
                    f"Patient {ids[patient[row]]} (row {rows[row]}): their first visit is not at "
                    "time 0. Add their values at entry."
                )
        kept = order[first | ~unordered[order]]
        cohort = still_alive(ids, patient[kept], time[kept], stored.values[kept], self.covariates)
        return cohort, faults

    def _faults(
        self, messages: Iterable[tuple[int, str]], ids: NDArray[Any], time: Floats
    ) -> list[Fault]:
        """Return a fault for each row's message or, unless lenient, refuse the first."""
        faults = []
        for row, message in messages:
            if not self.lenient:
                raise HapsError(f"Patient {ids[row]} (row {row + 1}): {message}.")
            faults.append(Fault(ids[row], time[row], message))
        return faults

    def _as_frame(self, values: Mapping[str, Any]) -> pd.DataFrame:
        """Return values by name as one row, or as several where some are lists."""
        several = any(pd.api.types.is_list_like(value) for value in values.values())
        frame = pd.DataFrame(dict(values) if several else [values])
        absent = [c.source for c in self.covariates if not {c.name, c.source} & set(frame)]
        if not (self.lenient and absent):
            return frame
        names = (name for each in self.covariates for name in (each.name, each.source))
        taken = {*RESERVED, *VISIT_TIME_COLUMNS, *names}
        if unknown := [name for name in frame if name not in taken]:
            raise HapsError(
                f"The model has no covariate {listed(unknown)}, and lacks {listed(absent)}. "
                "Correct the name, or give None for a value that is not known."
            )
        return frame.assign(**dict.fromkeys(absent, np.nan))

    def _check_unread_columns(self, frame: pd.DataFrame, has_times: bool) -> None:
        """Refuse, or warn of, ids or times under the training file's names, which are not read."""
        if frame.columns.has_duplicates:
            return
        read_with = dict(self.provenance.options)
        ids, times = read_with.get("id"), read_with.get("visit_time") or read_with.get("start")
        remedy = "Give model.check(table).cohort, or call the columns 'id' and 'start'."
        if "id" not in frame and ids in frame:
            merges = has_times and frame[ids].nunique() > 1
            splits = not has_times and frame[ids].dropna().duplicated().any()
            if merges or splits:
                raise HapsError(
                    f"The patients are told apart by '{ids}', which is not read from a data frame, "
                    f"so their rows would be mixed up. {remedy}"
                )
        if not has_times and times in frame and not frame[times].isin([0]).all():
            warn(
                f"'{times}' is not read as the visit time, so each row is taken at time 0. {remedy}"
            )


def still_alive(
    ids: NDArray[Any],
    patient: Ints,
    start: Floats,
    values: Floats,
    covariates: Sequence[Covariate],
    time_unit: str = "",
) -> Cohort:
    """Patients with no outcome, from their visits in order. NaN is a value not measured."""
    return Cohort(
        ids=ids,
        event=np.zeros(len(ids), bool),
        cause=np.full(len(ids), "alive", object),
        patient=patient,
        start=start,
        stop=np.where(np.diff(patient, append=len(ids)) > 0, np.inf, np.roll(start, -1)),
        values=frame_columns.carry_forward(values, patient),
        covariates=tuple(covariates),
        time_unit=time_unit,
        blank=np.isnan(values),
    )
