"""The rates over the whole marine bed: on a mesh, on a raster and from the BMI."""

from types import SimpleNamespace as Group

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import Delaunay

import sermeq
from sermeq import BmiCalvingFront, CellStatus, InputError, calving_field

from helpers.coupling import get
from helpers.manual import code_blocks
from helpers.rasters import FRONT, NAMES, RATE, STATUS, X, Y, retreat, straight_front, updated_front

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CALVING = "glacier_terminus__potential_calving_rate"
RETREAT = "glacier_terminus__potential_retreat_rate"
BOUND = {"closure": "no_inflow"}


def on_raster(fields, x=X[0], y=Y[:, 0], **keys):
    return calving_field(x, y, *(fields[key] for key in ("H", "bed", "vx", "vy", "a")), **keys)


def random_mesh(count=600):
    """The vertices and triangles of a square of 6 km. Half of the triangles run clockwise."""
    points = np.random.default_rng(3).uniform(0, 6e3, (count, 2))
    triangles = Delaunay(points).simplices
    triangles[::2] = triangles[::2, ::-1]
    return *points.T, triangles


@pytest.mark.parametrize("off_the_ice", [0, np.nan, 9.97e36])
def test_the_field_goes_on_seaward_with_the_nearest_ice_s_flow(off_the_ice):
    fields, ice = straight_front(0.01), X <= FRONT * 200
    speed = 1000 + Y + X.clip(max=FRONT * 200)
    fields |= {"vx": np.where(ice, speed, off_the_ice), "vy": np.where(ice, 0, off_the_ice)}
    fields["a"] = np.where(ice, -1, off_the_ice)
    R = retreat(-fields["bed"], 0.01, np.where(ice | (off_the_ice != 0), -1, 0))
    field, read = on_raster(fields, **BOUND), updated_front(fields, **BOUND)[1]
    np.testing.assert_allclose([field.retreat_rate, read(RETREAT)], [R, R])
    np.testing.assert_allclose([field.calving_rate, read(CALVING)], [speed + R] * 2)
    np.testing.assert_allclose([field.speed, field.bed_slope], [speed, 0.01 + 0 * X])
    assert not read(RATE)[:, FRONT + 1 :].any()


def test_by_default_the_field_is_eq_1_with_the_speed():
    field = on_raster(straight_front())
    np.testing.assert_allclose(field.calving_rate, retreat(400))
    np.testing.assert_allclose(field.retreat_rate, retreat(400) - 3000)


def test_land_and_no_bed_have_no_rate():
    fields = straight_front()
    fields["bed"][:3], fields["bed"][:, -2:] = 50, np.nan
    field = on_raster(fields, **BOUND)
    assert np.array_equal(field.calving_rate > 0, fields["bed"] < 0)
    assert np.isfinite(field).all()


def test_still_ice_heads_for_the_water():
    fields = straight_front(0.02) | {"vx": np.nan * X}
    np.testing.assert_allclose(
        on_raster(fields, **BOUND).calving_rate, retreat(-fields["bed"], 0.02)
    )


@pytest.mark.parametrize("smoothing", [0, 500])
def test_axes_may_decrease(smoothing):
    fields = straight_front(0.01) | {"vy": X / 3}
    fields["bed"] += 20 * np.sin(Y / 500)
    expected = on_raster(fields, smoothing=smoothing, **BOUND).calving_rate
    flipped = {key: field[::-1, ::-1] for key, field in fields.items()}
    found = on_raster(flipped, X[0, ::-1], Y[::-1, 0], smoothing=smoothing, **BOUND).calving_rate
    np.testing.assert_allclose(found[::-1, ::-1], expected)


@pytest.mark.parametrize("gradients", ["yield_surface", "host"])
def test_the_component_s_field_follows_each_update_and_agrees_at_the_front(gradients):
    fields = straight_front(0.01)
    fields["H"] = (X + Y < 5000) * (900 - X / 20)
    model, read = updated_front(fields, gradients=gradients, **BOUND)
    held, first = model.get_value_ptr(CALVING), read(CALVING)
    model.set_value(NAMES["melt"], 100)
    model.update()
    front = read(STATUS) >= CellStatus.CALVING
    assert (held > first.ravel())[~front.ravel()].all()
    assert np.array_equal(read(CALVING)[front], read(RATE)[front])


def test_the_component_s_field_is_zero_before_the_first_update():
    model = BmiCalvingFront()
    model.initialize()
    assert not get(model, RETREAT).any()


@pytest.mark.parametrize("smoothing", [0, 400])
@pytest.mark.parametrize(
    "saved",
    [lambda t: t, lambda t: t + 1, lambda t: t + 1.0, lambda t: t.T + 1, lambda t: t.tolist()],
    ids=["from 0", "from 1", "floats", "transposed", "list"],
)
def test_a_mesh_has_a_plane_s_slope_at_every_vertex(saved, smoothing):
    x, y, triangles = random_mesh()
    bed, ice = -400 + 0.01 * x - 0.02 * y, x < 3e3
    flow = np.where(ice, [[600], [800]], np.nan)
    keys = {"elements": saved(triangles), "smoothing": smoothing, **BOUND}
    field = calving_field(x, y[:, None], 600 * ice, bed[:, None], *flow, -1, **keys)
    np.testing.assert_allclose(field.calving_rate, 1000 + retreat(-bed, 0.6 * 0.01 - 0.8 * 0.02))


