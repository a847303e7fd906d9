"""`BmiCalvingFront.calve`, in a host that only carries its ice downwind."""

import warnings

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq._base.variables import QUANTITIES

from helpers import narrow_fjords
from helpers.closed_forms import level_retreat
from helpers.narrow_fjords import CELL, NARROW_FJORDS, SPEED, THICKNESS, NarrowFjord

RETREAT = level_retreat(600)


def flow(H, vx, vy, step, spacing):
    """Upwind transport, at the mean of two cells' velocities. Like IGM's, the sea has none."""
    after = H.copy()
    for turn, u, dx in (np.asarray, vx, spacing[1]), (np.transpose, vy, spacing[0]):
        h, u = turn(H), turn(np.where(H > 0, u, 0.0))
        u = (u[:, 1:] + u[:, :-1]) / 2
        flux = u * np.where(u > 0, h[:, :-1], h[:, 1:]) * step / dx
        turn(after)[:, :-1] -= flux
        turn(after)[:, 1:] += flux
    return after


def component(spacing, keys=(), **fields):
    model = sermeq.BmiCalvingFront()
    shape = fields["thickness"].shape
    model.initialize({"shape": shape, "spacing": spacing, "closure": "no_inflow"} | dict(keys))
    for key, values in fields.items():
        model.set_value(QUANTITIES[key].bmi, np.broadcast_to(values, shape))
    return model


def simulate(H, bed, vx, vy, held, spacing, years, steps, **keys):
    """The last step, and all that calved, in m3. The budget must close in each step."""
    model = component(spacing, keys, thickness=H, bed=bed, vx=vx, vy=vy)
    first, partial, calved = H, 0 * H, 0.0
    for _ in range(steps):
        flowed = np.where(held, first, flow(H, vx, vy, years / steps, spacing))
        with warnings.catch_warnings(action="ignore"):
            step = model.calve(flowed, years / steps, partial)
        assert sum(step[:3]).sum() == pytest.approx(flowed.clip(0).sum() + partial.sum(), rel=1e-12)
        assert min(step.thickness.min(), step.partial.min()) >= 0
        assert not (step.partial * (step.thickness > keys.get("min_thickness", 0))).any()
        H, partial, calved = step.thickness, step.partial, calved + step.calved.sum()
        model.set_value("glacier_ice__thickness", H)
    return step, calved * np.prod(spacing)


def narrow(case, years=10, steps=50, **keys):
    fields = case.thickness, case.bed, case.vx, 0.0, case.held
    return simulate(*fields, (CELL, CELL), years, steps, **keys)


@pytest.mark.parametrize("case", NARROW_FJORDS, ids=str)
def test_a_narrow_fjord_retreats_at_r_whatever_is_on_its_walls(case):
    step, calved = narrow(case)
    ice = step.thickness + step.partial
    assert case.front(ice) == pytest.approx(narrow_fjords.START - 10 * RETREAT, abs=1e-3)
    assert np.unique(step.thickness[case.trough].round(6)) == pytest.approx([0, THICKNESS])
    assert (ice[~case.trough] == case.wall_ice).all()
    assert calved == pytest.approx(case.calved(), rel=1e-9)
    assert step.max_time_step == pytest.approx(CELL / 2 / SPEED)


@pytest.mark.parametrize("case", NARROW_FJORDS[1::3], ids=str)
def test_a_front_advances_down_a_narrow_fjord_at_its_own_thickness(case):
    """On a level bed, Eq. 1 with the ice's speed is that speed less R."""
    step, _ = narrow(case, 2, 10, closure="given")
    end = narrow_fjords.START + 2 * (SPEED - RETREAT)
    assert case.front(step.thickness + step.partial) == pytest.approx(end, abs=1e-3)
    assert np.unique(step.thickness[case.trough].round(6)) == pytest.approx([0, THICKNESS])


def test_ice_that_falls_from_the_walls_does_not_plug_the_fjord():
    case = NarrowFjord(1, 300.0)
    inward = np.sign(case.y.mean() - case.y)[:, None] * 500.0 * (case.x > narrow_fjords.START)
    fields = case.thickness, case.bed, case.vx, inward, case.held | ~case.trough
    step, _ = simulate(*fields, (CELL, CELL), 10, 50, flotation_tolerance=1)
    end = narrow_fjords.START - 10 * RETREAT
    assert case.front(step.thickness + step.partial) == pytest.approx(end, abs=1e-3)


@pytest.mark.parametrize(("tolerance", "rate"), [(0, SPEED), (1, -RETREAT)])
def test_a_floating_front_calves_only_within_the_tolerance(tolerance, rate):
    case = NarrowFjord(2, 0.0)
    fields = 0.9 * case.thickness, case.bed, case.vx, 0.0, case.held
    step, _ = simulate(*fields, (CELL, CELL), 2, 10, flotation_tolerance=tolerance)
    end = case.front((step.thickness + step.partial) / 0.9)
    assert end == pytest.approx(narrow_fjords.START + 2 * rate, abs=1e-3)


