"""Moving τ between fitted landmarks on the Patient page, with 100,000 patients and with 312."""

import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import Figure, seconds
from haps_core import Cohort, load_example, simulate
from haps_core.censoring.horizon import suggested_landmarks
from tests.browser.driver import serve
from tests.pages.visitor import User


def moving_tau(y: float) -> Iterator[Figure]:
    """The server's time alone, since a browser's would be the same for both and hide the gap."""
    large = simulate("clinic", 100_000)
    with serve() as (address, _), tempfile.TemporaryDirectory() as folder:
        with User(address, "patient") as user:
            small = _each_time(user, load_example("pbcseq"))
        large.to_frame().to_csv(path := Path(folder) / "large.csv", index=False)
        with User(address, "data") as user:
            user.open_tab("Upload your own")
            user.give("Your cohort", path)
            user.review()
            user.click("Use this cohort")
            first = seconds(partial(user.visit, "Patient"))
            moved = _each_time(user, large)
            user.open_tab("Find a patient")
            listed = _each_time(user, large)
    yield Figure("Patient page, pbcseq: another τ", small / y, "Y")
    yield Figure("Patient page, 100,000 patients: fit and first draw", first / y, "Y")
    yield Figure("Patient page, 100,000 patients: another τ, against pbcseq", moved / small, "×", 3)
    yield Figure("The same, with the table of patients open", listed / small, "×", 3)


def _each_time(user: User, cohort: Cohort) -> float:
    """Return the mean time to draw the page at each τ from the first landmark to the last."""

    def slider() -> Any:
        return next(s for s in user._controls("slider") if s.label.startswith("Prediction time"))

    def move(tau: str) -> None:
        user._set(slider(), string_array_value={"data": [tau]})

    times, last = [], suggested_landmarks(cohort)[-1]
    for tau in [option for option in slider().options if float(option) <= last]:
        before = user.text
        taken = seconds(partial(move, tau))
        # The page may have opened at this τ.
        times += [taken] * (user.text != before)
    return statistics.mean(times)
