import os
import platform
import subprocess
import sys
import threading
import time

import joblib
import pytest

from spectral_confounds._core import map_tasks

CHURN = """
import resource, sys
import joblib, numpy as np
from spectral_confounds._core import map_tasks

def faults(_):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(20):
        arrays = [np.ones(50_000) for _ in range(8)]
        del arrays
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

with joblib.parallel_config(backend=sys.argv[1]):
    print(max(map_tasks(faults, range(2), n_jobs=int(sys.argv[2]))))
"""


def test_threads_run_side_by_side_and_keep_the_order():
    meeting = threading.Barrier(2, timeout=30)

    def work(task):
        meeting.wait()
        time.sleep(0.002 * (task % 2 == 0))
        return task

    assert list(map_tasks(work, range(30), n_jobs=2)) == list(range(30))


def test_an_error_drops_the_waiting_tasks_and_leaves_no_thread():
    begun, before = [], set(threading.enumerate())

    def work(task):
        begun.append(task)
        return 1 / (task - 3)

    with pytest.raises(ZeroDivisionError):
        list(map_tasks(work, range(1000), n_jobs=2, progress=False))
    assert len(begun) < 20
    assert set(threading.enumerate()) <= before


def test_a_task_keeps_its_own_maps_off_the_backend():
    class Counting(joblib.parallel.SequentialBackend):
        calls = 0

        def configure(self, *args, **kwargs):
            Counting.calls += 1
            return 1

    with joblib.parallel_config(backend=Counting()):
        sums = list(map_tasks(lambda n: sum(map_tasks(abs, range(n))), [3, 4]))
    assert (sums, Counting.calls) == ([3, 6], 1)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="about glibc's allocator")
@pytest.mark.parametrize(("backend", "n_jobs"), [("threading", "1"), ("loky", "2")])
def test_tasks_reuse_their_pages(backend, n_jobs):
    # A Dask cluster in an earlier test leaves its allocator setting in the environment.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    faults = int(subprocess.check_output([sys.executable, "-c", CHURN, backend, n_jobs], env=plain))
    assert faults < 2000  # 20 rounds of 780 pages


def test_a_cluster_with_only_its_first_worker_gets_the_work():
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "processes": False,
        "dashboard_address": None,
    }

    def where(task):
        return task, distributed.get_worker().address  # raises in the caller

    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        (worker,) = client.nthreads()
        assert list(map_tasks(where, range(9))) == [(task, worker) for task in range(9)]
