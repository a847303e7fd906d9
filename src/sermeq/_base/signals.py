"""How a process ends when it is told to: soon, and with no draft left.

KeyboardInterrupt alone will not do. It waits for compiled code and for threads, is lost in a
callback or a destructor, and can leave a library's lock held. So a thread stands by to end the
process itself.
"""

import os
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

SIGNALS = (signal.SIGINT, signal.SIGTERM)
WATCHER = "sermeq-watcher"  # the name of the thread that stands by
_GRACE = 2.0  # s that a command has to end by itself

_unfinished: set[Path] = set()
_disk = threading.RLock()  # Held while a draft is listed or put in place.
_stopping = threading.Event()


@contextmanager
def unfinished(*paths: Path) -> Iterator[None]:
    """Files or folders that go afterwards, even if the process is stopped meanwhile."""
    with _disk:
        _unfinished.update(paths)
    try:
        yield
    finally:
        with uninterrupted():
            for path in paths:
                _remove(path)
            _unfinished.difference_update(paths)


@contextmanager
def delivering() -> Iterator[None]:
    """Put drafts in place, all or none.

    None once a stop has begun, since a library may have turned the interrupt into a wrong result.
    """
    with uninterrupted(), _disk:
        if _stopping.is_set():
            raise KeyboardInterrupt
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C. Interrupted, xarray can keep a lock, and then wait for it to close a file."""
    received: list[int] = []
    try:
        with _handled(lambda number, _: received.append(number), only_python_s=True):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def stoppable() -> Iterator[None]:
    """Ctrl-C or SIGTERM raises KeyboardInterrupt once, and ends the process if that does not."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    raised, ended = threading.Event(), threading.Event()
    last_words, status = "\nAborted!\n", 1
    others = set(threading.enumerate())

    def interrupt(*_: object) -> None:
        if not raised.is_set():  # A second would cut the tidying short.
            raised.set()
            _stopping.set()
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def stand_by(alarm: socket.socket) -> None:
        with alarm:
            if _rings(alarm) and not ended.wait(_GRACE):
                abandon(last_words, status)

    hook = sys.unraisablehook
    try:
        with _alarm() as alarm, _handled(interrupt):
            threading.Thread(target=stand_by, name=WATCHER, args=[alarm], daemon=True).start()
            yield
        status = 0
    except Exception:
        if raised.is_set():  # The interrupt, in some library's guise.
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = hook
        last_words = ""  # The caller has its own.
        awaited = [thread for thread in set(threading.enumerate()) - others if not thread.daemon]
        if not (raised.is_set() and awaited):  # Python would wait for those as it exits.
            ended.set()
            _stopping.clear()


def end_with(parent: Any) -> None:
    """End this worker on SIGTERM, or once the other end of the pipe `parent` has closed."""

    def stand_by() -> None:
        with suppress(EOFError, OSError):
            parent.recv_bytes()
        abandon()

    _unfinished.clear()  # A forked worker inherits its parent's drafts, and its alarm.
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too.
    signal.signal(signal.SIGTERM, lambda *_: abandon())
    threading.Thread(target=stand_by, daemon=True).start()


def abandon(last_words: str = "", status: int = 1) -> NoReturn:
    """Remove what is unfinished, and end the process whatever its other threads are doing."""
    try:
        _disk.acquire(timeout=1)
        for path in list(_unfinished):
            _remove(path)
        os.write(2, last_words.encode())
    finally:
        os._exit(status)


@contextmanager
def _handled(handler: Any, *, only_python_s: bool = False) -> Iterator[None]:
    """A signal that is ignored, as in a job in the background, stays so."""
    before = {number: signal.getsignal(number) for number in SIGNALS}
    taken = [
        number
        for number, old in before.items()
        if threading.current_thread() is threading.main_thread()
        and (callable(old) or (old == signal.SIG_DFL and not only_python_s))
    ]
    try:
        for number in taken:
            signal.signal(number, handler)
        yield
    finally:
        for number in taken:
            signal.signal(number, before[number])


@contextmanager
def _alarm() -> Iterator[socket.socket]:
    """A socket that gets each signal's number at once, even while compiled code runs."""
    alarm, bell = socket.socketpair()
    with bell:
        bell.setblocking(False)
        before = signal.set_wakeup_fd(bell.fileno())
        try:
            yield alarm
        finally:
            signal.set_wakeup_fd(before)


def _rings(alarm: socket.socket) -> bool:
    """Wait for a signal to stop, or else for the alarm to be taken down."""
    while number := alarm.recv(1):
        if number[0] in SIGNALS:
            return True
    return False


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
