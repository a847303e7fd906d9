"""Topography and velocity are read as they were downloaded."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from sermeq._base.errors import InputError
from sermeq._base.raster import Bounds
from sermeq._hindcast.config import MapConfig
from sermeq._io.maps import FileSpec, Topography, Velocity, read_grid

from helpers import made_maps as made
from helpers.made_maps import EAST, NORTH, POINTS, POLAR, UTM, X, Y, bed, on_grid, vx, vy

WINDOW = Bounds.around(np.transpose(POINTS), 500)
BED, FLOW = on_grid(bed), {"vx": on_grid(vx), "vy": on_grid(vy)}
METRES = {"units": "meters"}
ENVEO = "land_ice_surface_easting_velocity", "land_ice_surface_northing_velocity"


def assert_bed(source):
    window = Topography(source).read(WINDOW).bed
    assert_allclose(window.values, on_grid(bed, window.x, window.y), atol=1e-3)
    assert_allclose(window.sample(*POINTS), bed(*POINTS), atol=1e-3)


def assert_flow(source, tolerance=1e-3):
    found = [each.sample(*POINTS) for each in Velocity(source, POLAR).read(WINDOW)]
    assert_allclose(found, [vx(*POINTS), vy(*POINTS)], rtol=0, atol=tolerance)


@pytest.fixture(params=["kept whole", "read in part"])
def either_size(request, monkeypatch):
    if request.param == "read in part":
        monkeypatch.setattr("sermeq._io.maps.layer._MAX_CACHED_NODES", 0)


@pytest.mark.usefixtures("either_size")
@pytest.mark.parametrize("order", ["y x", "x y"])
@pytest.mark.parametrize(("across", "up"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_axes_run_either_way_in_either_order(tmp_path, order, across, up):
    x, y = X[::across], Y[::up]
    values = on_grid(bed, x, y) if order == "y x" else on_grid(bed, x, y).T
    assert_bed(made.netcdf(tmp_path / "a.nc", made.axes(x, y) | {"bed": (order, values, METRES)}))


@pytest.mark.parametrize(
    ("names", "units", "metres"),
    [("X Y", "km", 1000), ("X10_105 Y20_199", "meter", 1), ("x1 y1", "", 1), ("lon lat", "km", 1)],
)
def test_axes_go_by_many_names_and_units(tmp_path, names, units, metres):
    order = " ".join(reversed(names.split()))
    axes = made.axes(X / metres, Y / metres, units, names)
    assert_bed(made.netcdf(tmp_path / "a.nc", axes | {"topg": (order, BED, METRES)}))


def test_metres_labelled_as_kilometres_are_metres_on_both_axes(tmp_path):
    path = made.netcdf(tmp_path / "a.nc", made.axes(X - EAST, Y, "km"))
    assert_array_equal(read_grid(path).x, X - EAST)


def test_longitudes_beside_the_axes_do_not_displace_them(tmp_path):
    lon, lat = made.reproject(POLAR, "EPSG:4326", *np.meshgrid(X, Y))
    maps = {"bed": ("y x", BED, METRES), "lon": ("y x", lon, {}), "lat": ("y x", lat, {})}
    assert_bed(made.netcdf(tmp_path / "a.nc", made.axes() | maps, crs=None))


@pytest.mark.parametrize(
    ("fill", "attribute", "stated"),
    [
        (-9999, "_FillValue", None),
        (-5555, "_FillValue", None),
        (-5555, "missing_value", None),
        (-999.9, None, -999.9),
        *((fill, None, None) for fill in (np.nan, -9999, -32767, -2e9, 1e20, made.NETCDF_FILL)),
    ],
)
def test_fills_are_gaps_whether_declared_or_not(tmp_path, fill, attribute, stated):
    values = BED.astype("f4")
    values[3, 5], values[4, 5] = fill, -999
    declared = {attribute: np.float32(fill)} if attribute else {}
    path = made.write_gridded(tmp_path / "a.nc", {"bed": values}, **METRES, **declared)
    found = Topography({"file": path, "fill": stated}).read().bed.values
    assert np.argwhere(np.isnan(found)).tolist() == [[3, 5]]
    assert found[4, 5] == -999


def test_packed_values_are_unpacked(tmp_path):
    packed = {"bed": np.round((BED + 100) / 0.5).astype("i2")}
    assert_bed(
        made.write_gridded(tmp_path / "a.nc", packed, scale_factor=0.5, add_offset=-100, **METRES)
    )


def test_a_window_stops_at_the_edge_and_is_empty_beyond_it(tmp_path):
    topography = Topography(made.write_gridded(tmp_path / "a.nc", {"bed": BED}, **METRES))
    topography = pickle.loads(pickle.dumps(topography))
    window = topography.read(Bounds(EAST + 500, NORTH - 1e6, EAST + 1e6, NORTH + 1500)).bed
    assert window.bounds == (EAST, Y[0], X[-1], NORTH + 2000)
    assert np.isnan(topography.read(Bounds(0, 0, 10, 10)).bed.values).all()


def test_a_file_that_changes_is_read_again(tmp_path):
    for rise in (0, 7):
        path = made.write_gridded(tmp_path / "a.nc", {"bed": BED + rise}, **METRES)
        assert_allclose(Topography(path).read().bed.values, BED + rise)


@pytest.mark.parametrize(
    ("attributes", "stated", "fourth"),
    [
        ({"flag_meanings": "ocean ice_free_land grounded_ice floating_ice lake_vostok"}, None, 1),
        ({"flag_meanings": "ocean land grounded_ice floating_ice non_greenland_land"}, None, 0),
        ({"flag_meanings": "ocean land grounded floating periphery_glaciers"}, None, 1),
        (
            {"flag_values": [4, 3, 2, 1, 0], "flag_meanings": "rock shelf grounded land ocean"},
            None,
            0,
        ),
        ({"long_name": "mask (1 = ice-free land, 2 = grounded ice, 3 = floating ice)"}, None, 0),
        ({}, "ocean land grounded floating glacier", 1),
    ],
)
def test_a_mask_means_what_its_flags_say(tmp_path, attributes, stated, fourth):
    mask = np.broadcast_to(np.arange(X.size, dtype="i1") % 5, BED.shape)
    maps = {"bed": ("y x", BED, METRES), "mask": ("y x", mask, attributes)}
    path = made.netcdf(tmp_path / "a.nc", made.axes() | maps)
    window = Topography({"file": path, "flag_meanings": stated}).read()
    assert window.ice.values[0, :5].tolist() == [0, 0, 1, 1, fourth]
    assert window.floating.values[0, :5].tolist() == [0, 0, 0, 1, 0]


def test_an_unexplained_mask_is_not_used(tmp_path):
    path = made.write_gridded(tmp_path / "a.nc", {"bed": BED, "mask": 0 * BED + 2}, **METRES)
    assert Topography(path).fields == ("bed",)


def test_topography_comes_from_geotiffs_on_different_grids(tmp_path):
    east, north = made.reproject(POLAR, UTM, EAST, NORTH)
    x, y = X - EAST + east, Y - NORTH + north
    surface = 1000 + bed(*made.reproject(UTM, POLAR, *np.meshgrid(x, y)))
    made.geotiff(tmp_path / "bed.tif", BED)
    made.geotiff(tmp_path / "bed_error.tif", 0 * BED + 30)
    made.geotiff(tmp_path / "dem_surface_v2.tif", surface, x=x, y=y, crs=UTM)
    assert_bed(source := {"file": tmp_path, "units": "m"})
    window = Topography(source).read(WINDOW)
    assert_allclose(window.surface.values - window.bed.values, 1000, atol=1e-2)
    assert_allclose(window.bed_error.values, 30)


def test_its_live(tmp_path):
    fields = {name: values.astype("f4") for name, values in FLOW.items()}
    fields["vx"][0, 0] = -32767
    fields["v"] = np.hypot(*FLOW.values()).astype("f4")
    mapping = {"grid_mapping_name": "polar_stereographic", "spatial_epsg": 3413.0}
    path = made.write_gridded(
        tmp_path / "a.nc", fields, mapping, units="meter/year", _FillValue=-32767
    )
    assert_flow(path)
    for component in Velocity(path, POLAR).read():
        assert np.argwhere(np.isnan(component.values)).tolist() == [[0, 0]]


@pytest.mark.parametrize("units", ["m/day", "m/d", "m day-1", "meters per day"])
def test_enveo_is_per_day(tmp_path, units):
    daily = (("time y x", [values / made.DAYS], {"units": units}) for values in FLOW.values())
    variables = made.axes() | dict(zip(ENVEO, daily, strict=True))
    assert_flow(made.netcdf(tmp_path / "a.nc", variables))


@pytest.mark.usefixtures("either_size")
@pytest.mark.parametrize(
    ("name", "nodata"), [("{}.tif", -2e9), ("greenland_vel_mosaic250_{}_v1.tif", None)]
)
def test_measures_is_known_by_its_fill_or_its_name(tmp_path, name, nodata):
    for field, values in (FLOW | {"ex": BED, "vv": BED}).items():
        gappy = np.where(Y[:, None] == Y[-1], -2e9, values)
        made.geotiff(tmp_path / name.format(field), gappy, nodata=nodata)
    assert_flow(tmp_path / "*.tif")
    gaps = np.isnan(Velocity(tmp_path, POLAR).read()[0].values)
    assert (gaps.sum(), gaps[-1].sum()) == (X.size, X.size)


def test_bands_go_by_description_or_by_number(tmp_path):
    bands = FLOW["vy"], FLOW["vx"]
    assert_flow(made.geotiff(tmp_path / "a.tif", *bands, units="m/yr", names=["vy", "vx"]))
    path = made.geotiff(tmp_path / "b.tif", *bands, units="m/yr")
    assert_flow({"file": path, "variable": {"vx": 2, "vy": 1}})


@pytest.mark.parametrize("crs", [UTM, "EPSG:3995", "EPSG:4326"])
def test_another_projection_s_vectors_are_moved_and_turned(tmp_path, crs):
    """Conformal maps differ by a turn, which is the difference of their meridians' bearings."""
    east, north = made.reproject(POLAR, crs, EAST, NORTH)
    step = (0.02, 0.01) if crs == "EPSG:4326" else (1000, 1000)
    x, y = east + step[0] * np.arange(-20, 21), north + step[1] * np.arange(-20, 21)
    at = made.reproject(crs, POLAR, *np.meshgrid(x, y))
    angles = made.reproject(POLAR, "EPSG:4326", *at)
    turn = -pyproj.Proj(POLAR).get_factors(*angles).meridian_convergence
    if crs != "EPSG:4326":
        turn += pyproj.Proj(crs).get_factors(*angles).meridian_convergence
    own = (vx(*at) + 1j * vy(*at)) * np.exp(1j * np.radians(turn))
    names = ["vx", "vy"]
    path = made.geotiff(tmp_path / "a.tif", own.real, own.imag, x=x, y=y, crs=crs, names=names)
    assert_flow({"file": path, "units": "m/yr"}, tolerance=0.05)


