"""Each case is a program of its own, since pytest's threads keep workers from being forked."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xxhash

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
print(len({results(lambda n: np.random.random(), 1, jobs=1, isolated=True)[0] for _ in range(3)}))
"""
    assert printed(program) == "3"


@pytest.mark.parametrize(
    ("forked", "work"),
    [
        (True, "ctypes.PyDLL(None).sleep(100)"),  # compiled code that lets no other thread run
        (False, "time.sleep(100)"),
    ],
)
def test_every_worker_ends_with_its_caller(forked, work):
    program = f"""
import ctypes, multiprocessing, signal, gaitbench.bench.workers.parallel as parallel
parallel.can_fork = lambda: {forked}
signal.signal(signal.SIGUSR1, lambda *_: print(*(
    worker.pid for worker in multiprocessing.active_children()), flush=True))
results(lambda n: os.kill(os.getppid(), signal.SIGUSR1) or {work}, 1, jobs=1, isolated=True)
"""
    with start(program) as caller:
        statuses = [Path("/proc", pid, "status") for pid in caller.stdout.readline().split()]
        assert statuses
        caller.kill()

    def is_running(status):
        try:
            return "zombie" not in status.read_text()
        except OSError:
            return False

    for _ in range(300):
        time.sleep(0.1 * any(map(is_running, statuses)))
    assert not any(map(is_running, statuses))


UNTIDY = """
import atexit, os, tempfile, joblib
log, scratch = open("log.txt", "a"), tempfile.TemporaryDirectory(dir=".")
atexit.register(lambda: print("ended", flush=True))

def work(number):
    log.write(f"{number} ")
    return sum(joblib.Parallel(2)(joblib.delayed(abs)(n) for n in range(number)))
"""


def test_a_worker_cleans_up_after_its_own_code_and_not_after_the_caller(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("untidy.py").write_text(UNTIDY)
    program = """
from pathlib import Path
from gaitbench.algorithms.loading import load_module
own_folder = load_module("untidy.py", Path()).scratch.name
found = results(lambda n: load_module("untidy.py", Path()).work(n), 4, jobs=1, isolated=True)
print(found, Path(own_folder).is_dir(), flush=True)
"""
    # The output ends only once no process of the algorithm's pool is left.
    out = start(program).communicate(timeout=200)[0]
    assert out.splitlines() == ["ended", "[0, 0, 1, 3] True", "ended"]
    assert Path("log.txt").read_text() == "0 1 2 3 "
    assert sorted(path.name for path in Path().iterdir()) == ["log.txt", "untidy.py"]


def test_a_thread_that_never_ends_does_not_hold_up_the_caller():
    program = """
import threading, gaitbench.bench.workers.forking as forking
forking._ENDING_S = 0.2
work = lambda n: threading.Thread(target=time.sleep, args=[9999]).start() or n
print(results(work, 2, jobs=2), can_fork())
"""
    assert printed(program) == "[0, 1] True"


def detect_in_a_worker(imports, work):
    Path("mine.py").write_text(f"{imports}\ndef work():\n    return {work}\n")
    return printed("""
from pathlib import Path
from gaitbench.algorithms.loading import load_module
load_module("mine.py", Path())
print(results(lambda _: load_module("mine.py", Path()).work(), 1, jobs=1, isolated=True))
""")


def test_a_worker_imports_from_a_subfolder_that_has_no_init_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("project/filters").mkdir(parents=True)
    Path("project/__init__.py").touch()
    Path("project/filters/low.py").write_text("CUTOFF_HZ = 3")
    found = detect_in_a_worker("import project.filters.low", "project.filters.low.CUTOFF_HZ")
    assert found == "[3]"


def test_a_worker_loads_all_of_a_project_that_has_a_compiled_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("project").mkdir()
    shutil.copy(xxhash._xxhash.__file__, "project")
    Path("params.py").write_text("class Params: ...")
    Path("project/__init__.py").write_text("from params import Params")
    work = "project._xxhash.XXHASH_VERSION, project.Params is params.Params"
    found = detect_in_a_worker("import params, project._xxhash", work)
    assert found == str([(xxhash.XXHASH_VERSION, True)])
