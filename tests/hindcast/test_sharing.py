"""Each piece of ground is counted once, on lines and maps whose areas are known."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import sermeq
from sermeq._flowline.network import Flowline, Network
from sermeq._hindcast.tracing.overlap import branch_outlines, counted_fraction, overlapping_outlines

from helpers import ROOT

MADE = runpy.run_path(str(ROOT / "examples/made_fjord.py"))


def straight(head, mouth, width):
    points = np.linspace(head, mouth, 201)
    zero = np.zeros(points.size)
    distance = np.abs(points - head)
    return Flowline("", distance, points.real, points.imag, zero, zero + width, zero, zero)


def areas(lines, fronts=None):
    fronts = fronts or [line.length for line in lines]
    claims = [branch_outlines(Network.join([a]), b)[0] for a, b in zip(lines, fronts, strict=True)]
    return [
        np.trapezoid(line.width * counted_fraction(claim, rivals, line.distance), line.distance)
        for line, claim, rivals in zip(lines, claims, overlapping_outlines(claims), strict=True)
    ]


@pytest.mark.parametrize(("apart", "each"), [(0, 2e3), (1e3, 2.5e3), (3e3, 3.5e3), (5e3, 4e3)])
def test_parallel_strips_part_midway(apart, each):
    lines = [straight(0, 30e3, 4e3), straight(apart * 1j, 30e3 + apart * 1j, 4e3)]
    assert areas(lines) == pytest.approx([30e3 * each] * 2)


def test_open_water_takes_no_ground_from_ice():
    across, down_fjord = straight(-10e3j, 10e3j, 4e3), straight(-20e3, 10e3, 2e3)
    expected = [20e3 * 4e3, 26e3 * 2e3]
    assert areas([across, down_fjord], [20e3, 10e3]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_shares_sum_to_the_ground_covered_in_any_order(seed):
    random = np.random.default_rng(seed)
    ends = random.uniform(0, 40e3, (8, 2, 2)) @ [1, 1j]
    lines = [straight(*pair, random.uniform(1e3, 12e3)) for pair in ends]
    strips = [shapely.LineString(e.points).buffer(e.width[0] / 2, cap_style="flat") for e in lines]
    assert sum(strip.area for strip in strips) > 1.2 * (union := shapely.union_all(strips).area)
    assert sum(areas(lines)) == pytest.approx(union, rel=0.02)
    assert areas(lines[::-1]) == areas(lines)[::-1]


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """The made fjords, with a second id for the front of Shallow Fjord."""
    config = MADE["make"](tmp_path_factory.mktemp("twins"))
    fronts = MADE["fronts"]()
    for front in [f for f in fronts["features"] if f["properties"]["GlacierID"] == 2]:
        fronts["features"].append(front | {"properties": front["properties"] | {"GlacierID": 4}})
    config.with_name("fronts.geojson").write_text(json.dumps(fronts))
    return config


def hindcast(config, folder, ids, workers=1):
    keys = {"glaciers": ids, "closure": "no_inflow"}
    table = sermeq.hindcast(config, folder, overrides=keys, workers=workers, report=False)
    return table.set_index("id")


def test_two_glaciers_of_one_stream_lose_what_one_would(twins, tmp_path):
    alone = hindcast(twins, tmp_path, [2])
    whole = sermeq.run(tmp_path / "2.yaml")
    assert (whole.counted_width == whole.width).all()

    both = hindcast(twins, tmp_path, [2, 4])
    assert both.attrs["reused"] == 1
    rise = alone.sea_level_contribution["2"]
    assert rise > 0
    assert both.sea_level_contribution.values == pytest.approx([rise / 2] * 2, rel=1e-3)
    half = sermeq.run(tmp_path / "2.yaml")
    assert half.sea_level_contribution[-1] == both.sea_level_contribution["2"]
    xr.testing.assert_equal(half.terminus_position, whole.terminus_position)

    # The stream is 5 km wide and 40 km long, and its profile is known.
    fjord, inland = MADE["FJORDS"][2], np.linspace(0, 40e3, 401)
    held = 5e3 * np.trapezoid(MADE["plastic_surface"](fjord, inland) - fjord.bed, inland)
    assert 0.85 * held < 2 * half.volume[0] <= held

    members = sermeq.ensemble({"flowlines": tmp_path, "members": 1}, workers=1)
    assert members.total_sea_level_contribution[-1].item() == pytest.approx(rise, rel=2e-3)
    assert hindcast(twins, tmp_path, [2]).sea_level_contribution["2"] == rise


def test_a_rerun_with_the_same_neighbours_rewrites_nothing(twins, tmp_path):
    hindcast(twins, tmp_path, [2, 4])
    written = (tmp_path / "2.csv").stat().st_mtime_ns
    assert hindcast(twins, tmp_path, [1, 4, 2]).attrs["reused"] == 2
    assert (tmp_path / "2.csv").stat().st_mtime_ns == written


@pytest.mark.slow
def test_shares_do_not_depend_on_order_or_processes(twins, tmp_path):
    hindcast(twins, tmp_path / "a", [1, 2, 4])
    hindcast(twins, tmp_path / "b", [4, 2, 1], workers=2)
    for name in ("1.csv", "2.csv", "4.csv"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_tributary_and_its_trunk_cover_their_union(twins, tmp_path):
    hindcast(twins, tmp_path, [1])
    branches = [rows for _, rows in pd.read_csv(tmp_path / "1.csv", comment="#").groupby("branch")]
    counted = sum(np.trapezoid(rows.counted_width, rows.distance) for rows in branches)
    cells = [
        shapely.LineString([(a.x, a.y), (b.x, b.y)]).buffer(a.width / 2, cap_style="flat")
        for rows in branches
        for a, b in zip(rows[:-1].itertuples(), rows[1:].itertuples(), strict=True)
    ]
    assert len(branches) == 2
    assert counted == pytest.approx(shapely.union_all(cells).area, rel=0.02)
