"""Run chunks, keep each as it finishes, and hand them back in order."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from sermeq._base.errors import InputError, describe_error
from sermeq._base.progress import progress_bar
from sermeq._base.version import __version__
from sermeq._ensemble.chunks import pools
from sermeq._ensemble.chunks.store import Arrays, ChunkStore

CHUNKS_AHEAD = 4  # Chunks under way or awaiting their turn, for each that can run at once.
_POLL_INTERVAL = 1.0  # s between looks at the size of the pool


class ChunkTask(NamedTuple):
    label: Any  # The caller's own. It stays on this machine.
    key: str  # The `fingerprint` of all that the result depends on.
    work: Callable[[], Arrays]  # Picklable, such as a `partial` of a module's function.


@dataclass
class Chunk:
    """What came of a task: its arrays, or else one line on why there are none."""

    label: Any
    arrays: Arrays
    failure: str = ""
    resumed: bool = False


def run_chunks(
    tasks: Iterable[ChunkTask],
    store: ChunkStore | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
    total: int | None = None,
) -> Iterator[Chunk]:
    """Each task's chunk, in the tasks' order whatever order they finish in.

    Tasks are taken only as there is room for them, so memory does not grow with their number.
    Those that the store holds are not run again. One that fails stops no other, and is not stored.
    """
    if scheduler is not None and workers is not None:
        raise InputError("workers: counts local threads, which a scheduler does not use; give one")
    with (
        pools.thread_pool(workers) if scheduler is None else pools.dask_pool(scheduler) as pool,
        closing(_in_order(iter(tasks), store, pool)) as chunks,
    ):
        yield from progress_bar(chunks, "chunk", progress, total)


def _in_order(
    tasks: Iterator[ChunkTask], store: ChunkStore | None, pool: pools.ChunkPool
) -> Generator[Chunk, None, None]:
    queue: deque[Chunk] = deque()
    running: dict[Future[Arrays], tuple[Chunk, str]] = {}
    room, polled = CHUNKS_AHEAD * pool.width(), time.monotonic()
    while True:
        if time.monotonic() > polled + _POLL_INTERVAL:
            room, polled = CHUNKS_AHEAD * pool.width(), time.monotonic()
        for task in islice(tasks, max(room - len(queue), 0)):
            kept = store.load(task.key) if store else None
            queue.append(Chunk(task.label, kept or {}, resumed=kept is not None))
            if kept is None:
                running[pool.executor.submit(_check_version_and_run, task.work, __version__)] = (
                    queue[-1],
                    task.key,
                )
        if not queue:
            return
        awaited = any(chunk is queue[0] for chunk, _ in running.values())
        for future in wait(running, _POLL_INTERVAL if awaited else 0, FIRST_COMPLETED).done:
            _collect(future, *running.pop(future), store)
        if not awaited:
            yield queue.popleft()


def _collect(future: Future[Arrays], chunk: Chunk, key: str, store: ChunkStore | None) -> None:
    if future.cancelled():
        raise ConnectionError("the scheduler was lost, or cancelled the work; run again to resume")
    if error := future.exception():
        chunk.failure = describe_error(error)
        return
    chunk.arrays = future.result()
    if store:
        store.save(key, chunk.arrays)


def _check_version_and_run(work: Callable[[], Arrays], version: str) -> Arrays:
    if version != __version__:
        raise InputError(f"a worker has sermeq {__version__}; install {version} there too")
    return work()