@pytest.mark.parametrize(
    ("normal", "heading", "dy"),
    [
        *((each, each, 500) for each in [(1, 0), (1, 1), (2, 1), (-1, -2), (3, 1), (3, 2)]),
        *[((1, 1), (1, 0), 500), ((2, 1), (10, -3), 500), ((3, 1), (1, 1), 500)],
        ((1, 1), (1, 1), 250),
    ],
)
def test_a_front_that_crosses_the_grid_retreats_as_fast(normal, heading, dy):
    """It is measured in the middle, between two lines of flow, where the edges do not reach."""
    normal, heading = (complex(*each) / np.hypot(*each) for each in (normal, heading))
    z = np.arange(-19_750, 20e3, 500) + 1j * np.arange(-19_875, 20e3, dy)[:, None]
    H = THICKNESS * ((z / normal).real < 1)
    held = (np.maximum(abs(z.real), abs(z.imag)) > 19_400) & (H > 0)
    speed = 2000 * heading
    step, _ = simulate(
        H, -600, speed.real, speed.imag, held, (dy, 500), 3, 60, flotation_tolerance=1
    )
    weight = np.cos((z / heading).imag.clip(-8e3, 8e3) * np.pi / 16e3) ** 2 * (abs(z) < 15e3)
    moved = ((step.thickness + step.partial - H) * weight).sum() * 500 * dy / THICKNESS / 8e3
    assert moved == pytest.approx(-3 * RETREAT, rel=0.005 if normal == heading else 0.02)


def test_a_long_step_is_taken_in_parts_and_leaves_the_inputs_alone():
    H = THICKNESS * np.tile(np.arange(40) < 30, (3, 1))
    model = component(500, thickness=H, bed=-600)
    step = model.calve(H, 5)
    assert (step.thickness + step.partial).sum(axis=1) / THICKNESS * 500 == pytest.approx(
        15e3 - 5 * RETREAT
    )
    assert step.max_time_step == pytest.approx(250 / RETREAT)
    assert (model.get_value_ptr("glacier_ice__thickness") == H.ravel()).all()
    assert model.calve(H, 0).max_time_step == step.max_time_step
    assert model.calve(H, 1000).calved.sum() == pytest.approx(H.sum())


def test_a_host_s_film_stays_and_snow_on_the_sea_does_not():
    H = np.where(np.tile(np.arange(40) < 30, (3, 1)), THICKNESS, 1.0)
    step = component(500, {"min_thickness": 1}, thickness=H, bed=-600).calve(H + 2, 0.1)
    assert (step.thickness[:, 29:] == 1).all()
    assert (step.calved[:, 31:] == 2).all()


@pytest.mark.parametrize("seed", range(8))
def test_rough_ice_keeps_its_budget_and_no_thickness_is_negative(seed):
    """`simulate` asserts both. Some of the steps are too long for the ice's speed."""
    rng, shape = np.random.default_rng(seed), (12, 16)
    H = rng.uniform(1, 900, shape) * (rng.random(shape) < 0.7)
    fields = H, rng.uniform(-700, 100, shape), *rng.normal(0, 1500, (2, *shape)), False
    keys = {"closure": ("given", "no_inflow")[seed % 2], "flotation_tolerance": seed // 4}
    _, calved = simulate(*fields, (400, 500), 1, 10, min_thickness=seed % 3, **keys)
    assert calved > 0


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((np.ones((4, 3)), 1), "thickness: needs the shape"),
        ((np.ones(5), 1), "thickness: needs 12 values"),
        ((np.full((3, 4), np.nan), 1), "thickness: is not finite at row 0, column 0"),
        ((np.full((3, 4), 9.97e36), 1), "thickness: .* is outside 0 to 10000 m"),
        ((np.ones((3, 4)), 1, np.full((3, 4), 9.97e36)), "partial: .* is outside"),
        ((np.ones((3, 4)), -1), "time_step: "),
        ((np.ones((3, 4)), np.nan), "time_step: "),
        ((np.ones((3, 4)), 1, -np.ones((3, 4))), "partial: "),
    ],
)
def test_bad_arguments_are_refused(arguments, complaint):
    model = component(500, thickness=THICKNESS * np.tile(np.arange(4) < 2, (3, 1)), bed=-600)
    with pytest.raises(sermeq.InputError, match=complaint):
        model.calve(*arguments)


