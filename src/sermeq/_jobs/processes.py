"""A pool of processes, for jobs that read netCDF. One that crashes takes no other with it.

Where it is safe they are forked, and so start with all that this one has loaded. Elsewhere loky
starts them, which unlike Python's own "spawn" does not run the user's script again.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import wait
from typing import Any

from sermeq._base.signals import STOP_SIGNALS, WATCHER_THREAD, exit_with_parent
from sermeq._compiler.notice import COMPILING
from sermeq._jobs.runner import Pool

# Each process has one core's work, and a maths library's idle threads slow its start.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CLEANUP_TIME = 1.0  # s that busy workers have to remove their drafts
_IS_COMPILING = "compiling"  # what a worker may send ahead of its answer


@contextmanager
def process_pool(
    workers: int | None, *, light: bool = False, preload: Callable[[], None] = lambda: None
) -> Iterator[Pool]:
    """A job fails if its process dies. An error that a job raises ends the run.

    Args:
        workers: None is one for each core. One worker, or a lone job, stays in this process.
        light: The jobs are not worth a start of Python, so they are spread only by forking. One
            whose process dies is done again here.
        preload: Loads libraries ahead of a fork, so that no worker has to.
    """
    with closing(_Processes(1 if light and not can_fork() else workers, light, preload)) as pool:
        yield Pool(pool.submit, pool.wait, lambda: sys.maxsize)


def can_fork() -> bool:
    """Whether forking is safe: a child inherits other threads' locks, and macOS forbids it."""
    others = set(threading.enumerate()) - {threading.current_thread()}
    return sys.platform == "linux" and all(
        each.name == WATCHER_THREAD or type(each).__module__ == "tqdm._monitor" for each in others
    )


class _Processes:
    """Workers that start knowing all the jobs, and end when this process does, however that is."""

    def __init__(self, count: int | None, light: bool, preload: Callable[[], None]) -> None:
        self._count, self._light, self._preload = count, light, preload
        self._lifeline, self._held = multiprocessing.Pipe(duplex=False)
        self._work: list[Callable[[], Any]] = []
        self._waiting: deque[tuple[int, Future[Any]]] = deque()  # with indices into `_work`
        self._running: dict[Any, tuple[int, Future[Any]]] = {}  # by the pipe to the worker
        self._workers: list[tuple[Any, Any]] = []

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        self._waiting.append((len(self._work), Future()))
        self._work.append(work)
        return self._waiting[-1][1]

    def wait(self, _: object, timeout: float) -> Iterator[Future[Any]]:
        if self._count == 1 or len(self._work) <= 1:
            if timeout:
                yield self._run_here(*self._waiting.popleft())
            return
        if not self._workers:
            from loky import cpu_count

            for _ in range(self._count or cpu_count()):
                self._assign()
        ready: list[Any] = wait(list(self._running), timeout)
        for pipe in ready:
            try:
                answer = pipe.recv()
            except (EOFError, OSError):
                answer = None
            if answer == _IS_COMPILING:
                COMPILING.give()
                continue
            index, future = self._running.pop(pipe)
            if answer and answer[1]:
                raise answer[1]
            self._assign(answer and pipe)
            if answer:
                future.set_result(answer[0])
            elif self._light:
                self._run_here(index, future)
            else:
                future.set_exception(ChildProcessError("the worker died"))
            yield future

    def close(self) -> None:
        self._held.close()
        self._lifeline.close()
        deadline = time.monotonic() + _CLEANUP_TIME
        for process, pipe in self._workers:
            process.join(max(deadline - time.monotonic(), 0))
            if process.is_alive():
                with suppress(OSError):
                    os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                process.join()
            pipe.close()

    def _run_here(self, index: int, future: Future[Any]) -> Future[Any]:
        future.set_result(self._work[index]())
        return future

    def _assign(self, pipe: Any = None) -> None:
        """Give the next job to the idle worker at the end of `pipe`, or else to a new one."""
        if self._waiting:
            pipe = pipe or self._spawn()
            try:
                pipe.send(self._waiting[0][0])
            except OSError:  # It died between two jobs.
                pipe = self._spawn()
                with suppress(OSError):
                    pipe.send(self._waiting[0][0])
            self._running[pipe] = self._waiting.popleft()

    def _spawn(self) -> Any:
        """Start a worker. Its pipe takes a job's index, and gives back a result and an error."""
        from loky.backend.process import LokyProcess

        ours, theirs = multiprocessing.Pipe()
        serve = partial(_serve_jobs, self._work, self._lifeline)
        if can_fork():
            self._preload()
            fork = multiprocessing.get_context("fork")
            process = fork.Process(target=serve, args=[theirs, self._held])
        else:
            process = LokyProcess(target=serve, args=[theirs], env=_ONE_THREAD)
        with theirs, _signal_mask(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of the harmless threads
            process.start()
            self._workers.append((process, ours))
        return ours


def _serve_jobs(
    work: Sequence[Callable[[], Any]], lifeline: Any, pipe: Any, held: Any = None
) -> None:
    if held:
        held.close()  # A forked copy of the parent's end would keep the lifeline open.
    exit_with_parent(lifeline)
    COMPILING.relay = partial(pipe.send, _IS_COMPILING)
    with _signal_mask(blocked=False), suppress(EOFError, OSError):
        while True:
            job = work[pipe.recv()]
            try:
                answer: tuple[Any, Exception | None] = job(), None
            except Exception as error:  # noqa: BLE001
                answer = None, error
            pipe.send(answer)


@contextmanager
def _signal_mask(blocked: bool = True) -> Iterator[None]:
    """Block stop signals, so that a worker that is stopped as it starts prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    how = signal.SIG_BLOCK if blocked else signal.SIG_UNBLOCK
    before = signal.pthread_sigmask(how, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
