"""Tables and maps in memory and in netCDF give what the same data give in their usual files."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
import yaml

import sermeq
from sermeq._io.forcing import open_forcing
from sermeq._io.in_memory import save_containers
from sermeq._io.settings import parse_number
from sermeq._io.source import parse_forcing

from helpers import straight_fjord as fjord

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:sermeq")
DISTANCE = np.arange(0, 30_001, 1e3)
SURFACE = fjord.plastic_surface(30e3 - DISTANCE, 300)
TABLE = pd.DataFrame({"distance": DISTANCE, "bed": -300.0, "surface": SURFACE, "width": 4e3})
PROFILE = xr.Dataset(
    {"Bed": ("x", TABLE.bed), "Surface": ("x", SURFACE), "width": ("x", TABLE.width)},
    {"x": ("x", DISTANCE / 1e3, {"units": "km"})},
    {"checked": True, "by": None},
)
DAYS = pd.date_range("2010-01-01", "2011-12-31")


def fronts(flowlines, **keys):
    config = {"flowlines": flowlines, "start_year": 2010, "end_year": 2012, **keys}
    return sermeq.run(config).terminus_position.values


def series(value, key="thermal_forcing", glacier=""):
    return open_forcing(parse_forcing(value, key), key, by_glacier=bool(glacier)).series(glacier)


@pytest.fixture
def line(tmp_path):
    TABLE.to_csv(tmp_path / "line.csv", index=False)
    return tmp_path / "line.csv"


def test_a_flowline_in_any_container(line, tmp_path):
    PROFILE.drop_attrs(deep=False).assign(h=(("t", "x"), [SURFACE])).to_netcdf(tmp_path / "a.nc")
    renamed = {"file": TABLE.rename(columns={"bed": "b"}), "column": {"bed": "b"}}
    for each in (TABLE, TABLE[::-1], TABLE.set_index("distance"), renamed, PROFILE):
        assert fronts(each) == pytest.approx(fronts(line))
    assert fronts(tmp_path / "a.nc") == pytest.approx(fronts(line))


def test_a_component_takes_a_table_in_memory(line):
    model = sermeq.BmiSermeq()
    model.initialize({"flowlines": TABLE, "start_year": 2010, "end_year": 2012})
    model.update_until(model.get_end_time())
    assert model.get_value_ptr("glacier_branch_terminus__position") == pytest.approx(
        fronts(line)[-1]
    )


def test_the_results_config_names_the_data_and_runs_again():
    results = sermeq.run({"flowlines": TABLE})
    config = yaml.safe_load(results.attrs["config"])
    assert config["flowlines"].startswith("memory:")
    assert sermeq.run(config).terminus_position.equals(results.terminus_position)
    with pytest.raises(sermeq.InputError, match="was data in another Python session"):
        sermeq.run({"flowlines": "memory:0123/flowlines.csv"})


def test_a_series_in_any_container():
    yearly = pd.Series([3.0, 5.0], [2010, 2011])
    dated = xr.DataArray([3.0, 5.0], {"time": pd.to_datetime(["2010-07-01", "2011-07-01"])})
    by_glacier = xr.concat([dated + 1, dated], "glacier").assign_coords(glacier=[3, 175])
    chosen = {"file": by_glacier, "where": {"glacier": 175}}
    found = [series(each) for each in (yearly, dated, dated.to_pandas(), chosen)]
    for each in (*found, series(by_glacier, glacier="175")):
        assert (each.edges.tolist(), each.values.tolist()) == ([2010, 2011, 2012], [3, 5])
    assert series(dated.mean()).values == [4]


def test_a_daily_series_is_averaged_to_months():
    daily = pd.Series(DAYS.day / 10, DAYS)
    parts = pd.DataFrame(
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "tf": daily.values}
    )
    no_leap = xr.date_range("2010-01-01", "2011-12-31", calendar="noleap", use_cftime=True)
    means = (DAYS[DAYS.day == 1].days_in_month + 1) / 20
    for each in (daily, daily[::-1], parts, xr.DataArray(daily.values, {"time": no_leap})):
        assert series(each).values == pytest.approx(means.to_numpy())
        assert series(each).edges == pytest.approx(2010 + np.arange(25) / 12)
    with pytest.raises(sermeq.InputError, match="give different values for 2010-01"):
        series(pd.concat([daily, daily + 1]))


@pytest.mark.parametrize("units", ["m3", "m3WE", "m^3 w.e."])
@pytest.mark.parametrize(
    ("dates", "step", "count"), [(DAYS[DAYS.day == 1], "month", 12), (DAYS, "day", 365.24)]
)
def test_the_units_advised_for_totals_are_accepted(units, dates, step, count):
    runoff = pd.Series(1e6, dates, name=f"runoff ({units})")
    with pytest.raises(sermeq.InputError) as refusal:
        series(runoff, "runoff")
    assert f"write '{units}/{step}'" in str(refusal.value)
    found = series({"file": runoff, "units": f"{units}/{step}"}, "runoff")
    assert found.values == pytest.approx(1e6 * count, rel=1e-4)


@pytest.mark.parametrize("key", ["ice_temperature", "flowlines", "closure", "allow_advance"])
def test_an_array_under_a_key_that_takes_none_is_refused_in_one_line(key):
    with pytest.raises(sermeq.InputError, match=key) as refusal:
        fronts(**{"flowlines": TABLE, key: np.ones((3, 2))})
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("value", [TABLE, TABLE.bed, PROFILE, PROFILE.Bed])
def test_data_in_place_of_a_number_are_named_by_their_kind(value):
    found = f"found data of the type {type(value).__name__}$"
    with pytest.raises(sermeq.InputError, match=found):
        parse_number(value, "ice_temperature")


def test_a_series_within_a_scenario_or_a_distribution_serves_its_own_key():
    warmth = pd.Series([2.0, 3.0], [2010, 2011])
    saved = save_containers({"warm": {"thermal_forcing": warmth}}, "scenarios")["warm"]
    assert saved["thermal_forcing"].read_text().startswith("year,thermal_forcing\n")
    assert save_containers({"choice": warmth}, "thermal_forcing") == {"choice": [2, 3]}


def test_a_glacier_that_the_anomalies_of_runoff_lack_keeps_its_base():
    anomalies = pd.DataFrame({"GlacierID": [1, 3], "runoff": [1e8, -1e8]})
    bases = pd.DataFrame({"GlacierID": [1, 2], "runoff": [1e9, 2e9]})
    for base, expected in ((bases, [1.1e9, 2e9, 0]), (5e8, [6e8, 5e8, 4e8])):
        entry = {"file": anomalies, "base": base}
        assert [series(entry, "runoff", each).values.item() for each in "123"] == expected


@pytest.mark.slow
def test_a_mask_takes_its_grid_and_its_extent_from_memory(tmp_path):
    results = sermeq.run(sermeq.examples(tmp_path) / "helheim_bound.yaml")
    along = np.arange(0, 80e3, 2e3)
    axes = {"y": ("y", along - 2600e3, {"units": "m"}), "x": ("x", along + 250e3, {"units": "m"})}
    extent = xr.Dataset({"sftgif": (("y", "x"), np.ones((40, 40)))}, axes)
    extent.sftgif[-1] = 0
    grid = {"file": extent, "crs": "EPSG:3413"}
    with sermeq.mask(results, grid, tmp_path / "masks.nc", extent=extent.sftgif) as masks:
        assert (masks.sftgif[:, -1] == 0).all()
        assert (masks.sftgif[:, -2] == 1).all()


@pytest.mark.slow
def test_maps_in_memory_reach_workers_and_checkpoints(tmp_path):
    path = fjord.maps(tmp_path / "maps.nc")
    maps = xr.load_dataset(path)
    lines = [
        (each, year, *point)
        for each in (1, 2)
        for year in fjord.YEARS
        for point in fjord.front(year)
    ]
    termini = pd.DataFrame(lines, columns=["GlacierID", "year", "x", "y"])

    def hindcast(source, folder):
        config = {"topography": source, "velocity": source, "termini": termini}
        return sermeq.hindcast(config, tmp_path / folder, workers=2, report=False)

    expected = hindcast(path, "file").simulated_rate
    assert hindcast(maps, "out").simulated_rate.equals(expected)
    assert expected.notna().all()
    assert hindcast(maps.copy(deep=True), "out").attrs["reused"] == 2
    maps.bed.values -= 50
    deeper = hindcast(maps, "out")
    assert (deeper.attrs["reused"], *deeper.water_depth) == (0, 350, 350)


@pytest.mark.slow
def test_each_session_fingerprints_the_same_data_alike_and_leaves_no_file(tmp_path):
    script = (
        "import xarray; from sermeq._io.in_memory import save_containers as save\n"
        "from sermeq._jobs.checkpoints import fingerprint\n"
        "path = save(xarray.DataArray([[1.0]]), 'a'); print(fingerprint(path), path)"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], text=True).split() for _ in "12"
    )
    assert first[0] == second[0]
    assert not (tmp_path / first[1]).exists()


def test_other_containers_are_refused_with_the_python_that_passes_them(line, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"bed": TABLE.bed.to_numpy()})
    with pytest.raises(sermeq.InputError, match=r"loadmat\('a.mat'.*pandas.DataFrame"):
        fronts(tmp_path / "a.mat")
    with pytest.raises(sermeq.InputError, match=r"one of 2 files.*pandas.DataFrame"):
        fronts({"file": [line, tmp_path / "a.mat"]})
    for source, advice in ((line, "to_xarray"), (tmp_path / "a.mat", "xarray.Dataset")):
        with pytest.raises(sermeq.InputError, match=advice):
            sermeq.trace({"topography": source, "flowlines": line})
