"""Mass balance is read from climate models' grids, and from tables by glacier."""

import calendar

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from sermeq._base.errors import InputError
from sermeq._io.maps import (
    FileSpec,
)
from sermeq._io.maps.forcing_grid import ForcingGrid
from sermeq._io.tables.glaciers import has_glacier_ids, read_by_glacier, read_glacier_ids

from helpers import made_maps as made
from helpers.made_maps import (
    EAST,
    MONTHLY,
    NORTH,
    POINTS,
    POLAR,
    SCALES,
    SEASONS,
    WATER,
    X,
    Y,
    on_grid,
    smb,
)

YEARS = [2007, 2008, 2009]
EXPECTED = np.outer(SCALES, smb(*POINTS)) * WATER
MONTH_DAYS = np.array([calendar.monthrange(y, m)[1] for y in YEARS for m in range(1, 13)])
MID_MONTH = MONTH_DAYS.cumsum() - MONTH_DAYS / 2
MID_YEAR = [182.0, 547, 913]
SINCE = {"units": "days since 2007-01-01 00:00:00"}
PER_YEAR = {"units": "kg m-2 yr-1"}
GRID, MESH = on_grid(smb), smb(*made.curvilinear())


def assert_yearly(source, rtol=1e-4):
    grid = ForcingGrid(source, POLAR)
    assert grid.years.tolist() == YEARS
    assert_allclose(grid.sample(*POINTS), EXPECTED, rtol=rtol)


def regular(path, shares, times, clock=SINCE, name="smb", **attributes):
    maps = {name: ("time y x", np.multiply.outer(shares, GRID), attributes)}
    return made.netcdf(path, made.axes() | maps | {"time": ("time", times, clock)})


def hirham(path, shares, times, name="smb", **attributes):
    values = np.multiply.outer(shares, MESH)[:, None].astype("f4")
    maps = {name: ("time height y x", values, attributes), "time": ("time", times, SINCE)}
    return made.netcdf(path, made.lon_lat() | maps, crs=None)


@pytest.mark.parametrize("name", ["smb", "gld"])
@pytest.mark.parametrize(
    ("per", "shares", "times"),
    [
        ("year", SCALES, MID_YEAR),
        ("month", MONTHLY, MID_MONTH),
        ("day", SCALES / made.DAYS, MID_YEAR),
        ("day", np.repeat(SCALES, [365, 366, 365]) / made.DAYS, np.arange(1096) + 0.5),
    ],
    ids=["yearly totals", "monthly totals", "yearly means of days", "days"],
)
def test_hirham_s_mm_weq_needs_its_time_stated(tmp_path, name, per, shares, times):
    path = hirham(tmp_path / "a.nc", shares, times, name, units="mm weq")
    with pytest.raises(InputError, match=r"'mm weq' names no time.* mass_balance: .* units: "):
        ForcingGrid(path, POLAR)
    assert_yearly({"file": path, "units": f"mm weq/{per}"})


def test_a_sum_over_time_is_per_record(tmp_path):
    path = hirham(tmp_path / "a.nc", MONTHLY, MID_MONTH, units="kg m-2", cell_methods="time: sum")
    assert_yearly(path)


@pytest.mark.parametrize("units", ["mm.w.e. per month", "mm w.e.", "mm", ""])
def test_racmo_adds_up_its_months(tmp_path, units):
    assert_yearly(regular(tmp_path / "a.nc", MONTHLY, MID_MONTH, name="smb_rec", units=units))


@pytest.mark.parametrize("layout", ["axes", "2-D", "2-D beside counters"])
def test_older_racmo_counts_months_and_keeps_metres_under_lon_and_lat(tmp_path, layout):
    order, places = "lat lon", made.axes(units="degrees", names="lon lat")
    if layout != "axes":
        order, (x, y) = "y x", np.meshgrid(X, Y)
        places = {"lon": (order, x, {}), "lat": (order, y, {})}
    if layout == "2-D beside counters":
        places |= made.axes(np.arange(X.size), np.arange(Y.size), units="")
    variables = {
        "time": ("time", 588.0 + np.arange(36), {"units": "months since 1958-01-15"}),
        "SMB_rec": (f"time {order}", np.multiply.outer(MONTHLY, GRID), {}),
    }
    path = made.netcdf(tmp_path / "a.nc", places | variables, crs=None)
    with pytest.raises(InputError, match=r"states no projection.*, crs: EPSG:3413"):
        ForcingGrid(path, POLAR)
    assert_yearly({"file": path, "crs": POLAR})


