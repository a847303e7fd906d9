"""A user's centrelines and fronts, checked against the maps and against each other."""

import numpy as np
import pandas as pd
import pytest

import sermeq
from sermeq._flowline.network import Flowline
from sermeq._hindcast.screening import screen_fronts
from sermeq._io.maps import Front, read_termini
from sermeq._io.tables.flowlines import read_flowlines

from helpers import ROOT
from helpers import made_maps as made
from helpers import straight_fjord as fjord
from helpers.independent import Solver
from helpers.straight_fjord import LINE, hindcast

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:sermeq")
MARGIN = np.array([[made.EAST - 200, made.NORTH + 2300], [made.EAST - 6e3, made.NORTH + 2400]])


@pytest.fixture
def config(tmp_path):
    return {
        "topography": fjord.maps(tmp_path / "maps.nc"),
        "termini": fjord.fronts(tmp_path / "fronts.gpkg"),
        "flowlines": fjord.table(tmp_path / "line.csv"),
        "yield_strength": fjord.STRENGTH,
    }


def assert_right(row, depth=300.0, smb=0.0):
    """The run is that of an independent solver on the whole line, and the fronts are the made."""
    solver = Solver(np.array([0, 50e3]), np.array([-depth, -depth]), smb, yield_strength=150e3)
    assert row.simulated_change == pytest.approx(solver.front(29.6e3, 8) - 29.6e3, abs=2)
    assert (row.observed_rate, row.fronts) == pytest.approx((-fjord.RETREAT, 5), abs=0.01)
    assert row.water_depth == pytest.approx(depth)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("suffix", "crs"),
    [("shp", made.UTM), ("gpkg", made.POLAR), ("geojson", "EPSG:4326"), ("csv", made.UTM)],
)
def test_a_centreline_in_any_format_projection_and_direction(config, tmp_path, suffix, crs, step):
    points, path = (
        np.transpose(made.reproject(made.POLAR, crs, *LINE[::step].T)),
        tmp_path / f"a.{suffix}",
    )
    if suffix == "csv":
        source = {"file": fjord.table(path, points), "crs": crs}
    else:
        source = made.fronts(path, [points], crs)
    row, inputs = hindcast(config, flowlines=source)
    assert_right(row)
    assert "towards +x, where the surface is lower" in inputs
    assert "in 300 m of water" in inputs


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("sign", ["where the ice flows to", "where the fronts are"])
def test_on_a_bed_alone_flow_or_fronts_show_the_sea(config, tmp_path, sign, step):
    keys = {"velocity": config["topography"]} if "flows" in sign else {}
    keys["topography"] = fjord.maps(tmp_path / "bed.nc", only=["bed"])
    row, inputs = hindcast(config, flowlines=fjord.table(tmp_path / "a.csv", LINE[::step]), **keys)
    assert_right(row)
    assert f"towards +x, {sign}" in inputs


def test_with_no_sign_of_the_sea_the_guess_is_said_and_a_key_settles_it(config, tmp_path):
    config |= {"topography": fjord.maps(tmp_path / "bed.nc", only=["bed"]), "termini": None}
    inputs = hindcast(config, tmp_path / "out")[1]
    assert "towards +x, by default; the front starts 29.6 km" in inputs
    assert "Assumed for line.csv: the sea is taken to be at the first point" in inputs
    line = {"file": config["flowlines"], "sea": "end"}
    inputs = hindcast(config, tmp_path / "out", flowlines=line)[1]
    assert "towards -x, as the config says" in inputs
    assert "Assumed" not in inputs
    with pytest.raises(sermeq.InputError, match="With a bed alone, give yield_strength a number"):
        hindcast(config, yield_strength="fit")


def test_a_file_may_hold_pieces_tributaries_and_other_glaciers(config, tmp_path):
    side = LINE[20] + np.linspace([0, 0], [-4e3, 4e3], 9)
    lines = [side, LINE[20:][::-1], LINE + np.array([0, 90e3]), LINE[:21]]
    row, inputs = hindcast(config, flowlines=made.fronts(tmp_path / "all.gpkg", lines))
    assert_right(row)
    assert row.branches == 2
    assert "record 3 is unused" in inputs