def test_smoothing_on_a_mesh_damps_a_ripple_as_a_gaussian_does():
    x, y, triangles = random_mesh(4000)
    wavenumber = 2 * np.pi / 2400
    bed = -400 + 10 * np.sin(wavenumber * x)
    slope = calving_field(x, y, 600, bed, 1, 0, elements=triangles, smoothing=300).bed_slope
    expected = 10 * wavenumber * np.cos(wavenumber * x) * np.exp(-((wavenumber * 300) ** 2) / 2)
    inner = (abs(x - 3e3) < 2e3) & (abs(y - 3e3) < 2e3)
    np.testing.assert_allclose(slope[inner], expected[inner], atol=0.05 * expected.max())


def test_the_manual_s_lines_serve_a_model_laid_out_as_issm_s():
    x, y, triangles = random_mesh()
    ice = x < 3e3
    md = Group(
        mesh=Group(x=x, y=y, elements=triangles + 1),
        geometry=Group(thickness=np.where(ice, 500.0, 1), bed=0 * x - 400),
        initialization=Group(vx=2000.0 * ice, vy=0 * x),
        smb=Group(mass_balance=0 * x - 1),
        mask=Group(ice_levelset=x - 3e3),
        calving=Group(),
    )
    lines = code_blocks("docs/calving-front.md", "### On a mesh")[0]
    exec(lines, {"sermeq": sermeq, "md": md})
    np.testing.assert_allclose(md.calving.calvingrate, [2000 + retreat(400)] * x.size)


@pytest.mark.parametrize("first", [0, 1])
def test_unused_vertices_leave_the_count_to_be_found_and_told(first):
    x, y, triangles = random_mesh()
    x, y = np.pad([x, y], [(0, 0), (1, 1)], constant_values=3e3)
    with pytest.warns(UserWarning, match=f"elements: taken to count from {first}"):
        field = calving_field(x, y, 600, x / 50 - 400, 1, 0, elements=triangles + 1 + first)
    np.testing.assert_allclose(field.bed_slope[1:-1], 0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"elements": None}, "x: is no evenly spaced axis; for a mesh, give its elements"),
        ({"elements": [[0, 1, 600]]}, "elements: run from 0 to 600, but there are 600 vertices"),
        ({"elements": [[0, 1, 2, 3]]}, "elements: has the shape .* three vertices"),
        ({"elements": [[0, 1, 2.5]]}, "whole numbers"),
        ({"y": [1, 2]}, "x has 600 values and y 2"),
        ({"x": X}, r"x: has the shape \(17, 30\)"),
        ({"bed": [1, 2]}, r"bed: has the shape \(2,\); give \(600,\), one for each vertex"),
        ({"ice": np.linspace(-1, 1, 600)}, "for a level set, give levelset < 0"),
        ({"vx": np.full(600, np.nan)}, "vx: at index 0, nan"),
        ({"yield_strength": 150}, "kPa was meant"),
        ({"smoothing": -1}, "smoothing: -1 is outside"),
    ],
)
def test_a_mistake_is_named(change, message):
    x, y, triangles = random_mesh()
    right = {"x": x, "y": y, "thickness": 500, "bed": -400, "vx": 1, "vy": 0, "elements": triangles}
    with pytest.raises(InputError, match=message):
        calving_field(**right | change)


def test_a_map_that_lies_another_way_is_refused():
    fields = straight_front()
    bed = xr.DataArray(fields["bed"], {"y": Y[:, 0], "x": X[0]})
    for turned, message in (bed.T, "transposed"), (bed[::-1], "runs against y"), (X.T, "shape"):
        with pytest.raises(InputError, match=f"bed: .*{message}"):
            on_raster(fields | {"bed": turned})


@pytest.mark.parametrize(("change", "cause"), [({"H": 0}, "no ice"), ({"bed": 5}, "no bed is")])
def test_a_field_of_zeros_is_not_silent(change, cause):
    with pytest.warns(UserWarning, match=cause):
        assert not on_raster(straight_front() | change).calving_rate.any()


def test_a_mesh_of_helheim_agrees_with_its_raster(shared):
    maps = xr.load_dataset(shared / "data/helheim/helheim_150m.nc").isel(x=slice(230, None))
    maps = maps.sel(y=slice(-2572e3, -2582e3))
    fields, keys = [maps[k] for k in ("thickness", "bed", "vx", "vy")], {"smoothing": 600, **BOUND}
    raster = calving_field(maps.x, maps.y, *fields, **keys)
    kept = np.isfinite(maps.bed.values)
    x, y = (each[kept] for each in np.meshgrid(maps.x, maps.y))
    triangles = Delaunay(np.c_[x, y]).simplices
    small = np.ptp(x[triangles], axis=1) + np.ptp(y[triangles], axis=1) < 301
    vertices = (field.values[kept] for field in fields)
    mesh = calving_field(x, y, *vertices, elements=triangles[small] + 1, **keys)
    deep = maps.bed.values[kept] < -300
    assert (maps.thickness.values[kept][deep] == 0).sum() > 100
    assert (mesh.calving_rate > mesh.speed)[deep].all()
    alike = deep & (mesh.speed == raster.speed[kept])  # Two cells of ice may be equally near.
    assert alike.sum() > 0.95 * deep.sum()
    np.testing.assert_allclose(mesh.retreat_rate[alike], raster.retreat_rate[kept][alike], 0.05)