@pytest.mark.parametrize("sectors", [0, 1, 2])
@pytest.mark.parametrize("turned", [False, True])
def test_mar_has_a_file_a_year_and_its_ice_in_the_first_sector(tmp_path, sectors, turned):
    plane = "Y20_199 X10_105"
    own_axes = made.axes(2.0 * np.arange(29), 2.0 * np.arange(25), "km", "X10_105 Y20_199")
    for year, scale in zip(YEARS, SCALES, strict=True):
        values = np.multiply.outer(scale * SEASONS, MESH.T if turned else MESH)
        if sectors:
            values = np.stack([values, values + 500][:sectors], axis=1)
        order = f"TIME {'SECTOR' * bool(sectors)} {'X10_105 Y20_199' if turned else plane}"
        variables = {
            "SMB": (order, values, {"units": "mmWE/month"}),
            "TIME": ("TIME", np.arange(12.0), {"units": f"MONTHS since {year}-01-15 00:00:00"}),
        }
        places = own_axes | made.lon_lat(plane, "LON LAT")
        made.netcdf(tmp_path / f"MARv3.9-{year}.nc", places | variables, crs=None)
    assert_yearly(tmp_path / "MAR*.nc")


def test_monthly_rates_are_weighted_by_the_months_lengths(tmp_path):
    year_days = np.repeat([365, 366, 365], 12)
    rates = MONTHLY * year_days / MONTH_DAYS / (made.DAYS * 86400)
    assert_yearly(regular(tmp_path / "a.nc", rates, MID_MONTH, units="kg m-2 s-1"))


@pytest.mark.parametrize(
    ("times", "clock"),
    [
        (YEARS, {}),
        ([2007.5, 2008.5, 2009.5], {"units": "year"}),
        ([7, 8, 9], {"units": "years since 2000-01-01"}),
        ([0, 360, 720], SINCE | {"calendar": "360_day"}),
        ([0, 8760, 17544], {"units": "HOURS since 2007-01-01T00:00:00Z"}),
        ([20071231.5, 20081231.5, 20091231.5], {"units": "day as %Y%m%d.%f"}),
    ],
)
def test_times_are_written_many_ways(tmp_path, times, clock):
    assert_yearly(regular(tmp_path / "a.nc", SCALES, times, clock, **PER_YEAR))


def test_a_stamp_at_a_period_s_end_is_placed_by_its_bounds(tmp_path):
    variables = {
        "smb": ("time y x", np.multiply.outer(SCALES, GRID), PER_YEAR),
        "time": ("time", [365, 731, 1096], SINCE | {"bounds": "edges"}),
        "edges": ("time two", [[0, 365], [365, 731], [731, 1096]], {}),
    }
    assert_yearly(made.netcdf(tmp_path / "a.nc", made.axes() | variables))


def test_geotiffs_are_dated_by_their_names(tmp_path):
    for year, scale in zip(YEARS, SCALES, strict=True):
        made.geotiff(tmp_path / f"balance_{year}.tif", scale * GRID * WATER, units="m/yr")
    assert_yearly(tmp_path)


def test_longitudes_may_run_from_zero(tmp_path):
    lon, lat = np.arange(321, 323, 0.02), np.arange(66, 67, 0.01)
    values = np.multiply.outer(SCALES, smb(*made.reproject(4326, POLAR, *np.meshgrid(lon, lat))))
    maps = {"smb": ("time lat lon", values, PER_YEAR), "time": ("time", YEARS, {})}
    places = made.axes(lon, lat, "degrees", "lon lat")
    assert_yearly(made.netcdf(tmp_path / "a.nc", places | maps, crs=None))


def test_tiles_and_batches_leave_no_seams(tmp_path, monkeypatch):
    monkeypatch.setattr("sermeq._io.maps.means._TILE_SIZE", 7)
    monkeypatch.setattr("sermeq._io.maps.means._RECORDS_PER_READ", 5)
    monkeypatch.setattr("sermeq._io.maps.cells._TREE_NODES", 9)
    assert_yearly(hirham(tmp_path / "a.nc", MONTHLY, MID_MONTH, units="mm w.e./month"))


def test_only_whole_years_within_the_period_are_given(tmp_path):
    path = regular(tmp_path / "a.nc", MONTHLY[3:], MID_MONTH[3:], units="mm w.e./month")
    assert ForcingGrid(path, POLAR).years.tolist() == [2008, 2009]
    values = ForcingGrid(path, POLAR, 917, period=(2009.2, 2010)).sample(*POINTS)
    assert_allclose(values, EXPECTED[2:] * 920 / 917, rtol=1e-6)
    with pytest.raises(InputError, match="covers 2008 to 2009, but the run needs 2007 to 2008"):
        ForcingGrid(path, POLAR, period=(2007.5, 2008.5))


@pytest.mark.parametrize(("name", "off_ice"), [("SMB", made.NETCDF_FILL), ("smb_rec", 0)])
def test_a_point_just_off_the_model_s_ice_takes_the_nearest_cell(tmp_path, name, off_ice):
    path = made.write_gridded(
        tmp_path / "a.nc", {name: np.where(X > EAST, off_ice, GRID)}, **PER_YEAR
    )
    grid = ForcingGrid(path, POLAR)
    years, values = grid.years, grid.sample(EAST + np.array([2500, 3500, 1e6]), NORTH)
    assert years is None
    assert_allclose(values, [[smb(EAST, NORTH) * WATER, np.nan, np.nan]])


