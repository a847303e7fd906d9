"""Opening and writing netCDF files. No other module calls netCDF4, or xarray's openers."""

from __future__ import annotations

import mmap
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sermeq._base.errors import InputError, error_context
from sermeq._base.signals import defer_interrupts
from sermeq._base.version import __version__
from sermeq._io.calendar import TIME_ENCODING
from sermeq._io.contents import NetcdfContents, NetcdfVariable
from sermeq._io.files import PathLike, atomic_write, require_writable
from sermeq._io.versions import require_known_format

if TYPE_CHECKING:
    import xarray as xr

_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_GLACIER_AXIS = re.compile(r"(glacier|glac|rgi|g)?_?id|glacier", re.I)
BOUNDS_NAME = re.compile(r".*(bnds|bounds)", re.I)
CHUNK_VALUES = 2**17
BROKEN = "is not a whole netCDF file or GeoTIFF; check the download"


class _LibraryLock:
    """The netCDF library serves one thread at a time. This lock nests, and takes xarray's too."""

    def __init__(self) -> None:
        self._own, self._held = threading.RLock(), list[Any]()

    def acquire(self, blocking: bool = True) -> bool:
        if not self._own.acquire(blocking):
            return False
        backend = None if self._held else sys.modules.get("xarray.backends.netCDF4_")
        theirs = getattr(backend, "NETCDF4_PYTHON_LOCK", None)
        if theirs and not theirs.acquire(blocking):
            self._own.release()
            return False
        self._held.append(theirs)
        return True

    def release(self, *_: object) -> None:
        if theirs := self._held.pop():
            theirs.release()
        self._own.release()

    __enter__, __exit__ = acquire, release

    def __reduce__(self) -> str:
        return "_LOCK"


_LOCK: Any = _LibraryLock()
if hasattr(os, "register_at_fork"):  # A child must not inherit the lock from another thread.
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


@contextmanager
def _using_library(error: Callable[[Exception], Exception]) -> Iterator[None]:
    """Hold the lock, and raise `error` for the library's own, which name no cause."""
    try:
        with defer_interrupts(), _LOCK:
            yield
    except (OSError, RuntimeError) as cause:
        raise error(cause) from None


def is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def is_netcdf_table(path: Path) -> bool:
    """Whether a file is netCDF with no map in it: only series, which may go by glacier."""
    if not is_netcdf(path):
        return False
    with error_context(path), open_netcdf(path) as file:
        return bool(file.variables) and not any(
            sum(not _GLACIER_AXIS.fullmatch(axis) for axis in each.dimensions) >= 2
            and np.dtype(each.dtype).kind in "fiu"
            and not BOUNDS_NAME.fullmatch(name)
            for name, each in file.variables.items()
        )


def require_replaceable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse to write netCDF over an input, or over a file of another kind."""
    require_writable(path, inputs)
    foreign = path.exists() and path.stat().st_size and not is_netcdf(path)
    if foreign and not path.suffix.lower().startswith(".nc"):
        raise InputError(f"{path}: exists, and is not netCDF; give a name that ends in .nc")


def global_attributes(content: str, format_version: int, title: str) -> dict[str, str]:
    """The global attributes that say what a file is."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        "source": f"sermeq {__version__}",
        "history": f"Written by sermeq {__version__}",
        "references": "Ultee & Bassis (2020), doi:10.1029/2020GL090213",
        "sermeq_version": __version__,
        "sermeq_content": content,
        "format_version": str(format_version),
    }


def write_netcdf(contents: NetcdfContents | xr.Dataset, path: PathLike) -> None:
    """Write a file that xarray reads back as the same dataset."""
    with create_netcdf(contents, path):
        pass


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Write a user's dataset, whatever its calendar. xarray takes its own lock, as ours does."""
    with defer_interrupts():
        dataset.to_netcdf(path, engine="netcdf4")


