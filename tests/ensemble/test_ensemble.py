"""An ensemble of one network."""

import numpy as np
import pytest
import xarray as xr
import yaml

import sermeq
from sermeq import InputError
from sermeq._cli.ensemble_summary import summary
from sermeq._ensemble.bed import unit_bed_errors
from sermeq._ensemble.config import EnsembleConfig
from sermeq._ensemble.spread import variance_shares
from sermeq._flowline.network import Network
from sermeq._io.tables.flowlines import read_flowlines

from helpers import ROOT
from helpers.ensembles import assert_matches_run, write_fjord
from helpers.standards import cf_complaints

EXAMPLE = ROOT / "bmi_config/helheim_ensemble.yaml"
HELHEIM = {"flowlines": "example:helheim_network.csv", "terminus": 47250, "time_step": 2}
STRENGTH = {"yield_strength": {"uniform": [100e3, 200e3]}}
ROUGH = {"bed_error": 40, "bed_error_length": 2000}


@pytest.fixture
def fjord(tmp_path):
    return {"flowlines": write_fjord(tmp_path / "fjord.csv"), "terminus": 36000, "time_step": 2}


def write_series(path, values, first=2006):
    rows = "".join(f"{first + n},{value}\n" for n, value in enumerate(values))
    path.write_text("year,smb\n" + rows)
    return path


@pytest.mark.parametrize(
    ("fixed", "drawn"),
    [
        (
            {"closure": "continuity"},
            STRENGTH
            | {
                "bed_strength": {"normal": [120e3, 10e3]},
                "ice_temperature": {"triangular": [-20, -10, -5]},
                "mass_balance_offset": {"uniform": [-1, 1]},
                "mass_balance_trend": {"uniform": [-0.2, 0]},
                "submarine_melt": {"choice": [0, 200]},
            },
        ),
        (
            {"bed_law": "mohr_coulomb", "mass_balance_trend": -0.1},
            {
                "rate_factor": {"log_uniform": [1e-25, 1e-24]},
                "friction_coefficient": {"uniform": [0.001, 0.02]},
                "mass_balance": {"uniform": [-1, 1]},
                "terminus_mass_balance": {"uniform": [-4, 0]},
                "sea_level": {"uniform": [-20, 20]},
                "ice_density": {"uniform": [900, 920]},
                "water_density": {"uniform": [1000, 1030]},
                "terminus": {"uniform": [25e3, 47e3]},
            },
        ),
        (
            {"closure": "no_inflow", "bed_strength": "fit", "allow_advance": False},
            {"thermal_forcing": {"normal": [5, 1]}, "runoff": {"uniform": ["1 km3/yr", "4 Gt/yr"]}},
        ),
        (
            {},
            {"terminus_speed": {"uniform": [0, 900]}, "terminus_strain_rate": {"choice": [0.1]}},
        ),
    ],
)
def test_a_member_is_the_single_run_with_its_drawn_values(fixed, drawn):
    results = sermeq.ensemble(HELHEIM | fixed | drawn | {"members": 5})
    for number in range(5):
        member = results.isel(member=number)
        assert_matches_run(member, HELHEIM | fixed, **{key: member[key].item() for key in drawn})


def test_draws_about_the_fit_multiply_it():
    about = {"uniform": [0.5, 1.5], "times": "fit"}
    results = sermeq.ensemble(HELHEIM | {"yield_strength": about, "members": 4})
    fit = sermeq.run(HELHEIM | {"yield_strength": "fit"}).yield_strength.item()
    assert sorted(np.floor(results.yield_strength.values / fit * 4)) == [2, 3, 4, 5]
    member = results.isel(member=2)
    assert_matches_run(member, HELHEIM, yield_strength=member.yield_strength.item())


@pytest.mark.parametrize("terminus", [47250, 20000])  # The second frees the tributaries.
def test_a_member_with_its_own_bed_can_be_written_and_run(cli, tmp_path, terminus):
    changes = {"members": 70, "end_year": 2012, "time_step": 2, "terminus": terminus}
    member = sermeq.ensemble(EXAMPLE, overrides=changes).sel(member=66, scenario="warming")
    sets = [f"--set={key}={value}" for key, value in changes.items()]
    assert cli("member", EXAMPLE, 66, "--scenario", "warming", "-o", "one", *sets).exit_code == 0
    config = tmp_path / "one/warming_member_66.yaml"
    assert_matches_run(member, config)
    assert 15 < (sermeq.run(config).bed - sermeq.run(HELHEIM).bed).std() < 45
    again = cli("member", EXAMPLE, 66, "--scenario", "warming", "-o", "one", *sets)
    assert "exists; move it" in again.output
    assert "scenario: is needed; choose from steady, warming" in cli("member", EXAMPLE, 1).output


