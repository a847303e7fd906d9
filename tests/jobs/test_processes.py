"""Workers do the same whether they are forked or started afresh."""

import os
import subprocess
import sys
import threading
from functools import partial

import pytest

from sermeq import InputError
from sermeq._compiler.notice import COMPILING, TEXT
from sermeq._io.files import scratch_folder
from sermeq._jobs import processes
from sermeq._jobs.runner import Job, run_jobs

pytest.importorskip("loky")

UNGUARDED = """
from sermeq._jobs import processes
from sermeq._jobs.runner import Job, run_jobs
processes.can_fork = lambda: False
print("started")
jobs = [Job(lambda n=n: 2 * n) for n in (1, 2, 3)]
print([job.result for job in run_jobs(jobs, processes.process_pool(2))])
"""


def results(work, count, **options):
    jobs = [Job(partial(work, n)) for n in range(count)]
    pool = processes.process_pool(2, **options)
    return [None if job.failure else job.result for job in run_jobs(jobs, pool)]


@pytest.fixture(params=["forked", pytest.param("afresh", marks=pytest.mark.slow)])
def start(request, monkeypatch):
    if request.param == "forked" and sys.platform != "linux":
        pytest.skip("forks only on Linux")
    monkeypatch.setattr(processes, "can_fork", lambda: request.param == "forked")
    return request.param


def test_a_process_that_dies_takes_no_other_job_with_it(start):
    def work(job):
        return os._exit(1) if job in (1, 2) else job

    assert results(work, 6) == [0, None, None, 3, 4, 5]


def test_a_light_job_whose_process_dies_is_done_here(start):
    here = os.getpid()
    assert results(lambda n: n if os.getpid() == here else os._exit(1), 3, light=True) == [0, 1, 2]


def test_an_error_reaches_the_caller_and_its_drafts_stay(start, tmp_path):
    def work(job):
        raise InputError("the disk is full")

    with scratch_folder(within=tmp_path) as folder:
        with pytest.raises(InputError, match="the disk is full"):
            results(work, 3)
        assert folder.is_dir()


@pytest.mark.parametrize(("wanted", "said"), [(True, f"{TEXT}\n"), (False, "")])
def test_workers_that_compile_have_it_said_once(start, monkeypatch, capfd, wanted, said):
    def work(job):
        from sermeq._compiler import notice

        notice.COMPILING.give()
        return job

    monkeypatch.setattr(COMPILING, "given", False)
    monkeypatch.setattr(COMPILING, "wanted", wanted)
    assert results(work, 4) == [0, 1, 2, 3]
    assert capfd.readouterr().err == said


def test_light_jobs_go_only_to_forked_workers(start):
    ids = set(results(lambda job: os.getpid(), 4, light=True))
    assert (len(ids), os.getpid() in ids) == ((2, False) if start == "forked" else (1, True))


def test_a_caller_with_threads_of_its_own_is_not_forked():
    done = threading.Event()
    thread = threading.Thread(target=done.wait)
    thread.start()
    forks = processes.can_fork()
    done.set()
    thread.join()
    assert not forks


@pytest.mark.slow
def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("started\n[2, 4, 6]\n", "")
