"""The keys of the bound that holds, in an ensemble."""

from pathlib import Path

import numpy as np
import pytest

import sermeq
from sermeq import InputError

from helpers.ensembles import assert_matches_run, write_fjord, write_folder

ABOUT_THE_FIT = {"uniform": [0.8, 1.2], "times": "fit"}


def by_glacier(path, key, values, years=range(2007, 2011)):
    rows = "".join(f"{each},{year},{value}\n" for each, value in values.items() for year in years)
    path.write_text(f"GlacierID,year,{key}\n{rows}")
    return str(path)


@pytest.fixture
def config(tmp_path):
    folder = str(write_folder(tmp_path / "traced"))
    return {"flowlines": folder, "members": 3, "closure": "no_inflow", "time_step": 0.5}


def own(config, glacier):
    return Path(config["flowlines"], f"{glacier}.yaml")


def test_each_scenario_has_its_ocean_and_a_glacier_without_runoff_takes_none(config, tmp_path):
    warmth, runoff = {"1": 2, "2": 3, "3": 5}, {"1": 1e9, "3": 4e9}
    config["scenarios"] = {
        "cold": {"thermal_forcing": 1},
        "warm": {"thermal_forcing": by_glacier(tmp_path / "tf.csv", "thermal_forcing", warmth)},
    }
    config["runoff"] = by_glacier(tmp_path / "q.csv", "runoff (m3 year-1)", runoff)
    results = sermeq.ensemble(config)
    assert results.lacks_runoff.sel(scenario="warm").values.tolist() == [0, 1, 0]
    for glacier in "123":
        keys = {"closure": "no_inflow", "time_step": 0.5, "runoff": runoff.get(glacier, 0)}
        for scenario, value in ("cold", 1), ("warm", warmth[glacier]):
            member = results.sel(glacier=glacier, scenario=scenario, member=1)
            assert_matches_run(member, own(config, glacier), thermal_forcing=value, **keys)
        alone = sermeq.member(config, 1, tmp_path / glacier, glacier=glacier, scenario="warm")
        assert_matches_run(member, alone)


def test_an_ocean_that_is_too_short_is_refused(config, tmp_path):
    table = by_glacier(tmp_path / "tf.csv", "tf", dict.fromkeys("123", 3), range(2007, 2009))
    with pytest.raises(InputError, match="thermal_forcing: the series covers 2007 to 2009"):
        sermeq.ensemble(config | {"thermal_forcing": table})


def test_times_fit_is_about_the_bed_s_fit_if_the_folder_fits_the_bed(config):
    for glacier in "123":
        path = own(config, glacier)
        path.write_text(path.read_text() + "bed_strength: fit\n")
    member = sermeq.ensemble(config | {"bed_strength": ABOUT_THE_FIT}).sel(glacier="2", member=0)
    fit = sermeq.run(own(config, "2")).bed_strength.item()
    assert member.fitted_strength == fit
    keys = {"closure": "no_inflow", "time_step": 0.5}
    strength = fit * member.bed_strength_over_fit.item()
    assert_matches_run(member, own(config, "2"), bed_strength=strength, **keys)
    with pytest.raises(InputError, match="fit only one"):
        sermeq.ensemble(config | {"yield_strength": ABOUT_THE_FIT})


def test_fitting_the_bed_of_a_folder_gives_its_ice_150_kpa(config):
    member = sermeq.ensemble(config | {"bed_strength": "fit"}).sel(glacier="1", member=0)
    keys = {"closure": "no_inflow", "time_step": 0.5, "bed_strength": "fit"}
    assert_matches_run(member, own(config, "1"), yield_strength=150e3, **keys)


@pytest.fixture
def lone(tmp_path):
    """One network, as a run's config."""
    table = str(write_fjord(tmp_path / "fjord.csv"))
    return {"flowlines": table, "terminus": 36000, "closure": "no_inflow", "end_year": 2009}


@pytest.mark.parametrize("more", [{}, {"surface_terminus": 30000}, {"yield_strength": 200e3}])
def test_one_network_s_bed_is_drawn_about_its_own_fit(lone, tmp_path, more):
    keys = lone | more
    config = keys | {"members": 3, "bed_strength": ABOUT_THE_FIT | {"times": "bed fit"}}
    results = sermeq.ensemble(config)
    fit = sermeq.run(keys | {"bed_strength": "fit"}).bed_strength.item()
    assert results.fitted_strength == fit
    assert "times: bed_fit" in results.attrs["config"]
    member = results.sel(member=1)
    assert_matches_run(member, keys, bed_strength=fit * member.bed_strength_over_fit.item())
    assert_matches_run(member, sermeq.member(config, 1, tmp_path / "member"))


def test_times_fit_keeps_the_joint_fit_and_points_to_the_bed_s(lone):
    with pytest.warns(UserWarning, match="times: bed_fit"):
        results = sermeq.ensemble(lone | {"members": 2, "bed_strength": ABOUT_THE_FIT})
    assert results.fitted_strength == sermeq.run(lone | {"yield_strength": "fit"}).yield_strength


def test_the_ice_is_not_drawn_about_the_bed_s_fit(lone):
    about_the_bed = ABOUT_THE_FIT | {"times": "bed_fit"}
    with pytest.raises(InputError, match=r"yield_strength: times: write 'times: fit'$"):
        sermeq.ensemble(lone | {"yield_strength": about_the_bed})
    with pytest.raises(InputError, match="fit only one"):
        sermeq.ensemble(lone | {"yield_strength": ABOUT_THE_FIT, "bed_strength": about_the_bed})


def test_a_member_counts_only_its_glacier_s_share_of_the_ground(config, tmp_path):
    table = own(config, "2").with_suffix(".csv")
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([header + ",counted_width", *(row + ",1000" for row in rows)]))
    member = sermeq.ensemble(config).sel(glacier="2", member=0)
    assert_matches_run(member, sermeq.member(config, 0, tmp_path / "member", glacier="2"))


def test_only_the_scenario_whose_runoff_has_no_ocean_is_doubted(lone):
    scenarios = {"none": None, "control": {"thermal_forcing": 0}, "warm": {"thermal_forcing": 3}}
    runoff = {"uniform": [1e8, 1e9]}
    with pytest.warns(UserWarning, match="melts nothing") as caught:
        results = sermeq.ensemble(lone | {"members": 2, "runoff": runoff, "scenarios": scenarios})
    assert [str(each.message).split(":")[0] for each in caught] == ["runoff in scenario none"]
    fronts = results.terminus_position
    np.testing.assert_array_equal(fronts.sel(scenario="none"), fronts.sel(scenario="control"))


def test_one_network_takes_one_glacier_s_table_as_a_run_does(lone, tmp_path):
    keys = lone | {"start_year": 2007}
    many = by_glacier(tmp_path / "many.csv", "tf", {"7": 3, "8": 4})
    with pytest.raises(InputError, match=r"goes by glacier.*where: \{GlacierID: 7\}"):
        sermeq.ensemble(keys | {"thermal_forcing": many})
    one = by_glacier(tmp_path / "one.csv", "tf", {"7": 3})
    results = sermeq.ensemble(keys | {"members": 1, "thermal_forcing": one})
    assert_matches_run(results.sel(member=0), keys, thermal_forcing=3)