@pytest.mark.parametrize(
    ("times", "units", "complaint"),
    [
        (MID_YEAR, "", "states no units.*, units: "),
        (MID_YEAR, "mm/yr", "may be of water or of ice.*, units: "),
        (MID_YEAR, "Gt/yr", "cannot take 'Gt/yr'.*, units: "),
        ([182, 547, 547], "m/yr", "two records are dated 2008.50"),
        ([182, 547, 1278], "m/yr", "records of 2009 are missing"),
        ([0, 365, 730], "m/yr", "too many records fall in 2008"),
        ([15, 45, 74], "m/yr", "no whole calendar year"),
        ([182, np.nan, 913], "m/yr", "time axis has gaps"),
    ],
)
def test_a_doubtful_grid_is_refused(tmp_path, times, units, complaint):
    with pytest.raises(InputError, match=f"a.nc: smb: .*{complaint}"):
        ForcingGrid(regular(tmp_path / "a.nc", SCALES, times, units=units), POLAR)


def test_records_that_nothing_dates_are_refused(tmp_path):
    with pytest.raises(InputError, match="times in '' are not understood"):
        ForcingGrid(regular(tmp_path / "a.nc", SCALES, [0, 1, 2], {}, **PER_YEAR), POLAR)


def table(folder, text, encoding="utf-8"):
    (path := folder / "a.csv").write_text(text, encoding)
    return path


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("GlacierID,year,smb\n3,2006,0.5\n175,2006,-1\n3,2007,-2.5\n", {}),
        ("Year;Glacier_ID;SMB (m/yr)\n2007;003;-2,5\n2006;3,0;0,5\n2006;175;-1\n", {}),
        ("id,year,smb (kg m-2 year-1)\n3,2006,460\n3,2007,-2300\n175,2006,-920\n", {}),
        (
            "id,year,a,b\n3,2006,0,460\n3,2007,0,-2300\n175,2006,0,-920\n",
            {"variable": "b", "units": "mm w.e./yr"},
        ),
    ],
)
def test_a_table_gives_each_glacier_its_series(tmp_path, text, stated):
    source = {"file": table(tmp_path, text)} | stated
    assert has_glacier_ids(FileSpec.of(source, "mass_balance"), "mass_balance")
    found = read_by_glacier(source)
    assert list(found) == ["3", "175"]
    assert_allclose(found["3"].edges, [2006, 2007, 2008])
    assert_allclose([*found["3"].values, *found["175"].values], [0.5, -2.5, -1])


def test_a_table_without_times_is_steady_and_one_without_ids_is_a_series(tmp_path):
    found = read_by_glacier(table(tmp_path, "id,smb\nRGI60-05.1,-1.5\n"))
    assert found["RGI60-05.1"].values.tolist() == [-1.5]
    series = FileSpec.of(table(tmp_path, "year,smb\n2006,1\n"), "mass_balance")
    assert not has_glacier_ids(series, "mass_balance")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("id,year,smb\n3,2006,1\n3,2008,1\n", "glacier '3': there is no value for 2007"),
        ("id,year,smb\n3,2006,1\n3,2006,2\n", "glacier '3': rows 2 and 3 give different"),
        ("id,year,smb\n3,2006,1\n,2007,2\n", "row 3, id: the cell is empty"),
        ("id,year,smb\n3,2006,-9999\n", "row 2, smb: '-9999' marks a gap"),
        ("id,smb\n3,1\n3,2\n", "glacier '3': there is no column for the year"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=f"a.csv: {complaint}"):
        read_by_glacier(table(tmp_path, text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "name,GlacierID\nIsbræ,3\nHelheim,175\nIsbræ,3\n",
        "Glacier ID;name\n003;Isbræ\n175,0;Helheim\n",
        "id\n3.0\n175.0\n",
        "# Isbræ and Helheim\n3\n175\n",
        "3,175",
        "3,0\n175,0\n",
        "3.000000000000000000e+00\n1.750000000000000000e+02\n",
        "```csv\n3\n175\n```\n",
        "```\nid\n3\n175\n```\n",
    ],
)
def test_a_list_of_glaciers(tmp_path, text, encoding):
    assert read_glacier_ids(table(tmp_path, text, encoding)) == ["3", "175"]


def test_a_map_of_thinning_has_a_wider_range_than_one_of_mass_balance(tmp_path):
    axes = {name: (name, [0.0, 1e3], {"units": "m"}) for name in "xy"}
    rate = ("y", "x"), np.full((2, 2), -80.0), {"units": "m ice/yr"}
    xr.Dataset({"smb": rate, "dhdt": rate}, axes).to_netcdf(path := tmp_path / "rate.nc")
    thinning = ForcingGrid(path, key="thickness_change")
    assert thinning.sample(500, 500).item() == pytest.approx(-80)
    with pytest.raises(InputError, match="reaches -80 m of ice a year"):
        ForcingGrid(path).sample(500, 500)
