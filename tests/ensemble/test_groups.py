"""Groups of a folder's glaciers, fronts that reach land, and a reference cut at the shore."""

import numpy as np
import pytest
import xarray as xr

import sermeq
from sermeq._ensemble.bed import distance_to_shore
from sermeq._hindcast.traced import write_run_config

from helpers.ensembles import DISTANCE, write_folder
from helpers.standards import cf_complaints

pytestmark = pytest.mark.filterwarnings("ignore:groups. 1 of the glaciers")

SHORES = {"1": 1e3, "2": 3e3, "3": 30e3, "4": 2e3}  # m inland of the fronts


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Four beds that rise evenly from 200 m below the sea at the front."""
    folder = write_folder(tmp_path_factory.mktemp("groups") / "traced", rates=[0] * 4)
    for each, shore in SHORES.items():
        bed = np.clip(200 * ((36e3 - DISTANCE) / shore - 1), -200, 50)
        rows = "".join(
            f"{x},{b},3000,{3000 - x / 20}\n" for x, b in zip(DISTANCE, bed, strict=True)
        )
        (folder / f"{each}.csv").write_text("distance,bed,width,surface\n" + rows)
        keys = {"flowlines": folder / f"{each}.csv", "terminus": 36e3, "closure": "no_inflow"}
        write_run_config(keys, folder / f"{each}.yaml")
    (folder / "groups.csv").write_text("GlacierID,sector\n1,West\n2,west\n3,$East\n4,\n9,North\n")
    rows = [
        f"{scenario},{sector},{year},{-rate * (year - 2005)},{-2 * rate * (year - 2005)},seen\n"
        for scenario, rate in (("cool", 0.01), ("WARM", 0.1))
        for sector in ("West", "$East")
        for year in range(2005, 2071)
    ]
    (folder / "theirs.csv").write_text(
        "scenario,sector,year,low (km),high (km),remarks\n" + "".join(rows)
    )
    return {
        "flowlines": folder,
        "groups": folder / "groups.csv",
        "reference_change": folder / "theirs.csv",
        "scenarios": {"cool": {"submarine_melt": 100}, "warm": {"submarine_melt": 300}},
        "ice_temperature": {"uniform": [-20, -5]},
        **{"members": 5, "start_year": 2010, "end_year": 2080, "time_step": 1},
    }


@pytest.fixture(scope="module")
def results(config):
    with pytest.warns(UserWarning, match="1 of the glaciers are in no group"):
        return sermeq.ensemble(config, config["flowlines"].with_name("out.nc"), workers=1)


def test_the_shore_is_where_the_bed_first_reaches_the_sea():
    distance = np.array([0.0, 100, 200, 300, 400])
    beds = [[9, -9, 10, -30, -5], [-1] * 5, [5, 5, 5, 30, -10], [10, -10, -1, -1, 50], [0] * 5]
    found = distance_to_shore(distance, np.array(beds), np.array([400.0, 400, 350, 290, 0]))
    assert found == pytest.approx([175, np.nan, 0, 240, 0], nan_ok=True)


def test_a_front_is_on_land_from_the_first_output_past_its_shore(results):
    assert results.distance_to_shore.mean(["member", "scenario"]).values == pytest.approx(
        [*SHORES.values()]
    )
    retreat = 36e3 - results.terminus_position
    landed = retreat >= xr.DataArray([*SHORES.values()], dims="glacier")
    first = results.year.where(landed).min("time")
    assert 0 < first.count() < first.size
    np.testing.assert_array_equal(results.year_on_land, first.transpose(*results.year_on_land.dims))
    np.testing.assert_allclose(results.share_on_land, landed.mean("glacier"))


def test_a_group_sums_its_glaciers_member_by_member(results):
    assert results.glacier_group.values.tolist() == ["West", "West", "$East", ""]
    west, own = results.sel(group="West"), results.sel(glacier=["1", "2"])
    rise, change = own.sea_level_contribution.sum("glacier"), own.terminus_position - 36e3
    np.testing.assert_allclose(west.group_sea_level_contribution, rise)
    np.testing.assert_allclose(west.group_terminus_change, change.mean("glacier"))
    central = own.central_sea_level_contribution.sum("glacier")
    np.testing.assert_allclose(west.group_central_sea_level_contribution, central)
    rest = results.total_sea_level_contribution - results.group_sea_level_contribution.sum("group")
    np.testing.assert_allclose(rest, results.sea_level_contribution.sel(glacier="4"), atol=1e-15)


def test_quantiles_are_taken_after_the_sum(config, results):
    kept = sermeq.ensemble(config | {"quantiles": [0.25]}, workers=1).isel(quantile=0)
    for name in ("group_sea_level_contribution", "group_share_on_land", "mean_terminus_change"):
        np.testing.assert_allclose(kept[name], results[name].quantile(0.25, "member"))
    xr.testing.assert_equal(
        kept.reference_change_to_shore.variable, results.reference_change_to_shore.variable
    )


def test_a_reference_counts_from_the_start_and_is_cut_at_each_shore(results):
    warm = results.sel(scenario="warm", time="2030").squeeze("time")
    assert warm.reference_change.sel(group="West").values == pytest.approx([-2e3, -4e3])
    cut = warm.reference_change_to_shore
    assert cut.sel(group="West").values == pytest.approx([-(1e3 + 2e3) / 2, -(1e3 + 3e3) / 2])
    assert cut.sel(group="$East").values == pytest.approx([-2e3, -4e3])
    assert results.reference_change_to_shore.sel(time="2075").isnull().all()


@pytest.mark.slow
def test_the_file_meets_cf_and_both_figures_show_it(config, results, cli):
    path = config["flowlines"].with_name("out.nc")
    assert cf_complaints(path) == []
    assert cli("plot", path, "--groups").exit_code == 0
    rows = np.reshape(sermeq.plot(results, groups=True).axes, (2, 3))
    assert {row[0].get_title("left") for row in rows} == {"West: 2 glaciers", "$East: 1 glacier"}
    landed = sermeq.plot(results).axes[1].lines[-1].get_ydata()
    assert landed == pytest.approx(100 * results.share_on_land[:, 1].median("member").values)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"groups": None}, "groups: is missing"),
        ({"glaciers": [4]}, "has none of the folder's glaciers"),
        ({"scenarios": {"other": 0}}, "no rows for these groups and scenarios"),
        ({"start_year": 2000}, "begin no later than the run"),
    ],
)
def test_groups_that_fit_nothing_are_refused(config, keys, cause):
    with pytest.raises(sermeq.InputError, match=cause):
        sermeq.ensemble(config | keys)
