"""Jobs spread over processes, so that one which crashes takes no other with it.

Processes and not threads, because netCDF is not safe in threads. Where it is safe they are forked,
and so start with all that this one has loaded. Elsewhere loky starts them, which unlike Python's
own "spawn" does not run the user's script again.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import wait
from typing import Any, TypeVar

from sermeq._base.signals import STOP_SIGNALS, WATCHER_THREAD, exit_with_parent
from sermeq._compiler.notice import COMPILING

Job = TypeVar("Job")
Result = TypeVar("Result")

# Each process has one core's work, and a maths library's idle threads slow its start.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CLEANUP_TIME = 1.0  # s that busy workers have to remove their drafts
_IS_COMPILING = "compiling"  # what a worker may send ahead of its answer


def map_in_processes(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    on_crash: Callable[[Job], Result],
    workers: int | None = None,
) -> Generator[Result]:
    """Yield each job's result as it comes. A lone job, or `workers=1`, runs in this process."""
    if workers == 1 or len(jobs) <= 1:
        yield from map(work, jobs)
        return
    import loky

    waiting = deque(range(len(jobs)))
    running: dict[Any, int] = {}  # the job of the worker at the far end of each pipe
    with closing(_ProcessPool(work, jobs)) as pool:

        def assign(pipe: Any = None) -> None:
            if waiting:
                pipe = pipe or pool.spawn()
                try:
                    pipe.send(waiting[0])
                except OSError:  # It died between two jobs.
                    pipe = pool.spawn()
                    with suppress(OSError):
                        pipe.send(waiting[0])
                running[pipe] = waiting.popleft()

        for _ in range(workers or loky.cpu_count()):
            assign()
        while running:
            ready: list[Any] = wait(list(running))
            for pipe in ready:
                try:
                    answer = pipe.recv()
                except (EOFError, OSError):
                    job = jobs[running.pop(pipe)]
                    assign()
                    yield on_crash(job)
                    continue
                if answer == _IS_COMPILING:
                    COMPILING.give()
                    continue
                del running[pipe]
                result, error = answer
                if error:
                    raise error
                assign(pipe)
                yield result


def map_if_forkable(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None
) -> Generator[Result]:
    """Map light jobs over processes only if they can be forked. A lost job is done again here."""
    return map_in_processes(work, jobs, work, workers if can_fork() else 1)


def can_fork() -> bool:
    """Whether forking is safe: a child inherits other threads' locks, and macOS forbids it."""
    others = set(threading.enumerate()) - {threading.current_thread()}
    harmless = (
        each.name == WATCHER_THREAD or type(each).__module__ == "tqdm._monitor" for each in others
    )
    return sys.platform == "linux" and all(harmless)


class _ProcessPool:
    """Processes that each know all the jobs, and end when this one does, however that is."""

    def __init__(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> None:
        self._lifeline, self._held = multiprocessing.Pipe(duplex=False)
        self._serve = partial(_serve_jobs, work, jobs, self._lifeline)
        self._workers: list[tuple[Any, Any]] = []

    def spawn(self) -> Any:
        """Start a worker. Its pipe takes a job's index, and gives back a result and an error."""
        from loky.backend.process import LokyProcess

        ours, theirs = multiprocessing.Pipe()
        if can_fork():
            fork = multiprocessing.get_context("fork")
            process = fork.Process(target=self._serve, args=[theirs, self._held])
        else:
            process = LokyProcess(target=self._serve, args=[theirs], env=_ONE_THREAD)
        with theirs, _signal_mask(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of the harmless threads
            process.start()
            self._workers.append((process, ours))
        return ours

    def close(self) -> None:
        self._held.close()
        self._lifeline.close()
        deadline = time.monotonic() + _CLEANUP_TIME
        for process, pipe in self._workers:
            process.join(max(deadline - time.monotonic(), 0))
            if process.is_alive():
                _kill(process)
            pipe.close()


def _serve_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], lifeline: Any, pipe: Any, held: Any = None
) -> None:
    if held:
        held.close()  # A forked copy of the parent's end would keep the lifeline open.
    exit_with_parent(lifeline)
    COMPILING.relay = partial(pipe.send, _IS_COMPILING)
    with _signal_mask(blocked=False), suppress(EOFError, OSError):
        while True:
            job = jobs[pipe.recv()]
            try:
                answer: tuple[Result | None, Exception | None] = work(job), None
            except Exception as error:  # noqa: BLE001
                answer = None, error
            pipe.send(answer)


def _kill(process: Any) -> None:
    with suppress(OSError):
        os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    process.join()


@contextmanager
def _signal_mask(blocked: bool = True) -> Iterator[None]:
    """Block stop signals, so that a worker that is stopped as it starts prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(
        signal.SIG_BLOCK if blocked else signal.SIG_UNBLOCK, STOP_SIGNALS
    )
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
