"""A raster that hides its front, or shows a false one, warns once; and the cure works."""

import numpy as np
import pytest
import xarray as xr

from sermeq import CellStatus, calving_bound, calving_field

from helpers.rasters import RATE, STATUS, retreat, updated_front

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, Y = np.meshgrid(np.arange(101) * 400.0, np.arange(-15, 16) * 400.0)
TROUGH = abs(Y) < 2500
ICE = TROUGH & (X <= 30e3)
H = ICE * np.sqrt(440**2 + 32 * (30e3 - X).clip(0))
BED = np.where(TROUGH, -250 - 0.004 * X, 1400)
FJORD = {"H": H, "bed": BED, "vx": ICE * (800 + X / 30)}
FRINGE = {"H": np.where(TROUGH & (X == 30.4e3), 30, H)}
BASIN = {"H": H * (X > 4000)}
STRIP = {"H": H * (Y > -1000)}


def rates(change=(), **keys):
    return updated_front(FJORD | dict(change), (400, 400), **keys)[1](RATE)


@pytest.mark.parametrize("closure", ["given", "no_inflow"])
@pytest.mark.parametrize(
    ("change", "keys", "message", "hint"),
    [
        ({"bed": BED * ICE}, {}, "no front.* give the sea floor", None),
        ({"bed": np.where(X > 39e3, 5, BED)}, {}, "no front.* does not reach the raster's", None),
        ({"H": H.clip(1)}, {}, "no front.* film .* min_thickness to 1$", 1),
        ({"H": np.where(X > 39e3, 0, H.clip(1))}, {}, "no front.* film", 1),
        ({"H": np.where(X > 39e3, 0, H.clip(1))}, {"flotation_tolerance": 1}, "are a film", 1),
        ({"H": H.clip(20)}, {}, "no front.* covers every cell", 20),
        (FRINGE, {}, "no front.* flotation_tolerance to 1.* min_thickness to 30$", 30),
        (FRINGE, {"flotation_tolerance": 1}, "13 of 13 .* no speed.* min_thickness to 30$", 30),
        ({"H": np.where(Y > 1500, H, FRINGE["H"])}, {}, "hides 10 front cells, and only 3", 30),
        (BASIN, {}, "13 of 26 front cells, as at row 9, column 11, .* NaN for the bed", None),
        ({"bed": np.where(ICE, BED, np.nan)}, {}, "give the bed off the ice too", None),
        ({"vx": FJORD["vx"] / 3.156e7}, {}, "moves at 5.7e-05 m a year; if that is m/s", None),
        (STRIP, {}, "far above the yield thickness.* NaN for the bed", None),
    ],
)
def test_each_kind_warns_once_with_its_cure(closure, change, keys, message, hint):
    with pytest.warns(UserWarning, match=message) as seen:  # noqa: PT031
        model, _ = updated_front(FJORD | change, (400, 400), closure=closure, **keys)
        model.update()
    assert len(seen) == 1
    if hint:
        cured = rates(change, closure=closure, min_thickness=hint, **keys)
        assert np.array_equal(cured, rates(closure=closure))


def test_a_basin_with_no_bed_outside_it_has_its_true_front_alone():
    assert (rates() > 0).sum() == 13
    assert np.array_equal(rates(BASIN | {"bed": np.where(X > 4000, BED, np.nan)}), rates())


def test_under_no_inflow_a_still_cell_gets_its_r():
    with pytest.warns(UserWarning, match="no speed"):
        found = rates(FRINGE, closure="no_inflow", flotation_tolerance=1)
    np.testing.assert_allclose(found[found > 0], [retreat(371.6, -0.004, 0)] * 13)


@pytest.mark.parametrize("change", [{"H": 0 * H}, {"bed": BED + 500}], ids=["no ice", "dry"])
def test_a_raster_with_no_marine_ice_has_nothing_to_say(change):
    assert not rates(change).any()


def test_points_that_all_float_warn():
    with pytest.warns(UserWarning, match="flotation_tolerance"):
        assert not calving_bound([0, 100], -400, 0, 3000).calving_rate.any()


@pytest.mark.parametrize("tolerance", [0, 1])
def test_greenland_s_real_coast_raises_no_doubt_but_of_its_narrow_fjords(shared, tolerance):
    path = shared / "data/greenland/bedmachine_3km.nc"
    maps = xr.load_dataset(path).sortby("y")
    flow = xr.load_dataset(path.with_name("velocity_3km.nc")).sortby("y")
    fields = {"H": maps.thickness, "bed": maps.bed, "vx": flow.vx, "vy": flow.vy}
    with pytest.warns(UserWarning, match="under two cells wide") as seen:
        read = updated_front(fields, grid=path, closure="no_inflow", flotation_tolerance=tolerance)[
            1
        ]
    assert [each.category for each in seen].count(UserWarning) == 1
    assert (read(STATUS) >= CellStatus.CALVING).sum() > 200


def test_the_functions_doubt_a_speed_in_metres_a_second():
    with pytest.warns(UserWarning, match="if that is m/s"):
        calving_bound(700, -600, 0, 6e-5)
    with pytest.warns(UserWarning, match="if that is m/s"):
        calving_field(X[0], Y[:, 0], H, BED, FJORD["vx"] / 3.156e7, 0)
    assert calving_bound(700, -600, 0, [0, 6e-5, 1]).calving_rate.all()
