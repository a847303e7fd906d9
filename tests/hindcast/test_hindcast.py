"""`sermeq trace` and `sermeq hindcast` on the made fjords, whose answers are known."""

import json
import runpy
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest

import sermeq
from sermeq._hindcast import glacier, maps
from sermeq._hindcast.config import TraceConfig
from sermeq._hindcast.period import hindcast_period
from sermeq._hindcast.plan import plan_hindcast
from sermeq._hindcast.traced import file_stems, read_traced

from helpers import ROOT
from helpers.closed_forms import level_retreat, rignot
from helpers.independent import Solver

EXAMPLE = ROOT / "examples/made_fjord.py"
MADE = runpy.run_path(str(EXAMPLE))
ORIGIN = MADE["ORIGIN"]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The folder that the example leaves."""
    folder = tmp_path_factory.mktemp("made")
    sermeq.hindcast(MADE["make"](folder), folder / "hindcast", workers=1)
    return folder


@pytest.fixture
def config(example, tmp_path):
    """The example's inputs, to change at will."""
    shutil.copytree(example, tmp_path / "in", ignore=shutil.ignore_patterns("hindcast"))
    return tmp_path / "in/made_fjord.yaml"


def hindcast(config, **keys):
    folder = config.parents[1] / "out"
    return sermeq.hindcast(config, folder, overrides=keys, workers=1, report=False).set_index("id")


def edit_fronts(config, edit):
    path = config.with_name("fronts.geojson")
    fronts = json.loads(path.read_text())
    for feature in fronts["features"]:
        edit(feature["properties"], feature["geometry"]["coordinates"])
    path.write_text(json.dumps(fronts))


