"""Pools for jobs that touch no file: this machine's threads, or those of a Dask cluster."""

import re
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from sermeq._base.errors import InputError, require_extra
from sermeq._base.limits import require_worker_count
from sermeq._base.numerals import describe_value
from sermeq._base.version import __version__
from sermeq._jobs.runner import Pool, Result

JOBS_AHEAD = 4  # jobs under way or awaiting their turn, for each that can run at once

# Dask would answer a missing host, or inproc://, by looking for this machine's public address.
_ADDRESS = re.compile(r"((tcp|tls|ucxx?|wss?)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}/?")


def thread_count(workers: int | None) -> int:
    """The number of workers asked for, or else one for each core that this process may use."""
    from numba import config

    require_worker_count(workers)
    return int(workers or config.NUMBA_DEFAULT_NUM_THREADS)  # type: ignore[attr-defined, unused-ignore]


@contextmanager
def thread_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """Local threads or, given the address of its scheduler, a cluster that is already running."""
    if scheduler is not None and workers is not None:
        raise InputError("workers: counts local threads, which a scheduler does not use; give one")
    if scheduler is not None:
        yield from _cluster_pool(scheduler)
        return
    executor = ThreadPoolExecutor(count := thread_count(workers), "sermeq")
    try:
        yield Pool(executor.submit, _wait, lambda: JOBS_AHEAD * count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def _cluster_pool(address: str) -> Iterator[Pool]:
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise InputError(
            f"scheduler: {describe_value(address)} is not an address; write tcp://HOST:PORT"
        )
    require_extra("dask", "distributed")
    from distributed import Client

    try:
        client = Client(address.rstrip("/"), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        hint = "start one, or check the address"
        raise InputError(f"scheduler: no Dask scheduler answers at {address}; {hint}") from None

    def capacity() -> int:  # Workers may come and go.
        with suppress(OSError):
            if client.status == "running":
                return JOBS_AHEAD * max(int(sum(client.nthreads().values())), 1)
        raise ConnectionError(f"lost the scheduler at {address}; run again to resume")

    with client:
        submit = partial(client.get_executor(pure=False).submit, _run_remotely, __version__)
        yield Pool(submit, _wait, capacity)


def _run_remotely(version: str, work: Callable[[], Result]) -> Result:
    if version != __version__:
        raise InputError(f"a worker has sermeq {__version__}; install {version} there too")
    return work()


def _wait(futures: Collection[Future[Any]], timeout: float) -> set[Future[Any]]:
    return wait(futures, timeout, FIRST_COMPLETED).done
