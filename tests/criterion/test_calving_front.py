"""The criterion on a host's raster, and as a plain function."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from sermeq import BmiCalvingFront, CellStatus, InputError, calving_bound

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar
from helpers.rasters import (
    FRONT,
    NAMES,
    RATE,
    STATUS,
    STRETCHING,
    K,
    R,
    X,
    Y,
    straight_front,
    updated_front,
    yield_thickness,
)


def rough_fjord():
    noise = np.random.default_rng(1).normal(size=(5, *X.shape))
    ice = X + 0.5 * Y + 150 * noise[0] < 4500
    bed = -400 + 3e-5 * (Y - 1500) ** 2 - X / 100 + 4 * noise[1]
    moving = noise[4] < 1
    velocity = {"vx": (300 + X / 9) * moving, "vy": 200 * noise[2] * moving}
    return {"H": ice * (900 - X / 20 + noise[3]), "bed": bed, "a": -Y / 1000, **velocity}


def test_a_flat_bed_gives_the_closed_form():
    model, read = updated_front(straight_front())
    H_y, front = yield_thickness(400), X == FRONT * 200
    rate = (H_y * STRETCHING + 1) * H_y / K
    np.testing.assert_allclose(read(RATE), front * rate)
    np.testing.assert_allclose(read("glacier_terminus__advance_rate"), front * (3000 - rate))
    np.testing.assert_allclose(read("glacier_terminus_ice__yield_thickness")[front], H_y)
    ratio = read("glacier_terminus_ice__thickness_to_yield_thickness_ratio")
    np.testing.assert_allclose(ratio[front], 500 / H_y)
    assert list(read(STATUS)[3, FRONT - 1 : FRONT + 2]) == [1, CellStatus.CALVING, 0]
    above = 17 * 21 * 200**2 * (500 - R * 400)
    assert scalar(model, "glacier_ice__volume_above_buoyancy") == pytest.approx(above)


@pytest.mark.parametrize("slope", [-0.02, 0.0, 0.03])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"bed_law": "mohr_coulomb", "bed_strength": 9e4},
        {"submarine_melt": 300},
        {"rate_factor": 5e-24, "sea_level": 20, "ice_density": 900},
    ],
)
def test_a_straight_front_has_the_flowline_s_rate(started, tmp_path, slope, keys):
    fields, table = straight_front(slope), tmp_path / "line.csv"
    np.savetxt(table, np.c_[X[0], fields["bed"][0]], header="distance bed", comments="")
    run = {"terminus": FRONT * 200, "terminus_speed": 3000, "mass_balance": -1, "time_step": 1e-5}
    flowline = started(flowlines=table, end_year=2007, **run, **keys)
    flowline.update()
    rates = updated_front(fields, **keys)[1](RATE)[:, FRONT]
    np.testing.assert_allclose(rates, max(scalar(flowline, RATE), 0), rtol=1e-3)


@pytest.mark.parametrize("gradients", ["yield_surface", "host"])
def test_turning_or_mirroring_a_fjord_does_the_same_to_the_answer(gradients):
    fjord = rough_fjord()
    expected = updated_front(fjord, (150, 200), gradients=gradients)[1](RATE)
    assert (expected > 0).sum() > 10

    mirrored = {key: field[:, ::-1] for key, field in fjord.items()}
    mirrored["vx"] = -mirrored["vx"]
    rates = updated_front(mirrored, (150, 200), gradients=gradients)[1](RATE)
    np.testing.assert_allclose(rates, expected[:, ::-1])

    for turns in range(1, 5):
        fjord = {key: np.rot90(field) for key, field in fjord.items()}
        fjord["vx"], fjord["vy"] = fjord["vy"], -fjord["vx"]
        rates = updated_front(fjord, (200, 150) if turns % 2 else (150, 200), gradients=gradients)[
            1
        ](RATE)
        np.testing.assert_allclose(rates, np.rot90(expected, turns))


@pytest.mark.parametrize("gradients", ["yield_surface", "host"])
@pytest.mark.parametrize("degrees", [20, 45, 70])
def test_a_diagonal_front_agrees_with_a_straight_one(degrees, gradients):
    def rates(angle):
        along = (X - 3000) * np.cos(angle) + (Y - 1600) * np.sin(angle)
        speed = 3000 + 0.1 * along
        velocity = {"vx": speed * np.cos(angle), "vy": speed * np.sin(angle)}
        fields = {"H": (along <= 0) * (500 - along / 25), "bed": -400 - along / 200, **velocity}
        read = updated_front(fields, gradients=gradients)[1]
        return read(RATE)[3:-3][read(STATUS)[3:-3] == CellStatus.CALVING]

    assert rates(np.radians(degrees)).size > 10
    np.testing.assert_allclose(rates(np.radians(degrees)), rates(0).mean(), rtol=0.05)


def test_the_host_s_gradients_are_taken_inland_of_its_cliff():
    fields = straight_front()
    fields["H"] = (fields["H"] > 0) * (800 - 0.05 * X)
    fields["vx"] = 1000 + 0.3 * X
    fields["H"][:, FRONT], fields["vx"][:, FRONT] = 450, 2500  # artefacts
    rates = updated_front(fields, gradients="host")[1](RATE)
    np.testing.assert_allclose(rates[:, FRONT], (610 * 0.3 + 1) / 0.05)


def test_where_there_is_no_bound_the_rate_is_the_maximum_and_flagged():
    fields = straight_front()
    fields["H"] = (fields["H"] > 0) * (500 + 0.01 * X)
    read = updated_front(fields, gradients="host", max_calving_rate=9000)[1]
    assert set(read(RATE)[:, FRONT]) == {9000}
    assert set(read(STATUS)[:, FRONT]) == {CellStatus.UNBOUNDED}


@pytest.mark.parametrize("at_sea", [0, np.nan])
def test_smoothing_keeps_a_plane_s_slope_to_the_edge_of_the_data(at_sea):
    fields = straight_front(-0.02)
    expected = updated_front(fields)[1](RATE)
    fields["bed"][:, FRONT + 1 :] += at_sea
    np.testing.assert_allclose(updated_front(fields, smoothing=600)[1](RATE), expected)


def test_smoothing_damps_a_ripple_as_a_gaussian_does_and_follows_a_new_bed():
    model, read = updated_front(straight_front(), (100, 200), smoothing=400)
    wavenumber = 2 * np.pi / 2400
    model.set_value(NAMES["bed"], -400 - 10 * np.sin(wavenumber * (X - FRONT * 200)))
    model.update()
    slope = -10 * np.sin(wavenumber * 200) / 200 * np.exp(-((wavenumber * 400) ** 2) / 2)
    expected = calving_bound(500, -400, slope, 3000, -1).calving_rate
    np.testing.assert_allclose(read(RATE)[:, FRONT], expected, rtol=1e-3)


def test_with_the_whole_tolerance_a_floating_front_calves_as_a_grounded_one():
    afloat = straight_front() | {"H": straight_front()["H"] / 5}
    with pytest.warns(UserWarning, match="floats"):
        assert not updated_front(afloat)[1](RATE).any()
    assert np.array_equal(
        updated_front(afloat, flotation_tolerance=1)[1](RATE),
        updated_front(straight_front())[1](RATE),
    )


def test_a_dict_and_a_grid_file_without_units_will_do(tmp_path):
    xr.Dataset(coords={"x": [1, 3, 5], "y": [0, 1]}).to_netcdf(path := tmp_path / "grid.nc")
    model = BmiCalvingFront()
    model.initialize({"grid": {"file": path, "axis_units": "km"}})
    assert list(model.get_grid_spacing(0, np.empty(2))) == [1000, 2000]


def test_the_rate_is_never_negative():
    read = updated_front(straight_front() | {"a": 40 + 0 * X})[1]
    assert not read(RATE).any()
    assert set(read("glacier_terminus__advance_rate")[:, FRONT]) == {3000}


def test_lakes_holes_and_floating_ice_do_not_calve():
    fields = straight_front()
    fields["H"][5:8, 5:8] = 0  # a hole below sea level
    fields["H"][:2, :2], fields["bed"][:2, :2] = 0, 10  # dry land, at the edge
    fields["bed"][:6, 23], fields["bed"][5, 21:24], fields["bed"][0, 21:24] = 10, 10, 10  # a dam
    fields["H"][12:, FRONT + 1 : 25] = 200  # a shelf
    read = updated_front(fields)[1]
    assert np.argwhere(read(RATE)).tolist() == [[row, FRONT] for row in range(6, 12)]
    assert set(read(STATUS)[12:, FRONT + 1 : 25].flat) == {CellStatus.FLOATING}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (40, 60)])
@pytest.mark.parametrize("share", [0.3, 0.42, 0.6])
def test_in_any_maze_the_front_is_the_ice_beside_water_that_reaches_the_edge(shape, share):
    ice = np.random.default_rng(2).random(shape) < share
    ocean = ~ndimage.binary_fill_holes(ice)
    status = updated_front({"H": 500.0 * ice, "bed": np.full(shape, -400)})[1](STATUS)
    assert np.array_equal(status == CellStatus.CALVING, ice & ndimage.binary_dilation(ocean))


def test_a_host_s_film_of_ice_can_count_as_none():
    filmed = straight_front() | {"H": straight_front()["H"].clip(1)}
    assert np.array_equal(
        updated_front(filmed, min_thickness=1)[1](RATE), updated_front(straight_front())[1](RATE)
    )


def test_still_ice_calves_towards_the_sea():
    rates = updated_front(straight_front(0.01) | {"vx": 0 * X})[1](RATE)
    expected = calving_bound(500, -400, 0.01, 0, -1).calving_rate
    assert expected > 0
    np.testing.assert_allclose(rates[:, FRONT], expected)


@pytest.mark.parametrize("blank", [["H"], ["vx", "vy", "a"], ["H", "bed", "vx", "vy", "a"]])
def test_nan_off_the_ice_does_no_harm(blank):
    fields = straight_front(0.01)
    model, read = updated_front(
        fields | {k: np.where(fields["H"] > 0, fields[k], np.nan) for k in blank}
    )
    np.testing.assert_allclose(read(RATE), updated_front(fields)[1](RATE))
    for name in set(model.get_output_var_names()) - set(NAMES.values()):
        assert np.isfinite(get(model, name)).all()


@pytest.mark.parametrize("fill", [np.nan, -9999, 9.97e36])
@pytest.mark.parametrize("key", ["sea", "bed", "strength", "temperature"])
def test_what_stands_for_no_data_off_the_ice_makes_no_front_and_hides_none(key, fill):
    fields = straight_front(0.01) | {
        "sea": 0 * X,
        "strength": 150e3 + 0 * X,
        "temperature": -10 + 0 * X,
    }
    for row in (0, 1, 2):  # The ice rises to a dry margin.
        fields["bed"][row], fields["H"][row] = 100, 50 * (row == 2) * (X[row] < 3000)
    filled = fields | {key: np.where(fields["H"] > 0, fields[key], fill)}
    expected, read = updated_front(fields)[1], updated_front(filled)[1]
    assert np.argwhere(read(STATUS) >= CellStatus.CALVING)[-13:].tolist() == [
        [row, FRONT] for row in range(4, 17)
    ]
    np.testing.assert_allclose(read(RATE)[4:], expected(RATE)[4:])
    assert not read(RATE)[:3].any()


def test_ice_on_dry_land_beside_the_sea_does_not_calve():
    fields = straight_front()
    fields["bed"][:5, : FRONT + 1] = 800
    assert (
        np.flatnonzero(updated_front(fields)[1](STATUS)[:, FRONT] > CellStatus.GROUNDED).min() == 5
    )
    assert calving_bound(500, 800, -0.5, 10)[::4] == (0, CellStatus.GROUNDED)


def test_a_patch_of_nan_in_moving_ice_is_refused_and_a_nunatak_is_not():
    fields = straight_front()
    fields["H"][8:10, 5:8] = np.nan
    with pytest.raises(InputError, match="at row 8, column 5, NaN on the ice"):
        updated_front(fields)
    fields["vx"][9, 6] = 0
    assert np.array_equal(updated_front(fields)[1](RATE), updated_front(straight_front())[1](RATE))
    with pytest.raises(InputError, match="NaN in every cell"):
        updated_front(fields | {"H": np.nan * X})


def labelled_array(y):
    return xr.DataArray(X, {"y": y, "x": X[0]})


def test_an_xarray_with_ordered_axes_is_taken():
    model, _ = updated_front(straight_front())
    model.set_value(NAMES["H"], labelled_array(Y[:, 0]).expand_dims("time"))
    assert np.array_equal(get(model, NAMES["H"]), X.ravel())


def test_the_edge_of_a_mesh_does_not_calve_and_does_not_hide_the_ocean():
    meshed = {
        key: np.pad(field, 2, constant_values=np.nan) for key, field in straight_front().items()
    }
    assert np.array_equal(
        updated_front(meshed)[1](RATE), np.pad(updated_front(straight_front())[1](RATE), 2)
    )


def test_strength_temperature_and_sea_level_vary_in_space():
    varied = {"strength": 1e5 + 40 * Y, "temperature": np.where(Y > 0, -10, -30), "sea": Y / 100}
    rates = updated_front(straight_front() | varied)[1](RATE)[:, FRONT]
    strength = varied["strength"][:, 0]
    k = strength / (920 * 9.81)
    H_y = yield_thickness(400 + Y[:, 0] / 100, k)
    stretching = np.where(Y[:, 0] > 0, 3.5e-25, 3.67e-26) * strength**3 * 31556925.9747
    np.testing.assert_allclose(rates, (H_y * stretching + 1) * H_y / k, rtol=1e-3)


def test_pointers_work_both_ways_on_a_grid_that_is_not_square():
    model, _ = updated_front(straight_front(), (100, 200), origin=[5, 7])
    assert list(model.get_grid_shape(0, np.empty(2, int))) == [17, 30]
    assert list(model.get_grid_x(0, np.empty(30))[:2]) == [7, 207]
    assert list(model.get_grid_y(0, np.empty(17))[:2]) == [5, 105]
    rates = model.get_value_ptr(RATE)
    model.get_value_ptr(NAMES["H"]).reshape(17, 30)[:, FRONT] = 0
    model.update_until(1.3)
    assert model.get_current_time() == 1.3
    assert set(np.nonzero(rates.reshape(17, 30))[1]) == {FRONT - 1}


@pytest.mark.parametrize("key", [key for key in NAMES if key not in ("warmth", "runoff")])
def test_nan_on_the_ice_is_named_and_leaves_the_outputs(key):
    model, _ = updated_front(straight_front())
    before = outputs(model)
    field = model.get_value_ptr(NAMES[key]).reshape(X.shape)
    field[4, 9], kept = np.nan, field[4, 9]
    with pytest.raises(InputError, match=f"{NAMES[key]}: at row 4, column 9, NaN on the ice"):
        model.update()
    field[4, 9] = kept
    assert outputs(model) == before


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.set_value(NAMES["H"], np.ones(1)), "needs 510 values, but 1"),
        (lambda m: m.set_value(NAMES["H"], X.T), r"shape \(17, 30\), but \(30, 17\)"),
        (lambda m: m.set_value(NAMES["H"], X.T[None]), r"but \(1, 30, 17\)"),
        (lambda m: m.set_value(NAMES["H"], labelled_array(-Y[:, 0])), "its y decreases"),
        (
            lambda m: m.set_value(NAMES["H"], labelled_array(Y[:, 0]).rename(x="y", y="x")),
            "transposed",
        ),
        (lambda m: put(m, NAMES["strength"], 150), "kPa was meant"),
        (lambda m: put(m, RATE, 0), "an output alone"),
        (lambda m: m.set_value("ice", X), "unknown variable 'ice'"),
        (lambda m: m.update_until(0.1), "in the past"),
    ],
)
def test_a_host_s_mistake_is_named_and_changes_nothing(mistake, message):
    model, _ = updated_front(straight_front())
    before = outputs(model)
    with pytest.raises(InputError, match=message):
        mistake(model)
    assert outputs(model) == before


def test_calls_need_a_running_model():
    with pytest.raises(RuntimeError, match="call initialize first"):
        BmiCalvingFront().update()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shape: [3, 4]", "give shape and spacing"),
        ("shape: 3\nspacing: 1", r"shape: expected \[y, x\]"),
        ("shape: [3.5, 4]\nspacing: 1", "whole numbers"),
        ("shape: [100000, 100000]\nspacing: 1", "limit of 200,000,000 cells"),
        ("shape: [3, 4]\nspacing: [-150, 150]", "positive spacing"),
        ("shape: [3, 4]\ngrid: front.yaml", "give it, or them"),
    ],
)
def test_a_wrong_grid_is_named(tmp_path, text, message):
    (tmp_path / "front.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        BmiCalvingFront().initialize(tmp_path / "front.yaml")


def test_helheim_calves_at_its_front_alone(shared):
    path = shared / "data/helheim/helheim_150m.nc"
    maps = xr.load_dataset(path).sortby("y")
    fields = {"H": maps.thickness, "bed": maps.bed, "vx": maps.vx, "vy": maps.vy, "a": maps.smb}
    fields = {key: field.values for key, field in fields.items()}
    with pytest.warns(UserWarning, match="a fringe that floats"):
        strict = updated_front(fields, grid=path)[1](STATUS) >= CellStatus.CALVING
    assert strict.any()
    assert (fields["H"] >= -R * fields["bed"])[strict].all()

    read = updated_front(fields, grid=path, flotation_tolerance=0.1)[
        1
    ]  # Its last few cells just float.
    rows, columns = np.nonzero(read(STATUS) >= CellStatus.CALVING)
    assert rows.size > 30
    assert np.hypot(maps.x.values[columns] - 310e3, maps.y.values[rows] + 2577e3).max() < 6e3
    assert 1000 < read(RATE)[rows, columns].mean() < 10_000  # It flows at 7 km a year.


def test_greenland_calves_at_its_coast(shared):
    path = shared / "data/greenland/bedmachine_3km.nc"
    maps = xr.load_dataset(path).sortby("y")
    flow = xr.load_dataset(path.with_name("velocity_3km.nc")).sortby("y").fillna(0)
    fields = {"H": maps.thickness, "bed": maps.bed, "vx": flow.vx, "vy": flow.vy}
    model, read = updated_front({key: field.values for key, field in fields.items()}, grid=path)
    fronts = read(STATUS) >= CellStatus.CALVING
    assert fronts.sum() > 200
    assert (fields["bed"].values[fronts] < 0).all()
    assert (read(STATUS) == CellStatus.UNBOUNDED).sum() < 0.02 * fronts.sum()
    assert ((read(RATE) >= 0) & (read(RATE) <= 50e3 * fronts)).all()
    # Morlighem et al. (2017) give 7.42 m of sea level.
    rise = scalar(model, "glacier_ice__volume_above_buoyancy") / R / 3.618e14
    assert rise == pytest.approx(7.42, rel=0.05)


@pytest.mark.parametrize("shape", [(), (0,), (5,), (2, 3, 4)])
def test_the_function_takes_any_shape(shape):
    bound = calving_bound(np.full(shape, 500), -400, 0, 3000, -1)
    H_y = yield_thickness(400)
    assert {each.shape for each in bound} == {shape}
    np.testing.assert_allclose(bound.calving_rate, (H_y * STRETCHING + 1) * H_y / K)


def test_the_function_gives_zero_off_the_grounded_ice():
    bound = calving_bound([np.nan, 0, 100, 500], [np.nan, -9999, -400, -400], 0, 3000)
    assert list(bound.status) == [0, 0, CellStatus.FLOATING, CellStatus.CALVING]
    assert list(bound.calving_rate[:3]) == [0, 0, 0]


def test_the_function_takes_the_host_s_gradients():
    bound = calving_bound(610, -400, 0, 2500, -1, thickness_slope=[-0.05, 0.01], strain_rate=0.3)
    np.testing.assert_allclose(bound.calving_rate, [(610 * 0.3 + 1) / 0.05, 50e3])
    assert list(bound.status) == [CellStatus.CALVING, CellStatus.UNBOUNDED]


def test_the_function_names_a_mistake():
    with pytest.raises(InputError, match="speed: at index 1, nan"):
        calving_bound(500, -400, 0, [1, np.nan])
    with pytest.raises(InputError, match="both given"):
        calving_bound(500, -400, 0, 1, ice_temperature=-5, rate_factor=1e-24)
    with pytest.raises(InputError, match=r"thickness \(2,\), bed \(3,\)"):
        calving_bound([1, 2], [1, 2, 3], 0, 0)


@pytest.mark.slow
def test_the_example_draws_its_front(tmp_path):
    script, figure = ROOT / "examples/ice_sheet_front.py", tmp_path / "front.png"
    printed = subprocess.check_output([sys.executable, script, figure], text=True)
    assert int(printed.split()[0]) > 2 * np.pi * 37e3 / 500 / np.sqrt(2)  # a closed ring
    assert figure.read_bytes().startswith(b"\x89PNG")
