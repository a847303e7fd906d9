"""A config's DataFrames, Datasets and DataArrays, saved as files that last as long as the process.

Every reader, worker and checkpoint then treats them as it does any file. A file's folder and age
come from a hash of its data, so a fingerprint changes with the data and with nothing else.
"""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._base.errors import InputError
from sermeq._base.variables import FORCINGS
from sermeq._io.netcdf import write_dataset

PREFIX = "memory:"

_CONTAINERS = {"pandas": ("DataFrame", "Series"), "xarray": ("Dataset", "DataArray")}
_KEYS_OF_LISTS = ("glaciers", "quantiles", "choice", "shape", "spacing", "origin")  # of a Series
_HASH_DIGITS = 16
_TIME_ENCODING = ("units", "calendar")

_lock = threading.Lock()
_folders: list[Path] = []  # one, once it is needed


def save_containers(value: Any, key: str) -> Any:
    """A config's value, with the path of a file in place of each table or map in it."""
    if isinstance(value, Mapping) and not _is_container(value):
        return {
            own: save_containers(each, own if own in (*FORCINGS, *_KEYS_OF_LISTS) else key)
            for own, each in value.items()
        }
    if isinstance(value, list | tuple) and any(map(_is_container, value)):
        return [save_containers(each, f"{key}_{n}") for n, each in enumerate(value, 1)]
    if not _is_container(value):
        return value
    axes = getattr(value, "ndim", 2)
    if axes == 1 and key in _KEYS_OF_LISTS:
        return value.to_numpy().tolist()
    if axes == 0:
        return f"{value.item()} {value.attrs.get('units', '')}".strip()
    if type(value).__module__.startswith("xarray") or hasattr(value, "to_netcdf"):
        return _save_dataset(value, key)
    return _save_table(value, key)


def abbreviate_paths(value: Any) -> Any:
    """Plain data, with the saved files named by their data alone, and not by this process."""
    if isinstance(value, dict):
        return {key: abbreviate_paths(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(abbreviate_paths, value))
    if _folders and isinstance(value, str) and value.startswith(str(_folders[0])):
        return PREFIX + Path(value).relative_to(_folders[0]).as_posix()
    return value


def find_saved_file(name: str) -> Path:
    """The file that `abbreviate_paths` named."""
    if _folders and (path := _folders[0] / name.removeprefix(PREFIX)).is_file():
        return path
    raise InputError(f"{name:.80} was data in another Python session; give it again, or a file")


def _is_container(value: object) -> bool:
    """A library that has not been imported has made no object, so none is imported here."""
    return any(
        isinstance(value, getattr(sys.modules.get(library), name, ()))
        for library, names in _CONTAINERS.items()
        for name in names
    )


def _save_table(table: Any, key: str) -> Path:
    """Its index is a column if it has a name, or holds dates or years, and does not count rows."""
    if table.ndim == 1:
        table = table.to_frame(key if table.name is None else table.name)
    index = table.index
    if index.names == [None] and index.size:
        is_years = index.dtype.kind in "iuf" and index.min() >= 1000 and "year" not in table
        if index.dtype.kind not in "iufOb" or index.inferred_type in ("period", "date"):
            table = table.rename_axis("date")
        elif is_years and table.shape[1] == 1:
            table = table.rename_axis("year")
    has_index = any(name is not None and name not in table for name in table.index.names)
    data = table.to_csv(index=has_index, lineterminator="\n").encode()
    return _save(f"{key}.csv", hashlib.sha256(data).hexdigest(), lambda p: p.write_bytes(data))


def _save_dataset(dataset: Any, key: str) -> Path:
    """The values as they stand. The packing of a file that they came from may not hold them."""
    if hasattr(dataset, "ndim"):
        dataset = dataset.to_dataset(name=key if dataset.name is None else str(dataset.name))
    dataset = dataset.compute().copy()
    dataset.encoding, dataset.attrs = {}, _storable(dataset.attrs)
    digest = hashlib.sha256(repr(dataset.attrs).encode())
    for name, variable in dataset.variables.items():
        kept = _TIME_ENCODING if variable.dtype.kind in "MO" else ()
        links = {k: v for k, v in variable.encoding.items() if k in ("grid_mapping", "bounds")}
        variable.attrs = _storable(links | variable.attrs)
        variable.encoding = {k: v for k, v in variable.encoding.items() if k in kept}
        values = np.ascontiguousarray(variable.values)
        digest.update(repr((name, variable.sizes, values.dtype, variable.attrs)).encode())
        values = values.astype(str) if values.dtype == object else values
        digest.update(values.ravel().view("B").data)
    return _save(f"{key}.nc", digest.hexdigest(), lambda path: write_dataset(dataset, path))


def _storable(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes that netCDF can hold: numbers, and text in place of anything else."""

    def is_numeric(value: object) -> bool:
        listed = value if isinstance(value, list | tuple) else np.ravel(np.array(value, object))
        return all(isinstance(each, Real) and not isinstance(each, bool) for each in listed)

    return {str(k): v if is_numeric(v) else str(v) for k, v in attributes.items() if v is not None}


def _save(name: str, digest: str, write: Callable[[Path], object]) -> Path:
    with _lock:
        if not _folders:
            _folders.append(Path(tempfile.mkdtemp(prefix="sermeq-memory-")))
            atexit.register(_remove_folder, os.getpid())
    path = _folders[0] / digest[:_HASH_DIGITS] / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{os.getpid()}-{threading.get_ident()}-{name}")
        try:
            write(draft)
            age = int(digest[:_HASH_DIGITS], 16) % 10**18  # ns, so a date from 1970 to 2001
            os.utime(draft, ns=(draft.stat().st_atime_ns, age))
            draft.replace(path)
        except (TypeError, ValueError, NotImplementedError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"cannot be stored as netCDF ({cause:.200}); drop that part") from None
        finally:
            draft.unlink(missing_ok=True)
    return path


def _remove_folder(owner: int) -> None:
    if os.getpid() == owner:  # A forked worker shares its parent's.
        shutil.rmtree(_folders[0], ignore_errors=True)
