"""Ensembles of all Greenland's traced glaciers, to 2100: the time and the peak memory.

    python benchmarks/projection.py [FOLDER] [--members N]
    python benchmarks/projection.py --lagged [FOLDER]

The first runs 1,000 members of examples/greenland.yaml's glaciers from 2007. The second runs
examples/greenland_projection.yaml under each kind of thinning. FOLDER is what `sermeq trace` wrote
of those glaciers; without it, that is run first. Each ensemble has a process of its own, so that
its peak is its own.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import duration, megabytes, report

import sermeq
from sermeq._hindcast.traced import read_traced

EXAMPLES = Path(__file__).parents[1] / "examples"
CENTURY = {"start_year": 2007, "end_year": 2100, "time_step": 1, "closure": "continuity"}


def project(config, keys, output):
    began, cpu = time.perf_counter(), time.process_time()
    with sermeq.ensemble(EXAMPLES / config, output, overrides=keys) as results:
        assert not any(results.failure.values)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, time.process_time() - cpu, peak


def apart(keys, output, config="greenland_ensemble.yaml"):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(project, config, keys, output).result()


def lagged_against_instant(folder, scratch):
    if folder is None:
        sermeq.trace(EXAMPLES / "greenland_outlets.yaml", folder := scratch / "traced")
    run = partial(apart, output=scratch / "projection.nc", config="greenland_projection.yaml")
    costs = []
    for thinning in ("lagged", "instant"):
        keys = {"flowlines": folder.absolute(), "thinning": thinning}
        run(keys | {"glaciers": [read_traced(folder)[0].id], "members": 1})  # Compiles the kernels.
        costs.append(run(keys))
    walls, cpus, peaks = zip(*costs, strict=True)
    report("the lagged projection / the instant one", *walls, at_most=3)
    report("the same, in CPU time", *cpus, at_most=3)
    report("peak memory of the lagged projection / 2 GB", peaks[0], 2e9, at_most=1, unit=megabytes)


def many_members(folder, members, scratch):
    if folder is None:
        sermeq.trace(EXAMPLES / "greenland.yaml", folder := scratch / "traced")
    ids, output = [glacier.id for glacier in read_traced(folder)], scratch / "projection.nc"
    keys = CENTURY | {"flowlines": folder.absolute(), "members": members}
    apart(keys | {"glaciers": ids[:1], "members": 1}, output)  # Compiles the kernels.
    fewer = apart(keys | {"glaciers": ids[::8]}, output)[2]
    wall, cpu, peak = apart(keys, output)

    print(
        f"{len(ids)} glaciers x {members:,} members x 93 years: {duration(wall)} "
        f"({duration(cpu)} of CPU), and {megabytes(output.stat().st_size)} written"
    )
    report("peak memory / 2 GB", peak, 2e9, at_most=1, unit=megabytes)
    what = f"peak memory, {len(ids)} glaciers / {len(ids[::8])}"
    report(what, peak, fewer, at_most=1.25, unit=megabytes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--members", type=int, default=1000)
    parser.add_argument("--lagged", action="store_true")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        if options.lagged:
            lagged_against_instant(options.folder, Path(scratch))
        else:
            many_members(options.folder, options.members, Path(scratch))
