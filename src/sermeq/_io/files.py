"""Where files are found, and how they are written without harm to those already there."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sermeq._base.errors import InputError
from sermeq._base.signals import commit_drafts, remove_afterwards

PathLike = str | os.PathLike[str]


def bundled_folder(folder: str) -> Path:
    """A top-level folder of the repository, which a wheel carries inside the package."""
    package = Path(__file__).parents[1]
    in_wheel = package / "_bundled" / folder
    return in_wheel if in_wheel.is_dir() else package.parents[1] / folder


def examples(folder: PathLike = "bmi_config") -> Path:
    """Copy the example configs, and the tables that they name, out of the package.

    Args:
        folder: The folder to write in. It is made if need be.

    Returns:
        That folder.

    Raises:
        InputError: A copy there has been edited. Nothing is then written.

    Example:
        >>> config = sermeq.examples("demo") / "helheim_bound.yaml"
        >>> config.is_file()
        True
    """
    return copy_folder(bundled_folder("bmi_config"), Path(folder), "example")


def copy_folder(origin: Path, folder: Path, noun: str) -> Path:
    """Copy bundled files, which errors call a `noun`. An edited copy is never replaced."""
    copies = {file: folder / file.relative_to(origin) for file in sorted(origin.rglob("*.*"))}
    for source, copy in copies.items():
        require_writable(copy)
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy}: differs from the {noun}; move it, or name another folder")
    for source, copy in copies.items():
        with atomic_write(copy) as draft:
            shutil.copyfile(source, draft)
    return folder


def require_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that cannot or should not be written."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not an ordinary file; give a file name")
    if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
        raise InputError(f"{path}: is an input of this run; give the output another name")
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}; choose another folder")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a draft's path beside `path`. The draft replaces `path` only once it is whole."""
    require_writable(Path(path))
    path = Path(path).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{secrets.token_hex(4)}{path.suffix}")
    with remove_afterwards(draft):
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        with commit_drafts():
            draft.replace(path)


@contextmanager
def scratch_folder(prefix: str = "sermeq-", within: Path | None = None) -> Iterator[Path]:
    """A temporary folder, which is removed even if the command is stopped."""
    folder = Path(within or tempfile.gettempdir(), f"{prefix}{secrets.token_hex(8)}")
    with remove_afterwards(folder):
        folder.mkdir(mode=0o700)
        yield folder


def is_geotiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
