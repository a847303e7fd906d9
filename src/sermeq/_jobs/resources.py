"""Refuse, before any work is done, a job that this machine has no room for."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sermeq._base.errors import InputError


def require_memory(size: float, hint: str) -> None:
    """Refuse a job that needs more than the free memory. `size` is in bytes."""
    if size > (free := free_memory()):
        raise InputError(
            f"needs about {_bytes(size)} of memory, and {_bytes(free)} is free; {hint}"
        )


@contextmanager
def within_memory(size: float, hint: str) -> Iterator[None]:
    """Refuse a job at once by its estimated size, or later if the estimate proves too low."""
    require_memory(size, hint)
    try:
        yield
    except MemoryError:
        raise InputError(f"needs more memory than is free; {hint}") from None


def require_disk(size: float, output: Path, hint: str) -> None:
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if size > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"needs about {_bytes(size)} of disk, and {folder} has {_bytes(free)} free; {hint}"
        )


def free_memory() -> int:
    """The machine's free memory, or the smaller allowance of a container or a batch job."""
    import psutil

    limits, process = [int(psutil.virtual_memory().available)], psutil.Process()
    if hasattr(process, "rlimit") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(max(most - process.memory_info().vms, 0))  # as `ulimit -v` sets it
    with suppress(OSError):
        for entry in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = entry.split(":", 2)
            file = "memory.limit_in_bytes" if controller else "memory.max"
            for group in (Path(name), *Path(name).parents):
                with suppress(OSError, ValueError):
                    limits.append(
                        int(Path(f"/sys/fs/cgroup/{controller}/{group}/{file}").read_text())
                    )
    return min(limits)


def _bytes(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        size /= 1e3
        if size < 1e3:
            return f"{size:,.1f} {unit}"
    return f"{size:,.0f} TB"
