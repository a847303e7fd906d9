"""Our netCDF writer, against xarray's."""

from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
import xarray as xr

from sermeq._io.cf import cf_variable, time_coordinates
from sermeq._io.contents import NetcdfContents
from sermeq._io.netcdf import write_netcdf

NAMES = ["Sermeq Kujalleq", "Kangerlussuaq \xf8st"]
PACKED = {"_FillValue": None, "zlib": True, "complevel": 1}
VARIABLES = {
    "front": cf_variable("branch node", [[1.0, np.nan, 3.0], [4.0, 5.0, 6.0]], "m", "front"),
    "rate": (*cf_variable("node", np.ones(3, "f4"), "m", "rate"), PACKED),
    "count": ("branch", np.array([3, 4], np.int32), {"flags": np.array([1, 2], "i1")}),
    "failure": ("kind", ["", "\xf8"]),
    "closure": "balance",
    "allow_advance": True,
    "sea_level": 0.5,
}
COORDINATES = {
    "kind": ("kind", NAMES),
    "branch_name": ("branch", NAMES),
    "distance": ("node", [0.0, 1.0, 2.0]),
    "unused": ("other", [7.0]),
}
ATTRIBUTES = {"title": NAMES[1], "inputs": "", "iterations": 3}


def stored_contents(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return {"": repr(sorted(vars(file).items()))} | {
            name: repr((v.dimensions, v.dtype, sorted(vars(v).items()), v.filters(), v[...]))
            for name, v in file.variables.items()
        }


@pytest.mark.parametrize("kind", [NetcdfContents, xr.Dataset])
def test_a_file_is_as_xarray_would_write_it(kind, tmp_path):
    write_netcdf(kind(VARIABLES, COORDINATES, ATTRIBUTES), tmp_path / "ours.nc")
    unfilled = {name: {"_FillValue": None} for name in ("distance", "unused")}
    texts = {name: {"dtype": "S1"} for name in ("failure", "closure", "kind", "branch_name")}
    dataset = xr.Dataset(VARIABLES, COORDINATES, ATTRIBUTES)
    dataset.to_netcdf(tmp_path / "theirs.nc", engine="netcdf4", encoding=unfilled | texts)
    assert stored_contents(tmp_path / "ours.nc") == stored_contents(tmp_path / "theirs.nc")
    assert NetcdfContents(VARIABLES, COORDINATES, ATTRIBUTES).as_dataset().identical(dataset)


def test_threads_may_write_at_once(tmp_path):
    def written(number):
        volume = {"volume": ("time", np.full(50, float(number)))}
        contents = NetcdfContents(volume, time_coordinates(np.arange(50.0)), {})
        write_netcdf(contents, tmp_path / str(number))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(written, range(32)))
    for number in range(32):
        with netCDF4.Dataset(tmp_path / str(number)) as file:
            assert file["volume"][:].tolist() == [number] * 50
