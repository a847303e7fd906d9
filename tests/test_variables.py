"""What is written out by hand agrees with the table of variables."""

import inspect
import re
import runpy
import typing

import numpy as np
import pytest
import yaml

import sermeq
from sermeq._base import variables
from sermeq._base.variables import FORCINGS, QUANTITIES, RANGES, Quantity
from sermeq._bmi.variable import flowline_variables
from sermeq._criterion.config import FrontConfig
from sermeq._ensemble.config import EnsembleConfig
from sermeq._flowline.forcing import Forcing
from sermeq._flowline.network import COLUMNS
from sermeq._flowline.records import FRONT, NODE, STATE
from sermeq._hindcast.config import TraceConfig
from sermeq._io.settings import Number, NumberOrFit
from sermeq._run.config import RunConfig
from sermeq.hosts._rate_maps import RatesConfig
from sermeq.hosts.oggm import CalvingLaw
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._ensemble_config import HistoricalConfig
from sermeq.ssa._host_config import HostConfig

from helpers import ROOT
from helpers.manual import page

FLOWLINE_CONFIGS = [RunConfig, EnsembleConfig, TraceConfig]
GRID_CONFIGS = [FrontConfig, RatesConfig, InvertConfig, HistoricalConfig, HostConfig]


def test_no_key_or_bmi_name_is_declared_twice():
    names = [row.bmi for row in variables._TABLE if row.bmi]
    assert (len(QUANTITIES), len(set(names))) == (len(variables._TABLE), len(names))


def test_every_record_exists_and_every_result_has_a_long_name():
    fields = {"fronts": FRONT.names, "state": STATE.names, "nodes": NODE.names}
    fields["network"] = ("branch", *COLUMNS)
    for row in QUANTITIES.values():
        if row.record or row.dims is not None:
            record, field = row.record.split(".")
            assert field in fields[record], row.key
            assert row.long_name, row.key


def test_the_model_takes_the_forcings_and_each_can_be_read_and_set():
    assert set(Forcing._fields) == set(FORCINGS)
    inputs = {variable.key for variable in sermeq.BmiSermeq._VARIABLES.values()} - {None}
    assert set(FORCINGS) <= inputs <= RANGES.keys()
    assert [key for key in FORCINGS if key not in QUANTITIES[key].columns.split()] == []


@pytest.mark.parametrize("config", FLOWLINE_CONFIGS)
def test_a_config_of_flowlines_takes_every_forcing(config):
    assert set(FORCINGS) <= config.model_fields.keys()


@pytest.mark.parametrize("config", FLOWLINE_CONFIGS + GRID_CONFIGS)
def test_each_number_of_a_config_has_a_range_that_holds_its_default(config):
    hints = typing.get_type_hints(config, include_extras=True)
    numbers = [
        key
        for key in config.model_fields
        if any(kind in (hints[key], *typing.get_args(hints[key])) for kind in (Number, NumberOrFit))
    ]
    assert "sea_level" in numbers
    for key in numbers:
        allowed, default = RANGES[key], config.model_fields[key].default
        assert not (isinstance(default, float) and allowed.excludes(default)), key


@pytest.mark.parametrize("function", [sermeq.calving_field, CalvingLaw])
def test_each_number_of_a_signature_has_a_range_that_holds_its_default(function):
    parameters = inspect.signature(function).parameters
    defaults = {key: p.default for key, p in parameters.items() if isinstance(p.default, float)}
    assert "yield_strength" in defaults
    assert [key for key, value in defaults.items() if RANGES[key].excludes(value)] == []


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("meta/*/parameters.yaml")), ids=lambda p: p.parent.name
)
def test_pymt_s_numbers_have_the_table_s_units(path):
    values = {key: entry["value"] for key, entry in yaml.safe_load(path.read_text()).items()}
    for key, value in values.items():
        if value["type"] == "float":
            units = QUANTITIES[key].units.removesuffix(" above freezing")
            assert value["units"] == ("year" if key.endswith("_year") else units), key
            assert not RANGES[key].excludes(value["default"]), key


def test_the_manual_s_tables_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs/update_tables.py")["updated_pages"]():
        assert path.read_text(encoding="utf-8") == text, "run python docs/update_tables.py"


@pytest.mark.parametrize(
    ("name", "header", "kind"),
    [("tables", "| column | also called", "columns"), ("maps", "| entry | names under", "maps")],
)
def test_the_manual_s_spellings_are_read(name, header, kind):
    rows = page(f"docs/{name}.md").split(header)[1].split("\n\n")[0].splitlines()[2:]
    cells = [row.split("|")[1:3] if kind == "columns" else row.split("|")[2:4] for row in rows]
    listed = set(re.findall(r"`(\w+)`", str(cells).lower()))
    assert "topg" in listed
    assert listed <= {word for row in QUANTITIES.values() for word in getattr(row, kind).split()}


def test_one_row_puts_a_field_in_the_results_and_the_bmi(monkeypatch):
    name = "glacier_terminus_bed__elevation"
    row = Quantity("own_bed", "m", "bed", bmi=name, record="fronts.own_bed", dims="time branch")
    monkeypatch.setitem(QUANTITIES, row.key, row)
    results = sermeq.run(ROOT / "bmi_config/fjord.yaml", overrides={"end_year": 2001})
    expected = np.interp(results.terminus_position[:, 0], results.distance, results.bed)
    assert results.own_bed.attrs == {"long_name": "bed", "units": "m"}
    assert results.own_bed[:, 0].values == pytest.approx(expected)
    grids = {each.name: each.grid for each in flowline_variables().values()}
    assert (grids[name], grids["glacier_branch_terminus_bed__elevation"]) == (0, 1)
