"""The cohort: right-censored outcomes with time-varying covariates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from haps_core.base.arrays import Bools, Floats, Ints, Times, repeated
from haps_core.base.cached import cached_property
from haps_core.base.errors import HapsError
from haps_core.base.formatting import listed
from haps_core.base.notebook import summary_html
from haps_core.cohort import frame_columns
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.interval_checks import check_intervals
from haps_core.cohort.provenance import Provenance

RESERVED = ("id", "start", "stop", "event")


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """A set of patients with right-censored outcomes and time-varying covariates.

    It is held in counting-process form: a row for each interval from ``start`` to ``stop`` over
    which a patient's covariates are constant. Patients are sorted by id, and rows by patient and
    time. A living patient with no outcome has a last row whose ``stop`` is infinite.

    Get one from :func:`~haps_core.read_cohort`, :meth:`from_intervals`,
    :func:`~haps_core.load_example` or :func:`~haps_core.simulate`, and not from the constructor.
    ``len(cohort)`` is the number of patients.
    """

    ids: NDArray[Any]  # (patients,)
    event: Bools  # (patients,)
    cause: NDArray[Any]  # (patients,) why follow-up ended, in words
    patient: Ints  # (rows,) position in ids
    start: Floats  # (rows,)
    stop: Floats  # (rows,)
    values: Floats  # (rows, covariates), carried forward; NaN until first recorded
    covariates: tuple[Covariate, ...]
    time_unit: str = ""
    provenance: Provenance = field(default_factory=Provenance)
    competing: tuple[str, ...] = ()  # the causes after which the event can no longer come
    blank: Bools | None = None  # (rows, covariates) not measured at that visit; None if all were

    @classmethod
    def from_intervals(
        cls,
        frame: pd.DataFrame,
        id: str = "id",
        start: str = "start",
        stop: str = "stop",
        event: str = "event",
        covariates: Sequence[str | Covariate] | None = None,
        *,
        cause: str | None = None,
        time_unit: str = "",
        row_numbers: Ints | None = None,
    ) -> "Cohort":
        """Build a cohort from start-stop rows, in any order.

        A patient's intervals must join, with no gap or overlap. A first interval that starts after
        0 is delayed entry (left truncation).

        Parameters
        ----------
        frame
            A data frame with a row for each interval.
        id
            The column that identifies a patient.
        start
            The column with the time at which each interval begins, counted from the time origin.
        stop
            The column with the time at which it ends.
        event
            The column that is 1 on a row that ends in the event, and 0 on any other.
        covariates
            The columns to use, whose values hold from ``start``. The default is every other column.
            Text columns are categories. A missing value takes the patient's last earlier one.
        cause
            A column whose value on a patient's last row is the cause of exit, for competing events.
        time_unit
            The unit of the times, such as ``"years"``. It converts nothing.
        row_numbers
            The number by which an error is to name each row. The default counts from 1.

        Returns
        -------
        Cohort
            The patients, sorted by id.

        Examples
        --------
        >>> rows = pd.DataFrame(
        ...     [(1, 0, 2, 0, 1.1), (1, 2, 5, 1, 2.4), (2, 0, 4, 0, 0.8)],
        ...     columns=["id", "start", "stop", "event", "bili"],
        ... )
        >>> cohort = Cohort.from_intervals(rows, time_unit="years")
        >>> cohort
        Cohort(2 patients, 1 events, 3 intervals, covariates: bili)
        >>> cohort.outcomes
           id  time  event
        0   1   5.0      1
        1   2   4.0      0
        >>> cohort.landmark(3)
           id  time  event  bili
        0   1   5.0      1   2.4
        1   2   4.0      0   0.8
        """
        roles = [id, start, stop, event, *([cause] if cause else [])]
        if covariates is None:
            covariates = [name for name in frame.columns if name not in roles]
        names = [c if isinstance(c, str) else c.name for c in covariates]
        frame_columns.require_columns(frame, roles + names)
        for name in names:
            if name in (*RESERVED, *roles) or names.count(name) > 1:
                raise HapsError(
                    f"'{name}' cannot be a covariate: it is listed twice, or it names the id, "
                    "a time or the outcome. Leave it out or rename it."
                )
        rows = np.arange(1, len(frame) + 1) if row_numbers is None else row_numbers
        described = tuple(
            frame_columns.describe(frame[name], c)
            for name, c in zip(names, covariates, strict=True)
        )
        outcomes, order = follow_up(frame, roles, rows)
        stored = frame_columns.stored_values(frame, described)
        for row, message in stored.faults:
            raise HapsError(f"Row {rows[row]}: {message}.")
        return replace(outcomes, time_unit=time_unit).with_values(stored.values[order], described)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"Cohort({len(self)} patients, {self.event.sum()} events, {len(self.start)} "
            f"intervals, covariates: {listed(self.names) or 'none'})"
        )

    def _repr_html_(self) -> str:
        unit = f", in {self.time_unit}" if self.time_unit else ""
        counts = (
            f"{len(self):,} patients, {self.event.sum():,} events, {len(self.start):,} intervals"
        )
        first = self.take(slice(10)).to_frame().head(10)
        return summary_html(f"Cohort: {counts}{unit}. The first rows:", first)

    @property
    def names(self) -> tuple[str, ...]:
        """The covariates' names."""
        return tuple(covariate.name for covariate in self.covariates)

    @cached_property
    def first_row(self) -> Ints:
        """Each patient's first row."""
        return np.flatnonzero(np.diff(self.patient, prepend=-1))

    @cached_property
    def last_row(self) -> Ints:
        """Each patient's last row."""
        return np.flatnonzero(np.diff(self.patient, append=len(self)))

    @cached_property
    def time(self) -> Floats:
        """Each patient's exit time, X."""
        return self.stop[self.last_row]

    @cached_property
    def entry(self) -> Floats:
        """When each patient came under observation: 0, unless their entry was delayed."""
        return self.start[self.first_row]

    @property
    def enters_late(self) -> bool:
        """Whether any patient's entry was delayed."""
        return bool(self.entry.any())

    @cached_property
    def competed(self) -> Bools:
        """Who left by a competing exit."""
        if not self.competing:
            return np.zeros(len(self), bool)
        return np.asarray(pd.Index(self.cause).isin(self.competing) & ~self.event)

    @property
    def censored(self) -> Bools:
        """Who was last seen still at risk."""
        return ~(self.event | self.competed)

    @property
    def event_time(self) -> Floats:
        """The exit time, but infinite after a competing exit, when the event never comes."""
        return np.where(self.competed, np.inf, self.time)

    @cached_property
    def varies(self) -> Bools:
        """For each covariate, whether any patient's recorded value ever changes."""
        step = np.diff(self.values, axis=0)[np.diff(self.patient) == 0]
        return np.asarray((np.nan_to_num(step) != 0).any(axis=0))

    @cached_property
    def measured(self) -> Bools:
        """Which values were recorded at their row's start, and not carried forward to it."""
        known = ~np.isnan(self.values)
        if self.blank is None:
            return known
        # A value from before a delayed entry has no row of its own, and counts as taken at entry.
        return known & (~self.blank | (np.diff(self.patient, prepend=-1) > 0)[:, None])

    @property
    def outcomes(self) -> pd.DataFrame:
        """Each patient's outcome.

        Returns
        -------
        pandas.DataFrame
            A row a patient: ``id``, the exit ``time``, and ``event``, which is 1 for the event and
            0 for any other exit.
        """
        return pd.DataFrame({"id": self.ids, "time": self.time, "event": self.event.astype(int)})

    def to_frame(self) -> pd.DataFrame:
        """The cohort as start-stop rows, with missing values carried forward.

        Returns
        -------
        pandas.DataFrame
            A row an interval: ``id``, ``start``, ``stop``, ``event`` (1 on a row that ends in the
            event) and the covariates.
        """
        event = np.zeros(len(self.start), int)
        event[self.last_row] = self.event
        table = {"id": self.ids[self.patient], "start": self.start, "stop": self.stop}
        return pd.DataFrame({**table, "event": event, **self._columns(self.values)})

    def landmark(self, tau: float) -> pd.DataFrame:
        """The landmark data set: the patients at risk at τ, with their covariates then.

        Parameters
        ----------
        tau
            The landmark τ. A patient is at risk if entry ≤ τ < exit.

        Returns
        -------
        pandas.DataFrame
            A row a patient: ``id``, the exit ``time`` from the origin, ``event``, and the latest
            value of each covariate at τ.
        """
        alive = self.at_risk(tau)
        values = pd.DataFrame(self._columns(alive.values[alive.rows_at(tau)]))
        return pd.concat([alive.outcomes, values], axis=1)

    def subset(self, ids: Iterable[Any]) -> "Cohort":
        """Select patients by id.

        Parameters
        ----------
        ids
            Ids from :attr:`outcomes`. An unknown one is an error.

        Returns
        -------
        Cohort
            Those patients with their whole histories, sorted by id.

        Examples
        --------
        >>> from haps_core import load_example
        >>> load_example("pbcseq").subset([4, 2]).outcomes.round(1)
           id  time  event
        0   2  14.2      0
        1   4   5.3      1
        """
        wanted = pd.Index(list(ids))
        unknown = wanted[~wanted.isin(self.ids)]
        if len(unknown):
            raise HapsError(
                f"No patient has the id {listed(map(repr, unknown.tolist()))}. "
                "Use ids from cohort.outcomes."
            )
        return self.take(pd.Index(self.ids).isin(wanted))

    def take(self, which: Bools | Ints | slice) -> "Cohort":
        """The patients at these positions, in the cohort's order."""
        keep: Bools | slice
        rows: Bools | slice
        if isinstance(which, slice) and which.step is None:
            # A block's rows lie together, so going through a cohort in blocks stays linear.
            first, end, _ = which.indices(len(self))
            keep, rows = which, slice(*np.searchsorted(self.patient, [first, end]))
            patient = self.patient[rows] - first
        else:
            keep = np.zeros(len(self), bool)
            keep[which] = True
            if keep.all():
                return self
            rows = keep[self.patient]
            patient = (np.cumsum(keep) - 1)[self.patient[rows]]
        return self.with_rows(
            rows,
            ids=self.ids[keep],
            event=self.event[keep],
            cause=self.cause[keep],
            patient=patient,
        )

    def with_rows(self, rows: Bools | Ints | slice, **changes: Any) -> "Cohort":
        """Internal: only these rows. ``changes`` must leave each patient's follow-up whole."""
        names = "patient", "start", "stop", "values", "blank"
        # Several arrays are cut, and positions are quicker to cut by than a mask.
        rows = np.flatnonzero(rows) if isinstance(rows, np.ndarray) and rows.dtype == bool else rows
        kept = {
            name: whole[rows] if isinstance(rows, slice) else whole.take(rows, axis=0)
            for name in names
            if name not in changes and (whole := getattr(self, name)) is not None
        }
        return replace(self, **kept, **changes)

    def with_values(self, values: Floats, covariates: Sequence[Covariate]) -> "Cohort":
        """Internal: with the values recorded at each row's start. NaN is one not measured."""
        carried = frame_columns.carry_forward(values, self.patient)
        return replace(self, values=carried, covariates=tuple(covariates), blank=np.isnan(values))

    def with_columns(self, columns: Sequence[int]) -> "Cohort":
        """Internal: only the covariates at these positions, in this order."""
        return replace(
            self,
            covariates=tuple(self.covariates[j] for j in columns),
            values=self.values[:, list(columns)],
            blank=None if self.blank is None else self.blank[:, list(columns)],
        )

    def at_risk(self, tau: float) -> "Cohort":
        """The patients who have entered by ``tau``, and are still followed after it."""
        return self.take(self.is_at_risk(tau))

    def is_at_risk(self, tau: Times) -> Bools:
        """For each patient, whether entry ≤ τ < X."""
        return (self.entry <= tau) & (tau < self.time)

    def count_at_risk(self, times: Floats) -> Ints:
        """How many patients are at risk at each of the ``times``."""
        entered, left = (
            np.searchsorted(np.sort(t), times, "right") for t in (self.entry, self.time)
        )
        return entered - left

    def from_entry(self, entry: Floats) -> "Cohort":
        """With each patient's follow-up cut to begin at their ``entry``, which is before their
        exit."""
        rows = self.stop > entry[self.patient]
        return self.with_rows(rows, start=np.maximum(self.start, entry[self.patient])[rows])

    def with_event(self, causes: Iterable[str]) -> "Cohort":
        """The same patients, with these causes of exit as the event."""
        return replace(self, event=np.isin(self.cause, list(causes)), competing=())

    def known_at(self, tau: Times) -> "Cohort":
        """Patients who are all at risk, as they were known at ``tau``: alive, with no later
        visit."""
        until = self.by_row(tau)
        rows = self.start <= until
        return self.with_rows(
            rows,
            event=np.zeros(len(self), bool),
            cause=repeated("alive", len(self)),
            stop=np.where(self.stop > until, np.inf, self.stop)[rows],
        )

    def rows_at(self, tau: Times) -> Ints:
        """The row with start ≤ τ < stop, for each patient at risk."""
        until = self.by_row(tau)
        return np.flatnonzero((self.start <= until) & (until < self.stop))

    def by_row(self, times: Times) -> Times:
        """Internal: each patient's time on each of their rows."""
        return times[self.patient] if isinstance(times, np.ndarray) and times.ndim else times

    def _columns(self, values: Floats) -> dict[str, Any]:
        return {
            c.name: pd.Categorical.from_codes(
                np.nan_to_num(column, nan=-1).astype(int), pd.Index(c.levels)
            )
            if c.levels
            else column
            for c, column in zip(self.covariates, values.T, strict=True)
        }


def follow_up(frame: pd.DataFrame, roles: Sequence[str], rows: Ints) -> tuple[Cohort, Ints]:
    """Return start-stop rows as a cohort with no covariates, and the order that it puts them in.

    ``roles`` are the columns of the id, start, stop, event and, if there is one, the cause.
    """
    patient, ids = frame_columns.patient_index(frame[roles[0]], rows)
    starts, stops, events = (frame_columns.numbers(frame[name], rows) for name in roles[1:4])
    order = np.lexsort((stops, starts, patient))
    patient, starts, stops, events = patient[order], starts[order], stops[order], events[order]
    check_intervals(ids[patient], starts, stops, events, rows[order])
    last = np.diff(patient, append=len(ids)) > 0
    had_event = events[last] == 1
    causes = np.where(had_event, "event", "censored")
    if len(roles) > 4:
        causes = frame[roles[4]].astype(str).to_numpy()[order][last]
    stops, values = np.where(last, stops, np.roll(starts, -1)), np.empty((len(frame), 0))
    return Cohort(ids, had_event, causes.astype(object), patient, starts, stops, values, ()), order
