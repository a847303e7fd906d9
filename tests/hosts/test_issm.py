"""The manual's lines, in a real ISSM. These tests skip unless ISSM_DIR holds one that is built."""

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import interpn
from scipy.ndimage import distance_transform_edt

import sermeq

from helpers import issm
from helpers.closed_forms import level_retreat
from helpers.manual import code_blocks

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not issm.PROGRAM.exists(), reason="needs ISSM at ISSM_DIR"),
]

MANUAL = code_blocks("docs/calving-front.md", "### On a mesh")[0]


def slab(x, y, level_set, depth, speed):
    """ISSM's fields, on the lattice of x and y, for ice that slides along x over a level bed."""
    return {
        "mesh.x": x.ravel(),
        "mesh.y": y.ravel(),
        "mesh.elements": issm.triangles(x.shape),
        "mask.ice_levelset": level_set.ravel(),
        "geometry.bed": np.full(x.size, -depth),
        "geometry.thickness": np.full(x.size, depth + 100),
        "initialization.vx": np.full(x.size, speed),
        "initialization.vy": np.zeros(x.size),
        "smb.mass_balance": np.zeros(x.size),
    }


def crossing(x, level_set):
    """The x at which a row's level set is zero."""
    return np.interp(0, level_set, x)


@pytest.mark.parametrize(("closure", "credit"), [("no_inflow", 0), ("given", 2000)])
def test_the_straight_fjord_ends_at_the_closed_form(tmp_path, closure, credit):
    x, y = np.meshgrid(np.arange(12e3, 30e3, 500), np.arange(0, 2001, 500.0))
    lines = MANUAL.replace("no_inflow", closure)
    after = issm.move_front(tmp_path, slab(x, y, x - 20_250, 600.0, 2000.0), lines, 3, 30)
    ends = [crossing(x[0], row) for row in after.reshape(x.shape)]
    assert ends == pytest.approx([20_250 + 3 * (credit - level_retreat(600))] * 5, abs=0.01)


@pytest.mark.parametrize(
    ("degrees", "rate"),
    [(20, "normal_calving_rate"), (45, "normal_calving_rate"), (45, "calving_rate")],
)
def test_an_oblique_front_retreats_at_r_only_with_the_normal_rate(tmp_path, degrees, rate):
    x, y = np.meshgrid(np.arange(0, 20e3, 500), np.arange(-6e3, 6001, 500))
    cos, sin, speed = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 6000.0
    fields = slab(x, y, (x - 10_100) * cos + y * sin, 400.0, speed)
    lines = MANUAL.replace("normal_calving_rate", rate)
    after = issm.move_front(tmp_path, fields, lines, 0.5, 20).reshape(x.shape)
    retreat = (10_100 - crossing(x[0], after[12])) / 0.5
    calving = (speed + level_retreat(400)) / (cos if rate == "calving_rate" else 1)
    assert retreat == pytest.approx(calving - speed, rel=0.001)


def test_helheim_retreats_beside_the_flowline_s_bound(shared, tmp_path):
    """Five years on the real bed, under the observed flow, with a new rate every quarter."""
    maps = xr.load_dataset(shared / "data/helheim/helheim_150m.nc").sortby("y")
    maps = maps.sel(x=slice(296e3, 314e3, 2), y=slice(-2582e3, -2571e3, 2))
    inside = maps.bed.notnull().to_numpy()
    nearest = tuple(distance_transform_edt(~inside, return_distances=False, return_indices=True))
    bed, thickness = (maps[name].to_numpy()[nearest] for name in ("bed", "thickness"))
    sea = (bed < 0) & (thickness < 20)
    nearest = distance_transform_edt(
        sea | maps.vx.isnull(), return_distances=False, return_indices=True
    )
    level_set = 300 * (distance_transform_edt(sea) - distance_transform_edt(~sea) + 0.5 - sea)
    fields = slab(*np.meshgrid(maps.x, maps.y), level_set, 0.0, 0.0) | {
        "geometry.bed": bed.ravel(),
        "geometry.thickness": thickness.clip(1).ravel(),
        "initialization.vx": maps.vx.to_numpy()[*nearest].ravel(),
        "initialization.vy": maps.vy.to_numpy()[*nearest].ravel(),
    }
    fields = {
        name: each if "elements" in name else each.astype(float) for name, each in fields.items()
    }
    after = issm.move_front(tmp_path, fields, MANUAL, 5, 200, renewals=20).reshape(bed.shape)

    keys = {"flowlines": "example:helheim_network.csv", "terminus": 47250, "closure": "no_inflow"}
    bound = sermeq.run(keys | {"start_year": 0, "end_year": 5})
    trunk = bound.isel(branch=0, node=bound.node_branch == 0)
    line, distance = np.c_[trunk.y, trunk.x], trunk.distance.to_numpy()
    first, last = (
        distance[np.argmax(interpn((maps.y, maps.x), each, line, bounds_error=False) > 0)]
        for each in (level_set, after)
    )
    expected = float(trunk.terminus_position[-1] - trunk.terminus_position[0])
    print(f"ISSM's front moved {last - first:.0f} m, and the flowline's {expected:.0f} m")
    assert last - first == pytest.approx(expected, rel=0.15)
