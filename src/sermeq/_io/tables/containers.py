"""A table in a netCDF file, and the way in for a container that has no reader."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._base.errors import InputError
from sermeq._io.files import is_geotiff
from sermeq._io.netcdf import BOUNDS_NAME, is_netcdf, open_dataset
from sermeq._io.notes import note_read
from sermeq._io.source import FileSpec, is_table_file
from sermeq._io.tables.column_lookup import ID_SPELLINGS
from sermeq._io.tables.header import normalise_name

_LOADERS = {  # by the first bytes of a file
    b"MATLAB": ("a MATLAB file", "scipy.io.loadmat({!r}, squeeze_me=True)"),
    b"\x93NUMPY": ("a NumPy file", "numpy.load({!r})"),
    b"PAR1": ("a Parquet file", "pandas.read_parquet({!r})"),
}
_ID_NAMES = set(map(normalise_name, ID_SPELLINGS))


def table_from_python(source: FileSpec, loader: str = "...") -> str:
    """How to pass a table that is in a container with no reader."""
    return (
        f"pass the data from Python, as in: data = {loader}; "
        f"config[{source.key!r}] = pandas.DataFrame({{HEADING: data[NAME], ...}})"
    )


def refuse_other_containers(source: FileSpec, path: Path) -> None:
    if found := _find_loader(path):
        raise InputError(f"is {found[0]}, which is not read; {table_from_python(source, found[1])}")


def refuse_other_than_maps(source: FileSpec, path: Path) -> None:
    """Refuse a table or another container that is given as a map, and show how to pass it."""
    entry = f"config[{source.key!r}] = {{'file': grid, 'crs': ..., 'units': ...}}"
    if found := _find_loader(path):
        raise InputError(
            f"is {found[0]}, which is not read; pass the map from Python, as in: data = "
            f"{found[1]}; grid = xarray.Dataset({{NAME: (('y', 'x'), data[NAME]), ...}}); {entry}"
        )
    if is_table_file(path) and not (is_netcdf(path) or is_geotiff(path)):
        raise InputError(
            "is a table; if its rows are the points of a grid, pass that from Python, as in: "
            f"grid = pandas.read_csv({path.name!r}).set_index(['y', 'x']).to_xarray(); {entry}"
        )


def _find_loader(path: Path) -> tuple[str, str] | None:
    """The kind of a container that has no reader, and the Python that loads it."""
    start = _first_bytes(path) if path.is_file() else b""  # A pipe can be read only once.
    for signature, (kind, loader) in _LOADERS.items():
        if start.startswith(signature):
            return kind, loader.format(path.name)
    return None


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(8)
    except OSError:  # The reader that comes next names the cause.
        return b""


def read_netcdf_lines(path: Path, known: Collection[str], max_cells: int) -> list[str]:
    """The variables along the axis that has the most `known` ones, as lines of cells with tabs.

    A table may also lie along two axes, of which one is the glacier.
    """
    with open_dataset(path, "check the download", decode_timedelta=False) as dataset:
        variables = {
            str(name): each
            for name, each in dataset.variables.items()
            if not BOUNDS_NAME.fullmatch(str(name))
        }

        def along(axes: tuple[Any, ...]) -> list[str]:
            return [n for n, each in variables.items() if each.ndim and {*each.dims} <= {*axes}]

        def is_table(axes: tuple[Any, ...]) -> bool:
            by_glacier = _ID_NAMES & {normalise_name(str(each)) for each in axes}
            return len(axes) == 1 or (len(axes) == 2 and bool(by_glacier))

        def rank(axes: tuple[Any, ...]) -> tuple[int, int]:
            return sum(normalise_name(name) in known for name in along(axes)), len(along(axes))

        if not (choices := [each.dims for each in variables.values() if is_table(each.dims)]):
            raise InputError("has no variables along one axis, so it is no table; give one")
        axes = max(choices, key=rank)
        sizes, names = {axis: dataset.sizes[axis] for axis in axes}, along(axes)
        if np.prod([len(names), *sizes.values()], dtype=float) > max_cells:
            raise InputError(f"the table has more than the limit of {max_cells:,} cells; thin it")
        if others := [name for name, each in variables.items() if each.ndim and name not in names]:
            text = f"{', '.join(others[:12])} lie along other axes than {axes[0]}, and are unused"
            note_read(path.name, text)
        columns = [_column(name, variables[name], sizes) for name in names]
    return ["\t".join(row) for row in zip(*columns, strict=True)]


def _column(name: str, variable: Any, sizes: dict[Any, int]) -> list[str]:
    """A heading with its units, and then the cells."""
    values, units = variable.set_dims(sizes).values.ravel(), variable.attrs.get("units", "")
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, "s")
    elif values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    cells = [f"{name} ({units})" if units else name, *map(str, values.tolist())]
    return [" ".join(cell.replace('"', "'").split()) for cell in cells]
