"""A flowline table that is scored with no map, and the origin of tabled positions."""

import numpy as np
import pandas as pd
import pytest

import sermeq

from helpers import straight_fjord as fjord
from helpers.independent import Solver
from helpers.straight_fjord import LINE, YEARS, hindcast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:sermeq")
DISTANCE = np.arange(0, 40_001, 400.0)
CHANGE = -fjord.RETREAT * (np.array(YEARS) - YEARS[0])


def save(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def write_table(path, front=30e3, from_sea=False):
    surface = np.where(front >= DISTANCE, fjord.plastic_surface(front - DISTANCE, 300), 0)
    distance = 40e3 - DISTANCE if from_sea else DISTANCE
    return save(path, distance=distance, bed=-300, surface=surface, width=4000)


def write_positions(path, positions):
    return save(path, date=[f"{year}-01-01" for year in YEARS], position=positions)


@pytest.fixture
def config(tmp_path):
    return {
        "flowlines": write_table(tmp_path / "line.csv"),
        "termini": write_positions(tmp_path / "fronts.csv", 30e3 + CHANGE),
    }


def assert_right(row, start=30e3):
    solver = Solver(np.array([0, 50e3]), np.array([-300.0, -300.0]), 0.0, yield_strength=150e3)
    assert row.simulated_change == pytest.approx(solver.front(start, 8) - start, abs=5)
    assert row.observed_rate == pytest.approx(-fjord.RETREAT, abs=0.01)


@pytest.mark.slow
def test_a_table_and_its_fronts_are_enough_for_a_hindcast_and_its_report(config, tmp_path):
    glaciers = sermeq.hindcast(config, tmp_path / "out", workers=1)
    assert_right(row := glaciers.iloc[0])
    assert row.yield_strength == pytest.approx(fjord.STRENGTH, rel=1e-3)
    assert "Assumed" not in glaciers.attrs["inputs"]
    assert "<svg" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    fronts = sermeq.run(tmp_path / "out" / "sermeq.yaml").terminus_position.values[:, 0]
    assert fronts[-1] - fronts[0] == pytest.approx(row.simulated_change)
    assert sermeq.inspect(config, workers=1).kind == "hindcast"


@pytest.mark.parametrize(
    ("origin", "positions"),
    [("head", 30e3 + CHANGE), ("sea", 10e3 - CHANGE), ("first date", CHANGE + 800)],
)
@pytest.mark.parametrize("on_map", [False, True])
def test_positions_may_count_from_any_origin(config, tmp_path, origin, positions, on_map):
    if on_map:
        line = np.column_stack([fjord.WEST + DISTANCE, fjord.AXIS + 0 * DISTANCE])
        config["topography"] = fjord.maps(tmp_path / "maps.nc")
        config |= {"flowlines": fjord.table(tmp_path / "a.csv", line), "yield_strength": 150e3}
    termini = {"file": write_positions(tmp_path / "b.csv", positions), "origin": origin}
    row, inputs = hindcast(config, termini=termini)
    assert row.observed_rate == pytest.approx(-fjord.RETREAT, abs=0.01)
    assert "Assumed" not in inputs
    if not (on_map and origin == "first date"):  # A map shows its ice's end only to a cell.
        assert_right(row)


def test_changes_count_from_the_stated_terminus(config, tmp_path):
    termini = write_positions(tmp_path / "b.csv", CHANGE)
    row, inputs = hindcast(config, termini=termini, terminus=28e3, yield_strength=150e3)
    assert_right(row, 28e3)
    assert "taken as advance since the first date" in inputs
    with pytest.raises(sermeq.InputError, match="origin: first_date"):
        hindcast(config, termini=write_positions(tmp_path / "b.csv", CHANGE + 400))
    assert "origin: sea" in hindcast(config, termini=write_positions(termini, -CHANGE))[0].detail


def test_positions_far_from_the_ice_get_a_warning_that_names_the_key(config, tmp_path):
    inputs = hindcast(config, termini=write_positions(tmp_path / "b.csv", 10e3 - CHANGE))[1]
    assert "no position is within 19 km" in inputs
    assert "origin: sea" in inputs


@pytest.mark.parametrize("from_sea", [False, True])
def test_a_table_measured_from_the_sea_gets_that_warning_too(tmp_path, from_sea):
    termini = write_positions(tmp_path / "b.csv", 20e3 - CHANGE)
    config = {"flowlines": write_table(tmp_path / "a.csv", 20e3, from_sea), "termini": termini}
    assert ("origin: sea" in hindcast(config)[1]) == from_sea
    assert "Assumed" not in hindcast(config, termini={"file": termini, "origin": "head"})[1]


@pytest.mark.parametrize("step", [1, -1])
def test_a_line_drawn_from_the_sea_gets_that_warning_too(tmp_path, step):
    line = np.array([LINE[0] + [9e3, 0], LINE[0] - [9e3, 0]])[::step]
    config = {
        "topography": fjord.maps(tmp_path / "maps.nc"),
        "flowlines": fjord.made.fronts(tmp_path / "line.gpkg", [line]),
        "termini": write_positions(tmp_path / "b.csv", 9e3 - CHANGE),
    }
    assert ("origin: sea" in hindcast(config)[1]) == (step == 1)


def test_several_tables_take_the_fronts_that_are_named_after_them(tmp_path):
    for name, front in (("rink", 30e3), ("rink_east", 20e3)):
        write_table(tmp_path / f"{name}.csv", front)
        write_positions(tmp_path / f"{name}_fronts.txt", front + CHANGE)
    config = {"flowlines": str(tmp_path / "*.csv"), "termini": str(tmp_path / "*.txt")}
    glaciers = sermeq.hindcast(config, workers=1).set_index("id")
    assert_right(glaciers.loc["rink"])
    assert_right(glaciers.loc["rink_east"], 20e3)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [({"termini": None}, "topography: is missing"), ({"smoothing": 0}, "smoothing: has no effect")],
)
def test_keys_that_need_a_map_are_refused(config, keys, complaint):
    with pytest.raises(sermeq.InputError, match=complaint):
        hindcast(config, **keys)
    with pytest.raises(sermeq.InputError, match="give it to 'sermeq hindcast'"):
        sermeq.run(config)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "bound", "observed"),
    [("rink", -1041, -31), ("umiammakku", -505, -180), ("inngia", -302, -205)],
)
def test_the_glaciers_of_uummannaq(shared, name, bound, observed):
    folder = shared / "data/uummannaq"
    keys = {"termini": folder / f"{name}_fronts.csv", "start_year": None, "end_year": None}
    row = sermeq.hindcast(folder / f"{name}.yaml", overrides=keys, workers=1).iloc[0]
    assert (row.simulated_rate, row.observed_rate) == pytest.approx((bound, observed), rel=0.02)
