"""The runner, on threads and on a cluster of worker processes."""

import os
import signal
import socket
import threading
from functools import partial

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq import InputError
from sermeq._ensemble import experiment, members
from sermeq._jobs.checkpoints import ChunkStore, fingerprint
from sermeq._jobs.runner import Job, run_jobs
from sermeq._jobs.threads import JOBS_AHEAD, thread_pool

from helpers.clusters import local_cluster
from helpers.ensembles import write_folder


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as running:
        yield running


def run_chunks(work, count, store=None, **pool):
    jobs = (Job(partial(work, n), store and store.checkpoint(n), n) for n in range(count))
    return run_jobs(jobs, thread_pool(**pool))


def test_chunks_come_in_order_and_only_a_few_are_under_way():
    second_is_done, begun = threading.Event(), []

    def work(n):
        begun.append(n)
        second_is_done.set() if n else second_is_done.wait(30)
        return {"square": np.array(n * n)}

    for n, chunk in enumerate(run_chunks(work, 40, workers=2)):
        assert (chunk.label, chunk.result["square"]) == (n, n * n)
        assert len(begun) <= n + 2 * JOBS_AHEAD


def test_failures_are_tried_again_and_other_files_are_left(tmp_path):
    store = ChunkStore.beside(tmp_path / "out.nc")
    for resumed in (False, True):
        chunks = list(run_chunks(lambda n: {"x": np.array(1 // n)}, 2, store))
        assert [chunk.resumed for chunk in chunks] == [False, resumed]
        assert chunks[0].failure.startswith("ZeroDivisionError: ")
    (store.folder / "mine.npz").touch()
    store.clear()
    assert [path.name for path in store.folder.iterdir()] == ["mine.npz"]


def test_a_fingerprint_tells_shapes_and_files_apart(tmp_path):
    file = tmp_path / "bed.csv"
    file.write_text("1")
    prints = [fingerprint(each) for each in (np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), file)]
    file.write_text("12")
    assert len({*prints, fingerprint(file)}) == 5


@pytest.mark.parametrize("address", ["", "127.0.0.1", "8786"])
def test_what_is_not_an_address_is_refused(address):
    with pytest.raises(InputError, match="is not an address"):
        next(run_chunks(None, 0, scheduler=address))


def test_a_scheduler_that_does_not_answer():
    pytest.importorskip("distributed")  # First, or its settings would go with those set here.
    dask = pytest.importorskip("dask")
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            next(run_chunks(None, 0, scheduler=f"127.0.0.1:{unused.getsockname()[1]}"))


@pytest.mark.slow
def test_a_cluster_gives_the_same_though_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    config = {
        "flowlines": write_folder(tmp_path / "traced"),
        "members": 20,
        "yield_strength": {"uniform": [100e3, 180e3]},
        "bed_error": "table",
        "bed_error_length": 2000,
    }
    on_threads, killed = sermeq.ensemble(config), tmp_path / "killed"

    def simulate(case, draws, numbers, *rest):
        if numbers.start == 9 and not killed.exists():
            killed.write_text(str(os.getpid()))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return members.simulate(case, draws, numbers, *rest)

    monkeypatch.setattr(experiment, "simulate", simulate)
    results = sermeq.ensemble(config, scheduler=cluster.scheduler_address, chunk_size=3)
    assert int(killed.read_text()) != os.getpid()
    xr.testing.assert_identical(results, on_threads)


@pytest.mark.slow
def test_a_lost_scheduler_stops_the_run_and_keeps_its_chunks(cluster, tmp_path):
    """This ends the cluster, so it comes last."""
    store, work = ChunkStore(tmp_path), lambda n: {"n": np.array(n)}
    chunks = run_chunks(work, 100, store, scheduler=cluster.scheduler_address)
    next(chunks)
    cluster.close()
    with pytest.raises(ConnectionError, match="run again to resume"):
        list(chunks)
    assert next(run_chunks(work, 1, store)).resumed
