"""The rate along the front's normal, for a host that moves a level set by w = v - c n."""

import pickle
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import Delaunay

from sermeq import InputError, calving_field

from helpers.closed_forms import level_retreat

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AXIS = np.arange(21) * 500.0
X, Y = np.meshgrid(AXIS, AXIS)
SPEED, RETREAT = 6000.0, level_retreat(400)


def on_raster(level_set, vx=SPEED, vy=0.0, y=AXIS, **keys):
    return calving_field(
        AXIS, y, 520, -400, vx, vy, level_set=level_set, closure="no_inflow", **keys
    )


def straight(degrees, x=X, y=Y):
    """The distance from a front whose normal is at this angle to x."""
    return (x - 5100) * np.cos(np.radians(degrees)) + (y - 5000) * np.sin(np.radians(degrees))


@pytest.mark.parametrize("flow", [0, 130])
@pytest.mark.parametrize("angle", [0, 20, 45, -80])
def test_an_oblique_front_retreats_at_r_along_the_flow(flow, angle):
    x, y = np.random.default_rng(1).uniform(0, 10e3, (2, 300))
    velocity = SPEED * np.cos(np.radians(flow)), SPEED * np.sin(np.radians(flow))
    keys = {"elements": Delaunay(np.c_[x, y]).simplices, "closure": "no_inflow"}
    for field in (
        calving_field(x, y, 520, -400, *velocity, level_set=straight(flow + angle, x, y), **keys),
        on_raster(straight(flow + angle), *velocity),
        on_raster(straight(flow + angle)[::-1] / 1e3, *velocity, y=AXIS[::-1]),
    ):
        along_flow = field.normal_calving_rate / np.cos(np.radians(angle))
        np.testing.assert_allclose(along_flow - SPEED, RETREAT, rtol=1e-8)
        np.testing.assert_allclose(field.calving_rate, SPEED + RETREAT)


def test_a_curved_front_has_its_own_normal_however_the_bed_is_smoothed():
    """The back of the disc faces upstream, and calves nothing."""
    radius = np.hypot(X - 5100, Y - 5000)
    rate = on_raster(radius - 3500, smoothing=3000).normal_calving_rate
    near = abs(radius - 3500) < 600
    expected = (SPEED + RETREAT) * ((X - 5100) / radius).clip(0)
    np.testing.assert_allclose(rate[near], expected[near], atol=0.005 * SPEED)


def test_still_ice_retreats_at_r_along_the_normal():
    np.testing.assert_allclose(on_raster(straight(30), vx=0).normal_calving_rate, RETREAT)


def test_the_level_set_says_where_the_ice_is_unless_ice_does():
    vx = np.where(straight(60) < 0, SPEED, np.where(straight(60) < 2000, 0.5 * SPEED, np.nan))
    rate = on_raster(straight(60), vx).normal_calving_rate
    np.testing.assert_allclose(rate, 0.5 * (SPEED + RETREAT))
    rate = on_raster(straight(60), vx, ice=straight(60) < 2000).normal_calving_rate
    assert rate[-1, -1] == pytest.approx(0.5 * (0.5 * SPEED + RETREAT))


def test_where_the_level_set_is_flat_or_missing_the_normal_is_the_nearest():
    level_set = np.where(X > 8000, np.nan, straight(0).clip(-1200, 1200))
    rate = on_raster(xr.DataArray(level_set, attrs={"units": "m"}), 3000, 4000).normal_calving_rate
    np.testing.assert_allclose(rate, 0.6 * (5000 + RETREAT))


def test_the_result_unpacks_as_five_and_keeps_the_sixth_when_pickled():
    field = on_raster(straight(60))
    assert len(field) == len(field._asdict()) == 5
    kept = pickle.loads(pickle.dumps(field)).normal_calving_rate
    np.testing.assert_array_equal(kept, field.normal_calving_rate)
    assert calving_field(AXIS, AXIS, 520, -400, SPEED, 0).normal_calving_rate is None


@pytest.mark.parametrize("film", [0, 1])
def test_a_level_set_that_is_positive_on_the_ice_gets_a_warning(film):
    H = np.where(straight(20) < 0, 520, film)
    calving_field(AXIS, AXIS, H, -400, SPEED, 0, level_set=straight(20))
    with warnings.catch_warnings(record=True, action="always") as caught:
        calving_field(AXIS, AXIS, H, -400, SPEED, 0, level_set=-straight(20))
    assert "level_set: is positive where the ice" in str(caught[0].message)


def test_a_level_set_of_signs_gets_a_warning():
    with pytest.warns(UserWarning, match="level_set: holds only signs"):
        on_raster(np.sign(straight(20)))


@pytest.mark.parametrize(
    ("level_set", "complaint"),
    [
        (-1, "has no slope"),
        (straight(0) < 0, "is nowhere negative"),
        (straight(0)[1:], "has the shape"),
        ("front", "the values are not numbers"),
    ],
)
def test_a_bad_level_set_is_refused(level_set, complaint):
    with pytest.raises(InputError, match=f"level_set: {complaint}"):
        on_raster(level_set)