def test_a_table_s_own_columns_win_over_the_map_but_not_over_the_config(config, tmp_path):
    bed = np.full(len(LINE), -400.0)
    bed[30] = np.nan
    path = fjord.table(tmp_path / "own.csv", bed=bed, smb=-3)
    assert_right(hindcast(config, flowlines=path)[0], 400, -3)
    assert_right(hindcast(config, flowlines=path, mass_balance=-1)[0], 400, -1)
    assert_right(hindcast(config, flowlines={"file": path, "column": {"bed": "none"}})[0], 300, -3)


def test_a_strength_is_fitted_to_a_table_s_own_surface(config, tmp_path):
    path = fjord.table(tmp_path / "own.csv", surface=fjord.plastic_surface(fjord.INLAND, 300))
    bed = fjord.maps(tmp_path / "bed.nc", only=["bed"])
    row = hindcast(config, topography=bed, flowlines=path, yield_strength="fit")[0]
    assert row.yield_strength == pytest.approx(fjord.STRENGTH, rel=1e-3)


def test_of_parallel_lines_the_middle_is_taken(config, tmp_path):
    offsets = np.repeat([-1200, -600, 0, 600, 1200], len(LINE))
    points = np.tile(LINE, (5, 1)) + np.outer(offsets, [0, 1])
    path = fjord.table(tmp_path / "five.csv", points, flowline=offsets, bed=abs(offsets) / 10 - 400)
    row, inputs = hindcast(config, flowlines=path)
    assert_right(row, 400)
    assert row.branches == 1
    assert "leaves out '-1200.00', '-600.00', '600.00', '1200.00'" in inputs
    row = hindcast(config, flowlines={"file": path, "as_drawn": True})[0]
    assert (row.branches, row.water_depth) == pytest.approx((5, 280))
    assert [line.name for line in read_flowlines(path, 920)] == ["0.00"]


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.parametrize(
    ("year", "line", "fault"),
    [
        (2014, fjord.front(2100) + np.array([0, 60e3]), "it lies 58 km off the trunk"),
        (2006, fjord.front(2100) + np.array([0, 60e3]), "it lies 58 km off the trunk"),
        (2007, fjord.front(2100) + np.array([0, 60e3]), "it lies 58 km off the trunk"),
        (2016, MARGIN, "it traces only a margin"),
        (2006, MARGIN, "it traces only a margin"),
    ],
    ids=["far", "far-first", "far-part", "margin", "margin-first"],
)
def test_an_odd_front_is_left_out_by_name(config, tmp_path, year, line, fault, traced):
    config["termini"] = fjord.fronts(tmp_path / "odd.gpkg", [(year, line)])
    keys = {"flowlines": None, "velocity": config["topography"]} if traced else {}
    row, inputs = hindcast(config, **keys)
    assert (row.observed_rate, row.start_year, row.end_year) == pytest.approx((-100, 2007, 2015))
    assert f"the front of {year}-01-01 is left out, as {fault}" in inputs


def test_a_key_keeps_every_front_even_in_a_finished_folder(config, tmp_path):
    path = fjord.fronts(tmp_path / "odd.gpkg", [(2014, MARGIN)])
    for as_drawn, count in ((False, 5), (True, 6)):
        row = hindcast(config, tmp_path / "out", termini={"file": path, "as_drawn": as_drawn})[0]
        assert row.fronts == count


def test_a_long_retreat_is_no_fault(config, tmp_path):
    path = fjord.fronts(tmp_path / "long.gpkg", [(2016, fjord.front(2007 + 220)[4:7])])
    assert hindcast(config, termini=path)[0].observed_change == pytest.approx(-22e3)


