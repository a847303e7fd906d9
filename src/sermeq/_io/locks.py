"""One command at a time for each output, and no drafts left by one that was killed.

The lock is the operating system's, so it ends with its process. Its file is removed on release. A
lock file that nobody holds is therefore the sign of a killed command.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from time import monotonic, sleep

import locket

from sermeq._base.errors import InputError
from sermeq._base.signals import defer_interrupts, remove_afterwards, remove_path

DRAFT = ".draft-"  # begins the name of every unfinished file

_PATIENCE = 1.0  # s, in which a small write ends, and so do the workers of a killed command

_held = ContextVar[frozenset[Path]]("held", default=frozenset())


def draft_prefix(path: Path) -> str:
    """Begins the names of this output's drafts and of its lock, which lie beside it."""
    return f"{DRAFT}{zlib.crc32(os.fsencode(path.name)):08x}-"


def remove_drafts(folder: Path, prefix: str = DRAFT) -> None:
    for draft in folder.glob(f"{prefix}*"):
        if draft.name != f"{prefix}lock":
            remove_path(draft)


@contextmanager
def lock_output(path: Path, shown: object = None) -> Iterator[None]:
    """Keep other commands from writing this file, or folder. Errors call it `shown`."""
    shown, path = shown or path, path.resolve()
    if not _held.get().isdisjoint([path, *path.parents]):
        yield
        return
    file = path.with_name(f"{draft_prefix(path)}lock")
    with ExitStack() as stack:
        for folder in reversed([each for each in path.parents if not each.exists()]):
            stack.callback(_remove_if_empty, folder)
        deadline = monotonic() + _PATIENCE
        with suppress(OSError):  # The file system may have no locks, which must stop no run.
            while not _try_lock(file, stack):
                if monotonic() > deadline:
                    raise InputError(
                        f"{shown}: is in use by another sermeq command; wait for that to end, "
                        "or name another output"
                    )
                sleep(0.02)
        stack.enter_context(remove_afterwards(file))
        stack.callback(_held.reset, _held.set(_held.get() | {path}))
        yield


@defer_interrupts()
def _try_lock(file: Path, stack: ExitStack) -> bool:
    """Take the lock until `stack` closes, if it is free, and remove a killed command's drafts."""
    file.parent.mkdir(parents=True, exist_ok=True)
    was_left, lock = file.exists(), locket.lock_file(str(file), timeout=0)
    file.touch()
    with ExitStack() as attempt, suppress(locket.LockError, FileNotFoundError):
        before = file.stat()
        attempt.enter_context(lock)
        if os.path.samestat(before, file.stat()):  # Or else its last holder has just removed it.
            if os.name == "nt":  # Windows removes a file only once it is closed.
                stack.callback(remove_path, file)
            stack.push(attempt.pop_all())
            if was_left:
                remove_drafts(file.parent, file.name.removesuffix("lock"))
            return True
    return False


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
