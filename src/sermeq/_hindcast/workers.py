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
_TIDYING = 1.0  # s that busy workers have to remove their drafts
_IS_COMPILING = "compiling"  # what a worker may send ahead of its answer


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

    waiting = deque(range(len(jobs)))
    running: dict[Any, int] = {}  # the job of the worker at the far end of each pipe
    with closing(_Crew(work, jobs)) as crew:

        def assign(pipe: Any = None) -> None:
            if waiting:
                pipe = pipe or crew.hire()
                try:
                    pipe.send(waiting[0])
                except OSError:  # It died between two jobs.
                    pipe = crew.hire()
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
                    yield crashed(job)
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


def helped(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None
) -> Generator[Result]:
    """The same, for light jobs that are not worth a start of Python. A lost one is done here."""
    return completed(work, jobs, work, workers if can_fork() else 1)


def can_fork() -> bool:
    """A copy inherits the locks of the caller's threads, and macOS's libraries do not bear one."""
    others = set(threading.enumerate()) - {threading.current_thread()}
    harmless = (
        each.name == WATCHER_THREAD or type(each).__module__ == "tqdm._monitor" for each in others
    )
    return sys.platform == "linux" and all(harmless)


class _Crew:
    """Processes that each know all the jobs, and end when this one does, however that is."""

    def __init__(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> None:
        self._lifeline, self._held = multiprocessing.Pipe(duplex=False)
        self._serve = partial(_serve, work, jobs, self._lifeline)
        self._hired: list[tuple[Any, Any]] = []

    def hire(self) -> Any:
        """Start a worker. Its pipe takes a job's index, and gives back a result and an error."""
        from loky.backend.process import LokyProcess

        ours, theirs = multiprocessing.Pipe()
        if can_fork():
            fork = multiprocessing.get_context("fork")
            process = fork.Process(target=self._serve, args=[theirs, self._held])
        else:
            process = LokyProcess(target=self._serve, args=[theirs], env=_ONE_THREAD)
        with theirs, _masked(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of the harmless threads
            process.start()
            self._hired.append((process, ours))
        return ours

    def close(self) -> None:
        self._held.close()
        self._lifeline.close()
        deadline = time.monotonic() + _TIDYING
        for process, pipe in self._hired:
            process.join(max(deadline - time.monotonic(), 0))
            if process.is_alive():
                _kill(process)
            pipe.close()


def _serve(
    work: Callable[[Job], Result], jobs: Sequence[Job], lifeline: Any, pipe: Any, held: Any = None
) -> None:
    if held:
        held.close()  # A forked copy of the parent's end would keep the lifeline open.
    exit_with_parent(lifeline)
    COMPILING.relay = partial(pipe.send, _IS_COMPILING)
    with _masked(blocked=False), suppress(EOFError, OSError):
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
def _masked(blocked: bool = True) -> Iterator[None]:
    """A worker inherits a block on signals, so prints no traceback if stopped as it starts."""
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
