"""The outlets' losses on a host's raster: where they fall, and that none is lost on the way."""

import numpy as np
import pyproj
import pytest

from sermeq._outlets.placement import REACH, place_within_ice

from helpers.coupling import get, put, scalar
from helpers.outlet_groups import (
    HELHEIM,
    RETREAT,
    THICKNESS,
    THINNING,
    UNPLACED,
    centres,
    field,
    raster,
    start,
    step_and_close_budget,
    write_outlet,
)

DISCHARGE = "glacier_terminus__extra_discharge_volume_rate"
CLEARED = "glacier_ice__cleared_area_fraction"
PLACE = [f"glacier_outlet_terminus__{axis}_coordinate" for axis in "xy"]


@pytest.mark.parametrize("thinning", ["instant", "lagged"])
@pytest.mark.parametrize("spacing", [500, 1700, 6e3, 18e3, 40e3])
def test_the_raster_holds_the_whole_loss_at_any_spacing(spacing, thinning):
    model = start([HELHEIM], raster(spacing, 220e3, -2620e3, 120e3, 120e3), thinning=thinning)
    for time in (0.25, 1.7, 8):
        duration = time - model.get_current_time()
        lost = step_and_close_budget(model, time)
        assert scalar(model, UNPLACED) == 0
        assert get(model, DISCHARGE).sum() * duration == pytest.approx(lost, rel=1e-10)
        for name, total in ((RETREAT, "retreat"), (THINNING, "thinning")):
            expected = scalar(model, f"glacier_ice__{total}_volume_rate")
            assert get(model, name).sum() * spacing**2 == pytest.approx(expected, rel=1e-11)


def test_a_level_fjord_loses_its_ice_where_the_closed_form_says(tmp_path):
    """The fjord lies from y = -1.5 to 3.5 km, on cells of 1 km."""
    grid = raster(1e3, 0, -5e3, 66e3, 10e3)
    model = start(
        [write_outlet(tmp_path, "a", y=1e3)], grid, thinning="instant", time_step=10, end_year=2016
    )
    model.update_until(10)
    (x, y), front = centres(model), scalar(model, "glacier_outlet_terminus__position")
    under = (np.minimum(y + 500, 3500) - np.maximum(y - 500, -1500)).clip(0) / 1e3

    def profile(position):
        squared = 455.73**2 + 2 * 150e3 / (920 * 9.81) * (position - x)
        return np.sqrt(squared.clip(0)) * (x < position)

    inland, passed = x < front - 1e3, (x > front + 1e3) & (x < 59e3)
    thinned = under * (profile(60e3) - profile(front))
    np.testing.assert_allclose(10 * field(model, THINNING)[inland], thinned[inland], rtol=1 / 32)
    np.testing.assert_allclose(
        10 * field(model, RETREAT)[passed], (under * profile(60e3))[passed], rtol=1 / 32
    )
    np.testing.assert_allclose(field(model, CLEARED)[passed], under[passed], rtol=1 / 32)
    assert not field(model, RETREAT)[inland].any()
    assert not field(model, CLEARED)[inland | (x > 60e3)].any()

    at_front = (np.abs(x - front) < 500) & (y == 1500)
    assert field(model, DISCHARGE)[at_front] == get(model, DISCHARGE).sum() > 0


def test_a_raster_in_another_projection_takes_the_loss_in_the_same_place():
    to_utm = pyproj.Transformer.from_crs(3413, 32624, always_xy=True).transform
    west, south = np.array(to_utm(285e3, -2565e3)) - 60e3
    own = start([HELHEIM], raster(2e3, 225e3, -2625e3, 120e3, 120e3))
    moved = start([HELHEIM], raster(2e3, west, south, 120e3, 120e3) | {"crs": "EPSG:32624"})
    middles = []
    for model in (own, moved):
        step_and_close_budget(model, 4)
        middles.append(
            [np.average(each, weights=field(model, THINNING)) for each in centres(model)]
        )
    np.testing.assert_allclose(middles[1], to_utm(*middles[0]), atol=50)
    fronts = [[scalar(model, name) for name in PLACE] for model in (own, moved)]
    np.testing.assert_allclose(fronts[1], to_utm(*fronts[0]), atol=1e-3)


