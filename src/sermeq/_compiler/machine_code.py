"""A kernel's machine code on disk, in place of numba's index and numbered files.

Those stop every later run once one is damaged. And two processes that compile at once can give one
number to two signatures, so that the index leads to the wrong code.
"""

import hashlib
import pickle
import secrets
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core import runtime
from numba.core.serialize import dumps


class MachineCode(NamedTuple):
    """One file for each signature, named after it and led by a checksum."""

    folder: Path
    stem: str

    def load(self, key: object) -> Any:
        """None, so that numba compiles again, unless the file is there and whole."""
        with suppress(OSError, EOFError, ImportError, AttributeError):  # Or a class has moved.
            content = self._path(key).read_bytes()
            if content[:4] == _checksum(content[4:]):
                stored_key, code = pickle.loads(content[4:])
                return code if stored_key == key else None
        return None

    def save(self, key: object, code: object) -> None:
        """A full disk costs the next run a compilation, and this one nothing."""
        content = dumps((key, code))  # type: ignore[no-untyped-call, unused-ignore]
        draft = self.folder / f".draft-{secrets.token_hex(8)}"
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(content) + content)
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.stem}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        name = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()[:16]
        return self.folder / f"{self.stem}.{name}.nbc"


def use_safe_cache(kernel: Any) -> None:
    """Give a kernel a `MachineCode` store. If numba moves the private hook, it keeps its own."""
    with suppress(AttributeError, TypeError):  # Or it has none.
        cache = kernel._cache
        cache._cache_file = MachineCode(Path(cache.cache_path), cache._impl.filename_base)


def use_light_loader(kernel: Any) -> None:
    """Load machine code without numba's whole compiler, and the scipy.linalg which that imports.

    Code that hashes no text needs only numba's runtime. If numba moves this, it loads as it likes.
    """
    with suppress(AttributeError):
        load, start_runtime = kernel._cache._load_overload, runtime.rtsys.initialize

        def load_overload(signature: object, context: object) -> Any:
            start_runtime(context)  # type: ignore[no-untyped-call, unused-ignore]
            return load(signature, context)

        kernel._cache.load_overload = load_overload


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