@pytest.mark.parametrize(
    ("is_set", "years", "complaint"),
    [
        (False, 0.1, "the step began with no ice"),
        (True, 0.1, "a partly filled cell was full"),
        (True, 2, "time_step: ice at the front moves 4 cells"),
    ],
)
def test_a_wrong_loop_gets_one_warning(is_set, years, complaint):
    """This host never sets the thickness again."""
    H = THICKNESS * np.tile(np.arange(8) < 5, (3, 1))
    model, partial = component(500, thickness=H * is_set, bed=-600, vx=1000), None
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(3):
            H, partial, _, _ = model.calve(H, years, partial)
    assert [each.filename for each in caught if complaint in str(each.message)] == [__file__]


@pytest.mark.parametrize("angle", [45, 60])
@pytest.mark.parametrize("width", [2, 4])
def test_an_oblique_front_in_a_narrow_fjord_retreats_at_r(width, angle):
    z = np.arange(250, 20e3, 500) + 1j * np.arange(-250, 500 * (width + 1), 500)[:, None]
    trough = (z.imag > 0) & (z.imag < 500 * width)
    H = np.where(trough, THICKNESS * (z.real + z.imag * np.tan(np.radians(angle)) < 15e3), 20)
    fields = H, np.where(trough, -600, 100), 3000.0 * trough, 0.0, z.real < 500
    step, _ = simulate(*fields, (500, 500), 4, 64, flotation_tolerance=1)
    moved = (step.thickness + step.partial - H).sum() * 500 / THICKNESS / width
    assert moved == pytest.approx(-4 * RETREAT, rel=0.005)


@pytest.mark.parametrize("case", NARROW_FJORDS, ids=str)
def test_a_fjord_one_cell_wide_gets_one_warning(case):
    model = component(CELL, thickness=case.thickness, bed=case.bed, vx=case.vx)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.update()
        model.update()
    assert ["sermeq.BmiOutlets" in str(each.message) for each in caught] == [True] * (
        case.width == 1
    )


@pytest.mark.parametrize(("speed", "count"), [(1500, 1), (500, 0)])
def test_fast_ice_in_a_fjord_that_is_cut_off_gets_one_warning(speed, count):
    """A second fjord is open, so the raster does have a front. The host gives its speed late."""
    case = NarrowFjord(5, 0.0)
    bed, vx = case.bed, np.where(case.trough, 100.0, 0.0)
    bed[4] = bed[5:7, 22] = narrow_fjords.WALL_BED
    vx[4], vx[5:7], vx[6, 10] = 0, speed - 1, speed
    model = component(CELL, thickness=case.thickness * (bed < 0), bed=bed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.update()
        model.set_value("glacier_ice_flow__x_component_of_velocity", vx)
        for _ in range(4):
            model.update()
    assert ["1,500 m a year at row 6, column 10" in str(w.message) for w in caught] == [
        True
    ] * count


def test_a_basin_upstream_of_a_front_gets_no_such_warning():
    case = NarrowFjord(4, 0.0)
    bed = np.where((case.x > 15e3) & (case.x < 21e3), 10, case.bed)
    with warnings.catch_warnings(action="error"):
        component(CELL, thickness=case.thickness, bed=bed, vx=case.vx).update()


@pytest.mark.parametrize(("keys", "count"), [({}, 1), ({"thermal_forcing": 0}, 0)])
def test_runoff_with_no_thermal_forcing_gets_one_warning(keys, count):
    case = NarrowFjord(4, 0.0)
    model = component(CELL, keys, thickness=case.thickness, bed=case.bed, runoff_flux=500)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.update()
        model.update()
    assert ["melts nothing" in str(each.message) for each in caught] == [True] * count


def real_raster(folder, topography, velocity, every):
    """The warnings of two updates, on each so many nodes of real maps."""
    maps = xr.load_dataset(folder / topography), xr.load_dataset(folder / velocity)
    bed, flow = (each.sortby("y").thin(x=every, y=every) for each in maps)
    fields = {"bed": bed.bed, "thickness": bed.thickness.fillna(0), "vx": flow.vx, "vy": flow.vy}
    spacing, keys = float(bed.x[1] - bed.x[0]), {"flotation_tolerance": 0.1, "min_thickness": 20}
    model = component(spacing, keys, **{key: each.values for key, each in fields.items()})
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.update()
        model.update()
    return [str(each.message) for each in caught if "BmiOutlets" in str(each.message)]


@pytest.mark.slow
@pytest.mark.parametrize("every", [2, 3, 4, 6])
def test_greenland_on_coarse_cells_is_sent_to_the_outlets(shared, every):
    said = real_raster(shared / "data/greenland", "bedmachine_3km.nc", "velocity_3km.nc", every)
    print(said)
    assert len(said) == 1


@pytest.mark.slow
@pytest.mark.parametrize("every", [1, 4])
def test_helheim_on_fine_cells_is_not(shared, every):
    assert not real_raster(shared / "data/helheim", "helheim_150m.nc", "helheim_150m.nc", every)
