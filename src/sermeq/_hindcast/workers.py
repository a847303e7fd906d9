"""Jobs spread over processes, so that one which crashes takes no other with it.

Processes and not threads, because netCDF is not safe in threads.
"""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# Each process has one core's work, and a maths library's idle threads slow its start.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def completed(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    crashed: Callable[[Job], Result],
    workers: int | None = None,
) -> Generator[Result]:
    """Each job's result as it comes. A lone job, or `workers=1`, stays in this process."""
    if workers == 1 or len(jobs) <= 1:
        yield from map(work, jobs)
        return
    import loky

    waiting = deque(jobs)
    running: dict[Future[Result], tuple[Job, Any]] = {}
    pools: list[Any] = []

    def assign(pool: Any = None) -> None:
        if not waiting:
            return
        if pool is None:  # A pool to each process, since a crash breaks all the jobs of a pool.
            pools.append(pool := loky.ProcessPoolExecutor(1, env=_ONE_THREAD))
        try:
            running[pool.submit(work, waiting[0])] = waiting[0], pool
        except BrokenExecutor:  # It died between two jobs.
            assign()
        else:
            waiting.popleft()

    try:
        for _ in range(workers or loky.cpu_count()):
            assign()
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenExecutor)
                assign(None if died else pool)
                yield crashed(job) if died else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))
