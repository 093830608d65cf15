"""Each case is a program of its own, since pytest's threads keep workers from being forked."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
OPENING = """
import os, time
import numpy as np
from gaitbench.bench.workers.forking import can_fork
from gaitbench.bench.workers.parallel import on_processes

assert can_fork()

def results(work, count, **options):
    return [result for _, result in on_processes(work, range(count), total=count, **options)]
"""


def start(program):
    return subprocess.Popen(
        [sys.executable, "-c", OPENING + program],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


def printed(program):
    return start(program).communicate()[0].strip()


def test_a_death_costs_only_its_own_item():
    program = "print(results(lambda n: os._exit(1) if n == 3 else n * n, 6, jobs=2))"
    assert printed(program) == "[0, 1, 4, None, 16, 25]"


@pytest.mark.parametrize(("each_s", "started"), [(0, False), (0.1, True)])
def test_workers_start_only_for_work_that_outlasts_their_start(each_s, started):
    program = f"""
import gaitbench.bench.workers.parallel as parallel
parallel.cores = lambda: 2
found = results(lambda n: time.sleep({each_s}) or os.getpid(), 12, jobs=None)
print(len(found), set(found) != {{os.getpid()}})
"""
    assert printed(program) == f"12 {started}"


def test_copies_do_not_draw_the_same_random_numbers():
    program = """
np.random.seed(0)
print(len({results(lambda n: np.random.random(), 1, jobs=1, apart=True)[0] for _ in range(3)}))
"""
    assert printed(program) == "3"


def test_a_worker_ends_with_its_caller():
    work = "lambda n: print(os.getpid(), flush=True) or time.sleep(600)"
    with start(f"results({work}, 1, jobs=1, apart=True)") as caller:
        status = Path("/proc", caller.stdout.readline().strip(), "status")
        assert status.exists()
        caller.kill()

    def is_running():
        try:
            return "zombie" not in status.read_text()
        except OSError:
            return False

    for _ in range(600):
        time.sleep(0.1 * is_running())
    assert not is_running()