def test_a_column_that_the_configs_mass_balance_replaces_is_not_read(config, tmp_path):
    line = fjord.table(tmp_path / "mm.csv", smb_racmo=-1500)
    assert_right(hindcast(config, flowlines=line, mass_balance=0)[0])


def test_fronts_may_be_a_table_of_positions(config, tmp_path):
    rows = "".join(f"{year}-01-01,{29.6 - 0.1 * (year - 2007)}\n" for year in fjord.YEARS)
    (path := tmp_path / "seen.csv").write_text(f"date,position (km)\n{rows}")
    assert_right(hindcast(config, termini=path)[0])
    with pytest.raises(sermeq.InputError, match="name that line under flowlines"):
        hindcast(config, termini=path, flowlines=None, velocity=config["topography"])
    path.write_text(f"date,position\n{rows}")
    assert "position (km)" in hindcast(config, termini=path)[0].detail


@pytest.mark.parametrize(("first", "is_doubted"), [(1, True), (15, True), (28, False), (60, True)])
def test_positions_far_from_the_maps_ice_may_count_from_elsewhere(
    config, tmp_path, first, is_doubted
):
    (path := tmp_path / "seen.csv").write_text(f"year,position (km)\n2007,{first}\n2015,{first}\n")
    inputs = hindcast(config, termini=path)[1]
    assert ("count from another point" in inputs) == is_doubted


@pytest.mark.parametrize("headings", ["longitude,latitude", "lon,lat"])
def test_a_centreline_may_be_a_table_in_degrees(config, tmp_path, headings):
    points, path = (
        np.transpose(made.reproject(made.POLAR, "EPSG:4326", *LINE.T)),
        tmp_path / "a.csv",
    )
    np.savetxt(path, points, "%.8f", ",", header=headings, comments="")
    assert_right(hindcast(config, flowlines=path)[0])


@pytest.mark.parametrize(
    ("mask", "stated", "afloat"),
    [
        (False, None, False),
        (False, "floating", True),
        (True, None, True),
        (True, "grounded", False),
    ],
)
def test_a_later_surface_makes_no_tongue_unless_a_mask_or_the_config_has_one(
    config, tmp_path, mask, stated, afloat
):
    later = fjord.maps(tmp_path / "later.nc", ice_ends=10e3, thin=800, mask=mask)
    row, inputs = hindcast(config, topography=later, yield_strength="fit", lost_ice=stated)
    assert ("of floating ice are left out" in row.detail) == afloat
    assert ("the front starts 29.6 km" in inputs) != afloat
    assert ("lost_ice: grounded" in inputs) == (mask and not stated)
    assert row.yield_strength == pytest.approx(fjord.STRENGTH, rel=0.02)


def test_an_ensemble_scores_lines_as_it_does_their_positions(tmp_path):
    path = fjord.table(tmp_path / "line.csv", bed=-300)
    rows = "".join(f"{year},{29600 - 100 * (year - 2007)}\n" for year in fjord.YEARS)
    (tmp_path / "seen.csv").write_text(f"year,position\n{rows}")
    lines = fjord.fronts(tmp_path / "seen.gpkg", [(2014, MARGIN)])
    keys = {"flowlines": path, "members": 1, "start_year": 2007}
    drawn, tabled = (
        sermeq.ensemble(keys | {"observed_fronts": each}, workers=1)
        for each in (lines, tmp_path / "seen.csv")
    )
    assert drawn.drop_attrs().equals(tabled.drop_attrs())
    assert any("observed" in name for name in drawn.variables)