def test_an_ensemble_goes_on_from_a_saved_state(fjord, tmp_path):
    state = tmp_path / "state.nc"
    sermeq.run(fjord | {"save_state": state, "submarine_melt": 50})
    config = {"restart": state, "members": 3, **STRENGTH}
    member = sermeq.ensemble(config).isel(member=1)
    assert_matches_run(member, {"restart": state}, yield_strength=member.yield_strength.item())
    rough = sermeq.ensemble(config | ROUGH).isel(member=1)
    assert_matches_run(rough, sermeq.member(config | ROUGH, 1, tmp_path))


def test_an_offset_and_a_trend_are_a_series_of_mid_year_values(fjord, tmp_path):
    changes = 0.5 - 0.2 * (np.arange(8) + 0.5)
    keys = {"mass_balance_offset": "500 mm/yr", "mass_balance_trend": "-0.2 m/yr2"}
    shifted = sermeq.run(fjord | keys | {"terminus_mass_balance": -2})
    series = {
        "mass_balance": write_series(tmp_path / "mean.csv", 0.1 + changes),  # The table has 0.1.
        "terminus_mass_balance": write_series(tmp_path / "front.csv", changes - 2),
    }
    assert_matches_run(shifted, fjord | series)


def test_a_restart_cannot_count_an_offset_twice(fjord, tmp_path):
    state, offset = tmp_path / "state.nc", {"mass_balance_offset": -1}
    sermeq.run(fjord | offset | {"save_state": state})
    with pytest.raises(InputError, match="may hold an offset or a trend already"):
        sermeq.run({"restart": state} | offset)


def test_scenarios_from_numbers_tables_and_grids(fjord, tmp_path):
    pytest.importorskip("pyproj")
    yearly = -0.25 * np.arange(8)
    x, y = np.arange(-5e3, 50e3, 5e3), np.arange(-10e3, 11e3, 5e3)
    axes = {name: (name, axis, {"units": "m"}) for name, axis in {"x": x, "y": y}.items()}
    slope = np.broadcast_to(
        1 - x / 18000, (y.size, x.size)
    )  # 0 on average to the front, and -1 there
    units = {"units": "m ice/yr"}
    xr.Dataset({"smb": (("y", "x"), slope, units)}, axes).to_netcdf(tmp_path / "steady.nc")
    time = np.array([f"{2006 + n}-07-01" for n in range(8)], "datetime64[ns]")
    changing = {"smb": (("time", "y", "x"), slope + yearly[:, None, None], units)}
    xr.Dataset(changing, axes | {"time": time}).to_netcdf(tmp_path / "yearly.nc")
    table = write_series(tmp_path / "table.csv", yearly)
    sloping = tmp_path / "sloping.csv"
    rows = [row.split(",") for row in fjord["flowlines"].read_text().splitlines()[1:]]
    sloping.write_text(
        "distance,bed,width,smb\n"
        + "".join(f"{r[0]},{r[3]},3000,{1 - int(r[0]) / 18000}\n" for r in rows)
    )
    front = write_series(tmp_path / "front.csv", yearly - 1)
    expected = {
        "as is": (None, {}),
        "number": ("-460 mm w.e./yr", {"mass_balance": -0.5}),
        "table": (table, {"mass_balance": table}),
        "keys": ({"submarine_melt": 90, "mass_balance_trend": -0.1},) * 2,
        "steady": (tmp_path / "steady.nc", {"flowlines": sloping}),
        "yearly": (tmp_path / "yearly.nc", {"mass_balance": table, "terminus_mass_balance": front}),
    }
    scenarios = {name: written for name, (written, _) in expected.items()}
    config = fjord | {"scenarios": scenarios, "mass_balance_offset": {"uniform": [-1, 0]}}
    results = sermeq.ensemble(config | {"members": 2})
    offset = results.mass_balance_offset.values[1]
    for name, (_, keys) in expected.items():
        member = results.sel(scenario=name, member=1)
        assert_matches_run(member, fjord | keys, mass_balance_offset=offset)
    for name in ("steady", "yearly"):
        written = sermeq.member(config | {"members": 2}, 1, tmp_path, scenario=name)
        assert_matches_run(results.sel(scenario=name, member=1), written)
    xr.testing.assert_identical(sermeq.ensemble(yaml.safe_load(results.config)), results)


