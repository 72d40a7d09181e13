"""A study running in the background, which a page can watch and stop."""

import threading
import time
import weakref
from dataclasses import dataclass, field

from haps_core.base.errors import HapsError
from haps_core.studies import runner
from haps_core.studies.design import Result, Study


@dataclass
class _Work:
    results: list[Result]
    stop: threading.Event = field(default_factory=threading.Event)
    arrivals: list[float] = field(default_factory=list)
    error: str = ""

    def run(self, study: Study, tasks: list[tuple[int, int]]) -> None:
        try:
            for result in runner.run(study, tasks, stop=self.stop):
                self.results.append(result)
                self.arrivals.append(time.monotonic())
        except HapsError as error:
            self.error = str(error)


class Job:
    """Starts at once, carrying on from an ``earlier`` job of the same study.

    Results stay in memory. The work stops when the job is dropped, as when its session ends.
    """

    def __init__(self, study: Study, replications: int, earlier: "Job | None" = None) -> None:
        same = earlier is not None and earlier.study.settings() == study.settings()
        done = earlier.results if earlier and same else []
        self.study: Study = study
        self.total = replications * len(study.arms)
        self._work = _Work([result for result in done if result["replication"] < replications])
        self._started = time.monotonic()
        tasks = runner.pending(study, replications, self._work.results)
        self._thread = threading.Thread(target=self._work.run, args=(study, tasks), daemon=True)
        self._thread.start()
        weakref.finalize(self, self._work.stop.set)

    @property
    def results(self) -> list[Result]:
        """The replications finished so far."""
        return list(self._work.results)

    @property
    def running(self) -> bool:
        """Whether more results may come."""
        return self._thread.is_alive()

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
