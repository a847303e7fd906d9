"""A grid that is too large is refused at once, by `rates` and by `mask`."""

import numpy as np
import psutil
import pytest
import xarray as xr

import sermeq
from sermeq import InputError
from sermeq._base import limits
from sermeq._jobs import resources
from sermeq.hosts import _rates
from sermeq.hosts._mask_grid import read_model

from helpers import ROOT

RESULTS = ROOT / "tests/format_1/results.nc"


def write_grid(path, size, width=1e5, fields=()):
    axes = {name: (name, np.linspace(0, width, size), {"units": "m"}) for name in "xy"}
    maps = {name: (("y", "x"), np.ones((size, size)), {"units": "m"}) for name in fields}
    xr.Dataset(maps, axes).to_netcdf(path)
    return path


@pytest.fixture
def topography(tmp_path):
    return write_grid(tmp_path / "maps.nc", 200, fields=["bed", "thickness"])


@pytest.mark.parametrize("size", [10**4, 10**5])
def test_a_large_grid_is_refused(topography, tmp_path, monkeypatch, size):
    complaint = "needs about .* memory"
    monkeypatch.setattr(resources, "free_memory", lambda: 5e8)
    grid = write_grid(tmp_path / "grid.nc", size)
    with pytest.raises(InputError, match=complaint):
        sermeq.rates({"topography": topography, "grid": grid})
    with pytest.raises(InputError, match=complaint):
        sermeq.mask(RESULTS, grid, tmp_path / "masks.nc")


def test_only_a_component_limits_the_cells_of_a_file(topography, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 24)
    grid = write_grid(tmp_path / "grid.nc", 5)
    config = _rates.RatesConfig.read({"topography": topography, "grid": grid})
    assert _rates.read_host_grid(config).x.size == 5
    assert read_model(grid, None).grid.x.size == 5
    with pytest.raises(InputError, match="limit of 24 cells"):
        sermeq.BmiCalvingFront().initialize({"grid": grid})
    with pytest.raises(InputError, match="limit of 24 cells"):
        sermeq.BmiOutlets().initialize({"flowlines": ["example:helheim.yaml"], "grid": grid})


def test_a_fine_map_under_a_coarse_grid_is_refused(topography, tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "free_memory", lambda: 1e6)
    with pytest.raises(InputError, match=r"topography: needs about 2\.0 MB"):
        sermeq.rates({"topography": topography, "grid": write_grid(tmp_path / "grid.nc", 5)})


def test_memory_that_runs_out_all_the_same_is_told_in_one_line(topography, monkeypatch):
    monkeypatch.setattr(_rates, "read_fields", lambda *_: np.empty(2**50))
    with pytest.raises(InputError, match="needs more memory than is free"):
        sermeq.rates({"topography": topography})


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="there is no ulimit to read")
def test_a_limit_on_the_address_space_counts(monkeypatch):
    monkeypatch.setattr(psutil.Process, "rlimit", lambda own, _: [own.memory_info().vms + 10**7])
    assert resources.free_memory() == pytest.approx(1e7, rel=0.5)
