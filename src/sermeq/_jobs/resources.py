"""Refuse, before any work is done, a job that this machine has no room for."""

import shutil
from contextlib import suppress
from pathlib import Path

from sermeq._base.errors import InputError


def require_memory(size: float, hint: str) -> None:
    """Refuse a job that needs more than the free memory. `size` is in bytes."""
    if size > (free := free_memory()):
        raise InputError(
            f"needs about {_bytes(size)} of memory, and {_bytes(free)} is free; {hint}"
        )


def require_disk(size: float, output: Path, hint: str) -> None:
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if size > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"needs about {_bytes(size)} of disk, and {folder} has {_bytes(free)} free; {hint}"
        )


def free_memory() -> int:
    """The machine's free memory, or the smaller allowance of a container or a batch job."""
    import psutil

    limits = [int(psutil.virtual_memory().available)]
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
