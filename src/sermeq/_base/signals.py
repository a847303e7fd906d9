"""How a process ends on Ctrl-C or SIGTERM: soon, and with no draft file left.

KeyboardInterrupt alone will not do. It waits for compiled code and for threads, is lost in a
callback or a destructor, and can leave a library's lock held. So a watcher thread ends the process
itself.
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

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
WATCHER_THREAD = "sermeq-watcher"  # the name of the thread that ends a stuck process
_GRACE_SECONDS = 2.0  # s that a command has to end by itself

_temporary_paths: set[Path] = set()
_disk_lock = threading.RLock()  # Held while a draft is listed or put in place.
_stopping = threading.Event()


@contextmanager
def remove_afterwards(*paths: Path) -> Iterator[None]:
    """Remove these files or folders after the block, even if the process is stopped within it."""
    with _disk_lock:
        _temporary_paths.update(paths)
    try:
        yield
    finally:
        with defer_interrupts():
            for path in paths:
                remove_path(path)
            _temporary_paths.difference_update(paths)


@contextmanager
def commit_drafts() -> Iterator[None]:
    """A block in which drafts are moved into place, all or none.

    None is moved once a stop has begun, since a library may have turned the interrupt into a wrong
    result.
    """
    with defer_interrupts(), _disk_lock:
        if _stopping.is_set():
            raise KeyboardInterrupt
        yield


@contextmanager
def defer_interrupts() -> Iterator[None]:
    """Put off Ctrl-C. Interrupted, xarray can keep a lock, and then wait for it to close a file."""
    received: list[int] = []
    try:
        with _handle_signals(lambda number, _: received.append(number), only_python_handlers=True):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def stop_on_signal() -> Iterator[None]:
    """Ctrl-C or SIGTERM raises KeyboardInterrupt once, and ends the process if that does not."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    raised, ended = threading.Event(), threading.Event()
    exit_message, status = "\nAborted!\n", 1
    others = set(threading.enumerate())

    def interrupt(*_: object) -> None:
        if not raised.is_set():  # A second interrupt would cut the clean-up short.
            raised.set()
            _stopping.set()
            sys.unraisablehook = lambda _: None
            raise KeyboardInterrupt

    def watch(receiver: socket.socket) -> None:
        with receiver:
            if _wait_for_stop(receiver) and not ended.wait(_GRACE_SECONDS):
                clean_up_and_exit(exit_message, status)

    hook = sys.unraisablehook
    try:
        with _wakeup_socket() as receiver, _handle_signals(interrupt):
            threading.Thread(
                target=watch, name=WATCHER_THREAD, args=[receiver], daemon=True
            ).start()
            yield
        status = 0
    except Exception:
        if raised.is_set():  # A library turned the interrupt into another error.
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = hook
        exit_message = ""  # The caller prints its own message.
        running_threads = [
            thread for thread in set(threading.enumerate()) - others if not thread.daemon
        ]
        if not (raised.is_set() and running_threads):  # Python would wait for those as it exits.
            ended.set()
            _stopping.clear()


def exit_with_parent(parent: Any) -> None:
    """End this worker on SIGTERM, or once the other end of the pipe `parent` has closed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            parent.recv_bytes()
        clean_up_and_exit()

    _temporary_paths.clear()  # A forked worker inherits its parent's drafts and socket.
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too.
    signal.signal(signal.SIGTERM, lambda *_: clean_up_and_exit())
    threading.Thread(target=watch, daemon=True).start()


def clean_up_and_exit(exit_message: str = "", status: int = 1) -> NoReturn:
    """Remove the temporary files, and end the process whatever its other threads are doing."""
    try:
        _disk_lock.acquire(timeout=1)
        for path in list(_temporary_paths):
            remove_path(path)
        os.write(2, exit_message.encode())
    finally:
        os._exit(status)


@contextmanager
def _handle_signals(handler: Any, *, only_python_handlers: bool = False) -> Iterator[None]:
    """Handle SIGINT and SIGTERM in a block. One that is ignored, as in the background, stays so."""
    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    taken = [
        number
        for number, old in before.items()
        if threading.current_thread() is threading.main_thread()
        and (callable(old) or (old == signal.SIG_DFL and not only_python_handlers))
    ]
    try:
        for number in taken:
            signal.signal(number, handler)
        yield
    finally:
        for number in taken:
            signal.signal(number, before[number])


@contextmanager
def _wakeup_socket() -> Iterator[socket.socket]:
    """A socket that gets each signal's number at once, even while compiled code runs."""
    receiver, sender = socket.socketpair()
    with sender:
        sender.setblocking(False)
        before = signal.set_wakeup_fd(sender.fileno())
        try:
            yield receiver
        finally:
            signal.set_wakeup_fd(before)


def _wait_for_stop(receiver: socket.socket) -> bool:
    """Wait for a stop signal, and return True, or for the socket to close, and return False."""
    while number := receiver.recv(1):
        if number[0] in STOP_SIGNALS:
            return True
    return False


def remove_path(path: Path) -> None:
    """Remove a file or a folder, as far as that is possible."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
