"""The traced speed, and a hindcast whose thinning lags."""

import runpy

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sermeq

from helpers import ROOT

MADE = runpy.run_path(str(ROOT / "examples/made_fjord.py"))
ORIGIN = MADE["ORIGIN"]
BOUND = {"glaciers": [2], "closure": "no_inflow"}
LAGGED = BOUND | {"thinning": "lagged"}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return MADE["make"](tmp_path_factory.mktemp("made"))


def hindcast(config, folder, keys):
    return sermeq.hindcast(config, folder, overrides=keys, workers=1, report=False)


def traced_table(path):
    return pd.read_csv(path, comment="#")


def write_own_line(path, **columns):
    """The axis of Shallow Fjord, from 10 km to the first front."""
    x = np.arange(10e3, 40_001, 500)
    pd.DataFrame({"x": x + ORIGIN.real, "y": 40e3 + ORIGIN.imag, **columns}).to_csv(
        path, index=False
    )
    return path


def test_the_traced_speed_is_the_map_s_and_is_held_beyond_the_ice(config, tmp_path):
    sermeq.trace(config, tmp_path, overrides=BOUND, workers=1)
    line = traced_table(tmp_path / "2.csv")
    x, across = line.x - ORIGIN.real, (line.y - ORIGIN.imag - 40e3) / MADE["HALF_WIDTH"]
    expected = (1000 + x / 20) * (1 - across**4)
    assert line.speed[x < 40e3].tolist() == pytest.approx(expected[x < 40e3].tolist(), rel=2e-3)
    assert line.speed[x > 40e3].to_numpy() == pytest.approx(3000, rel=0.01)


@pytest.mark.slow
def test_helheim_s_traced_speed_is_that_of_its_map(shared, tmp_path):
    sermeq.trace(ROOT / "examples/helheim_150m.yaml", tmp_path, workers=1)
    lines = traced_table(tmp_path / "175.csv")
    ice = lines.dropna(subset="surface")
    with xr.open_dataset(shared / "data/helheim/helheim_150m.nc") as maps:
        mapped = np.hypot(maps.vx, maps.vy).interp(x=xr.DataArray(ice.x), y=xr.DataArray(ice.y))
    known = mapped.notnull().values
    assert known.mean() > 0.95
    assert ice.speed[known].to_numpy() == pytest.approx(mapped.values[known], rel=0.01)
    assert lines.speed.notna().all()


def test_both_figures_are_given_and_the_committed_one_is_the_instant_one(cli, config, tmp_path):
    loss = tmp_path / "loss.csv"
    loss.write_text("id,year,loss\n" + "".join(f"2,{year},0.01\n" for year in range(2000, 2020)))
    instant = hindcast(config, None, BOUND | {"observed_loss": loss})
    keys = LAGGED | {"glaciers": 2, "observed_loss": loss}
    said = cli("hindcast", config, "-o", "out", *(f"--set={k}={v}" for k, v in keys.items())).stdout
    row, run = (
        pd.read_csv(tmp_path / "out/glaciers.csv").iloc[0],
        sermeq.run(tmp_path / "out/2.yaml"),
    )
    rise, committed = run.sea_level_contribution.values[-1], instant.sea_level_contribution[0]
    assert 0 < rise < 0.8 * committed
    assert row.sea_level_contribution == pytest.approx(rise)
    assert row.committed_sea_level_contribution == pytest.approx(committed)
    assert row.simulated_rate == pytest.approx(instant.simulated_rate[0])

    lagged_loss, committed_loss = (each * 3.618e14 * 1020 / 1e12 / 8 for each in (rise, committed))
    assert f"1 of 1 basins: {committed_loss:.1f} Gt/yr" in said
    assert f"With lagged thinning they lose {lagged_loss:.1f} Gt/yr" in said
    assert f"{rise * 1e3:.3g} mm with lagged thinning, and by {committed * 1e3:.3g} mm" in said
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert f"they lose {lagged_loss:.1f} Gt a year. That is an estimate, and no bound" in page
    assert f"lagged estimate</dt><dd>{rise * 1e3:.4f} mm" in page
    assert f"committed</dt><dd>{committed * 1e3:.4f} mm" in page


@pytest.mark.parametrize("velocity", [{}, {"velocity": None}])
def test_a_table_s_own_speed_serves(config, tmp_path, velocity):
    speeds = np.where(np.arange(61) % 2, np.nan, 2.0)
    line = write_own_line(tmp_path / "line.csv", **{"speed (m/day)": speeds})
    table = hindcast(config, tmp_path / "out", LAGGED | velocity | {"flowlines": line})
    assert table.status.tolist() == ["simulated"]
    traced = traced_table(tmp_path / "out/2.csv").query(f"x <= {40e3 + ORIGIN.real}")
    assert traced.speed.to_numpy() == pytest.approx(730.5, abs=0.1)


def test_it_is_not_read_under_instant_thinning(config, tmp_path):
    line = write_own_line(tmp_path / "line.csv", speed="fast")
    table = hindcast(config, tmp_path / "out", BOUND | {"flowlines": line, "velocity": None})
    assert table.status.tolist() == ["simulated"]
    assert "speed" not in traced_table(tmp_path / "out/2.csv")


@pytest.mark.parametrize("columns", [{}, {"speed": np.nan}])
def test_no_speed_is_refused_before_anything_is_written(config, tmp_path, columns):
    keys = {"flowlines": write_own_line(tmp_path / "line.csv", **columns), "velocity": None}
    with pytest.raises(sermeq.InputError, match=r"has no speed.*under velocity.*'speed' column"):
        hindcast(config, tmp_path / "out", LAGGED | keys)
    assert not (tmp_path / "out").exists()


def test_a_line_that_the_velocity_misses_is_left_out(config, tmp_path):
    maps = MADE["maps"]()
    maps["vx"][160:] = maps["vy"][160:] = np.nan
    maps.to_netcdf(tmp_path / "velocity.nc")
    keys = {"flowlines": write_own_line(tmp_path / "line.csv", width=4000)}
    table = hindcast(config, None, LAGGED | keys | {"velocity": tmp_path / "velocity.nc"})
    assert (table.status[0], table.detail[0][:22]) == ("no data", "its trunk has no speed")


@pytest.mark.filterwarnings("ignore:Frontal ablation is negative")
def test_the_validation_follows_observed_fronts(config, tmp_path):
    """On a level bed, a small retreat commits the thickness at the head above buoyancy."""
    example = runpy.run_path(str(ROOT / "examples/validation.py"))
    keys = {"flowlines": write_own_line(tmp_path / "line.csv", width=4000), "glaciers": [2]}
    sermeq.trace(config, tmp_path / "out", overrides=keys | example["STILL_FRONTS"], workers=1)
    fronts = pd.read_csv(tmp_path / "out/fronts.csv")
    instant, lagged = example["follow_fronts"](tmp_path / "out/2.yaml", fronts)
    thickness = MADE["plastic_surface"](MADE["FJORDS"][2], 30e3 - 120) + 200
    above_buoyancy = thickness - 200 * 1020 / 920
    assert instant == pytest.approx(30 * 4000 * above_buoyancy * 920 / 1e12, rel=0.01)
    assert 0 < lagged < instant
