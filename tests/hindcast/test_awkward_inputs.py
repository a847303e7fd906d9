"""Maps, lines and fronts whose shape could mislead a hindcast."""

import numpy as np
import pandas as pd
import pytest

import sermeq
from sermeq._base.raster import KernelRaster, Raster
from sermeq._hindcast.tracing.grid import smoothed_at
from sermeq._hindcast.tracing.terrain import Terrain
from sermeq._io.maps import read_termini

from helpers import made_maps as made
from helpers import straight_fjord as fjord
from helpers.independent import Solver
from helpers.straight_fjord import LINE, YEARS, hindcast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:sermeq")
X, Y = fjord.WEST + np.arange(0, 40_001, 400.0), fjord.AXIS + np.arange(-6e3, 6001, 400.0)
INLAND, ASIDE = np.meshgrid(made.EAST - X, Y - fjord.AXIS)
SURFACE = np.where(INLAND >= 0, fjord.plastic_surface(INLAND, 300), 0)
DATES = [f"{year}-01-01" for year in YEARS]


@pytest.fixture
def config(tmp_path):
    return {
        "topography": fjord.maps(tmp_path / "maps.nc"),
        "termini": fjord.fronts(tmp_path / "fronts.gpkg"),
        "flowlines": fjord.table(tmp_path / "line.csv"),
        "yield_strength": fjord.STRENGTH,
    }


def write_map(path, bed=-300.0, surface=SURFACE, **more):
    fields = {"bed": bed, "surface": surface, **more}
    variables = {
        name: ("y x", values + 0 * INLAND, {"units": "m/yr" if name[0] == "v" else "m"})
        for name, values in fields.items()
    }
    return made.netcdf(path, made.axes(X, Y) | variables)


def retreat_from(start):
    solver = Solver(np.array([0, 50e3]), np.array([-300.0, -300.0]), 0.0, yield_strength=150e3)
    return solver.front(start, 8) - start


@pytest.mark.parametrize("degrees", [0, 3, 20, 45])
@pytest.mark.parametrize("aside", [0, 500, 700])
def test_a_level_bed_beside_a_wall_is_smoothed_to_a_level_one(degrees, aside):
    axis, way = np.arange(0, 20e3, 250.0), np.exp(1j * np.radians(degrees))
    across = ((axis + 1j * (axis[:, None] - 4e3)) / way).imag
    bed = Raster(axis, axis, np.minimum(-420 + 4.2e-4 * across**2, 500))
    points = 4e3j + way * (np.arange(3e3, 17e3, 150) + 1j * aside)
    walls = Terrain.of({"bed": bed}, 0.0, 1.1).fjord_walls()
    found = smoothed_at(KernelRaster.of(bed), points, 600.0, walls)
    assert np.ptp(found) < 15
    assert found.min() > -420 + 4.2e-4 * aside**2 - 1


@pytest.mark.parametrize("inland", [(-12, -6, 0, 6, 12), (-12, -6, 0, 16, 17)])
def test_the_trunk_of_a_fan_is_its_middle_line(config, tmp_path, inland):
    spread = np.column_stack([0 * fjord.INLAND, fjord.INLAND / 29.6])
    lines = [LINE + [0, 500 * n] + spread * far for n, far in enumerate(inland, -2)]
    inputs = hindcast(config, tmp_path / "out", flowlines=made.fronts(tmp_path / "a.gpkg", lines))[
        1
    ]
    table = pd.read_csv(tmp_path / "out" / "sermeq.csv", comment="#")
    assert table.y[table.branch == "trunk"].tolist() == pytest.approx(
        [fjord.AXIS] * sum(table.branch == "trunk"), abs=1
    )
    assert "'record 3' is the trunk" in inputs


def test_a_first_front_just_beyond_a_clipped_map_runs_on_its_last_bed(config, tmp_path):
    clip = np.where(INLAND >= 800, 0, np.nan)
    clipped = write_map(tmp_path / "a.nc", clip - 300, clip + SURFACE)
    row, inputs = hindcast(config, topography=clipped)
    assert row.simulated_change == pytest.approx(retreat_from(29.6e3), abs=2)
    assert "beyond the map's bed, which is taken as level from there, at -300 m" in inputs


def test_a_rift_or_a_trace_up_the_walls_is_named_with_its_position_by_area(config, tmp_path):
    straight = [[0, -2500], [0, 2500]]
    rift = [[0, -2500], [0, -50], [-3e3, 0], [0, 50], [0, 2500]]
    walls = [[-2e3, -2500], [0, -2500], [0, 2500], [-2e3, 2500]][::-1]
    oblique = [[-900, -2500], [900, 2500]]
    lines = np.array([made.EAST, fjord.AXIS]), (straight, oblique, rift, walls, straight)
    fronts = made.fronts(tmp_path / "a.gpkg", [lines[0] + each for each in lines[1]], date=DATES)
    inputs = hindcast(config, termini=fronts)[1]
    # The rift's area is 3,000 by 100 m over two, and the front is 5,000 m wide.
    assert "2011-01-01 has moved -826 m (-30 by area)" in inputs
    assert "2013-01-01 has moved -444 m (0 by area); if" in inputs
    assert "by area" not in hindcast(config)[1]