def test_loss_off_the_grid_has_its_own_variable_and_one_warning(tmp_path):
    model = start([write_outlet(tmp_path, "a")], raster(5e3, 0, 0, 70e3, 20e3))
    with pytest.warns(UserWarning, match=r"a year lie off the grid \(at glacier a\)") as warnings:
        lost = [step_and_close_budget(model, time) for time in (1, 2)]
    assert len(warnings) == 1
    assert scalar(model, UNPLACED) == pytest.approx(lost[1] / 2)  # The grid has half the fjord.


@pytest.mark.filterwarnings("ignore:of the outlets' loss")
@pytest.mark.parametrize("seed", range(8))
def test_no_cell_is_asked_for_more_than_the_host_holds(seed):
    random = np.random.default_rng(seed)
    model = start([HELHEIM], raster(random.choice([1e3, 4e3, 15e3]), 240e3, -2610e3, 90e3, 90e3))
    size = get(model, THICKNESS).size
    held = random.choice([0, np.nan, 5, 80, 900], size) * random.random(size)
    put(model, THICKNESS, held)
    held = np.nan_to_num(held)
    for time in (1, 3, 8):  # The host does not set its thickness again.
        duration = time - model.get_current_time()
        step_and_close_budget(model, time)
        held = held - duration * (get(model, RETREAT) + get(model, THINNING))
        assert held.min() > -1e-9
        np.testing.assert_allclose(np.nan_to_num(get(model, THICKNESS)), held, atol=1e-9)


def place(asked, thickness):
    """Each is a dict by (row, column), on a raster of 9 by 12 cells."""
    wanted, ice, placed = np.zeros((9, 12, 2)), np.zeros((9, 12)), np.zeros((9, 12, 2))
    for raster_, values in ((wanted, asked), (ice, thickness)):
        for cell, value in values.items():
            raster_[cell] = value
    cells = np.flatnonzero(wanted.any(axis=2))
    flat = wanted.reshape(-1, 2), cells, (9, 12), ice.ravel(), placed.reshape(-1, 2)
    unplaced = place_within_ice(*flat)
    found = {tuple(map(int, c)): tuple(placed[tuple(c)]) for c in np.argwhere(placed.any(axis=2))}
    return found, unplaced


def test_the_excess_goes_to_the_nearest_ice_in_proportion_to_it():
    ice = {(4, 4): 4, (4, 5): 6, (3, 4): 18, (5, 5): 100}
    assert place({(4, 4): (4, 12)}, ice) == (
        {(4, 4): (1, 3), (4, 5): (0.75, 2.25), (3, 4): (2.25, 6.75)},
        0,
    )


def test_a_cell_s_ice_goes_first_to_its_own_loss():
    placed, unplaced = place({(4, 4): (8, 0), (4, 5): (0, 6)}, {(4, 5): 8})
    assert (placed, unplaced) == ({(4, 5): (2, 6)}, 6)


def test_no_loss_moves_beyond_its_reach_or_round_the_raster_s_edge():
    ice = {(4, REACH): 1, (4, REACH + 1): 9, (3, 11): 9, (5, REACH): 9}
    assert place({(4, 0): (4, 0)}, ice) == ({(4, REACH): (1, 0)}, 3)


def test_a_gain_is_not_capped_and_goes_only_onto_ice():
    placed, unplaced = place({(4, 4): (-50, 0), (0, 11): (0, -3)}, {(4, 5): 1, (4, 3): 7})
    assert (placed, unplaced) == ({(4, 3): (-25, 0), (4, 5): (-25, 0)}, -3)
