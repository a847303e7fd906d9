"""Workers do the same whether they are forked or started afresh."""

import os
import subprocess
import sys
import threading

import pytest

from sermeq import InputError
from sermeq._compiler.notice import COMPILING, TEXT
from sermeq._hindcast import workers
from sermeq._hindcast.workers import map_if_forkable, map_in_processes
from sermeq._io.files import scratch_folder

pytest.importorskip("loky")

UNGUARDED = """
from sermeq._hindcast import workers
workers.can_fork = lambda: False
print("started")
print(sorted(workers.map_in_processes(lambda job: 2 * job, [1, 2, 3], str, workers=2)))
"""


@pytest.fixture(params=["forked", pytest.param("afresh", marks=pytest.mark.slow)])
def start(request, monkeypatch):
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("forks only on Linux")
    monkeypatch.setattr(workers, "can_fork", lambda: request.param == "forked")
    return request.param


def test_a_process_that_dies_takes_no_other_job_with_it(start):
    def work(job):
        return os._exit(1) if job in (1, 2) else job

    assert sorted(map_in_processes(work, range(6), lambda job: -job, workers=2)) == [
        -2,
        -1,
        0,
        3,
        4,
        5,
    ]


def test_an_error_reaches_the_caller_and_its_drafts_stay(start, tmp_path):
    def work(job):
        raise InputError("the disk is full")

    with scratch_folder(within=tmp_path) as folder:
        with pytest.raises(InputError, match="the disk is full"):
            list(map_in_processes(work, range(3), str, workers=2))
        assert folder.is_dir()


@pytest.mark.parametrize(("wanted", "said"), [(True, f"{TEXT}\n"), (False, "")])
def test_workers_that_compile_have_it_said_once(start, monkeypatch, capfd, wanted, said):
    def work(job):
        from sermeq._compiler import notice

        notice.COMPILING.give()
        return job

    monkeypatch.setattr(COMPILING, "given", False)
    monkeypatch.setattr(COMPILING, "wanted", wanted)
    assert sorted(map_in_processes(work, range(4), str, workers=2)) == [0, 1, 2, 3]
    assert capfd.readouterr().err == said


def test_light_jobs_go_only_to_forked_workers(start):
    processes = set(map_if_forkable(lambda job: os.getpid(), range(4), workers=2))
    assert (len(processes), os.getpid() in processes) == (
        (2, False) if start == "forked" else (1, True)
    )


def test_a_caller_with_threads_of_its_own_is_not_forked():
    done = threading.Event()
    thread = threading.Thread(target=done.wait)
    thread.start()
    forks = workers.can_fork()
    done.set()
    thread.join()
    assert not forks


@pytest.mark.slow
def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("started\n[2, 4, 6]\n", "")
