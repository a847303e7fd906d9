"""Finished jobs on disk, each under a fingerprint of its inputs. Nothing kept is executable."""

import hashlib
import json
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sermeq._base.errors import InputError
from sermeq._base.version import __version__
from sermeq._io.files import PathLike, atomic_write
from sermeq._io.locks import DRAFT, remove_drafts

Arrays = Mapping[str, np.ndarray]

FORMAT_VERSION = 1

_CHUNK_FILE = re.compile(r"[0-9a-f]{64}\.npz")


@dataclass(frozen=True)
class ArrayCheckpoint:
    path: Path

    def save(self, arrays: Arrays) -> None:
        named: dict[str, Any] = {"format_version": FORMAT_VERSION, **arrays}
        with atomic_write(self.path) as draft:
            np.savez(draft, **named)

    def load(self) -> Arrays | None:
        try:
            with self.path.open("rb") as file, np.load(file) as kept:
                return {name: kept[name] for name in kept if name != "format_version"}
        except (OSError, EOFError, ValueError, zipfile.BadZipFile):
            return None


@dataclass(frozen=True)
class ChunkStore:
    """The folder of checkpoints beside an ensemble's output, until that is complete."""

    folder: Path

    @classmethod
    def beside(cls, output: PathLike) -> Self:
        """The store of an output that the caller has locked, rid of a killed run's drafts."""
        folder = Path(f"{Path(output).absolute()}.chunks")
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is in the way of this run's chunks; move it")
        for prefix in (DRAFT, ".sermeq-scratch-"):  # Releases built the output in the second.
            remove_drafts(folder, prefix)
        return cls(folder)

    def checkpoint(self, *inputs: object) -> ArrayCheckpoint:
        """That of the job whose result depends on these inputs, and on no others."""
        return ArrayCheckpoint(self.folder / f"{fingerprint(*inputs)}.npz")

    def size(self) -> int:
        """The bytes that the saved chunks take."""
        return sum(path.stat().st_size for path in self._files())

    def clear(self) -> None:
        """Remove every chunk, and the folder too unless something else is in it."""
        for path in self._files():
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _files(self) -> list[Path]:
        return [path for path in self.folder.glob("*.npz") if _CHUNK_FILE.fullmatch(path.name)]


def fingerprint(*inputs: object) -> str:
    """A hash of plain values, arrays, dataclasses, files' sizes and ages, and sermeq's version."""
    text = json.dumps([__version__, FORMAT_VERSION, inputs], default=_hashable_form)
    return hashlib.sha256(text.encode()).hexdigest()


def _hashable_form(value: object) -> object:
    if isinstance(value, Path):
        status = value.stat() if value.exists() else None
        return status and [value.name, status.st_size, status.st_mtime_ns]
    if isinstance(value, np.ndarray | np.generic):
        return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return vars(value)