def branches(path):
    table = pd.read_csv(path, comment="#")
    table["x"], table["y"] = table.x - ORIGIN.real, table.y - ORIGIN.imag
    return dict(list(table.groupby("branch", sort=False)))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_example_recovers_what_it_made(example):
    table = pd.read_csv(example / "hindcast/glaciers.csv")
    assert table.status.tolist() == ["simulated", "simulated", "front above sea level"]
    assert table.branches.tolist() == [2, 1, 1]
    assert table.water_depth.tolist() == pytest.approx([450, 200, 0])
    assert table.yield_strength[:2].tolist() == pytest.approx([180e3, 120e3], rel=1e-3)
    assert table.observed_rate.tolist() == pytest.approx([-150, -30, -5])
    assert (table.start_year[0], table.end_year[0]) == (2007, 2015)
    scores = json.loads((example / "hindcast/scores.json").read_text())
    assert (scores["simulated"], scores["bound_fraction"], scores["rho_positive"]) == (2, 1, 2)
    assert "observed on 2 of 2 glaciers" in (example / "hindcast/report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_example_s_script_leaves_the_same_on_all_cores(example, tmp_path):
    done = subprocess.run([sys.executable, EXAMPLE, tmp_path], capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()
    ours, its = contents(example / "hindcast"), contents(tmp_path / "hindcast")
    assert its.keys() == ours.keys()
    for name in ("glaciers.csv", "scores.json", "1.csv", "2.csv"):
        assert its[name] == ours[name], name


def test_the_bound_fits_the_bed_fills_the_ocean_s_years_and_says_who_has_no_runoff(config):
    warmth, runoff = config.with_name("tf.csv"), config.with_name("runoff.csv")
    rows = "".join(f"{each},{year},4\n" for each in (1, 2) for year in range(2007, 2011))
    warmth.write_text("GlacierID,year,thermal_forcing (degC)\n" + rows)
    runoff.write_text("GlacierID,runoff (km3 year-1)\n1,2\n")
    keys = {"closure": "no_inflow", "bed_strength": "fit", "mass_balance": -1}
    table = hindcast(config, thermal_forcing=warmth, runoff=runoff, **keys)
    second = table.loc["2"]
    assert (second.yield_strength, second.bed_strength) == pytest.approx((150e3, 120e3), rel=0.01)
    rate = level_retreat(200, -1, rignot(200, 5000, 4, 0), second.bed_strength)
    assert second.simulated_rate == pytest.approx(-rate, rel=1e-3)
    assert "runoff lacks this id, so it takes none" in second.detail
    assert "thermal_forcing lacks 2011-2014" in second.detail
    assert "runoff" not in table.detail["1"]
    assert table.detail["3"] == "thermal_forcing lacks this id"
    alone = sermeq.run(config.parents[1] / "out/1.yaml").terminus_position[:, 0].values
    assert alone[-1] - alone[0] == pytest.approx(table.simulated_change["1"])


def test_its_network_lies_in_its_valleys(example):
    trunk, tributary = branches(example / "hindcast/1.csv").values()
    assert trunk.y[trunk.x < 40e3].to_numpy() == pytest.approx(10e3, abs=300)
    assert (trunk.x.iloc[0], trunk.x.iloc[-1]) == pytest.approx((0, 50e3), abs=150)
    inland = trunk[trunk.x < 20e3]
    width = 5000 * (1 - 0.5 * 365.25 / (1000 + inland.x.to_numpy() / 20)) ** 0.25
    assert inland.width.to_numpy() == pytest.approx(width, abs=200)  # one cell
    assert (trunk.bed_error == 30).all()
    upper = trunk[trunk.x.between(5e3, 30e3)]
    surface = MADE["plastic_surface"](MADE["FJORDS"][1], 40e3 - upper.x)
    assert upper.surface.tolist() == pytest.approx(surface.tolist(), abs=1)
    assert upper.smb.tolist() == pytest.approx(((surface - 900) * 2 / 920).tolist(), abs=2e-3)
    far = tributary[tributary.y > 15e3]
    assert len(far) > 100
    assert (far.x + far.y).to_numpy() == pytest.approx(38e3, abs=2500 * 2**0.5)
    fronts = read_traced(example / "hindcast")[0].fronts
    assert fronts[:, 0].tolist() == [2007, 2008, 2009, 2013, 2015]
    expected = 40e3 - 150 * (fronts[:, :1] - 2007) + [0, -100, 200]
    assert fronts[:, 1:] == pytest.approx(expected, abs=5)


@pytest.mark.parametrize("closure", ["balance", "continuity"])
def test_a_front_moves_as_an_independent_solver_s_and_as_in_a_run(config, tmp_path, closure):
    keys = {"mass_balance": -0.3, "terminus_mass_balance": -3, "yield_strength": 140e3}
    row = hindcast(config, glaciers=[2], closure=closure, **keys).iloc[0]
    flat = np.array([0, 50e3]), np.array([-200, -200])
    solver = Solver(*flat, -0.3, -3, closure == "continuity", 140e3)
    assert row.simulated_change == pytest.approx(solver.front(40e3, 8) - 40e3, abs=1)
    run = sermeq.run(tmp_path / "out/2.yaml")
    assert run.crs == "EPSG:3413"
    fronts = run.terminus_position.values[:, 0]
    assert fronts[-1] - fronts[0] == row.simulated_change
    assert pd.read_csv(tmp_path / "out/simulated.csv").position.tolist() == pytest.approx(fronts)


@pytest.mark.parametrize(
    ("changes", "status", "detail"),
    [
        ([("bed", 0, 50, 30)], "front above sea level", "30 m above"),
        ([("mask", 15, 40, 3)], "long floating tongue", "25.0 km"),
        ([("mask", 37, 40, 3)], "simulated", "3.0 km of floating ice"),
        ([("vx", 0, 50, 0)], "bad trace", "moving ice"),
        ([("bed", 30, 36, 50), ("mask", 30, 40, 1), ("vx", 30, 50, 0)], "bad trace", "of land"),
        ([("surface", 30, 40, 2000)], "bad trace", "higher at the front"),
        ([("surface", 0, 40, 10)], "no fit", "aground"),
        ([("bed", 0, 50, np.nan)], "no data", "topography"),
        ([("bed", 35, 50, np.nan)], "no data", "ends inland"),
        ([("smb", 0, 50, np.nan)], "no data", "mass balance"),
    ],
)
def test_a_glacier_that_is_left_out_has_its_reason(config, changes, status, detail):
    with netCDF4.Dataset(config.with_name("maps.nc"), "a") as maps:
        maps["mask"].flag_values = [0, 1, 2, 3]
        maps["mask"].flag_meanings += " floating_ice"
        for name, west, east, value in changes:  # from x km to x km, and north of Deep Fjord
            maps[name][160:, 5 * west + bool(west) : 5 * east + 1] = value
    table = hindcast(config, glaciers=[2, 99, 1])
    assert table.status.to_dict() == {"2": status, "99": "no data", "1": "simulated"}
    assert detail in table.detail["2"]
    assert table.detail["99"] == "termini lacks this id"


def test_mass_balance_comes_from_a_table_by_glacier(config, tmp_path):
    rows = "".join(f"1,{year},{920 * (year - 2010)}\n" for year in range(2006, 2013))
    config.with_name("smb.csv").write_text(f"GlacierID,year,smb (kg m-2 year-1)\n{rows}")
    table = hindcast(config, mass_balance=config.with_name("smb.csv"), glaciers=[1, 2])
    assert "lacks 2013-2014" in table.detail["1"]
    assert table.detail["2"] == "mass_balance lacks this id"
    series = pd.read_csv(tmp_path / "out/1.mass_balance.csv")
    assert series.year.tolist() == list(range(2007, 2015))
    assert series.iloc[:, -1].tolist() == pytest.approx([-3, -2, -1, 0, 1, 2, -0.5, -0.5])


def test_mass_balance_comes_from_a_grid_by_year(config, tmp_path):
    maps, years = MADE["maps"](), np.arange(2000, 2020)
    smb = maps.smb.expand_dims(time=pd.to_datetime([f"{year}-07-01" for year in years]))
    smb = smb[:, ::10, ::10].copy()
    smb[:] = (years - 2010)[:, None, None] - (smb.x.values - ORIGIN.real) / 20e3
    maps[["mapping"]].assign(smb=smb.assign_attrs(units="m ice/year")).to_netcdf(tmp_path / "a.nc")
    hindcast(config, mass_balance=tmp_path / "a.nc", glaciers=[2])
    for key, less in {"mass_balance": 1, "terminus_mass_balance": 2}.items():
        series = pd.read_csv(tmp_path / f"out/2.{key}.csv").iloc[:, -1]
        assert series.tolist() == pytest.approx(np.arange(-3, 5) - less, abs=0.01)


def test_flowlines_in_the_authors_format_get_their_bed_from_the_map(config, tmp_path):
    def line(number, points, width):
        return [f"{number},{p.real},{p.imag},{width}" for p in points + ORIGIN]

    rows = line(0, np.arange(29e3, 0, -150) + 10e3j, 4000)  # from 11 km behind the first front
    rows[100] = rows[100].replace(",4000", ",-2226.6")
    rows += line(1, 25e3 + 13e3j + np.arange(0, 15e3, 150) * np.exp(0.75j * np.pi), 3000)
    path = config.with_name("deep-w_width.csv")
    path.write_text("\n".join(["Line-number,x-coord,y-coord,width", *rows]))
    scored = hindcast(config, flowlines=path, velocity=None)
    assert scored.observed_rate.to_dict() == pytest.approx({"1": -150})
    assert scored.yield_strength["1"] == pytest.approx(180e3, rel=1e-3)
    lines = branches(tmp_path / "out/1.csv")
    assert [set(line.width) for line in lines.values()] == [{4000}, {3000}]
    assert [set(line.bed) for line in lines.values()] == [{-450}, {-450}]
    assert lines["trunk"].x.max() > 49e3
    alone = hindcast(config, flowlines=path, velocity=None, termini=None)
    assert alone.status.to_dict() == {"deep-w_width": "simulated"}
    assert (alone.start_year.iloc[0], alone.fronts.iloc[0]) == (2006, 0)


def test_the_overview_of_a_large_map_is_read_in_bands(config, monkeypatch):
    monkeypatch.setattr(maps, "_BAND", 5000)
    _, x, y, bed = plan_hindcast(TraceConfig.read(config))[0].overview(
        np.array([[-210e3, -2290e3]])
    )
    assert (np.ptp(x), np.ptp(y)) == pytest.approx((50e3, 62e3), abs=200)
    assert (bed == MADE["maps"]().bed.sel(x=x, y=y, method="nearest")).all()


def make_fit_fail(monkeypatch, error, bed):
    """Make the fit raise an error, on the glacier with this bed."""
    fit = glacier.fit_strength

    def faulty(trunk, *rest):
        if trunk.bed[0] == bed:
            raise error
        return fit(trunk, *rest)

    monkeypatch.setattr(glacier, "fit_strength", faulty)


def test_one_failure_stops_no_other_and_is_tried_again(config, monkeypatch):
    with monkeypatch.context() as patch:
        make_fit_fail(patch, ZeroDivisionError("by\nzero"), bed=-450)
        table = hindcast(config)
    assert table.status.tolist() == ["failed", "simulated", "front above sea level"]
    assert table.detail["1"] == "ZeroDivisionError: by zero"
    again = hindcast(config)
    assert (again.status["1"], again.attrs["reused"]) == ("simulated", 2)


def test_an_interrupted_run_harms_nothing_and_is_taken_up(config, tmp_path, monkeypatch):
    hindcast(config, closure="continuity", smoothing=300)
    before = contents(tmp_path / "out")
    with monkeypatch.context() as patch:
        make_fit_fail(patch, KeyboardInterrupt, bed=-200)
        with pytest.raises(KeyboardInterrupt):
            hindcast(config)
    assert contents(tmp_path / "out") == before
    assert hindcast(config).attrs["reused"] == 1
    sermeq.hindcast(config, tmp_path / "whole", workers=1, report=False)
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_a_glacier_is_redone_only_if_its_inputs_or_files_changed(config, tmp_path):
    def reused(**keys):
        return hindcast(config, **keys).attrs["reused"]

    def move_last_front(about, line):
        if (about["GlacierID"], about["DATE"]) == (2, "2015-01-01"):
            line[:] = [[x - 1000, y] for x, y in line]

    first = hindcast(config)
    pd.testing.assert_frame_equal(hindcast(config), first)
    assert (first.attrs["reused"], reused(glaciers=[2]), reused()) == (0, 1, 3)
    edit_fronts(config, move_last_front)
    moved = hindcast(config)
    assert (moved.attrs["reused"], moved.observed_change["2"]) == (2, pytest.approx(-1240))
    assert moved.simulated_rate["2"] == first.simulated_rate["2"]  # Nothing is tuned to fronts.
    (tmp_path / "out/1.csv").unlink()
    (tmp_path / "out/.finished/2.npz").write_bytes(b"PK")
    assert reused() == 1
    with netCDF4.Dataset(config.with_name("maps.nc"), "a") as maps:
        maps["bed"][:] -= 10
    deeper = hindcast(config)
    assert (deeper.attrs["reused"], deeper.water_depth["1"]) == (0, pytest.approx(460))
    assert reused(ice_temperature=-20) == 0


def test_names_stay_text(config, tmp_path):
    ids, name = {1: "../up", 2: "=1+1", 3: "glaciers"}, '=HYPERLINK("x")<img src=x>, Isbræ'
    edit_fronts(config, lambda a, _: a.update(GlacierID=ids[a["GlacierID"]], GlacName=name))
    table = sermeq.hindcast(config, tmp_path / "out", workers=1)
    assert (set(table.id), set(table.name)) == (set(ids.values()), {name})
    assert {path.name for path in tmp_path.iterdir()} == {"in", "out"}
    written = pd.read_csv(tmp_path / "out/glaciers.csv")
    assert (set(written.id), set(written.name)) == ({"../up", "'=1+1", "glaciers"}, {f"'{name}"})
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "<img" not in page
    assert "&lt;img src=x&gt;, Isbræ" in page
    runs = read_traced(tmp_path / "out")
    assert {(run.id, run.known_as.name, len(run.fronts), run.config.exists()) for run in runs} == {
        (each, name, 5, True) for each in ("../up", "=1+1")
    }


def test_ids_make_distinct_files_on_any_system():
    stems = file_stems(
        ["175", "a", "A", "a/b", "a_b", "NUL", "fronts", "1.mass_balance", "x" * 300]
    )
    assert (stems[0], stems[4]) == ("175", "a_b")
    assert len({stem.casefold() for stem in stems} - {"nul", "fronts", "1.mass_balance"}) == 9
    assert max(map(len, stems)) < 64


@pytest.mark.parametrize(
    ("keys", "remark"),
    [
        ({"terminus_mass_balance": -50}, "retreats to the head of its data"),
        ({"terminus_mass_balance": 50}, "advances to the end of its data"),
        ({"mass_balance": -2, "terminus_mass_balance": 5}, "no upper bound"),
        ({"mass_balance": {"file": "maps.nc", "units": "mm w.e./day"}}, "its units must be others"),
    ],
)
def test_what_limits_a_result_is_remarked(config, keys, remark, monkeypatch):
    monkeypatch.chdir(config.parent)
    assert remark in hindcast(config, glaciers=[2], end_year=2090.5, **keys).detail.iloc[0]


NSIDC = [2001.0, 2006.05, 2007.1, 2008.0, 2009.1, 2013.1, 2015.1, 2016.1]


@pytest.mark.parametrize(
    ("years", "dates", "first", "last"),
    [
        ((2006, 2014), NSIDC, 2007.1, 2015.1),
        ((2006, 2013), NSIDC, 2007.1, 2013.1),
        ((2009, 2014), NSIDC, 2009.1, 2015.1),
        ((2006.01, 2008.9), NSIDC, 2006.05, 2008.0),
        ((None, None), NSIDC, 2001.0, 2016.1),
        ((2006, 2014), np.arange(2000.6, 2020), 2006.6, 2014.6),
        ((2006, 2014), np.arange(2006.0, 2015), 2006.0, 2014.0),
    ],
)
def test_whole_years_name_winters(years, dates, first, last):
    chosen = list(filter(hindcast_period(*years, dates).holds, dates))
    assert (chosen[0], chosen[-1]) == pytest.approx((first, last))


def test_the_commands_say_what_they_did(cli, config, tmp_path):
    traced = cli("trace", config, "-j", 1)
    assert "3 glaciers, with fronts from 2007-01-01 to 2015-01-01" in traced.stdout
    assert "2  traced\n      1  front above sea level" in traced.stdout
    assert set(contents(tmp_path / "made_fjord_trace")) == {
        *("1.csv", "1.yaml", "2.csv", "2.yaml", "3.csv", "glaciers.csv", "fronts.csv", "runs.json")
    }
    assert cli("run", "made_fjord_trace/1.yaml", "-o", "1.nc").exit_code == 0
    scored = cli("hindcast", config, "--set", "glaciers=2", "--no-report")
    assert scored.stdout.splitlines()[1].split()[:3] == ["Shallow", "Fjord", "(2)"]
    assert scored.stdout.splitlines()[1].endswith("-30  the model retreats faster")
    assert (tmp_path / "made_fjord_hindcast/scores.json").exists()
    none = cli("hindcast", config, "--set", "glaciers=3", "--no-report", "-q")
    assert none.exit_code == 1
    assert "no glacier was simulated (3: front above sea level" in none.stderr


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--set", "velocity="], "velocity: is missing"),
        (["--set", "termini=none/*.shp"], "matches no file"),
        (["--set", "glaciers=ids.csv"], "ids.csv does not exist"),
        (["--set", "max_length=150"], "if 150 km was meant"),
        (["--set", "smothing=1"], "did you mean 'smoothing'"),
        (["--set", "end_year=2000"], "is not after start_year"),
        (["--set", "start_year=1980", "--set", "end_year=1990"], "none lies in the period"),
        (["-o", "in/maps.nc"], "is a file"),
        (["-o", "own"], "1.csv: would be replaced"),
    ],
)
def test_a_mistake_gets_one_line_and_costs_no_file(cli, config, tmp_path, words, complaint):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/1.csv").write_text("mine")
    result = cli("hindcast", config, *words)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert complaint in result.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"in", "own"}
    assert contents(tmp_path / "own") == {"1.csv": b"mine"}


def test_a_folder_of_format_1_opens_and_runs():
    (run,) = read_traced(ROOT / "tests/format_1/traced")
    assert (run.id, run.known_as.name) == ("2", "Shallow Fjord")
    assert run.fronts[-1] == pytest.approx([2015, 7811.3, 7710, 8010], abs=0.1)
    assert np.diff(run.fronts[[0, -1], 1]) == pytest.approx(-240)
    fronts = sermeq.run(run.config).terminus_position.values[:, 0]
    solver = Solver(np.array([0, 20e3]), np.array([-200, -200]), -0.5, yield_strength=120e3)
    assert fronts[-1] == pytest.approx(solver.front(run.fronts[0, 1], 8), abs=1)


def test_a_newer_folder_is_refused(tmp_path):
    (tmp_path / "runs.json").write_text('{"format_version": 2}')
    with pytest.raises(sermeq.InputError, match="upgrade"):
        read_traced(tmp_path)


def test_every_key_is_in_the_manual():
    manual = "".join((ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("hindcast", "config"))
    assert [key for key in TraceConfig.model_fields if f"`{key}`" not in manual] == []
