"""A table's `counted_width` scales the ice that is counted, and moves no front."""

import numpy as np
import pandas as pd
import pytest

import sermeq

pytestmark = pytest.mark.filterwarnings("ignore:.*the sea is taken")

TOTALS = ("volume", "volume_above_buoyancy", "sea_level_contribution", "frontal_ablation")
KEYS = {"terminus": 35e3, "end_year": 2010, "start_year": 2006, "closure": "no_inflow"}
OCEAN = {"thermal_forcing": 4, "runoff": 1e9}


def config(folder, name, **columns):
    table = {"distance": np.arange(0, 40_001, 500), "bed": -400, "width": 4000, "smb": 0.3}
    pd.DataFrame(table | columns).to_csv(folder / f"{name}.csv", index=False)
    return {"flowlines": folder / f"{name}.csv", **KEYS, **OCEAN}


def test_a_quarter_of_the_width_counts_a_quarter_of_the_ice(tmp_path):
    whole = sermeq.run(config(tmp_path, "whole"))
    part = sermeq.run(config(tmp_path, "part", counted_width=1000))
    assert "counted_width" not in whole
    assert (part.counted_width == 1000).all()
    for name in TOTALS:
        assert part[name].values == pytest.approx(whole[name].values / 4)
    for name in ("terminus_position", "melt_rate", "width"):
        assert (part[name] == whole[name]).all()


def test_it_reaches_a_saved_state_and_a_member(tmp_path):
    keys = config(tmp_path, "part", counted_width=1000)
    first = sermeq.run(keys | {"save_state": tmp_path / "state.nc"})
    resumed = sermeq.run({"restart": tmp_path / "state.nc", "end_year": 2011})
    assert resumed.volume[0] == first.volume[-1]
    member = sermeq.run(sermeq.member(keys | {"members": 1}, 0, tmp_path / "member"))
    assert member.volume.values == pytest.approx(first.volume.values)


@pytest.mark.parametrize(("value", "cause"), [(4001, "more than the width"), (-1, "outside 0 to")])
def test_it_must_be_a_part_of_the_width(tmp_path, value, cause):
    with pytest.warns(UserWarning, match=f"{cause}.*left unused"):
        results = sermeq.run(config(tmp_path, "wrong", counted_width=value))
    assert results.volume.equals(sermeq.run(config(tmp_path, "plain")).volume)
