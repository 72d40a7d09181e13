import inspect
import io
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from haps_core import Haps, HapsWarning, check_cohort, simulate
from haps_core.base.option_names import option, without_flags
from haps_core.base.thread_warnings import patch_lifelines, quiet, silenced, warn
from tests.helpers import ROOT, SAMPLES


@pytest.mark.slow
def test_threads_leave_the_filters_as_they_were():
    patch_lifelines()
    content = pd.read_csv(SAMPLES / "mgus2.csv").to_parquet()
    cohort = simulate(n=150)

    def work(k):
        with quiet():
            if k % 4:
                check_cohort(io.BytesIO(content))
            else:
                Haps(predictor="aft", folds=1).fit(cohort)

    work(0), work(1)  # A library may add a filter of its own when it is imported.
    before = [each for each in warnings.filters if each[0] == "ignore" and each[2] is Warning]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(16)))
    assert [f for f in warnings.filters if f[0] == "ignore" and f[2] is Warning] == before
    with pytest.raises(UserWarning):
        warnings.warn("heard", stacklevel=1)


@pytest.mark.slow
def test_lifelines_is_patched_only_on_request_and_not_imported_for_it():
    program = """
import sys, warnings
from haps_core import Haps, simulate
from haps_core.base.thread_warnings import patch_lifelines

if sys.argv[1] == "app":
    patch_lifelines()
assert "lifelines" not in sys.modules
Haps(0, predictor="aft", folds=1).fit(simulate(n=150))
print(sys.modules["lifelines.fitters"].warnings is warnings)
"""
    for user, untouched in (("library", "True"), ("app", "False")):
        command = [sys.executable, "-c", program, user]
        assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == untouched


def test_patched_lifelines_changes_the_filters_only_when_others_call_it(monkeypatch):
    from lifelines import WeibullFitter

    patch_lifelines()
    cohort, callers, usual = simulate(n=150), set(), warnings.simplefilter

    def watched(*arguments, **options):
        callers.add(inspect.currentframe().f_back.f_globals["__name__"].partition(".")[0])
        usual(*arguments, **options)

    monkeypatch.setattr(warnings, "simplefilter", watched)
    with quiet():
        Haps(predictor="aft", folds=1).fit(cohort)
    assert "lifelines" not in callers
    WeibullFitter().fit(cohort.time, cohort.event)
    assert "lifelines" in callers


@pytest.mark.parametrize("silence", [quiet, silenced])
def test_one_threads_silence_is_its_own(silence):
    inside, done = threading.Event(), threading.Event()

    def silent():
        with silence():
            warn("unheard")
            inside.set()
            done.wait(10)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(silent)
        assert inside.wait(10)
        with pytest.raises(HapsWarning):
            warn("heard")
        done.set()
        future.result()


def test_only_the_command_line_sets_the_processs_filters():
    calls = ("catch_warnings(", "filterwarnings(", "simplefilter(")
    setting = {
        path.relative_to(ROOT).as_posix()
        for folder in ("haps_core", "pages")
        for path in (ROOT / folder).rglob("*.py")
        if any(call in path.read_text(encoding="utf-8") for call in calls)
    }
    assert setting == {"haps_core/cli/__init__.py"}


def test_a_page_names_options_without_flags():
    with without_flags():
        assert option("exit_time") == "exit time"
    assert option("exit_time") == "exit time (--exit-time)"
