"""A study running in the background, which a page can watch and stop."""

import threading
import time
import weakref
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field

from haps_core.base.errors import HapsError
from haps_core.base.round_robin import TurnQueue
from haps_core.studies import runner
from haps_core.studies.study_design import Result, Study

# A study has a process on every core, so one runs at a time. They take some seconds to start.
STUDIES = TurnQueue(places=1, time_slice=20.0)


class _Stopped(Exception):
    """The job was stopped while it waited."""


@dataclass
class _Work:
    results: list[Result]
    stop: threading.Event = field(default_factory=threading.Event)
    arrivals: list[float] = field(default_factory=list)
    error: str = ""
    ahead: int = 0

    def run(self, study: Study, replications: int) -> None:
        try:
            while not self.stop.is_set() and (
                tasks := runner.pending(study, replications, self.results)
            ):
                STUDIES.step(self._wait)
                self.ahead = 0
                self._take_turn(study, tasks)
        except HapsError as error:
            self.error = str(error)
        except _Stopped:
            pass
        finally:
            STUDIES.leave()

    def _wait(self, ahead: int) -> None:
        self.ahead = ahead
        if self.stop.is_set():
            raise _Stopped

    def _take_turn(self, study: Study, tasks: list[tuple[int, int]]) -> None:
        """A turn ends only on a result, so a study of slow replications still advances."""
        with closing(runner.run(study, tasks, stop=self.stop, in_background=True)) as results:
            for result in results:
                self.results.append(result)
                self.arrivals.append(time.monotonic())
                if STUDIES.is_overdue():
                    return


class Job:
    """A study run in a background thread, which takes turns with other jobs.

    It carries on from the replications that are ``done``, and keeps them all. The work stops when
    the job is dropped.
    """

    def __init__(self, study: Study, replications: int, done: Sequence[Result] = ()) -> None:
        self.study, self.replications = study, replications
        self.total = replications * len(study.arms)
        self._work = _Work(list(done))
        self._started = time.monotonic()
        self._thread = threading.Thread(
            target=self._work.run, args=(study, replications), daemon=True
        )
        self._thread.start()
        weakref.finalize(self, self._work.stop.set)

    @property
    def results(self) -> list[Result]:
        """Those of the replications asked for that are finished."""
        return [result for result in self.finished if result["replication"] < self.replications]

    @property
    def finished(self) -> list[Result]:
        """The same, with any later ones from a longer run."""
        return list(self._work.results)

    @property
    def running(self) -> bool:
        """Whether more results may come."""
        return self._thread.is_alive()

    @property
    def ahead(self) -> int:
        """How many other jobs it is waiting for."""
        return self._work.ahead

    @property
    def error(self) -> str:
        """Why the study was interrupted, if it was."""
        return self._work.error

    @property
    def seconds_left(self) -> float | None:
        """At the pace so far."""
        if not (arrivals := self._work.arrivals):
            return None
        return (arrivals[-1] - self._started) / len(arrivals) * (self.total - len(self.results))

    def stop(self) -> None:
        """End the work, keeping what is finished."""
        self._work.stop.set()
        self._thread.join()


class Jobs:
    """One visitor's studies, a job for each design, with the latest last. Nothing is dropped."""

    def __init__(self) -> None:
        self.all: tuple[Job, ...] = ()

    def of(self, study: Study) -> Job | None:
        """The job that has run this design."""
        return next((job for job in self.all if _is_same(job.study, study)), None)

    @property
    def running(self) -> Job | None:
        """The job that is under way. A visitor has one at a time."""
        return next((job for job in self.all if job.running), None)

    def start(self, study: Study, replications: int) -> None:
        """Run those of the replications that no earlier job of this design has finished."""
        self.stop()
        earlier = self.of(study)
        job = Job(study, replications, earlier.finished if earlier else ())
        self.all = (*(other for other in self.all if other is not earlier), job)

    def stop(self) -> None:
        """End the work that is under way."""
        if job := self.running:
            job.stop()


def _is_same(first: Study, second: Study) -> bool:
    """The cohorts are compared last, since that reads every row."""
    return first == second and (
        first.cohort is second.cohort or first.settings() == second.settings()
    )
