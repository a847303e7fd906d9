"""`sermeq outlets`: the yearly losses in a file, for a host that only reads files."""

import re

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq import InputError

from helpers import ROOT
from helpers.coupling import get
from helpers.manual import page
from helpers.outlet_groups import RETREAT, THINNING, field, raster, start, write_outlet
from helpers.standards import cf_complaints

EXAMPLE = ROOT / "bmi_config/outlets.yaml"


def host_file(path, thickness=None, **time):
    """A model's file over the straight outlets, whose y decreases."""
    x, y = np.arange(-15e3, 80e3, 10e3), np.arange(55e3, -20e3, -10e3)
    axes = {name: (name, values, {"units": "m"}) for name, values in (("x", x), ("y", y))}
    ice = {} if thickness is None else {"thk": (("y", "x"), thickness(*np.meshgrid(x, y)))}
    xr.Dataset(ice, axes | ({"time": ("time", [0.0], time)} if time else {})).to_netcdf(path)
    return path


def test_the_file_has_the_component_s_yearly_fields(tmp_path):
    outlets = [write_outlet(tmp_path, "a"), write_outlet(tmp_path, "=b", y=30e3, thermal_forcing=4)]
    keys = {"start_year": 2006.5, "end_year": 2009.25}
    model = start(outlets, **keys)
    config = {"flowlines": outlets, "grid": raster()} | keys
    with sermeq.outlets(config, tmp_path / "losses.nc") as losses:
        assert losses.year.values.tolist() == [2007, 2008, 2009, 2009.25]
        assert losses.outlet_id.values.tolist() == ["a", "=b"]
        for index, year in enumerate(losses.year.values):
            model.update_until(year - 2006.5)
            record = losses.isel(time=index)
            np.testing.assert_array_equal(record.retreat_loss_rate, field(model, RETREAT))
            np.testing.assert_array_equal(record.thinning_loss_rate, field(model, THINNING))
            fronts = get(model, "glacier_outlet_terminus__position")
            np.testing.assert_array_equal(record.outlet_terminus_position, fronts)


@pytest.mark.slow
@pytest.mark.parametrize("host", [None, "pism"])
def test_the_file_follows_the_cf_conventions(tmp_path, host):
    sermeq.outlets(EXAMPLE, tmp_path / "losses.nc", host=host).close()
    assert cf_complaints(tmp_path / "losses.nc") == []


@pytest.mark.parametrize(
    ("calendar", "days"), [("365_day", [365] * 3), ("standard", [365, 366, 365])]
)
def test_pism_s_sink_holds_each_year_s_mass_on_its_own_clock(tmp_path, calendar, days):
    grid = host_file(tmp_path / "pism.nc", units="days since 2000-01-01", calendar=calendar)
    config = {"flowlines": [write_outlet(tmp_path, "a")], "grid": grid}
    years = {"start_year": 2007, "end_year": 2010}
    sermeq.outlets(config | years, tmp_path / "sink.nc", host="pism").close()
    sink = xr.load_dataset(tmp_path / "sink.nc", decode_times=False)
    assert (sink.time.units, sink.time.calendar) == ("days since 2000-01-01", calendar)
    assert sink.time_bounds.diff("bounds").values.ravel().tolist() == days
    assert (np.diff(sink.y) > 0).all()
    assert not sink.ice_surface_temp_anomaly.any()

    mass = sink.climatic_mass_balance_anomaly.sum(("y", "x")) * 1e8 * np.array(days) * 86_400
    volume = sermeq.run(tmp_path / "a.yaml", overrides=years | {"thinning": "lagged"}).volume
    np.testing.assert_allclose(mass, 920 * np.diff(volume[::4]), rtol=1e-10)


def test_the_ice_of_the_host_s_file_takes_the_loss(tmp_path):
    grid = host_file(tmp_path / "host.nc", lambda x, y: np.where((y > 0) & (x < 50e3), 900.0, 0))
    config = {"flowlines": [write_outlet(tmp_path, "a")], "grid": grid}
    with sermeq.outlets(config, tmp_path / "losses.nc") as losses:
        lost = (losses.retreat_loss_rate + losses.thinning_loss_rate).sum("time")
        assert not lost.where((lost.y < 0) | (lost.x > 50e3), 0).any()
        assert not losses.unplaced_volume_rate.any()
        assert "the model's ice from thk" in losses.inputs