@pytest.mark.parametrize(
    "mapping",
    [
        {"proj4text": "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +datum=WGS84"},
        {"spatial_ref": pyproj.CRS(POLAR).to_wkt("WKT1_ESRI")},
        {"epsg_code": "EPSG:3413"},
        {
            "grid_mapping_name": "polar_stereographic",
            "latitude_of_projection_origin": 90.0,
            "standard_parallel": 70.0,
            "straight_vertical_longitude_from_pole": -45.0,
        },
    ],
    ids=lambda mapping: next(iter(mapping)),
)
def test_one_projection_spelled_another_way_is_not_resampled(tmp_path, mapping):
    path = made.write_gridded(tmp_path / "a.nc", FLOW, mapping, units="m/yr")
    assert_array_equal(Velocity(path, POLAR).read()[0].values, FLOW["vx"])


def flow_file(path, names=("vx", "vy"), units="m/yr", crs=POLAR, axis_units="m"):
    stated = {"units": units} if units else {}
    maps = {n: ("y x", values, stated) for n, values in zip(names, FLOW.values(), strict=True)}
    return made.netcdf(path, made.axes(units=axis_units) | maps, crs)


@pytest.mark.parametrize(
    ("layout", "complaint", "hint"),
    [
        ({"units": ""}, "vx: states no units", {"units": "m/yr"}),
        ({"units": "", "names": ENVEO}, "states no units", {"units": "m/yr"}),
        ({"units": "m"}, "cannot take 'm' as m/year", {"units": "m/yr"}),
        ({"crs": None}, "states no projection", {"crs": 3413}),
        ({"crs": {"grid_mapping_name": "odd"}}, "is not understood", {"crs": POLAR}),
        ({"axis_units": "pixels"}, "axis x is in 'pixels'", {"axis_units": "m"}),
        ({"axis_units": "", "crs": None}, "x has no units", {"axis_units": "m", "crs": POLAR}),
        ({"names": ("vx", "v")}, "found no vy among 'vx', 'v'", {"variable": ["vx", "v"]}),
    ],
)
def test_what_a_file_leaves_unsaid_names_the_key_that_cures_it(tmp_path, layout, complaint, hint):
    path = flow_file(tmp_path / "ITS_LIVE.nc", **layout)
    with pytest.raises(InputError, match=f"ITS_LIVE.nc: .*{complaint}.* {next(iter(hint))}: "):
        Velocity(path, POLAR)
    assert_flow({"file": path} | hint)


