"""Retreat masks."""

import numpy as np
import pytest
import xarray as xr

import sermeq

from helpers import ROOT
from helpers.fjords import WIDTH, run_fjord, square_grid, write_model
from helpers.standards import cf_complaints


def grid(tmp_path, spacing):
    path = tmp_path / "grid.yaml"
    path.write_text(str(square_grid(spacing)))
    return path


@pytest.mark.parametrize("spacing", [150, 1000, 5000])
@pytest.mark.parametrize("degrees", [0, 33, 225])
def test_the_area_lost_is_retreat_times_width(tmp_path, degrees, spacing):
    run = run_fjord(tmp_path, degrees)
    with sermeq.mask(run, grid(tmp_path, spacing), tmp_path / "masks.nc") as masks:
        fraction = masks.land_ice_area_fraction_retreat.astype(float)
        assert list(masks.time.dt.year) == list(range(2006, 2015))
    area = fraction.sum(["y", "x"]).values * spacing**2
    fronts = run.terminus_position.values[::4, 0]
    np.testing.assert_allclose(area[0] - area, (fronts[0] - fronts) * WIDTH, rtol=5e-3)
    assert ((fraction > 0.1) & (fraction < 0.9)).any() or spacing == 5000

    place = (fraction.x + 1j * fraction.y) * np.exp(-1j * np.radians(degrees))
    away = (abs(place.imag) > WIDTH / 2 + spacing) | (place.real < fronts[-1] - spacing)
    assert (fraction.where(away, 1) == 1).all()


def test_several_runs_share_one_file(tmp_path):
    runs = [run_fjord(tmp_path, start=1j * north, end_year=2008.5) for north in (-9000, 9000)]
    with sermeq.mask(runs, grid(tmp_path, 500), tmp_path / "masks.nc") as masks:
        assert list(masks.time.dt.month) == [1, 1, 1, 7]
        assert list(masks.sftgif[-1].sel(x=33_000, y=[-9000, 0, 9000])) == [0, 1, 0]
        assert list(masks.sftgif[0].sel(x=32_500, y=[-9000, 0, 9000])) == [1, 1, 1]


def test_helheim_s_masks_are_cf_on_bedmachine_s_own_axes(cli, shared):
    path = shared / "data/layouts/bedmachine_v6.5_helheim_front.nc"
    cli("run", ROOT / "bmi_config/helheim.yaml")
    assert "9 masks" in cli("mask", "helheim.nc", "--grid", path).stdout
    assert cf_complaints("retreat_masks.nc") == []
    masks, front = xr.load_dataset("retreat_masks.nc"), xr.load_dataset("helheim.nc").isel(branch=0)
    assert np.array_equal(masks.y, xr.load_dataset(path).y)
    place = {"x": front.terminus_x[10].item(), "y": front.terminus_y[10].item()}  # mid-2008
    assert list(masks.sftgif.sel(place, method="nearest")) == [1, 1, 1, 0, 0, 0, 0, 0, 0]
    assert (masks.sftgif.diff("time") <= 0).all()


def test_runs_that_cannot_be_laid_on_the_grid_are_refused(cli, tmp_path, write_config, flat_bed):
    cli("run", ROOT / "bmi_config/helheim.yaml")
    assert "same projection" in cli("mask", "helheim.nc", "-g", grid(tmp_path, 500)).stderr
    cli("run", write_config(**flat_bed))
    assert "have no width" in cli("mask", "run.nc", "-g", "grid.yaml").stderr


def test_a_run_that_follows_another_clears_nothing_before_its_start(tmp_path):
    first = run_fjord(tmp_path, end_year=2010)
    second = run_fjord(tmp_path, start_year=2010, terminus=first.terminus_position[-1, 0].item())
    keys = {"shape": [20, 90], "spacing": 500, "origin": [-5000, 0]}
    with (
        sermeq.mask([first, second], keys, tmp_path / "parts.nc") as parts,
        sermeq.mask(run_fjord(tmp_path, end_year=2018), keys, tmp_path / "whole.nc") as whole,
    ):
        np.testing.assert_allclose(parts.sftgif, whole.sftgif, atol=1e-5)


def test_a_run_off_the_grid_is_named(tmp_path):
    run_fjord(tmp_path, start=1e6j).to_netcdf(tmp_path / "far.nc")
    with pytest.warns(UserWarning, match=r"far\.nc: off the grid"):
        sermeq.mask(
            [run_fjord(tmp_path), tmp_path / "far.nc"], grid(tmp_path, 5000), tmp_path / "m.nc"
        )


def test_masks_that_clear_nothing_say_so(tmp_path):
    run = run_fjord(tmp_path, terminus=40_000, mass_balance=20)
    assert (run.terminus_position == 40_000).all()
    inland = {"shape": [20, 20], "spacing": 500, "origin": [-5000, 30_000]}
    with pytest.warns(UserWarning, match="the masks clear nothing"):
        sermeq.mask(run, inland, tmp_path / "m.nc").close()


def test_the_file_that_a_grid_s_config_names_is_not_replaced(tmp_path):
    model = write_model(tmp_path / "model.nc", np.arange(0, 40_000, 500), np.arange(2) * 500, {})
    with pytest.raises(sermeq.InputError, match=r"model\.nc"):
        sermeq.mask(run_fjord(tmp_path), {"grid": model}, model)
