"""Run jobs in a pool, save each result as it comes, and hand the jobs back in order."""

import time
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from sermeq._base.errors import describe_error
from sermeq._base.progress import progress_bar

Result = TypeVar("Result")

_POLL_INTERVAL = 1.0  # s between looks at the size of the pool


class Checkpoint(Protocol[Result]):
    """Where one job's result is kept. `load` gives None if it is absent, damaged or outdated."""

    def load(self) -> Result | None: ...
    def save(self, result: Result, /) -> None: ...


@dataclass(eq=False)
class Job(Generic[Result]):
    """Some work and, once it has been run, either its `result` or one line on its `failure`."""

    work: Callable[[], Result]  # Picklable, such as a `partial` of a module's function.
    checkpoint: Checkpoint[Result] | None = None
    label: Any = None  # The caller's own. Like the checkpoint, it stays in this process.
    result: Result = field(init=False, repr=False)
    failure: str = ""
    resumed: bool = False


class Pool(NamedTuple):
    """A back end. `wait` gives the futures that are done, waiting up to a timeout for one."""

    submit: Callable[[Callable[[], Any]], Future[Any]]
    wait: Callable[[Collection[Future[Any]], float], Iterable[Future[Any]]]
    capacity: Callable[[], int]  # How many jobs to take ahead. It raises if the pool is lost.


def run_jobs(
    jobs: Iterable[Job[Result]],
    pool: AbstractContextManager[Pool],
    progress: bool = False,
    unit: str = "job",
    total: int | None = None,
) -> Generator[Job[Result]]:
    """Yield each job once it is done, in the given order whatever order they finish in.

    Jobs are taken only as the pool has room for them, so memory need not grow with their number.
    A job that has a valid checkpoint is not run. One that fails stops no other, and is not saved.
    """
    with pool as opened, closing(_in_order(jobs, opened)) as finished:
        yield from progress_bar(finished, unit, progress, total)


def finish_jobs(
    jobs: list[Job[Result]],
    pool: AbstractContextManager[Pool],
    progress: bool = False,
    unit: str = "job",
) -> None:
    """Run them all. The pool is closed on return, even after an interrupt."""
    list(run_jobs(jobs, pool, progress, unit, len(jobs)))


def _in_order(jobs: Iterable[Job[Result]], pool: Pool) -> Generator[Job[Result]]:
    jobs, queue, running = iter(jobs), deque[Job[Result]](), dict[Future[Result], Job[Result]]()
    room, polled = pool.capacity(), time.monotonic()
    while True:
        if time.monotonic() > polled + _POLL_INTERVAL:
            room, polled = pool.capacity(), time.monotonic()
        for job in islice(jobs, max(room - len(queue), 0)):
            queue.append(job)
            if job.checkpoint and (saved := job.checkpoint.load()) is not None:
                job.result, job.resumed = saved, True
            else:
                running[pool.submit(job.work)] = job
        if not queue:
            return
        awaited = queue[0] in running.values()
        for future in pool.wait(running, _POLL_INTERVAL if awaited else 0):
            _collect(future, running.pop(future))
        if not awaited:
            yield queue.popleft()


def _collect(future: Future[Result], job: Job[Result]) -> None:
    if future.cancelled():
        raise ConnectionError("the scheduler was lost, or cancelled the work; run again to resume")
    if error := future.exception():
        job.failure = describe_error(error)
        return
    job.result = future.result()
    if job.checkpoint:
        job.checkpoint.save(job.result)
