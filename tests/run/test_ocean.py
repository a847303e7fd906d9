"""The keys of the bound that holds, in a run, the BMI and a saved state."""

import numpy as np
import pytest

import sermeq
from sermeq import BmiSermeq, InputError

from helpers import ROOT
from helpers.closed_forms import DAYS, level_retreat, rignot
from helpers.coupling import outputs, put, scalar
from helpers.independent import SECONDS

POSITION = "glacier_terminus__position"
RATE = level_retreat(400, -1, rignot(400, 5000, 4, 1e9))


@pytest.fixture
def fjord(wide_bed):
    return wide_bed | {"closure": "no_inflow", "thermal_forcing": 4, "runoff": 1e9}


def series(folder, heading, values):
    path = folder / "series.csv"
    path.write_text(
        f"year,{heading}\n" + "".join(f"{2006 + n},{v}\n" for n, v in enumerate(values))
    )
    return path


@pytest.mark.parametrize(
    ("key", "units", "value"),
    [
        ("runoff", "m3 year-1", 1e9),
        ("runoff", "m3/s", 1e9 / SECONDS),
        ("runoff", "m^3 d-1", 1e9 / DAYS),
        ("runoff", "km3/yr", 1),
        ("runoff", "Gt/a", 1),
        ("thermal_forcing", "degC", 4),
        ("thermal_forcing", "K", 4),
    ],
)
def test_the_ocean_s_units_are_converted(fjord, tmp_path, key, units, value):
    for given in (f"{value!r} {units}", series(tmp_path, f"{key} ({units})", [value] * 8)):
        results = sermeq.run(fjord | {key: given})
        assert results.terminus_position[-1] == pytest.approx(60e3 - 8 * RATE, abs=1e-3)


def test_each_year_takes_its_own_ocean(fjord, tmp_path):
    warmth = [4, 0, -1, 6, 2, 3, 1, 5]
    results = sermeq.run(fjord | {"thermal_forcing": series(tmp_path, "TF", warmth)})
    melts = [rignot(400, 5000, max(each, 0), 1e9) for each in warmth]
    assert results.melt_rate[:-1:4, 0].values == pytest.approx(melts)
    retreat = sum(level_retreat(400, -1, melt) for melt in melts)
    assert results.terminus_position[-1] == pytest.approx(60e3 - retreat)


@pytest.mark.parametrize(
    ("key", "value", "hint"),
    [
        ("thermal_forcing", 277.15, "above freezing, not kelvin"),
        ("runoff", -1e9, "positive volume"),
    ],
)
def test_a_wrong_ocean_gets_one_line_with_the_cure(fjord, tmp_path, key, value, hint):
    for given in (value, series(tmp_path, key, [value] * 8)):
        with pytest.raises(InputError, match=f"^config: {key}: .*{hint}$"):
            sermeq.run(fjord | {key: given})


def test_a_series_that_is_too_short_is_refused(fjord, tmp_path):
    with pytest.raises(InputError, match=r"runoff: .* covers 2006 to 2010"):
        sermeq.run(fjord | {"runoff": series(tmp_path, "runoff", [1e9] * 4)})


def test_runoff_needs_a_width(flat_bed, started):
    with pytest.raises(InputError, match="add a width column"):
        started(**flat_bed, runoff=1e9)
    with pytest.raises(InputError, match="add a width column"):
        put(started(**flat_bed), "glacier_terminus__runoff_volume_rate", 1e9)


def test_only_one_strength_is_fitted(write_config):
    with pytest.raises(InputError, match="fit only one"):
        sermeq.run(write_config(yield_strength="fit", bed_strength="fit"))


def test_the_bundled_bound_fits_the_bed_and_outruns_helheim_s_observed_retreat(cli):
    done = cli("run", ROOT / "bmi_config/helheim_bound.yaml")
    assert "yield strength 150 kPa, bed strength" in done.output
    assert "(fitted, RMS misfit" in done.output
    results = sermeq.run(ROOT / "bmi_config/helheim_bound.yaml").isel(branch=0)
    assert np.diff(results.terminus_position[[0, -1]]) / 8 < -191


