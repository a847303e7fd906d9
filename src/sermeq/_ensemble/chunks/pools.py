"""Where chunks run: on this machine's threads, or on a Dask cluster."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from sermeq._base.errors import InputError, require_extra
from sermeq._base.limits import require_worker_count

# Dask would answer a missing host, or inproc://, by looking for this machine's public address.
_ADDRESS = re.compile(r"((tcp|tls|ucxx?|wss?)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}/?")


class ChunkPool(NamedTuple):
    executor: Executor
    width: Callable[[], int]  # How many chunks can run at once. It raises if none ever can again.


def thread_count(workers: int | None) -> int:
    """The number of workers asked for, or else one for each core that this process may use."""
    from numba import config

    if workers is None:
        return int(config.NUMBA_DEFAULT_NUM_THREADS)  # type: ignore[attr-defined, unused-ignore]
    require_worker_count(workers)
    return int(workers)


@contextmanager
def thread_pool(workers: int | None) -> Iterator[ChunkPool]:
    count = thread_count(workers)
    executor = ThreadPoolExecutor(count, "sermeq")
    try:
        yield ChunkPool(executor, lambda: count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def dask_pool(address: str) -> Iterator[ChunkPool]:
    """A cluster that is already running. Its workers may come and go."""
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise InputError(f"scheduler: {address!r:.60} is not an address; write tcp://HOST:PORT")
    require_extra("dask", "distributed")
    from distributed import Client

    try:
        client = Client(address.rstrip("/"), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"scheduler: no Dask scheduler answers at {address}; start one, or check the address"
        ) from None

    def width() -> int:
        try:
            if client.status == "running":
                return max(sum(client.nthreads().values()), 1)
        except OSError:
            pass
        raise ConnectionError(f"lost the scheduler at {address}; run again to resume")

    with client:
        yield ChunkPool(client.get_executor(pure=False), width)