def test_the_config_overrides_the_file(tmp_path):
    path = flow_file(tmp_path / "a.nc", units="m/day", crs=UTM)
    assert_flow({"file": path, "units": "m/yr", "crs": POLAR})


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [
        (made.axes() | {"bed": ("y x", BED, {})}, r"no units.* topography: \{file: ..., units: m"),
        (made.axes() | {"bed": ("z y x", [BED, BED], METRES)}, "2 maps along its axis z"),
        (made.axes(x=X**2 / 1e6) | {"bed": ("y x", BED, METRES)}, "no evenly spaced"),
        (made.lon_lat() | {"bed": ("y x", bed(*made.curvilinear()), METRES)}, "no evenly spaced"),
        (made.axes(X / 1e4, Y / 1e5, "degrees") | {"bed": ("y x", BED, METRES)}, "is in degrees"),
        ({"bed": ("y x", BED, METRES)}, "nothing places its nodes"),
        ({"bed": ("a b", BED, METRES)}, "cannot tell x and y"),
        (made.axes() | {"z": ("y x", BED, METRES)}, "found no bed.* among 'z'.*variable: "),
    ],
)
def test_a_topography_that_cannot_serve_is_refused(tmp_path, variables, complaint):
    with pytest.raises(InputError, match=f"BedMachine.nc: .*{complaint}"):
        Topography(made.netcdf(tmp_path / "BedMachine.nc", variables, crs=None))


