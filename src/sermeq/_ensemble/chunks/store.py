"""Finished chunks on disk, each under a fingerprint of its inputs. Nothing kept is executable."""

import re
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sermeq._base.errors import InputError
from sermeq._io.files import PathLike, atomic_write, scratch_folder
from sermeq._io.fingerprint import FORMAT_VERSION

Arrays = Mapping[str, np.ndarray]

_SCRATCH = ".sermeq-scratch-"
_CHUNK_FILE = re.compile(r"([0-9a-f]{64}|\.draft-[0-9a-f]+)\.npz")


@dataclass(frozen=True)
class ChunkStore:
    folder: Path

    @classmethod
    def beside(cls, output: PathLike) -> Self:
        folder = Path(f"{Path(output).absolute()}.chunks")
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is in the way of this run's chunks; move it")
        return cls(folder)

    def save(self, key: str, arrays: Arrays) -> None:
        named: dict[str, Any] = {"format_version": FORMAT_VERSION, **arrays}
        with atomic_write(self.folder / f"{key}.npz") as draft:
            np.savez(draft, **named)

    def load(self, key: str) -> Arrays | None:
        """What was saved, unless it is absent or damaged."""
        try:
            with (self.folder / f"{key}.npz").open("rb") as file, np.load(file) as kept:
                return {name: kept[name] for name in kept if name != "format_version"}
        except (OSError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder to build the output in. What a killed run left in its own goes first."""
        for stale in self.folder.glob(f"{_SCRATCH}*"):
            shutil.rmtree(stale, ignore_errors=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with scratch_folder(_SCRATCH, self.folder) as folder:
                yield folder
        finally:
            with suppress(OSError):
                self.folder.rmdir()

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
