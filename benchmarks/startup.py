"""How long a user waits, in floors: python benchmarks/startup.py [ROW]...

A floor is a process that imports numpy, netCDF4, yaml and numba, and calls one cached kernel. Each
row is a whole process, too. It takes turns with the floor, and the best time of each counts.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from measure import report

from sermeq._io.data_folder import FOLDER_ENV

ROOT = Path(__file__).resolve().parents[1]
HELHEIM, BOUND = (ROOT / f"bmi_config/{name}.yaml" for name in ("helheim", "helheim_bound"))
GREENLAND, ENSEMBLE = (ROOT / f"examples/greenland{name}.yaml" for name in ("", "_ensemble"))

FLOOR = """
import netCDF4, numba, numpy, yaml

@numba.njit(cache=True)
def total(values):
    return values.sum()

total(numpy.ones(3))
"""
BMI = f"""
from sermeq import BmiSermeq

model = BmiSermeq()
model.initialize({str(HELHEIM)!r})
while model.get_current_time() < model.get_end_time():
    model.update()
model.finalize()
"""


class Row(NamedTuple):
    what: str
    at_most: float  # floors
    arguments: list  # of python, which starts in an empty folder
    rounds: int = 7
    compiles: bool = False
    warm_up: tuple = ()  # more arguments, which make the untimed first run a short one


def sermeq(*words, **keys):
    return ["-m", "sermeq", *words, *(f"--set={key}={value}" for key, value in keys.items())]


def rows(traced):
    century = {"start_year": 2007, "end_year": 2100, "time_step": 1, "closure": "continuity"}
    return {
        "import": Row("import sermeq", 0.25, ["-c", "import sermeq"]),
        "help": Row("sermeq --help", 0.25, sermeq("--help")),
        "bmi": Row("a BMI script, on Helheim to the end", 1.4, ["-c", BMI]),
        "run": Row("sermeq run helheim.yaml", 1.7, sermeq("run", HELHEIM)),
        "bound": Row("sermeq run helheim_bound.yaml", 1.7, sermeq("run", BOUND)),
        "first-run": Row("helheim.yaml, empty cache", 9, sermeq("run", HELHEIM), 2, True),
        "first-bound": Row("helheim_bound.yaml, empty cache", 9, sermeq("run", BOUND), 2, True),
        "hindcast": Row(
            "sermeq hindcast greenland.yaml, with its report",
            8,
            sermeq("hindcast", GREENLAND),
            rounds=4,
            warm_up=("--set=glaciers=3",),
        ),
        "projection": Row(
            "Greenland x 1,000 members to 2100",
            30,
            sermeq("ensemble", ENSEMBLE, flowlines=traced, members=1000, **century),
            rounds=1,
            warm_up=("--set=glaciers=3",),
        ),
    }


def timed(arguments, compiles=False):
    """The seconds that one process takes: on the clock, and of CPU with its workers."""
    with TemporaryDirectory() as folder:
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if compiles else {})
        command = [sys.executable, *arguments]
        began, used = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        times = time.perf_counter() - began, sum(os.times()[2:4]) - used
    if done.returncode:
        sys.exit(done.stderr)
    return times


def measure(row, floor, cpu):
    if not row.compiles:
        timed([*row.arguments, *row.warm_up])
    floors, own = [timed(floor)], []
    for _ in range(row.rounds):
        own.append(timed(row.arguments, row.compiles))
        floors.append(timed(floor))
    best = (min(times[cpu] for times in each) for each in (own, floors))
    report(f"{row.what} / floor{', CPU' * cpu}", *best, at_most=row.at_most)


def main(scratch):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(rows(None))}")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    parser.add_argument("--traced", type=Path, help="what `sermeq trace greenland.yaml` wrote")
    options = parser.parse_args()
    traced = (options.traced or scratch / "traced").resolve()
    table = rows(traced)
    if unknown := set(options.rows) - set(table):
        parser.error(f"no row is called {min(unknown)}; choose from {', '.join(table)}")
    has_data = Path(os.environ.get(FOLDER_ENV, ROOT.parent / "shared/data")).is_dir()

    (floor := scratch / "floor.py").write_text(FLOOR)
    timed([floor])
    for name in options.rows or table:
        if name in ("hindcast", "projection") and not has_data:
            print(f"The {name} needs ../shared/data beside the checkout, or {FOLDER_ENV}.")
            continue
        if name == "projection" and not options.traced:
            timed(sermeq("trace", GREENLAND, "-o", traced))
        measure(table[name], [floor], options.cpu)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(scratch))
