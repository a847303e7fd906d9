"""Ctrl-C and SIGTERM at the worst moments, and workers whose parent is killed."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import psutil
import pytest
import xarray as xr
from xarray.backends.locks import CombinedLock

from sermeq._base.signals import stop_on_signal
from sermeq._io.files import atomic_write
from sermeq._io.netcdf import write_netcdf

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
each_signal = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=str)

TIMEOUT = 60  # s. Nothing here would end by itself in that time.

COMMAND = """
import ctypes, pathlib, signal, sys, time
from concurrent.futures import ThreadPoolExecutor
from sermeq._cli import main
from sermeq._io.files import atomic_write, scratch_folder

def ready():
    print(flush=True)
    time.sleep(999)

def lost():
    "As in a callback from compiled code."
    ctypes.CFUNCTYPE(None)(ready)()
    time.sleep(0.5)
    signal.raise_signal(signal.SIGINT)  # The user tries again.
    time.sleep(999)

def waiting_for_a_thread():
    ThreadPoolExecutor().submit(ready).result()

@main.command()
def stuck():
    with scratch_folder(within=pathlib.Path()), atomic_write("out.txt") as draft:
        draft.write_text("half")
        globals()[sys.argv[1]]()

main(["stuck"])
"""

WORKERS = """
import os, sys, time
from sermeq._jobs import processes
from sermeq._jobs.runner import Job, run_jobs
from sermeq._io.files import atomic_write
from sermeq._base.signals import stop_on_signal

def work(job):
    with atomic_write(f"{job}.txt") as draft:
        draft.write_text("half")
        os.write(1, b"\\n")
        time.sleep(999)

if sys.argv[1] == "afresh":
    processes.can_fork = lambda: False
try:
    with stop_on_signal():
        list(run_jobs([Job(lambda n=n: work(n)) for n in range(3)], processes.process_pool(2)))
except KeyboardInterrupt:
    pass
"""


@contextmanager
def run_in_process_group(script, folder, *words):
    """In a group of its own, as a terminal or a batch queue starts it."""
    hears = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", hears + script, *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def ctrl_c():
    """Python's own handler, which a job in the background lacks."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "number"), [("lost", signal.SIGINT), ("waiting_for_a_thread", signal.SIGTERM)]
)
def test_a_command_that_cannot_unwind_still_ends_and_leaves_no_draft(tmp_path, how, number):
    (tmp_path / "out.txt").write_text("old")
    with run_in_process_group(COMMAND, tmp_path, how) as process:
        process.stdout.readline()
        process.send_signal(number)
        _, said = process.communicate(timeout=TIMEOUT)
    assert (process.returncode, said.split()) == (1, ["Aborted!"])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.txt": "old"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT), (os.killpg, signal.SIGTERM)],
    ids=["parent killed", "Ctrl-C", "batch queue"],
)
@pytest.mark.parametrize("start", ["forked", "afresh"])
def test_workers_end_with_their_parent_and_leave_no_draft(tmp_path, send, number, start):
    pytest.importorskip("loky")
    with run_in_process_group(WORKERS, tmp_path, start) as process:
        assert process.stdout.readline() == process.stdout.readline() == "\n"
        assert len(psutil.Process(process.pid).children()) >= 2
        send(process.pid, number)
        _, said = process.communicate(timeout=TIMEOUT)  # Each child holds the pipes open.
    assert "Traceback" not in said
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_while_xarray_holds_its_lock_neither_hangs_nor_writes(tmp_path, monkeypatch, ctrl_c):
    def interrupted(lock):
        ctrl_c()
        release(lock)

    release = CombinedLock.release
    monkeypatch.setattr(CombinedLock, "release", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_netcdf(xr.Dataset({"bed": ("x", [1.0])}), tmp_path / "out.nc")
    assert list(tmp_path.iterdir()) == []


@each_signal
def test_once_stopping_nothing_is_delivered_and_any_error_is_the_stop(tmp_path, ctrl_c, number):
    def command():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(number)
        signal.raise_signal(number)  # Impatience does not cut the tidying short.
        with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "out.txt") as draft:
            draft.write_text("wrong")
        raise ImportError("as a library reports an interrupt")

    with pytest.raises(KeyboardInterrupt), stop_on_signal():
        command()
    assert list(tmp_path.iterdir()) == []
    with atomic_write(tmp_path / "out.txt") as draft:  # A program that called the command goes on.
        draft.write_text("right")


def test_a_command_leaves_signals_and_threads_as_it_found_them(ctrl_c):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    before = signal.getsignal(signal.SIGTERM), set(threading.enumerate())
    with stop_on_signal():
        ctrl_c()
        [standing_by] = set(threading.enumerate()) - before[1]
    standing_by.join(TIMEOUT)
    assert not standing_by.is_alive()
    assert signal.getsignal(signal.SIGTERM) == before[0]
    assert signal.set_wakeup_fd(-1) == -1