def test_bed_errors_have_the_stated_correlation_and_meet_at_junctions():
    network = Network.join(read_flowlines(ROOT / "bmi_config/helheim_network.csv", 920))
    errors = unit_bed_errors(network, 2000.0, range(4000), 0, "")
    stops = np.cumsum([line.bed.size for line in network.lines])
    for line, own in zip(network.lines, np.split(errors, stops[:-1], axis=1), strict=True):
        apart = line.distance[-40:, None] - line.distance[-40:]
        expected = np.exp(-((apart / 2000) ** 2))
        assert np.cov(own[:, -40:].T) == pytest.approx(expected, abs=4 * np.sqrt(2 / 4000))
    assert errors[:, stops[1] - 1] == pytest.approx(errors[:, network.junctions[1].node])
    assert (unit_bed_errors(network, 2000.0, range(61, 131), 0, "") == errors[61:131]).all()
    other = unit_bed_errors(network, 2000.0, range(4000), 0, "another glacier")
    assert abs(np.mean(other[:, 0] * errors[:, 0])) < 4 / np.sqrt(4000)


def test_the_tables_own_bed_error_sets_the_size(fjord):
    config = fjord | ROUGH | {"members": 3}
    sizes = ("table", 20, {"choice": [20]})
    table, *others = (sermeq.ensemble(config | {"bed_error": size}).volume for size in sizes)
    assert table.std("member").min() > 0
    assert all((table == other).all() for other in others)


def test_threads_and_chunks_change_nothing_but_a_seed_does(fjord):
    config = fjord | STRENGTH | ROUGH | {"members": 70, "mass_balance_trend": {"choice": [0, -1]}}
    first = sermeq.ensemble(config, workers=1)
    for workers, size in ((3, 1), (2, 33)):
        xr.testing.assert_identical(
            sermeq.ensemble(config, workers=workers, chunk_size=size), first
        )
    assert (sermeq.ensemble(config | {"seed": 1}).volume != first.volume).all()


def test_quantiles_take_the_place_of_members(fjord):
    config = fjord | STRENGTH | {"members": 21}
    whole, few = sermeq.ensemble(config), sermeq.ensemble(config | {"quantiles": [0.9, 0.25]})
    assert few.terminus_position.dims == ("time", "quantile", "branch")
    expected = whole.terminus_position.quantile([0.25, 0.9], "member").transpose("time", ...)
    assert few.terminus_position.values == pytest.approx(expected.values)
    assert (few.yield_strength == whole.yield_strength).all()


def test_members_that_outrun_their_data_are_counted(fjord, cli, tmp_path):
    config = fjord | {"members": 6, "end_year": 2046, "terminus_speed": 0}
    config |= {"terminus_mass_balance": {"choice": [-50, 50]}, "ice_temperature": -30}
    results = sermeq.ensemble(config)
    fronts = results.terminus_position.isel(branch=0)
    for name, end in (("year_at_head", 0), ("year_at_end", 40000)):
        expected = results.year.where(fronts == end).min("time")
        assert expected.count() == 3
        np.testing.assert_array_equal(results[name], expected)
    (tmp_path / "far.yaml").write_text(results.config)
    assert (
        "3 of 6 members retreat to the inland end of the trunk"
        in cli("ensemble", "far.yaml").output
    )


def test_members_that_net_melt_holds_back_are_counted(cli, tmp_path):
    config = HELHEIM | {"members": 2, "end_year": 2100, "mass_balance": {"choice": [-2.5, 0.5]}}
    results = sermeq.ensemble(config)
    for member in results.member.values:
        own = results.sel(member=member)
        run = sermeq.run(HELHEIM | {"end_year": 2100, "mass_balance": own.mass_balance.item()})
        trunk = run.isel(branch=0, time=slice(1, None))
        year = trunk.year.where((trunk.terminus_speed < 0) & (trunk.calving_rate < 0)).min()
        np.testing.assert_array_equal(own.year_held_back, year)
    (tmp_path / "warm.yaml").write_text(results.config)
    printed = cli("ensemble", "warm.yaml").output
    assert "1 of 2 members are held back by net surface melt" in printed
    assert "closure is no bound on retreat" in printed


