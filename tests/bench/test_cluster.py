"""A real scheduler and two worker processes, on loopback."""

import socket
import subprocess
import sys

import pandas as pd
import pytest

from gaitbench import InputError, Scenario, run

distributed = pytest.importorskip("distributed", reason="needs the 'cluster' extra")

SCENARIO = Scenario.from_dict({"repeats": 40, "route": {"duration_s": 15}})
ALGORITHMS = ["shank-gyro", "waist-adaptive"]


@pytest.fixture
def cluster(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, **options) as scheduler:
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in "ab"]
        try:
            with distributed.Client(scheduler) as client:
                client.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_identical_scores_though_a_worker_is_killed(
    cluster, simulated, monkeypatch
):
    address, workers = cluster

    def kill_one_midway(done, total):
        if done == 10:
            workers[0].kill()

    found = run(SCENARIO, algorithms=ALGORITHMS, scheduler=address, progress=kill_one_midway)
    assert [worker.poll() is None for worker in workers] == [False, True]
    run(SCENARIO, algorithms=ALGORITHMS, jobs=1)
    assert simulated == []  # the workers filled the caller's cache
    monkeypatch.setenv("GAITBENCH_CACHE", "off")
    local = run(SCENARIO, algorithms=ALGORITHMS, jobs=1)
    pd.testing.assert_frame_equal(found.scores, local.scores, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("gaitbench.bench.workers.cluster._CONNECTING_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No scheduler answers at {address}"):
            run(SCENARIO, algorithms=ALGORITHMS, scheduler=address)
