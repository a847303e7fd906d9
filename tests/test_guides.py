"""The guide to running a glacier says what the model does."""

import re
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import yaml

import sermeq

from helpers import ROOT, straight_fjord
from helpers.manual import page

GUIDE = page("docs/glacier.md")
TABLE, CONFIG, SUMMARY, LAKE_KEYS = re.findall(r"```\w+\n(.*?)```", GUIDE, re.DOTALL)
LAKE = yaml.safe_load(LAKE_KEYS)


def test_the_worked_example_prints_the_guide_s_numbers(cli):
    Path("fjord.csv").write_text(TABLE)
    Path("fjord.yaml").write_text(CONFIG)
    numbers = re.compile(r"-?\d[\d.]*").findall
    assert numbers(cli("run", "fjord.yaml").output) == numbers(SUMMARY)


def inngia_rates(folder, start, temperature):
    """The simulated and the observed retreat, from the first front after `start`."""
    fronts = pd.read_csv(folder / "inngia_fronts.csv").query("year >= @start")
    keys = {
        "ice_temperature": temperature,
        "start_year": fronts.year.iloc[0],
        "terminus": min(fronts.position.iloc[0], 37_200),  # the trunk's end
        "surface_terminus": 37_143,
    }
    run = sermeq.run(folder / "inngia.yaml", overrides=keys)
    paths = (run.year, run.terminus_position[:, 0]), (fronts.year, fronts.position)
    return [-np.polyfit(*path, 1)[0] for path in paths]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("temperature", [-20, -10, -5, 0])
def test_the_table_of_temperatures_is_what_the_model_gives(temperature, shared):
    rows = (line.strip("| ").split("|") for line in GUIDE.splitlines())
    table = {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}
    keys = {"ice_temperature": temperature, "data_folder": shared / "data"}
    columbia = sermeq.hindcast(ROOT / "examples/columbia.yaml", overrides=keys, workers=1).iloc[0]
    rates = [inngia_rates(shared / "data/uummannaq", start, temperature) for start in (1986, 2003)]
    rates.append([-columbia.simulated_rate, -columbia.observed_rate])
    factor, *cells = table[str(temperature)]
    for cell, seen, (bound, observed) in zip(cells, table["observed"][1:], rates, strict=True):
        assert [float(cell.strip("*")), float(seen)] == pytest.approx([bound, observed], abs=1)
        assert cell.startswith("**") == (observed > bound)
    energy = 115e3 if temperature > -10 else 60e3  # Cuffey & Paterson (2010)
    arrhenius = np.exp(energy / 8.314 * (1 / 263.15 - 1 / (273.15 + temperature)))
    assert float(factor) == pytest.approx(arrhenius, rel=0.02)


def test_a_lake_s_front_and_the_water_that_it_spills(tmp_path):
    depth, width, level = 200, 2000, LAKE["sea_level"]
    table = tmp_path / "lake.csv"
    rows = "".join(f"{x},{level - depth},{width}\n" for x in range(0, 20_001, 100))
    table.write_text("distance_from_head,bed,width\n" + rows)
    keys = LAKE | {"flowlines": table, "terminus": 18_000, "bed_strength": None}
    run = sermeq.run(keys)
    k = 150e3 / (920 * 9.81)
    cliff = 2 * k + np.sqrt(1000 / 920 * depth**2 + 4 * k**2)
    assert run.yield_thickness.values == pytest.approx(cliff)
    # The lost ice, as water, less what fills the lake where the ice stood.
    retreat = 18_000 - run.terminus_position.values[-1, 0]
    spilt = 0.92 * float(run.volume[0] - run.volume[-1]) - retreat * width * depth
    assert float(run.sea_level_contribution[-1]) * 3.618e14 == pytest.approx(spilt, rel=1e-6)
    dry = sermeq.run(keys | {"sea_level": level - depth})
    assert 18_000 - dry.terminus_position.values[-1, 0] < retreat / 2


@pytest.mark.slow
def test_a_lake_s_height_changes_no_hindcast_or_ensemble(tmp_path):
    fronts, results = straight_fjord.fronts(tmp_path / "fronts.gpkg"), []
    for level in (0, 1500):
        maps, folder = straight_fjord.maps(tmp_path / f"{level}.nc"), tmp_path / str(level)
        with netCDF4.Dataset(maps, "a") as file:
            for name in ("bed", "surface"):
                file[name][:] += level
        keys = LAKE | {"topography": maps, "velocity": maps, "termini": fronts, "sea_level": level}
        row, _ = straight_fjord.hindcast(keys, folder)
        with sermeq.ensemble({"flowlines": folder, "members": "central"}) as ensemble:
            rise = ensemble.total_sea_level_contribution.values.ravel()[-1]
        assert rise == pytest.approx(row.sea_level_contribution, rel=1e-3)
        results.append([row.simulated_rate, row.bed_strength, row.sea_level_contribution])
    assert results[0][0] < 0
    assert results[1] == pytest.approx(results[0], rel=1e-5)
