"""The netCDF files that we write: how each is stamped, stored and recognised."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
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
_CHUNK_VALUES = 2**17  # values
_LOCK = threading.Lock()


def is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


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
    import netCDF4

    require_replaceable(Path(path))
    contents = (
        contents if isinstance(contents, NetcdfContents) else NetcdfContents.from_dataset(contents)
    )
    variables = _encode_variables(contents)
    named = " ".join(each.attributes.get("coordinates", "") for each in variables.values())
    unnamed = " ".join(sorted(_auxiliary_coordinates(contents).keys() - named.split()))
    with atomic_write(path) as draft, defer_interrupts(), _lock_library():
        try:
            with netCDF4.Dataset(draft, "w") as file:
                file.setncatts(contents.attributes | ({"coordinates": unnamed} if unnamed else {}))
                if any("time" in each.dims for each in variables.values()):
                    file.createDimension("time", None)  # CF lets it come first only if unlimited.
                created = [_create_variable(file, name, each) for name, each in variables.items()]
                for stored, variable in zip(created, variables.values(), strict=True):
                    stored[...] = variable.values
        except RuntimeError as error:  # How the netCDF library reports a full disk.
            raise OSError(f"{path}: could not be written ({error}); is the disk full?") from error


@contextmanager
def _lock_library() -> Iterator[None]:
    """Lock the netCDF library, which serves one thread at a time. Take xarray's lock too."""
    backend = sys.modules.get("xarray.backends.netCDF4_")
    with _LOCK, getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()):
        yield


def _auxiliary_coordinates(contents: NetcdfContents) -> dict[str, set[str]]:
    """The dimensions of each auxiliary coordinate: one that is not itself a dimension."""
    dims = {name: set(contents.variables[name].dims) for name in sorted(contents.coordinates)}
    return {name: own for name, own in dims.items() if name not in own}


def _encode_variables(contents: NetcdfContents) -> dict[str, NetcdfVariable]:
    """The variables in netCDF's types, with the attributes by which xarray decodes them."""
    variables, labels = {}, _auxiliary_coordinates(contents)
    for name, (dims, values, attributes, encoding) in contents.variables.items():
        attributes, kind = dict(attributes), values.dtype.kind
        if name not in contents.coordinates:
            if own := [label for label, needed in labels.items() if needed <= set(dims)]:
                attributes["coordinates"] = " ".join(own)
            encoding = {"_FillValue": np.nan if kind == "f" else None, **encoding}
        if kind == "M":
            values, attributes = values.astype("M8[s]").astype(float), attributes | TIME_ENCODING
        elif kind == "b":
            values, attributes["dtype"] = values.astype(np.int8), "bool"
        elif encoding.get("dtype") == "S1":
            values = np.char.encode(values.astype(str), "utf-8")[..., None].view("S1")
            dims, attributes["_Encoding"] = (*dims, f"string{values.shape[-1]}"), "utf-8"
        variables[name] = NetcdfVariable(dims, values, attributes, encoding)
    return variables


def _create_variable(file: Any, name: str, variable: NetcdfVariable) -> Any:
    dims, values, attributes, encoding = variable
    sizes = dict(zip(dims, values.shape, strict=True))
    for dim in dims:
        if dim not in file.dimensions:
            file.createDimension(dim, sizes[dim])
    storage = {key: encoding[key] for key in ("zlib", "complevel") if key in encoding}
    if times := sizes.get("time"):  # Or else each time would be a chunk of its own.
        times = min(max(_CHUNK_VALUES * times // values.size, 1), times)
        storage["chunksizes"] = list((sizes | {"time": times}).values())
    kind = str if values.dtype.kind in "UO" else values.dtype
    stored = file.createVariable(name, kind, dims, fill_value=encoding.get("_FillValue"), **storage)
    stored.setncatts(attributes)
    stored.set_auto_maskandscale(False)
    return stored


def read_netcdf(path: PathLike, formats: dict[str, int]) -> xr.Dataset:
    """Load a file that sermeq wrote. `formats` has the newest version of each accepted content."""
    import xarray as xr

    with error_context(path):
        if not Path(path).is_file():
            raise InputError("there is no such file; check the path")
        try:
            with defer_interrupts():
                dataset = xr.load_dataset(path, engine="netcdf4", decode_times=False)
        except (OSError, RuntimeError):
            raise InputError(
                f"is not a whole netCDF file; give {_describe_contents(formats)}"
            ) from None
        require_content(dataset, formats)
    return dataset


def require_content(dataset: xr.Dataset, formats: dict[str, int]) -> None:
    content = dataset.attrs.get("sermeq_content", "nothing from sermeq")
    if content not in formats:
        raise InputError(f"holds {content}; give {_describe_contents(formats)}")
    require_known_format(dataset.attrs.get("format_version"), formats[content])


def _describe_contents(formats: dict[str, int]) -> str:
    return "a file with " + " or ".join(formats)
