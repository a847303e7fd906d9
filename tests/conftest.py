import logging
import os
import sys

import pytest
from click.testing import CliRunner

import sermeq
from sermeq._cli import main
from sermeq._compiler.notice import COMPILING

from helpers import ROOT

COMPILING.given = True  # What a command prints must not depend on which tests came before.
sys.modules["earthaccess"] = None  # It goes online. Without it, `fetch` stops before it starts.

# One worker takes the first of these, which compiles the kernels of single runs and of ensembles.
# Meanwhile the other takes the rest, which need few of those. Then each loads what the other made.
FIRST = ("ensemble/test_lanes.py", "hindcast/test_tracing.py", "ssa/", "io/", "criterion/")


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """Plain `pytest` runs all but the slow tests, on two cores.

    Tests that are chosen by a path or by -k all run, slow or not, in one process.
    """
    option = config.option
    if config.args_source != config.ArgsSource.ARGS and not option.keyword:
        option.markexpr = option.markexpr or "not slow"
        unstated = getattr(option, "numprocesses", 0) is None  # Without xdist there is no option.
        if unstated and not hasattr(config, "workerinput"):
            option.numprocesses, option.maxprocesses = "auto", 2
            option.dist, option.loadscopereorder = "loadfile", False
    return (yield)


def pytest_collection_modifyitems(config, items):
    """Keep two workers from compiling the same kernels at once."""

    def turn(item):
        starts = (item.nodeid.startswith(f"tests/{each}") for each in FIRST)
        return [*starts, True].index(True)

    if hasattr(config, "workerinput"):
        items.sort(key=turn)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        absent = pytest.fail if os.environ.get("SERMEQ_REQUIRE_DATA") else pytest.skip
        absent("needs ../shared/data beside the checkout")
    return folder


@pytest.fixture
def write_config(tmp_path):
    """Write a run's config from keys. The flowlines are Helheim's unless stated."""

    def write(name="run.yaml", **keys):
        keys = {"flowlines": ROOT / "bmi_config/helheim_network.csv"} | keys
        path = tmp_path / name
        path.write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
        return path

    return write


@pytest.fixture
def started(write_config):
    """Initialise a BmiSermeq from keys."""

    def start(**keys):
        model = sermeq.BmiSermeq()
        model.initialize(str(write_config(**keys)))
        return model

    return start


@pytest.fixture
def flat_bed(tmp_path):
    """The keys of the reference solution's flat case."""
    table = tmp_path / "flat.csv"
    rows = "".join(f"{x},-400\n" for x in range(0, 66001, 150))
    table.write_text("distance_from_head,bed\n" + rows)
    return {"flowlines": table, "terminus": 60000, "mass_balance": 0.2, "terminus_mass_balance": -1}


@pytest.fixture
def wide_bed(flat_bed, tmp_path):
    """The same, 5 km wide."""
    table = tmp_path / "wide.csv"
    table.write_text("distance_from_head,bed,width\n0,-400,5000\n66000,-400,5000\n")
    return flat_bed | {"flowlines": table}


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Call the command line in a scratch folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def oggm(tmp_path_factory):
    """OGGM's flowline module. OGGM writes in the home folder, and takes over the root logger.

    Its tests package must not be imported, nor `cfg.initialize` called: both go online.
    """
    import matplotlib

    level = logging.root.level
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(logging.root, "handlers", [])
        patch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        from oggm import cfg
        from oggm.core import flowline

        cfg.initialize_minimal(logging_level="ERROR")
        yield flowline
    logging.root.setLevel(level)
