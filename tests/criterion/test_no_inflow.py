"""The bound and the ocean's melt, on a raster and at points."""

import numpy as np
import pytest
import xarray as xr

from sermeq import CellStatus, InputError, calving_bound, calving_field

from helpers.coupling import outputs
from helpers.rasters import FRONT, NAMES, RATE, STATUS, X, Y, retreat, straight_front, updated_front

ADVANCE = "glacier_terminus__advance_rate"
OCEAN_MELT = 535.6  # m a year in 400 m of water at 4 degrees, with a runoff flux of 500 m a year


@pytest.mark.parametrize("slope", [-0.02, 0.0, 0.03])
@pytest.mark.parametrize("speed", [0, 10, 8000, np.nan])
def test_a_front_retreats_at_r_whatever_its_speed(slope, speed):
    read = updated_front(straight_front(slope) | {"vx": speed + 0 * X}, closure="no_inflow")[1]
    front, R = X == FRONT * 200, retreat(400, slope)
    np.testing.assert_allclose(read(ADVANCE), -R * front)
    np.testing.assert_allclose(read(RATE), (np.nan_to_num(speed) + R) * front)
    bound = calving_bound(500, -400, slope, speed, -1, closure="no_inflow")
    assert (bound.calving_rate, bound.advance_rate) == pytest.approx((read(RATE).max(), -R))


@pytest.mark.parametrize("closure", ["given", "no_inflow"])
def test_the_ocean_s_melt_adds_to_the_given_melt_by_key_input_or_argument(closure):
    ocean, expected = {"thermal_forcing": 4, "runoff_flux": 500}, retreat(400, melt=OCEAN_MELT + 50)
    expected += 3000 * (closure == "no_inflow")  # On a level bed, Eq. 1 calves at R.
    keys = {"closure": closure, "submarine_melt": 50}
    rates = [
        updated_front(straight_front(), **keys, **ocean)[1](RATE).max(),
        updated_front(straight_front() | {"warmth": 4, "runoff": 500 + 0 * X}, **keys)[1](
            RATE
        ).max(),
        calving_bound(500, -400, 0, 3000, -1, **keys, **ocean).calving_rate,
    ]
    np.testing.assert_allclose(rates, expected, atol=0.05)


def test_an_ocean_that_stops_at_the_ice_reaches_the_front_and_the_whole_bed():
    fields, expected = straight_front(), retreat(400, melt=OCEAN_MELT)
    sea = np.where(fields["H"] > 0, np.nan, 1)
    model, read = updated_front(
        fields | {"warmth": 4 * sea, "runoff": 500 * sea}, closure="no_inflow"
    )
    np.testing.assert_allclose(-read(ADVANCE)[:, FRONT], expected, atol=0.05)
    np.testing.assert_allclose(
        read("glacier_terminus__potential_retreat_rate"), expected, atol=0.05
    )
    ocean = {"thermal_forcing": 4 * sea, "runoff_flux": 500 * sea, "closure": "no_inflow"}
    field = calving_field(X[0], Y[:, 0], fields["H"], -400, 3000, 0, -1, **ocean)
    np.testing.assert_allclose(field.retreat_rate, expected, atol=0.05)
    with pytest.raises(InputError, match=r"thermal_forcing: .* not kelvin"):
        calving_field(X[0], Y[:, 0], fields["H"], -400, 3000, 0, thermal_forcing=277 * sea)

    model.set_value(NAMES["warmth"], np.where(X > 5000, 4, np.nan))
    model.set_value(NAMES["H"], 1.1 * fields["H"])
    before = outputs(model)
    with pytest.raises(InputError, match=f"{NAMES['warmth']}: at row 0, column 20, NaN on the ice"):
        model.update()
    assert outputs(model) == before


def test_water_below_freezing_melts_nothing():
    warmth = np.where(Y > 0, -1.0, 4.0)
    read = updated_front(straight_front() | {"warmth": warmth, "runoff": 500}, closure="no_inflow")[
        1
    ]
    expected = retreat(400, melt=np.array([OCEAN_MELT, 0]))
    np.testing.assert_allclose(-read(ADVANCE)[:2, FRONT], expected, atol=0.05)


def test_the_host_s_own_gradients_get_no_credit_for_inflow_either():
    own = {"thickness_slope": -0.05, "strain_rate": 0.3, "closure": "no_inflow"}
    bound = calving_bound(610, -400, -0.01, [0, 2500], -1, **own)
    level = calving_bound(610, -400, 0, [0, 2500], -1, **own)
    np.testing.assert_allclose(level.advance_rate, -(610 * 0.3 + 1) / 0.05)
    assert bound.advance_rate[0] == pytest.approx(bound.advance_rate[1])


def test_the_rate_stays_between_zero_and_the_maximum():
    keys = {"closure": "no_inflow", "max_calving_rate": 9000}
    bound = calving_bound(500, -400, [0, 0, 0.9], [10, 8900, 0], [40, -1, -1], **keys)
    assert list(bound.calving_rate[:2]) == [0, 9000]
    assert list(bound.status[:2]) == [CellStatus.CALVING, CellStatus.UNBOUNDED]
    shallow = calving_bound(500, -20, -0.9, 0, **keys)  # G < 0
    assert (shallow.calving_rate, shallow.status) == (9000, CellStatus.UNBOUNDED)


def test_a_mistake_is_named():
    with pytest.raises(InputError, match=r"closure: 'balance' is not known; .* no_inflow"):
        calving_bound(500, -400, 0, 1, closure="balance")
    with pytest.raises(InputError, match=r"thermal_forcing: 277 .* not kelvin"):
        calving_bound(500, -400, 0, 1, thermal_forcing=277)
    with pytest.raises(InputError, match=rf"{NAMES['runoff']}: .* positive"):
        updated_front(straight_front() | {"runoff": -1})
    with pytest.raises(InputError, match=rf"{NAMES['vx']}: at row 0, column 0, .* fill value"):
        updated_front(straight_front() | {"vx": 1e9 + X}, closure="no_inflow")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("keys", [{}, {"smoothing": 600}, {"flotation_tolerance": 1}], ids=str)
def test_helheim_s_fast_front_calves_at_least_its_speed(shared, keys):
    path = shared / "data/helheim/helheim_150m.nc"
    maps = xr.load_dataset(path).sortby("y")
    fields = {"H": maps.thickness, "bed": maps.bed, "vx": maps.vx, "vy": maps.vy, "a": maps.smb}
    speed, shares = np.hypot(maps.vx.values, maps.vy.values, dtype=float), {}
    for closure in ("given", "no_inflow"):
        read = updated_front(
            fields, grid=path, closure=closure, **{"flotation_tolerance": 0.1} | keys
        )[1]
        fast = (read(STATUS) >= CellStatus.CALVING) & (speed > 500)
        shares[closure] = (read(RATE) >= speed)[fast].mean()
    assert fast.sum() > 30
    assert shares["given"] < 0.5 < 0.95 <= shares["no_inflow"]