def test_an_input_with_no_effect_gets_no_share_of_a_small_noisy_ensemble():
    x = np.random.default_rng(0).uniform(-1, 1, (200, 4, 100))
    shares = np.array([variance_shares(list(v[:3]), 2 * v[0] + v[1] + v[3]) for v in x])
    assert shares.mean(axis=0) == pytest.approx([4 / 6, 1 / 6, 0, 1 / 6], abs=0.02)
    assert (shares[:, 2] > 0).mean() < 0.03


def test_variance_shares_of_the_ishigami_function():
    x = np.random.default_rng(0).uniform(-np.pi, np.pi, (3, 20_000))
    y = np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0, 0.08 * np.pi**8 / 225])
    assert variance_shares(list(x), y) == pytest.approx(parts / parts.sum(), abs=0.02)
    assert variance_shares([few := np.arange(16.0)], 3 * few) == pytest.approx([1, 0])
    assert np.isnan(variance_shares(list(x), np.ones(20_000))).all()


def test_the_input_that_drives_the_spread_is_found(fjord):
    slight = {"sea_level": {"uniform": [0, 0.01]}, "members": 100}
    shares = sermeq.ensemble(fjord | STRENGTH | slight).variance_share
    assert shares.sel(input="yield_strength") > 0.9 > 0.1 > shares.sel(input="sea_level")


def test_the_summary_gives_each_spread_under_its_own_quantity(fjord):
    drawn = {"bed_strength": {"uniform": [100e3, 200e3]}, "submarine_melt": {"uniform": [0, 900]}}
    results = sermeq.ensemble(fjord | drawn | {"closure": "no_inflow"})
    lines = [line.strip() for line in summary(results)]
    shares = {
        "sea-level contribution": results.variance_share,
        "trunk's front": results.terminus_variance_share,
    }
    said = {what: f"submarine_melt {each[1].item():.0%}" for what, each in shares.items()}
    assert len({*said.values()}) == 2
    for what, share in said.items():
        [place] = [n for n, line in enumerate(lines) if line.startswith(what)]
        assert lines[place + 1].startswith("its spread is from")
        assert share in lines[place + 1]


def test_scores_against_a_table_of_fronts(fjord, tmp_path):
    """With the front's speed all but fixed, each score is known in closed form."""
    fjord |= {"time_step": 1}
    run = sermeq.run(fjord).terminus_position.values[::2, 0]
    table = tmp_path / "fronts.csv"
    seen = run + 700 + np.array([0, 100, 200, -300, 400])  # The 700 m at the start do not count.
    rows = [f"{2006 + 2 * n},{x / 1e3}" for n, x in enumerate(seen)]
    table.write_text("\n".join(["year,position (km)", *rows[::-1], "2009,", "2050,1"]))
    results = sermeq.ensemble(fjord | {"members": 2, "observed_fronts": table})
    found = [results[name].item() for name in ("fronts_scored", "bias", "mae", "crps", "coverage")]
    assert found == pytest.approx([4, -100, 250, 250, 0], abs=0.02)
    assert results.observed_rate == pytest.approx(np.polyfit(np.arange(0, 9, 2), seen, 1)[0])


def test_fronts_near_the_start_are_not_scored_and_the_nearest_is_the_origin(fjord, tmp_path):
    fjord |= {"time_step": 1}
    last = sermeq.run(fjord).terminus_position.values[-1, 0]
    table = tmp_path / "fronts.csv"
    table.write_text(f"year,position\n2005.6,37000\n2006,36000\n2006.4,30000\n2014,{last + 50}")
    results = sermeq.ensemble(fjord | {"members": 1, "observed_fronts": table})
    assert (results.fronts_scored, results.bias) == pytest.approx((1, -50))


def test_a_record_of_changes_passes_through_the_start_of_the_run(fjord, tmp_path):
    table = tmp_path / "fronts.csv"
    table.write_text("year,position\n2000,0\n2006,-3000\n2010,-3400")
    source = {"file": table, "origin": "first_date"}
    results = sermeq.ensemble(fjord | {"members": 1, "time_step": 1, "observed_fronts": source})
    start = results.central_terminus_position.values.flat[0]
    assert results.observed_position.values - start == pytest.approx([0, -400])