@pytest.mark.parametrize(("trough", "is_noted"), [(0, False), (1200, True)])
def test_deeper_water_beside_a_traced_trunk_is_noted(config, tmp_path, trough, is_noted):
    bed = -300 - 200 * np.exp(-(((ASIDE - trough) / 600) ** 2))
    speed = 1000 * np.exp(-((ASIDE / 2000) ** 2)) * (INLAND >= 0)
    maps = write_map(tmp_path / "a.nc", bed, vx=speed, vy=0.0)
    inputs = hindcast(config, topography=maps, velocity=maps, flowlines=None)[1]
    assert ("deeper lies 1.2 km beside it" in inputs) == ("deeper" in inputs) == is_noted


def test_without_fronts_a_tongue_is_treated_as_with_them(config, tmp_path):
    config |= {"topography": fjord.maps(tmp_path / "a.nc", ice_ends=8e3, thin=8e3, mask=True)}
    for termini in (config["termini"], None):
        assert "km of floating ice are left out" in hindcast(config, termini=termini)[0].detail
        row = hindcast(config, termini=termini, max_tongue=5e3)[0]
        assert row.status == "long floating tongue"


def test_without_fronts_a_hindcast_does_not_start_at_a_berg(config, tmp_path):
    berg = write_map(tmp_path / "a.nc", surface=np.where(abs(INLAND + 4e3) < 500, 70, SURFACE))
    clean, row = (hindcast(config, termini=None, **keys)[0] for keys in ({}, {"topography": berg}))
    assert row.simulated_change == pytest.approx(clean.simulated_change)


@pytest.mark.parametrize(
    ("beyond", "start", "taken"),
    [([0, 0, 0, 70], 30e3, "a berg"), ([0, 70, 70, 70], 34e3, "part of the glacier")],
)
def test_a_run_does_not_start_at_a_berg(beyond, start, taken, tmp_path):
    surface = [*fjord.plastic_surface(np.arange(30e3, -1, -1e3), 300), *beyond, 0]
    table = pd.DataFrame({"distance": 1e3 * np.arange(36), "bed": -300, "surface": surface})
    table.to_csv(tmp_path / "a.csv", index=False)
    results = sermeq.run({"flowlines": tmp_path / "a.csv", "end_year": 2007})
    assert results.terminus_position.values[0, 0] == start
    assert f"is taken as {taken}" in results.attrs["inputs"]


def write_fronts(folder, files):
    """Each file is given by its name, its years, and its shift from the made fronts."""
    for name, years, shift in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        lines = [fjord.front(year) + shift for year in years]
        made.fronts(folder / name, lines, date=[f"{year}-01-01" for year in years])
    return str(folder / "**" / "*.gpkg")


@pytest.mark.parametrize(
    "files",
    [
        [("north/a.gpkg", YEARS, [0, 0]), ("south/a.gpkg", YEARS[2:], [-4e3, -5e3])],
        [("north.gpkg", YEARS[:2], [0, 0]), ("south.gpkg", YEARS[2:], [0, -6e3])],
        [("north.gpkg", YEARS, [0, 0]), ("south.gpkg", YEARS, [40e3, 0])],
        [(f"{n}/{y}.gpkg", [y], [0, s]) for n, s in (("north", 0), ("south", -6e3)) for y in YEARS],
    ],
)
def test_files_of_neighbours_with_no_ids_are_a_glacier_each(tmp_path, files):
    pattern = write_fronts(tmp_path, files)
    with pytest.warns(UserWarning, match="taken as 2 glaciers"):
        fronts = read_termini(pattern, made.POLAR)
    assert list(fronts) == ["north", "south"]
    assert all(front.points[:, 1].mean() == fjord.AXIS for front in fronts["north"])
    assert list(read_termini({"file": pattern, "variable": {"id": "none"}}, made.POLAR)) == ["1"]


@pytest.mark.parametrize(
    "files",
    [
        [("landsat.gpkg", YEARS[::2], [0, 0]), ("radar.gpkg", YEARS[1::2], [-300, 900])],
        [("early.gpkg", YEARS[:2], [0, 0]), ("late.gpkg", YEARS[2:], [-20e3, 8e3])],
        [(f"{year}/a.gpkg", [year], [0, 0]) for year in YEARS],
    ],
)
def test_several_files_of_one_glacier_are_one(tmp_path, files):
    fronts = read_termini(write_fronts(tmp_path, files), made.POLAR)
    assert [front.year for front in fronts["1"]] == list(YEARS)