def test_the_summary_gives_both_sea_levels_and_the_spread_of_dates(cli, tmp_path):
    write_outlet(tmp_path, "a", start_year=2005.5)
    write_outlet(tmp_path, "short", y=20e3, length=7.5e3, start_year=2007)
    (tmp_path / "all.yaml").write_text(f"flowlines: [a.yaml, short.yaml]\ngrid: {raster()}\n")
    said = " ".join(cli("outlets", "all.yaml").output.split())
    last = xr.load_dataset("all.nc").isel(time=-1)
    assert f"{last.sea_level_contribution.item() * 1e3:+.3g} mm, estimated with lagged" in said
    assert f"{last.committed_sea_level_contribution.item() * 1e3:+.3g} mm, once all" in said
    assert "from 2005.50 to 2007.00, 1.50 years apart, and all start in 2005.50" in said
    assert "stopped at the head of their data: short" in said
    assert "give it to 'sermeq outlets'" in cli("run", "all.yaml").output


def test_a_series_that_ends_early_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "ocean.csv").write_text("year,thermal_forcing\n2006,3\n2007,4\n")
    config = {"flowlines": [write_outlet(tmp_path, "a")], "thermal_forcing": tmp_path / "ocean.csv"}
    with pytest.raises(InputError, match="thermal_forcing: the series covers 2006 to 2008"):
        sermeq.outlets(config | {"grid": raster()}, tmp_path / "losses.nc")
    assert not (tmp_path / "losses.nc").exists()


def test_no_file_is_written_over_an_outlet_s_input_or_over_the_other(tmp_path):
    sermeq.run(write_outlet(tmp_path, "a", save_state="state.nc"))
    (tmp_path / "again.yaml").write_text("restart: state.nc\nend_year: 2016\n")
    config, state = (
        {"flowlines": [tmp_path / "again.yaml"], "grid": raster()},
        tmp_path / "state.nc",
    )
    before = state.read_bytes()
    with pytest.raises(InputError, match=r"state\.nc: is an input"):
        sermeq.outlets(config, state)
    with pytest.raises(InputError, match=r"state\.nc: is an input"):
        sermeq.BmiOutlets().initialize(config | {"save_state": state})
    assert state.read_bytes() == before
    with pytest.raises(InputError, match="save_state: is the output too"):
        sermeq.outlets(config | {"save_state": tmp_path / "both.nc"}, tmp_path / "both.nc")


def test_a_name_is_shown_with_the_outlet_that_it_was_taken_for(tmp_path):
    outlets = [write_outlet(tmp_path, name) for name in ("rink_gletsjer", "store")]
    config = {"flowlines": outlets, "grid": raster(), "glaciers": "Rink", "end_year": 2007}
    with sermeq.outlets(config, tmp_path / "losses.nc") as losses:
        assert "Rink is rink_gletsjer" in losses.inputs


def test_runoff_that_melts_nothing_gets_a_run_s_warning(tmp_path):
    config = {"flowlines": [write_outlet(tmp_path, "a")], "grid": raster(), "runoff": 1e9}
    with pytest.warns(UserWarning, match="melts nothing without a thermal_forcing"):
        sermeq.outlets(config, tmp_path / "losses.nc").close()


@pytest.mark.slow
def test_inspect_shows_the_outlets_and_those_off_the_grid(cli, tmp_path):
    write_outlet(tmp_path, "a"), write_outlet(tmp_path, "far", y=500e3)
    (tmp_path / "all.yaml").write_text(f"flowlines: [a.yaml, far.yaml]\ngrid: {raster()}\n")
    said = " ".join(cli("inspect", "all.yaml").output.split())
    assert "all.yaml is a set of outlets" in said
    assert "does not cover all of glacier far" in said


def test_the_figure_maps_the_whole_loss_with_the_fronts_on_it():
    stored = ROOT / "tests/format_1/outlets.nc"
    losses, axes = xr.load_dataset(stored), sermeq.plot(stored).axes[0]
    lost = (losses.retreat_loss_rate + losses.thinning_loss_rate).sum("time")
    np.testing.assert_allclose(axes.collections[0].get_array().filled(0), lost.clip(0))
    assert axes.lines[0].get_xdata() == losses.outlet_terminus_x[-1].values / 1e3


def test_the_manual_s_example_prints_what_it_says(cli, capsys):
    code = re.search(r"```python\n(.*?)```", page("docs/outlets.md"), re.DOTALL)[1]
    exec(code, {})
    assert code.endswith(f"# {capsys.readouterr().out}")