def test_fronts_that_cannot_be_compared_are_refused_or_noted(fjord, tmp_path):
    config = fjord | {"members": 1, "time_step": 1, "observed_fronts": tmp_path / "fronts.csv"}
    for rows in ("2006,0\n2010,2000", "2008,35.5\n2010,34"):
        config["observed_fronts"].write_text(f"year,position\n{rows}")
        with pytest.raises(InputError, match=r"from the trunk's head, and if in km.*origin: sea"):
            sermeq.ensemble(config)
    config["observed_fronts"].write_text("year,position\n1990,39000")
    with pytest.warns(UserWarning, match="none is scored"):
        sermeq.ensemble(config)
    config["observed_fronts"].write_text("year,position\n2010,35000")
    with pytest.warns(UserWarning, match="a step over a year"):
        sermeq.ensemble(config | {"time_step": 8})


@pytest.mark.slow
def test_the_example_runs_plots_and_meets_cf(cli, tmp_path):
    done = cli("ensemble", EXAMPLE, "-o", "out.nc", "--set", "members=12", "--set", "time_step=4")
    assert "12 members, 2006 to 2050" in done.output
    assert cf_complaints(tmp_path / "out.nc") == []
    assert cli("plot", "out.nc").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.nc", "out.png"]
    rise = xr.load_dataset(tmp_path / "out.nc").sea_level_contribution.sel(scenario="warming")
    line = sermeq.plot(tmp_path / "out.nc").axes[0].lines[1]
    assert line.get_ydata() == pytest.approx(rise.median("member").values * 1e3)


def test_every_key_is_documented():
    pages = "".join(
        (ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("config", "ensemble")
    )
    assert [key for key in EnsembleConfig.model_fields if f"`{key}`" not in pages] == []


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"members": 0}, "members: expected a whole number from 1"),
        ({"membres": 3}, "did you mean 'members'"),
        ({"yield_strength": {"uniform": [100, 200]}}, "yield_strength: uniform: 100 is outside"),
        ({"yield_strength": {"normal": ["150 kPa", 30]}}, "the standard deviation has none"),
        ({"end_year": {"uniform": [2050, 2100]}}, "end_year: is the same for all members"),
        ({"terminus": {"normal": [30e3, 1e3]}}, "may be drawn past the trunk's end"),
        ({"friction_coefficient": {"uniform": [0, 0.1]}}, "add 'bed_law: mohr_coulomb'"),
        ({"bed_error": 30}, "bed_error_length: is missing"),
        ({"bed_error": 30, "bed_error_length": 2}, "if 2 km was meant"),
        (HELHEIM | ROUGH | {"bed_error": "errbed"}, "the flowlines have no such column"),
        ({"quantiles": [5, 95]}, "expected shares from 0 to 1"),
        ({"save_state": "state.nc"}, "an ensemble has no one state"),
        ({"glaciers": [3]}, "applies only if flowlines is a folder"),
        ({"scenarios": ["a.csv"]}, "expected a name for each"),
        ({"scenarios": {"a": "absent.csv"}}, "scenarios: a: mass_balance: .*does not exist"),
        ({"scenarios": {"a": {"sea_level": 1}}}, "a scenario cannot set 'sea_level'"),
        ({"scenarios": {"a": {"submarine_melt": {"choice": [1]}}}}, "draw outside the scenarios"),
        ({"scenarios": {"a": 1}, "mass_balance": {"choice": [1]}}, "draw mass_balance_offset"),
        ({"scenarios": {"a": "example:fjord_mass_balance.csv"}, "end_year": 2100}, "a: .*covers"),
        ({"members": 1e7, "end_year": 9000, "time_step": 0.1}, r"about [\d.,]+ TB of memory"),
    ],
)
def test_a_wrong_request_is_refused_in_one_line(fjord, tmp_path, keys, complaint):
    with pytest.raises(InputError, match=complaint) as error:
        sermeq.ensemble(fjord | keys, tmp_path / "out.nc")
    assert "\n" not in str(error.value)
    assert [path.name for path in tmp_path.iterdir()] == ["fjord.csv"]
