"""Grids that mislead are read rightly, or refused with a key, or read with the guess shown."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sermeq._base.errors import InputError
from sermeq._base.raster import Bounds
from sermeq._io.forcing import open_forcing
from sermeq._io.maps import FileSpec, Topography, Velocity
from sermeq._io.maps.forcing_grid import ForcingGrid
from sermeq._io.notes import capture_notes
from sermeq.ssa._ensemble_inputs import DatedMaps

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
    bed,
    on_grid,
    smb,
    vx,
    vy,
)

GRID, BED, AT_POINTS = on_grid(smb), on_grid(bed), smb(*POINTS) * WATER
MONTH_EDGES = np.arange("2007-01", "2010-02", dtype="datetime64[M]") - np.datetime64("2007-01-01")
MONTH_EDGES = MONTH_EDGES.astype(float)
YEAR_EDGES = MONTH_EDGES[::12]
SINCE = {"units": "days since 2007-01-01"}
PER_YEAR, PER_MONTH, METRES = {"units": "kg m-2 yr-1"}, {"units": "mmWE/month"}, {"units": "m"}


def records(path, shares, times, attributes, clock=SINCE, bounds=None, name="smb", axis="time"):
    variables = {name: (f"{axis} y x", np.multiply.outer(shares, GRID), attributes)}
    if bounds is not None:
        variables["edges"] = (f"{axis} two", bounds, {})
        clock = clock if "climatology" in clock else clock | {"bounds": "edges"}
    if times is not None:
        variables[axis] = (axis, times, clock)
    return made.netcdf(path, made.axes() | variables)


def read(file, points=POINTS, **stated):
    """The years, the values, and all that was guessed."""
    with capture_notes() as notes:
        source = FileSpec.of({"file": file} | stated, "mass_balance")
        forcing = open_forcing(source, "mass_balance", crs=POLAR)
        years, values = forcing.data.years, forcing.sample(*points).values
    guesses = " ".join(note.text for note in notes if note.assumed)
    return None if years is None else years.tolist(), values, guesses


def assert_yearly(found, first=2007):
    assert found[0] == [first, first + 1, first + 2]
    assert_allclose(found[1], np.outer(SCALES, AT_POINTS), rtol=1e-5)


def assert_steady(found, scale=1.0):
    assert found[0] is None
    assert_allclose(found[1], [scale * AT_POINTS], rtol=1e-5)


def test_months_stamped_at_their_ends_count_in_their_own_year(tmp_path):
    path = records(tmp_path / "a.nc", MONTHLY, MONTH_EDGES[1:], PER_MONTH)
    assert_yearly(found := read(path))
    assert "stamps: start" in found[2]
    assert read(path, stamps="start")[::2] == ([2008, 2009], "")


def test_months_stamped_at_their_starts_leave_no_doubt(tmp_path):
    found = read(records(tmp_path / "a.nc", MONTHLY, MONTH_EDGES[:-1], PER_MONTH))
    assert_yearly(found)
    assert not found[2]


def test_a_year_stamped_at_new_year_opens_it_unless_the_config_says_not(tmp_path):
    path = records(tmp_path / "a.nc", SCALES, YEAR_EDGES[1:], PER_YEAR)
    assert_yearly(found := read(path), first=2008)
    assert "stamps: end" in found[2]
    assert_yearly(read(path, stamps="End"))


def test_a_name_or_the_axis_s_words_show_that_a_stamp_closes_its_year(tmp_path):
    assert_yearly(read(records(tmp_path / "smb_2007-2009.nc", SCALES, YEAR_EDGES[1:], PER_YEAR)))
    clock = SINCE | {"long_name": "time at end of the averaging period"}
    assert_yearly(read(records(tmp_path / "a.nc", SCALES, YEAR_EDGES[1:], PER_YEAR, clock)))
    for year, scale, end in zip((2007, 2008, 2009), SCALES, YEAR_EDGES[1:], strict=True):
        records(tmp_path / f"one_{year}.nc", [scale], [end], PER_YEAR)
    assert_yearly(read(tmp_path / "one_*.nc"))


def test_cism_counts_common_years(tmp_path):
    clock = {"units": "common_year since 0000-01-01 0:0:0", "calendar": "noleap"}
    path = records(tmp_path / "a.nc", SCALES, [2008, 2009, 2010], PER_YEAR, clock)
    assert_yearly(read(path, stamps="end"))


@pytest.mark.parametrize("methods", ["time: sum", "area: mean time: sum (interval: 1 month)"])
def test_yearly_sums_that_keep_a_month_s_units_are_refused(tmp_path, methods):
    path = records(
        tmp_path / "a.nc", SCALES, YEAR_EDGES[:-1] + 182, PER_MONTH | {"cell_methods": methods}
    )
    with pytest.raises(InputError, match=r"sum over a year.*units: mm w.e./year"):
        read(path)
    assert_yearly(read(path, units="mm w.e./year"))
    assert_allclose(read(path, units="mmWE/month")[1][0], 12 * AT_POINTS, rtol=1e-5)


def test_yearly_means_of_monthly_sums_are_still_monthly(tmp_path):
    attributes = PER_MONTH | {"cell_methods": "time: sum time: mean"}
    assert_yearly(read(records(tmp_path / "a.nc", SCALES / 12, YEAR_EDGES[:-1] + 182, attributes)))


@pytest.mark.parametrize(
    ("clock", "end"), [(SINCE, 212), (SINCE | {"climatology": "edges"}, 212 + 3653)]
)
def test_one_month_is_not_held_all_year(tmp_path, clock, end):
    path = records(tmp_path / "a.nc", [1.0], [196], PER_MONTH, clock, [[181, end]])
    with pytest.raises(InputError, match=r"covers 31 days.*time: steady"):
        read(path)
    assert_steady(read(path, time="steady"), 12)


@pytest.mark.parametrize("end", [365, 10957])
def test_one_record_of_whole_years_holds_at_all_times(tmp_path, end):
    assert_steady(read(records(tmp_path / "a.nc", [1.0], [182], PER_YEAR, bounds=[[0, end]])))


MIDDLES = MONTH_EDGES[:12] + 14
DECADES = np.column_stack([MONTH_EDGES[:12], MONTH_EDGES[1:13] + 10957])


@pytest.mark.parametrize(
    "layout",
    [
        {"times": np.arange(1, 13), "clock": {}, "axis": "month"},
        {"times": None, "axis": "month"},
        {"times": MIDDLES, "clock": SINCE | {"climatology": "edges"}, "bounds": DECADES},
        {"times": MIDDLES + 10957, "bounds": DECADES},
        {"times": MIDDLES, "clock": {"units": "days since 0001-01-01", "calendar": "noleap"}},
        {"times": MIDDLES, "attributes": PER_MONTH | {"long_name": "SMB climatology"}},
    ],
)
def test_twelve_months_of_a_climatology_make_a_steady_year(tmp_path, layout):
    assert_steady(read(records(tmp_path / "a.nc", SEASONS, **{"attributes": PER_MONTH} | layout)))


def test_a_year_that_only_refers_to_a_climatology_keeps_its_date(tmp_path):
    attributes = PER_MONTH | {"long_name": "SMB anomaly relative to the 1960-1989 climatology"}
    assert read(records(tmp_path / "a.nc", SEASONS, MIDDLES, attributes), base=0)[0] == [2007]


def test_a_climatology_s_rates_are_weighted_by_their_own_months(tmp_path):
    rates = np.roll(SEASONS * 365 / np.diff(MONTH_EDGES[:13]), -9)  # from October
    path = records(tmp_path / "a.nc", rates, MONTH_EDGES[9:21] + 14, PER_YEAR)
    assert_steady(read(path, time="steady"))


def test_the_config_may_call_any_records_steady(tmp_path):
    undated = records(tmp_path / "a.nc", SEASONS, None, PER_MONTH)
    with pytest.raises(InputError, match=r"nothing dates.*time: steady"):
        read(undated)
    assert_steady(read(undated, time="steady"))
    years = records(tmp_path / "b.nc", 2 * SCALES, YEAR_EDGES[:-1] + 182, PER_YEAR)
    assert_steady(read(years, time="steady"), 2)


@pytest.mark.parametrize(
    ("words", "ratio"),
    [
        ({"standard_name": "land_ice_lwe_surface_specific_mass_balance_rate"}, 1000 / 920),
        ({"comment": "in m w.e."}, 1000 / 920),
        ({"description": "Water equivalent"}, 1000 / 920),
        ({"comment": "we regridded it"}, 1),
        ({"comment": "converted from water equivalent to ice equivalent"}, 1),
        ({"long_name": "ice equivalent"}, 1),
        ({}, 1),
    ],
)
def test_metres_are_of_water_wherever_the_variable_says_so(tmp_path, words, ratio):
    path = made.write_gridded(tmp_path / "a.nc", {"smb": GRID * WATER}, units="m/yr", **words)
    assert_steady(found := read(path), ratio)
    assert ("m w.e./yr" in found[2]) == (ratio == 1 and "ice eq" not in str(words))
    assert_steady(read(path, units="m/yr"))


def test_words_of_both_water_and_ice_leave_a_guess(tmp_path):
    words = {"long_name": "ice equivalent", "comment": "m w.e."}
    path = made.write_gridded(tmp_path / "a.nc", {"smb": GRID * WATER}, units="m/yr", **words)
    assert_steady(found := read(path))
    assert "speaks of water equivalent" in found[2]


@pytest.mark.parametrize(("name", "words"), [("aSMB", {}), ("smb", {"long_name": "SMB anomaly"})])
def test_an_anomaly_needs_its_base(tmp_path, name, words):
    times = YEAR_EDGES[:-1] + 182
    path = records(tmp_path / "a.nc", SCALES - 1.25, times, PER_YEAR | words, name=name)
    if name == "aSMB":
        with pytest.raises(InputError, match=r"calls itself an anomaly.*base: "):
            read(path)
    assert "an anomaly, but is taken as the total" in read(path, variable=name)[2]
    base = made.geotiff(tmp_path / "mean.tif", 1.25 * GRID)
    assert_yearly(read(path, base={"file": base, "units": "mm w.e./yr"}))
    assert_yearly(read(path, base=records(tmp_path / "b.nc", 1.25 * SCALES, times, PER_YEAR)))
    anomaly = np.outer(SCALES - 1.25, AT_POINTS)
    assert_allclose(read(path, base=0)[1], anomaly, rtol=1e-5)
    assert_allclose(read(path, base="-920 mm w.e./yr")[1], anomaly - 1, rtol=1e-5)


def test_a_base_is_among_the_inputs_and_survives_being_written_out(tmp_path):
    for name in ("a.nc", "b.nc"):
        (tmp_path / name).touch()
    entry = {"file": "a.nc", "stamps": "end", "base": {"file": "b.nc", "units": "m/yr"}}
    source = FileSpec.of(entry, "mass_balance", tmp_path)
    assert source.inputs() == [tmp_path / "a.nc", tmp_path / "b.nc"]
    assert FileSpec.of(source.as_plain_data(), "mass_balance") == source
    with pytest.raises(InputError, match="stamps: is only for a grid of mass_balance"):
        FileSpec.of(entry, "velocity", tmp_path)


def test_zeros_off_the_model_s_ice_are_not_blended_in(tmp_path):
    field = np.where(X > EAST, 0, np.full(GRID.shape, -4.0))
    path, front = (
        made.write_gridded(tmp_path / "a.nc", {"SMB": field}, units="m ice/yr"),
        (EAST + 750, NORTH),
    )
    _, values, guesses = read(path, front)
    assert values.item() == -4
    assert "zeros: values" in guesses
    assert read(path, front, zeros="values")[1].item() == -1


@pytest.mark.parametrize("slope", [0, 1e-4])
def test_a_zero_that_is_a_value_stays_one(tmp_path, slope):
    path = made.write_gridded(
        tmp_path / "a.nc", {"smb": slope * (X - EAST) + 0 * GRID}, units="m ice/yr"
    )
    assert_allclose(read(path)[1][0], slope * (POINTS[0] - EAST), atol=1e-6)


def output(path, times=(0, 365, 731), clock=SINCE):
    """A model whose ice thins by 10 m, and doubles its speed, from each record to the next."""
    steps = np.arange(len(times))[:, None, None]
    variables = {
        "time": ("time", times, clock),
        "topg": ("y x", BED, METRES),
        "thk": ("time y x", 900 - 10 * steps + 0 * BED, METRES),
        "xvelmean": ("time y x", 2**steps * on_grid(vx), {"units": "m year^-1"}),
        "yvelmean": ("time y x", 2**steps * on_grid(vy), {"units": "m year^-1"}),
    }
    return made.netcdf(path, made.axes() | variables)


@pytest.mark.parametrize(
    ("time", "record"), [("first", 0), ("last", 2), (2008, 1), (2008.9, 2), ("2007-11-20", 1)]
)
def test_a_key_picks_the_time_of_a_model_s_output(tmp_path, time, record):
    source = {"file": output(tmp_path / "a.nc"), "time": time}
    assert (Topography(source, 2007).read().thickness.values == 900 - 10 * record).all()
    assert_allclose(Velocity(source, POLAR).read()[0].sample(*POINTS), 2**record * vx(*POINTS))


def test_with_no_key_the_time_is_the_nearest_to_the_run_s_start_and_is_named(tmp_path):
    with capture_notes() as notes:
        assert (Topography(output(tmp_path / "a.nc"), 2008.2).read().thickness.values == 890).all()
    (guess,) = (note.text for note in notes if note.assumed)
    assert "took 2008;" in guess
    assert "time: " in guess
    with pytest.raises(InputError, match="no record at 2030, and the nearest is at 2009"):
        Topography({"file": tmp_path / "a.nc", "time": 2030})
    spin_up = output(tmp_path / "b.nc", (0, 100, 200), {"units": "yr"})
    assert (Topography({"file": spin_up, "time": 200}).read().thickness.values == 880).all()


def test_a_bed_is_the_surface_less_the_thickness_and_runs_on_under_the_sea(tmp_path):
    ice = X <= EAST
    fields = {"usurf": (BED + 900) * ice, "thk": 900 * ice + 0 * BED}
    with pytest.warns(UserWarning, match="has no bed"):
        topography = Topography(made.write_gridded(tmp_path / "a.nc", fields, **METRES))
    topography.require_geometry()
    assert_allclose(topography.read().bed.values, on_grid(bed, np.minimum(X, EAST)))


def heights(path, **more):
    ellipsoidal = METRES | {"standard_name": "height_above_reference_ellipsoid"}
    fields = {"bed": ("y x", BED, METRES), "surface": ("y x", BED + 945, ellipsoidal)}
    return made.netcdf(path, made.axes() | fields | more)


@pytest.mark.filterwarnings("ignore:.*the bed is taken as above sea level")
def test_heights_above_the_ellipsoid_need_a_geoid(tmp_path):
    path = heights(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"surface: is above the ellipsoid.*geoid: "):
        Topography(path)
    geoid = made.geotiff(tmp_path / "egm.tif", 45 + 0 * BED, units="m")
    own = heights(tmp_path / "b.nc", geoid=("y x", 45 + 0 * BED, METRES))
    for source, lowered in [
        ({"file": path, "geoid": "45 m"}, (0, 45)),
        ({"file": path, "geoid": geoid}, (0, 45)),
        (own, (0, 45)),
        ({"file": own, "geoid": 0}, (0, 0)),
        ({"file": path, "geoid": 45, "ellipsoidal": ["bed", "surface"]}, (45, 45)),
    ]:
        window = Topography(source).read()
        assert_allclose(window.bed.values, BED - lowered[0])
        assert_allclose(window.surface.values, BED + 945 - lowered[1])


def test_observed_surfaces_need_a_geoid_too(tmp_path):
    path = heights(tmp_path / "dem_2008.nc")
    with pytest.raises(InputError, match="is above the ellipsoid"):
        DatedMaps(FileSpec.of(path, "observed_surface"), "surface", POLAR)
    stack = DatedMaps(
        FileSpec.of({"file": path, "geoid": 45}, "observed_surface"), "surface", POLAR
    )
    with pytest.warns(UserWarning, match="dated by their names"):
        ((_, values),) = stack.sample(*POINTS, np.array([2008.0]))
    assert_allclose(values, bed(*POINTS) + 900)


def test_a_projection_whose_metres_are_not_true_ones_is_refused(tmp_path):
    north = made.reproject(4326, 3857, -147, 60)[1]
    path = made.geotiff(tmp_path / "bed.tif", BED, y=Y - NORTH + north, crs="EPSG:3857", units="m")
    with pytest.raises(InputError, match=r"is 0.50 m on the ground.*as_drawn: true"):
        Topography(path)
    assert Topography({"file": path, "as_drawn": True}).spacing == 1000
    y = np.linspace(0, north, Y.size)  # from the equator, where the scale is true
    wide = Topography(made.geotiff(tmp_path / "bed_2.tif", BED, y=y, crs="EPSG:3857", units="m"))
    with pytest.raises(InputError, match=r"is 0.50 m on the ground"):
        wide.require_true_scale(Bounds(X[0], north - 1e4, X[-1], north))


def test_each_reader_names_what_it_took_and_what_it_left(tmp_path):
    path = output(tmp_path / "a.nc", times=[0])
    with capture_notes() as notes:
        Topography(path), Velocity(path, POLAR)
        ForcingGrid(
            made.write_gridded(tmp_path / "b.nc", {"SMB": GRID, "RU": GRID}, **PER_YEAR), POLAR
        )
    assert set(map(str, notes)) >= {
        "a.nc: bed from 'topg', in m",
        "a.nc: topography does not use 'xvelmean', 'yvelmean'",
        "a.nc: vy from 'yvelmean', in m year^-1",
        "b.nc: mass_balance from 'SMB', in kg m-2 yr-1",
        "b.nc: mass_balance does not use 'RU'",
    }
    assert not any(note.assumed for note in notes)
