import subprocess
import sys

import psutil
import pytest
from distributed import LocalCluster

from haps_core import HapsError
from haps_core.studies import runner
from haps_core.studies.presets import preset_study
from tests.helpers import ROOT

GUARDED = """
import sys, time
from haps_core.studies.runner import _exit_with
_exit_with(int(sys.argv[1]), float(sys.argv[2]))
time.sleep(0.5)
print("alive", flush=True)
time.sleep(20)
sys.exit(1)
"""


@pytest.mark.parametrize("workers", [0, 1])
def test_a_scheduler_without_workers_is_reported_and_left(workers):
    study, said = preset_study("quick", n=200), []
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, **local) as cluster:
        tasks, address = runner.pending(study, 500, []), cluster.scheduler_address
        results = runner.run(study, tasks, scheduler=address, patience=0.5, tell=said.append)
        if workers:
            next(results)
            assert not said
            cluster.scale(0)
        with pytest.raises(HapsError, match=r"^The scheduler had no workers for 0\.5 s"):
            list(results)
    assert len(said) == 1
    assert f"dask worker {address}" in said[0]


@pytest.mark.parametrize("reused", [False, True])
def test_a_worker_ends_with_its_study_though_its_parent_id_stays(reused):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as study:
        created = psutil.Process(study.pid).create_time() - 60 * reused
        command = [sys.executable, "-c", GUARDED, str(study.pid), str(created)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as worker:
            alive = bool(worker.stdout.readline())
            study.kill()
            assert (alive, worker.wait()) == (not reused, 0)
