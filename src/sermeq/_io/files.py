"""Where files are found, and how they are written without harm to those already there."""

import inspect
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from sermeq._base.errors import InputError, WriteError
from sermeq._base.signals import commit_drafts, remove_afterwards
from sermeq._io.locks import draft_prefix, lock_output

PathLike = str | os.PathLike[str]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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


def locks_output(command: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Have a command lock its `output` file from the start, so that a second one is told early."""

    @wraps(command)
    def locked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        output = inspect.signature(command).bind(*args, **keywords).arguments.get("output")
        if output is not None:
            require_writable(Path(output))
        with nullcontext() if output is None else lock_output(Path(output)):
            return command(*args, **keywords)

    return locked


@contextmanager
def draft_for(path: Path) -> Iterator[Path]:
    """Lock `path`, and yield a name beside it for a file or a folder that is removed afterwards."""
    target = path.resolve()
    draft = target.with_name(f"{draft_prefix(target)}{secrets.token_hex(4)}{target.suffix}")
    with lock_output(path), remove_afterwards(draft):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            yield draft
        except WriteError as error:  # Name a file in a draft folder by where it was to go.
            raise WriteError(str(error).replace(str(draft), str(path.parent))) from error
        except OSError as error:
            # An error without a number is in our words already, and one in reading names its file.
            if not error.errno or target.parent not in Path(error.filename or draft).parents:
                raise
            raise WriteError(
                f"{path}: could not be written ({error.strerror}); make room, or write elsewhere"
            ) from error


@contextmanager
def atomic_write(path: PathLike) -> Iterator[Path]:
    """Yield a draft's path beside `path`. The draft replaces `path` only once it is whole."""
    require_writable(path := Path(path))
    with draft_for(path) as draft:
        yield draft
        replace_files({path.resolve(): draft.resolve(strict=True)})


@commit_drafts()
def replace_files(drafts: Mapping[Path, Path]) -> None:
    """Put each draft in its file's place, in order. A file whose draft is absent is removed."""
    for path, draft in drafts.items():
        if not draft.exists():
            path.unlink(missing_ok=True)
            continue
        if path.exists():
            shutil.copymode(path, draft)
        if path.parent.stat().st_dev == draft.parent.stat().st_dev:
            draft.replace(path)
        else:
            shutil.move(draft, path)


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
