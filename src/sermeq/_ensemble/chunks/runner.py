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
from sermeq._ensemble.chunks.store import Arrays, Store

AHEAD = 4  # Chunks under way or awaiting their turn, for each that can run at once.
_GLANCE = 1.0  # s between looks at the size of the pool


class Task(NamedTuple):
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
    tasks: Iterable[Task],
    store: Store | None = None,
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
        pools.threads(workers) if scheduler is None else pools.cluster(scheduler) as pool,
        closing(_in_order(iter(tasks), store, pool)) as chunks,
    ):
        yield from progress_bar(chunks, "chunk", progress, total)


def _in_order(
    tasks: Iterator[Task], store: Store | None, pool: pools.Pool
) -> Generator[Chunk, None, None]:
    line: deque[Chunk] = deque()
    running: dict[Future[Arrays], tuple[Chunk, str]] = {}
    room, glanced = AHEAD * pool.width(), time.monotonic()
    while True:
        if time.monotonic() > glanced + _GLANCE:
            room, glanced = AHEAD * pool.width(), time.monotonic()
        for task in islice(tasks, max(room - len(line), 0)):
            kept = store.load(task.key) if store else None
            line.append(Chunk(task.label, kept or {}, resumed=kept is not None))
            if kept is None:
                running[pool.executor.submit(_attempt, task.work, __version__)] = line[-1], task.key
        if not line:
            return
        awaited = any(chunk is line[0] for chunk, _ in running.values())
        for future in wait(running, _GLANCE if awaited else 0, FIRST_COMPLETED).done:
            _collect(future, *running.pop(future), store)
        if not awaited:
            yield line.popleft()


def _collect(future: Future[Arrays], chunk: Chunk, key: str, store: Store | None) -> None:
    if future.cancelled():
        raise ConnectionError("the scheduler was lost, or cancelled the work; run again to resume")
    if error := future.exception():
        chunk.failure = describe_error(error)
        return
    chunk.arrays = future.result()
    if store:
        store.save(key, chunk.arrays)


def _attempt(work: Callable[[], Arrays], version: str) -> Arrays:
    if version != __version__:
        raise InputError(f"a worker has sermeq {__version__}; install {version} there too")
    return work()