@pytest.mark.slow
def test_notes_come_from_workers_and_from_a_finished_folder(cli, config, tmp_path):
    odd = [(2014, MARGIN), *((year, fjord.front(year)) for year in fjord.YEARS)]
    fjord.fronts(tmp_path / "two.gpkg", odd, GlacierID=[1] * 6 + [2] * 5, **{"<b>": [0] * 11})
    (tmp_path / "c.yaml").write_text("topography: maps.nc\nvelocity: maps.nc\ntermini: two.gpkg\n")
    for _ in range(2):
        said = " ".join(cli("hindcast", tmp_path / "c.yaml", "-j", 2, "-o", "out").stdout.split())
        page = (tmp_path / "out/report.html").read_text("utf-8")
        for text in (said, page):
            assert "Assumed for glacier 1: the front of 2014-01-01 is left out" in text
            assert "Read glacier 2: the sea is at the end towards +x" in text
        assert "unused: &lt;b&gt;" in page


@pytest.mark.slow
def test_columbia_as_published(shared, tmp_path):
    example = ROOT / "examples/columbia.yaml"
    assert len(example.read_text().splitlines()) < 10
    row = sermeq.hindcast(example, tmp_path).iloc[0]
    assert row.observed_rate == pytest.approx(-665, abs=5)
    assert row.bound_holds
    assert "floating" not in row.detail
    first = [pd.read_csv(tmp_path / f"{n}.csv").position[0] for n in ("fronts", "simulated")]
    assert first[0] == pytest.approx(first[1], abs=0.1)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "where keeps 656 of its 660 records" in page
    assert "only a year" not in page  # Those fronts are all from before 1964.


@pytest.mark.slow
def test_whole_fronts_are_kept_on_trunks_that_run_along_them(shared, tmp_path):
    """Model-labelled from their maps: only that of Upernavik in 2017 is one lobe of a front."""
    keys = {"glaciers": [23, 36, 159]}
    sermeq.trace(ROOT / "examples/greenland.yaml", tmp_path, overrides=keys, workers=1)
    fronts = read_termini(shared / "data/termini", made.POLAR)
    for glacier, expected in {"23": ["2017-02-03"], "36": [], "159": []}.items():
        trunk = read_flowlines(tmp_path / f"{glacier}.csv", 920)[0]
        faults = screen_fronts(fronts[glacier], trunk, 3e3).faults
        assert [fault.split()[3] for fault in faults] == expected


@pytest.mark.parametrize("repeats", [1, 2])
def test_a_front_of_one_point_is_kept_between_a_trunk_s_far_apart_nodes(repeats):
    x, zeros = np.array([0, 20e3, 40e3]), np.zeros(3)
    trunk = Flowline("trunk", x, x, zeros, zeros, zeros + 2000, zeros, zeros)
    places = [(30e3, 10), (30e3, 3900), (30.5e3, 4500), (30e3, 9000)]  # The middle two touch.
    fronts = [Front(2000 + n, (np.tile(at, (repeats, 1)),), "") for n, at in enumerate(places)]
    kept, faults, _ = screen_fronts(fronts, trunk, 3e3)
    assert [front.year for front in kept] == [2000, 2001, 2002]
    assert faults == ["the front of 2003-01-01 is left out, as it lies 9 km off the trunk"]


@pytest.mark.parametrize("key", ["bed_strength", "yield_strength"])
def test_runs_and_ensembles_fit_a_later_map_as_the_hindcast_does(config, tmp_path, key):
    later = fjord.maps(tmp_path / "later.nc", ice_ends=10e3)
    config |= {"topography": later, "yield_strength": None, key: "fit"}
    row = sermeq.hindcast(config, tmp_path / "out", workers=1, report=False).iloc[0]
    assert "later date" in row.detail
    assert row[key] == pytest.approx(fjord.STRENGTH, rel=0.05)
    about = {"flowlines": tmp_path / "out", "members": 1, key: {"choice": [1], "times": "fit"}}
    results = sermeq.ensemble(about)
    assert results.fitted_strength.item() == row[key]
    assert np.ptp(results.terminus_position.values) == pytest.approx(abs(row.simulated_change))


def test_a_runoff_with_no_thermal_forcing_is_doubted(config):
    with pytest.warns(UserWarning, match="runoff: it melts nothing"):
        sermeq.trace(config | {"runoff": 1e9}, workers=1)