def test_two_files_of_one_field_are_refused(tmp_path):
    with pytest.raises(InputError, match="both hold vx"):
        Velocity([flow_file(tmp_path / "a.nc"), flow_file(tmp_path / "b.nc")], POLAR)


@pytest.mark.parametrize("kept", [0, 0.1, 0.6])
@pytest.mark.parametrize("name", ["bed.nc", "classic.nc", "bed.tif"])
def test_a_broken_download_is_named(tmp_path, name, kept):
    made.write_gridded(tmp_path / "bed.nc", {"bed": BED})
    xr.load_dataset(tmp_path / "bed.nc").to_netcdf(
        tmp_path / "classic.nc", format="NETCDF3_CLASSIC"
    )
    made.geotiff(tmp_path / "bed.tif", BED)
    whole = (path := tmp_path / name).read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match=f"{name}: .*download"):
        Topography({"file": path, "units": "m"}).read()


def test_a_config_s_entry_survives_being_written_out(tmp_path):
    (folder := tmp_path / "maps [2018]").mkdir()
    for name in ("b.tif", "a.tif", "a.tif.aux.xml"):
        (folder / name).touch()
    config = tmp_path / "a.yaml"
    config.write_text("topography: {file: 'maps [2018]/*', variable: {bed: a}, crs: 3413, fill: 0}")
    source = MapConfig.read(config).topography
    assert source.files == (folder / "a.tif", folder / "b.tif")
    assert (source.variables, source.crs, source.fill) == ((("bed", "a"),), "3413", (0,))
    assert FileSpec.of(source.as_plain_data(), "topography") == source


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("absent.nc", "absent.nc does not exist"),
        ("'*.tif'", "matches no file"),
        ("{units: m}", "names no file"),
        ("{file: a.nc, where: {time: 2015}}", "where: is not for a grid"),
        ("{file: a.nc, sea: start}", "sea: is only for flowlines"),
        ("{file: a.nc, unit: m}", "unknown key 'unit'; did you mean 'units'"),
        ("{file: a.nc, variable: {bedd: bed}}", "unknown field 'bedd'; did you mean 'bed'"),
        ("{file: a.nc, variable: beds}", "no variable 'beds'; did you mean 'bed'"),
    ],
)
def test_a_wrong_entry_is_refused(tmp_path, entry, complaint):
    made.write_gridded(tmp_path / "a.nc", {"bed": BED}, **METRES)
    (config := tmp_path / "a.yaml").write_text(f"topography: {entry}")
    with pytest.raises(InputError, match=complaint):
        Topography(MapConfig.read(config).topography)