@contextmanager
def create_netcdf(contents: NetcdfContents | xr.Dataset, path: PathLike) -> Iterator[NetcdfWriter]:
    """Write `contents`, and yield a writer for variables that are too large to hold at once."""
    require_replaceable(Path(path))
    if not isinstance(contents, NetcdfContents):
        contents = NetcdfContents.from_dataset(contents)
    with atomic_write(path) as draft, closing(NetcdfWriter(draft, path, contents)) as writer:
        variables = {name: _encode(each) for name, each in contents.variables.items()}
        for name, (dims, values, attributes, encoding) in variables.items():
            sizes = dict(zip(dims, values.shape, strict=True))
            storage = {key: encoding[key] for key in ("zlib", "complevel") if key in encoding}
            if times := sizes.get("time"):  # Or else each time would be a chunk of its own.
                times = min(max(CHUNK_VALUES * times // values.size, 1), times)
                storage["chunksizes"] = list((sizes | {"time": times}).values())
            kind = str if values.dtype.kind in "UO" else values.dtype
            has_gaps = contents[name].dtype.kind == "f" and name not in contents.coordinates
            fill = encoding.get("_FillValue", np.nan if has_gaps else None)
            writer.add(name, kind, sizes, attributes, fill, **storage)
        for name, variable in variables.items():
            writer.put(name, ..., variable.values)
        yield writer


class NetcdfWriter:
    """A file that is being written. Other threads may use the library between its calls."""

    def __init__(self, draft: Path, path: PathLike, contents: NetcdfContents) -> None:
        self.sizes: dict[str, int] = {}  # of each dimension; 0 if it grows as it is written
        self.dims: dict[str, tuple[str, ...]] = {}  # of each variable
        self.attributes = dict(contents.attributes)  # the global ones, written on closing
        self._texts: dict[str, tuple[Any, ...]] = {}  # held until their longest is known
        self._coordinates = {k: contents.variables[k].dims for k in sorted(contents.coordinates)}
        self._unnamed = {name for name, dims in self._coordinates.items() if name not in dims}
        self._error = lambda cause: OSError(
            f"{path}: could not be written ({cause}); is the disk full?"
        )
        with _using_library(self._error):
            self._file = _open(draft, "w")

    def add(
        self,
        name: str,
        kind: Any,
        sizes: Mapping[str, int],
        attributes: Mapping[str, Any],
        fill: float | None = None,
        **storage: Any,
    ) -> None:
        """Create a variable and its new dimensions. `storage` is as netCDF4 takes it."""
        own = [k for k, dims in self._coordinates.items() if k not in dims and {*dims} <= {*sizes}]
        if own and name not in self._coordinates:
            attributes = {**attributes, "coordinates": " ".join(own)}
            self._unnamed -= {*own}
        self.dims[name] = tuple(sizes)
        with _using_library(self._error):
            for dim in (dim for dim in sizes if dim not in self.sizes):
                # CF lets time come first only if it is unlimited.
                self._file.createDimension(dim, None if dim == "time" else sizes[dim])
                self.sizes[dim] = sizes[dim]
            if kind is str:
                self._texts[name] = np.full([*sizes.values()], "", object), sizes, attributes
                return
            stored = self._file.createVariable(name, kind, [*sizes], fill_value=fill, **storage)
            stored.setncatts(attributes)
            stored.set_auto_maskandscale(False)

    def put(self, name: str, index: Any, values: Any) -> None:
        with _using_library(self._error):
            (self._texts[name][0] if name in self._texts else self._file[name])[index] = values

    def close(self) -> None:
        unnamed = {"coordinates": " ".join(sorted(self._unnamed))} if self._unnamed else {}
        with _using_library(self._error), self._file:
            self._file.setncatts(self.attributes | unnamed)
            # Text is stored as characters: CF asks that of labels, and `_open` tells why else.
            while self._texts:
                name, (texts, sizes, attributes) = self._texts.popitem()
                chars = np.char.encode(texts.astype(str), "utf-8")[..., None].view("S1")
                sizes = {**sizes, f"string{chars.shape[-1]}": chars.shape[-1]}
                self.add(name, "S1", sizes, {**attributes, "_Encoding": "utf-8"})
                self.put(name, ..., chars)


def _encode(variable: NetcdfVariable) -> NetcdfVariable:
    """A variable in netCDF's types, with the attributes by which xarray decodes it."""
    dims, values, attributes, encoding = variable
    if values.dtype.kind == "M":
        values, attributes = values.astype("M8[s]").astype(float), {**attributes, **TIME_ENCODING}
    elif values.dtype.kind == "b":
        values, attributes = values.astype(np.int8), {**attributes, "dtype": "bool"}
    return NetcdfVariable(dims, values, attributes, encoding)


def _open(path: PathLike, mode: str = "r") -> Any:
    """Open a file in netCDF4, so that no other handle on it can crash Python.

    HDF5 shares a variable among all handles on one file. If the variable holds strings of variable
    length, it points to the handle that last read it, even once that is closed. So such a file is
    read as an image in memory, which is shared with no handle.
    """
    import netCDF4

    file = netCDF4.Dataset(path, mode)  # type: ignore[arg-type]
    if not any(isinstance(each.datatype, netCDF4.VLType) for each in file.variables.values()):
        return file
    file.close()
    with Path(path).open("rb") as stored:
        image: Any = mmap.mmap(stored.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset(path, memory=image)


@contextmanager
def open_netcdf(path: PathLike) -> Iterator[Any]:
    """A file to read through netCDF4. No other thread uses the library meanwhile."""
    with _using_library(lambda _: InputError(BROKEN)), _open(path) as file:
        yield file


def open_dataset(
    path: PathLike, hint: str = "write it again", max_bytes: float = 0, **decoding: Any
) -> xr.Dataset:
    """Open a file in xarray, and load it if it is small enough. `hint` is for a broken file."""
    import xarray as xr

    source = str(Path(path).absolute())
    with _using_library(lambda _: InputError(f"is not a whole netCDF file; {hint}")):
        manager = xr.backends.CachingFileManager(_open, source, mode="r", lock=_LOCK)
        store = xr.backends.NetCDF4DataStore(manager, lock=_LOCK)  # type: ignore[no-untyped-call]
        dataset = xr.open_dataset(store, engine="store", **decoding)
        for name, each in dataset.variables.items():
            if "_Encoding" in each.encoding and name not in dataset.dims:
                each.data = each.values.astype(str)  # xarray makes objects of characters.
        if dataset.nbytes <= max_bytes:
            dataset.load().close()
    dataset.encoding["source"] = source
    return dataset


def read_netcdf(path: PathLike, formats: dict[str, int]) -> xr.Dataset:
    """Load a file that sermeq wrote. `formats` has the newest version of each accepted content."""
    with error_context(path):
        if not Path(path).is_file():
            raise InputError("there is no such file; check the path")
        dataset = open_dataset(path, _ask_for(formats), np.inf, decode_times=False)
        require_content(dataset, formats)
    return dataset


def content_of(source: xr.Dataset | PathLike) -> str:
    """What a dataset or a file that sermeq made holds. It is blank for any other."""
    if hasattr(source, "attrs"):
        return str(source.attrs.get("sermeq_content", ""))
    if is_netcdf(Path(source)):
        with suppress(InputError), open_netcdf(source) as file:
            return str(getattr(file, "sermeq_content", ""))
    return ""


def require_content(dataset: xr.Dataset, formats: dict[str, int]) -> None:
    content = dataset.attrs.get("sermeq_content", "nothing from sermeq")
    if content not in formats:
        raise InputError(f"holds {content}; {_ask_for(formats)}")
    require_known_format(dataset.attrs.get("format_version"), formats[content])


def _ask_for(formats: dict[str, int]) -> str:
    return "give a file with " + " or ".join(formats)
