import json
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace

import pandas as pd
import psutil
import pytest

from haps_core import HapsError
from haps_core.studies import result_tables, runner
from haps_core.studies.job import Job
from haps_core.studies.presets import PRESETS, preset_study, splits_study
from haps_core.studies.study_design import Arm, Study, replicate
from haps_core.studies.study_folder import StudyFolder
from tests.helpers import ROOT, haps, haps_process

QUICK = ["study", "quick", "--replications", "60"]


def start(*arguments, module="haps_core.cli"):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], cwd=ROOT, **quiet)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("replications/*.json")}


@pytest.fixture(scope="module")
def one_worker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert "0 of 60 replications failed" in haps(*QUICK, "--out", folder, "--workers", 1).stderr
    return folder


@pytest.mark.slow
def test_a_killed_study_resumes_with_nothing_lost_or_repeated(one_worker, tmp_path):
    with start(*QUICK, "--out", tmp_path, "--workers", 2) as process:
        wait_for(lambda: len(saved(tmp_path)) >= 5)
        workers = psutil.Process(process.pid).children()
        process.kill()
    before = saved(tmp_path)
    assert len(before) < 60
    resumed = haps_process(*QUICK, "--out", tmp_path, "--workers", 2)
    assert f"{60 - len(before)} are to run" in resumed.stderr
    assert before.items() <= saved(tmp_path).items()
    assert (tmp_path / "results.csv").read_text() == (one_worker / "results.csv").read_text()
    wait_for(lambda: all(not w.is_running() or w.status() == "zombie" for w in workers))


@pytest.mark.slow
def test_other_settings_are_refused(one_worker):
    run = haps_process(*QUICK, "--out", one_worker, "--n", 500)
    assert run.returncode == 1
    assert "n was 1000, and is now 500" in run.stderr


def test_another_cohort_is_refused(pbcseq, tmp_path):
    StudyFolder(tmp_path, splits_study(pbcseq, {}, 0.2))
    with pytest.raises(HapsError, match="cohort was"):
        StudyFolder(tmp_path, splits_study(pbcseq.subset(range(1, 300)), {}, 0.2))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_results(one_worker, tmp_path):
    note, out = tmp_path / "scheduler.json", tmp_path / "out"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", note]
    local += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def launch(*arguments, module="dask"):
            process = stack.enter_context(start(*arguments, module=module))
            stack.callback(process.kill)
            return process

        launch("scheduler", "--port", 0, *local)
        wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        doomed = launch("worker", "--nthreads", 1, "--no-nanny", *local)
        study = launch(*QUICK, "--out", out, "--scheduler", address, module="haps_core.cli")
        wait_for(lambda: len(saved(out)) >= 3)
        launch("worker", "--nthreads", 1, "--no-nanny", *local)
        doomed.kill()
        assert len(saved(out)) < 60
        assert study.wait(120) == 0
    found, expected = (pd.read_csv(folder / "results.csv") for folder in (out, one_worker))
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.slow
def test_a_failed_replication_is_counted_and_shown(tmp_path):
    run = haps("study", "dgm1", "--tau", 30, "--n", 200, "--replications", 4, "--out", tmp_path)
    assert "4 of 4 replications failed" in run.stderr
    assert "past the horizon" in run.stderr
    assert run.returncode == 1


def test_results_depend_on_the_seed():
    study = preset_study("quick", n=200)
    assert replicate(study, 0, 0) == replicate(study, 0, 0)
    assert replicate(study, 0, 0)["rows"] != replicate(replace(study, seed=1), 0, 0)["rows"]


def test_splits_of_any_cohort_carry_the_ceiling(colon):
    study = splits_study(colon, {"landmarks": [5], "published": True}, 0.2)
    (row,) = replicate(study, 0, 0)["rows"]
    assert row["ceiling"] == pytest.approx(0.19, abs=0.01)


def test_ratios_are_of_median_lengths_and_stand_beside_the_papers():
    study = preset_study("setup-a")
    row = {"tau": 3.0, "coverage": 0.9, "open_share": 0}
    results = [
        {"arm": 0, "replication": r, "rows": [row | {"method": m, "length": x} for m, x in pair]}
        for r, pair in enumerate([("haps", a), ("lm", b)] for a, b in [(1, 4), (2, 9), (30, 1)])
    ]
    summary = result_tables.summary_table(result_tables.results_table(study, results))
    assert result_tables.ratio_table(study, summary)[["ratio", "paper"]].to_numpy().tolist() == [
        [0.5, 0.91]
    ]
    assert result_tables.ratio_table(preset_study("setup-a", n=99), summary)["paper"].isna().all()


def test_every_preset_can_be_stored(tmp_path):
    for name in PRESETS:
        StudyFolder(tmp_path / name, preset_study(name))
        assert StudyFolder(tmp_path / name, preset_study(name)).load() == []


@pytest.mark.slow
def test_a_stopped_job_resumes():
    study = Study("own", (Arm("a", "dgm1", {"landmarks": [0]}),))
    job = Job(study, 5000)
    wait_for(lambda: job.results)
    job.stop()
    assert not job.running
    wanted = len(job.results) + 10
    again = Job(study, wanted, job.finished)
    wait_for(lambda: not again.running)
    assert len(again.results) == wanted
    assert runner.pending(study, wanted, again.results) == []


@pytest.mark.slow
def test_jobs_take_turns_so_a_long_one_does_not_hold_up_a_short_one(monkeypatch):
    monkeypatch.setattr("haps_core.studies.job.STUDIES.time_slice", 0)
    study = Study("own", (Arm("a", "dgm1", {"landmarks": [0]}),))
    long, short, stopped = Job(study, 5000), Job(study, 1), Job(study, 1)
    wait_for(lambda: short.ahead and stopped.ahead)
    stopped.stop()
    wait_for(lambda: not short.running)
    assert (long.running, len(short.results), len(stopped.results)) == (True, 1, 0)
    assert long.results
    long.stop()