# On Linux a process inherits the ru_maxrss of its parent, but not this figure.
PEAK = """
import re, sys
from sermeq._cli import main
main(sys.argv[1:], standalone_mode=False)
print(re.search(r"VmHWM:\\s*(\\d+) kB", open("/proc/self/status").read())[1])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
def test_one_glacier_of_a_full_bedmachine_takes_under_1_gb(tmp_path):
    command = [sys.executable, "-c", PEAK, "trace", made.whole_greenland(tmp_path), "-o", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    peak = int(done.stdout.split()[-1]) * 1024
    print(f"peak: {peak / 1e6:.0f} MB")
    assert peak < 1e9
    table = pd.read_csv(tmp_path / "175.csv", comment="#")
    assert np.hypot(table.x - EAST, table.y - NORTH).max() == pytest.approx(150e3, abs=1000)


def test_a_bed_may_come_alone_or_with_an_elevation_model_on_another_projection(tmp_path):
    alone = made.geotiff(tmp_path / "bed_dem.tif", on_grid(bed), units="m")
    Topography(alone).require_geometry(bed_alone=True)
    with pytest.raises(InputError, match="found no surface"):
        Topography(alone).require_geometry()
    middle = made.reproject(POLAR, UTM, EAST, NORTH)
    x, y = (each + np.arange(-30e3, 30001, 1000) for each in middle)
    heights = 900 + bed(*made.reproject(UTM, POLAR, *np.meshgrid(x, y)))
    model = made.geotiff(tmp_path / "dem_2008.tif", heights, x=x, y=y, crs=UTM, units="m")
    surface = Topography([alone, model]).read().surface
    assert_allclose(surface.sample(*POINTS), 900 + bed(*POINTS), atol=0.01)