@pytest.mark.parametrize("way", ["resume", "restart"])
def test_a_saved_state_keeps_the_ocean_and_the_starting_point(fjord, started, tmp_path, way):
    snow = series(tmp_path, "terminus_mass_balance", [-1, 45, 45, 45, 45, 45, 45, 45])
    model = started(**fjord | {"terminus_mass_balance": snow, "allow_advance": "false"})
    model.update_until(1)
    assert scalar(model, POSITION) == pytest.approx(60e3 - RATE)
    model.save_state(tmp_path / "state.nc")
    model.update_until(8)
    if way == "resume":
        twin = BmiSermeq()
        twin.initialize(tmp_path / "state.nc")
        twin.update_until(8)
        assert outputs(twin) == outputs(model)
    else:
        twin = started(flowlines=fjord["flowlines"], restart="state.nc", end_year=2014)
        twin.update_until(7)
    assert scalar(twin, POSITION) == 60e3


def test_a_front_that_a_host_moves_before_the_first_step_starts_there(fjord, started):
    model = started(**fjord | {"terminus_mass_balance": 45, "allow_advance": "no"})
    put(model, POSITION, 50e3)
    model.update_until(3)
    assert scalar(model, POSITION) == 50e3


def test_a_state_of_format_2_opens():
    """The flat reference case in its ocean, stored after one year."""
    model = BmiSermeq()
    model.initialize(ROOT / "tests/format_2/state.nc")
    model.update_until(8)
    assert scalar(model, POSITION) == pytest.approx(60e3 - 8 * RATE)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"thermal_forcing": None}, "melts nothing"),
        ({"runoff": 32}, "if it is in m3/s or km3/yr, give those units"),
        ({"thermal_forcing": 0}, ""),
        ({"thermal_forcing": None, "runoff": 0}, ""),
    ],
)
def test_a_runoff_that_does_nothing_is_doubted(fjord, recwarn, keys, doubt):
    inputs = sermeq.run(fjord | keys).attrs["inputs"]
    doubts = [str(each.message) for each in recwarn if str(each.message).startswith("runoff")]
    assert [doubt in each and each in inputs for each in doubts] == [True] * bool(doubt)


@pytest.mark.filterwarnings("error::UserWarning:sermeq")
def test_a_host_or_a_state_may_supply_the_thermal_forcing(fjord, started, tmp_path):
    model = started(**fjord | {"thermal_forcing": None})
    put(model, "sea_water__thermal_forcing", 4)
    model.save_state(tmp_path / "state.nc")
    results = sermeq.run({"restart": tmp_path / "state.nc"})
    assert results.terminus_position[-1] == pytest.approx(60e3 - 8 * RATE)


def test_a_restart_says_that_it_cannot_fit_the_bed(fjord, tmp_path):
    sermeq.run(fjord | {"save_state": tmp_path / "state.nc"})
    with pytest.warns(UserWarning, match="a restart fits nothing"):
        sermeq.run({"restart": tmp_path / "state.nc", "bed_strength": "fit"})


@pytest.mark.parametrize("years", [[""], [f"{year}," for year in range(2006, 2014)]])
def test_a_table_by_glacier_gets_a_cure_that_works(fjord, tmp_path, years):
    rows = [f"{each},{year}{tf}\n" for each, tf in (("Store", 4), ("Rink", 2)) for year in years]
    table = tmp_path / "ocean.csv"
    table.write_text(f"Glacier,{'year,' * bool(years[0])}thermal_forcing\n" + "".join(rows))
    with pytest.raises(InputError, match=r"goes by glacier, and has 2.*where: \{Glacier: Store\}"):
        sermeq.run(fjord | {"thermal_forcing": table})
    chosen = {"file": str(table), "where": {"Glacier": "Store"}}
    results = sermeq.run(fjord | {"thermal_forcing": chosen})
    assert results.terminus_position[-1] == pytest.approx(60e3 - 8 * RATE)


def test_a_column_that_numbers_the_rows_is_no_glacier_s_id(fjord, tmp_path):
    table = tmp_path / "ocean.csv"
    table.write_text("id,year,tf\n1,2006,4\n2,2008,4\n")
    with pytest.raises(InputError, match="no value for 2007"):
        sermeq.run(fjord | {"thermal_forcing": table})
