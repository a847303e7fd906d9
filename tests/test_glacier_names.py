"""A glacier's name serves wherever its id does."""

import json
import unicodedata

import numpy as np
import pytest
import shapely
import xarray as xr

import sermeq
from sermeq import InputError
from sermeq._base.glacier_names import KnownAs, find_glacier, require_glacier, suggest_glacier
from sermeq._hindcast.config import TraceConfig
from sermeq._io.maps import read_names
from sermeq.ssa._config import InvertConfig

from helpers import ROOT, straight_fjord
from helpers import made_maps as made


@pytest.fixture(scope="module")
def greenland(shared):
    return read_names(shared / "data/termini")


@pytest.mark.parametrize(
    ("glacier", "spellings"),
    [
        ("153", ["Kangerlussuaq", " KANGERLUSSUAQ gletsjer", "Kangerlugssuaq Glacier", 153.0]),
        ("3", ["Jakobshavn", "jakobshavn isbrae", "Jakobshavn Isbræ", "Jakobshavn Glacier"]),
        ("107", ["Zachariæ", "zachariae isstrom", "ZACHARIAE_ISSTRØM"]),
        ("173", ["Midgard", "Midgård", unicodedata.normalize("NFD", "Midgård Gletscher")]),
        ("120", ["Daugaard Jensen"]),
        ("134", ["Dendrit", "Dendrit Gletsjer"]),
        ("17", ["Rink Isbræ"]),
        ("56", ["Rink Gletsjer"]),
        (None, ["Upernavik Nord", "Gletsjer", "999", "?!"]),
    ],
)
def test_a_name_may_be_spelled_in_many_ways(glacier, spellings, greenland):
    assert [find_glacier(each, greenland) for each in spellings] == [glacier] * len(spellings)


def test_a_shared_name_lists_its_glaciers_and_their_places(greenland):
    listed = r"fits 4 glaciers.*: 3 \(.*Jakobshavn Isbræ, at 69\.\d N, 49\.\d W\); 7 .*; 9 .*; 30 "
    with pytest.raises(InputError, match=listed):
        find_glacier("sermeq kujalleq", greenland)
    with pytest.raises(InputError, match=r"fits 2 glaciers.*: 17 .*; 56 "):
        find_glacier("Rink", greenland)


@pytest.mark.parametrize(
    ("miss", "meant"),
    [("Kangerlusuaq", 153), ("Helhiem", 175), ("Bernstorff", 190), ("Peterman", 93)],
)
def test_a_near_miss_suggests_the_glacier(miss, meant, greenland):
    assert suggest_glacier(miss, greenland).startswith(f"did you mean {meant} (")


def test_an_unknown_id_lists_only_a_few_of_many():
    with pytest.raises(InputError, match=r"choose from 0, 1, 2, 3, 4, 5, 6, 7, or 142 more$"):
        require_glacier(999, {str(each): KnownAs() for each in range(150)})


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Two glaciers side by side, which share one of their names."""
    folder = tmp_path_factory.mktemp("named")
    lines = [straight_fjord.front(2007) + np.array([0, north]) for north in (-3000, 3000)]
    made.fronts(folder / "fronts.shp", lines, GlacierID=[3, 9], DATE=["2007-01-01"] * 2)
    names = {"Official_n": ["Sermeq Kujalleq"] * 2, "AltName": ["Søndre Isbræ", "Store Gletsjer"]}
    points = [shapely.Point(line[5]) for line in lines]
    made.fronts(folder / "names.shp", points, GlacierID=[3, 9], **names)
    maps = straight_fjord.maps(folder / "maps.nc")
    return {"topography": maps, "velocity": maps, "termini": folder / "*.shp"}


@pytest.mark.parametrize("kind", [TraceConfig, InvertConfig])
def test_a_config_of_maps_takes_names(kind, keys):
    assert kind.read(keys | {"glaciers": "store, Sondre, 9"}).glaciers.ids == ("9", "3")
    with pytest.raises(InputError, match=r"glaciers: 'Stora' is not known; did you mean 9 "):
        kind.read(keys | {"glaciers": "Stora"})
    with pytest.warns(UserWarning, match="did you mean 9 "):  # The others still run.
        assert kind.read(keys | {"glaciers": [3, "Stora"]}).glaciers.ids == ("3", "Stora")
    shared = "Sermeq Kujalleq"
    with pytest.raises(InputError, match=f"glaciers: '{shared}' fits 2 glaciers"):
        kind.read(keys | {"glaciers": shared})
    with pytest.warns(UserWarning, match=r"fits 2 glaciers.*: 3 .*; 9 "):
        assert kind.read(keys | {"glaciers": [3, shared]}).glaciers.ids == ("3", shared)


def test_fronts_with_no_ids_take_the_name_as_their_id(keys, tmp_path):
    termini = [straight_fjord.fronts(tmp_path / "f.shp"), keys["termini"].with_name("names.shp")]
    config = TraceConfig.read(keys | {"termini": termini, "glaciers": "Store"})
    assert config.glaciers.ids == ("Store",)


@pytest.mark.slow
def test_names_pass_from_the_fronts_to_every_command(keys, cli, tmp_path):
    assert list(sermeq.hindcast(keys | {"glaciers": "store"}, workers=1).id) == ["9"]
    found = sermeq.inspect(keys | {"glaciers": "store"}, workers=1)
    assert "store is 9 (Sermeq Kujalleq or Store Gletsjer, at " in found.inputs
    sermeq.trace(keys, "traced", workers=1)
    config = {"flowlines": "traced", "members": 2, "yield_strength": {"uniform": [1e5, 2e5]}}
    (tmp_path / "both.yaml").write_text(json.dumps(config))
    with sermeq.ensemble(config | {"glaciers": "SØNDRE"}) as one:
        assert list(one.glacier) == ["3"]
    assert cli("ensemble", "both.yaml").exit_code == 0
    assert "9_member_1.yaml" in cli("member", "both.yaml", 1, "--glacier", "store").output
    assert cli("plot", "both.nc", "--glacier", "Store Glacier").exit_code == 0
    for command in (["member", "both.yaml", 1], ["plot", "both.nc"]):
        assert " W); 9 (" in cli(*command, "--glacier", "Sermeq Kujalleq").output
        assert "did you mean 9 (" in cli(*command, "--glacier", "Stora").output

    mask = ["mask", "both.nc", "--grid", keys["topography"], "--member", 0]
    cleared = {}
    for glacier in ("store", "9", "sondre"):
        assert cli(*mask, "--glacier", glacier, "-o", f"{glacier}.nc").exit_code == 0
        cleared[glacier] = 1 - xr.load_dataset(f"{glacier}.nc").sftgif[-1]
    assert cleared["store"].equals(cleared["9"])
    north = {name: float((each * each.y).sum() / each.sum()) for name, each in cleared.items()}
    assert north["sondre"] < made.NORTH < north["store"]
    with sermeq.mask("traced", keys["topography"], "traced.nc", glacier="Store") as one:
        lost = 1 - one.sftgif[-1]
        assert (lost * lost.y).sum() / lost.sum() > made.NORTH


def test_a_folder_with_one_name_for_each_glacier_still_takes_it():
    from sermeq._ensemble.config import EnsembleConfig

    folder = ROOT / "tests/format_1/traced"
    [run] = json.loads((folder / "runs.json").read_text())["runs"]
    config = EnsembleConfig.read({"flowlines": folder, "glaciers": run["name"].upper()})
    assert config.glaciers.ids == (run["id"],)
