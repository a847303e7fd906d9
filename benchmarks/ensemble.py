"""Members side by side, against one at a time: python benchmarks/ensemble.py

Each runs Helheim for a century with yearly output, on its own bed, ice and mass balance.
"""

import re
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product

import numba
import numpy as np
from measure import duration, report, seconds
from oggm import cfg
from oggm.core.flowline import RectangularBedFlowline, SemiImplicitModel
from oggm.core.massbalance import ScalarMassBalance

from sermeq._base.clock import Clock
from sermeq._ensemble.bed import unit_bed_errors
from sermeq._ensemble.lanes import sweeps
from sermeq._ensemble.lanes.layout import make_layout
from sermeq._ensemble.lanes.members import Members, run_members
from sermeq._flowline.forcing import Series
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.history import record_history
from sermeq._flowline.network import Network
from sermeq._flowline.records import NODE, STATE
from sermeq._run.config import RunConfig
from sermeq._run.start import initial_state

HELHEIM = {"flowlines": "example:helheim_network.csv", "terminus": 47250}
OCEAN = {"thermal_forcing": 7.0, "runoff": 3.1e9}
YEARS = np.arange(101.0)
MEMBERS = 256  # a chunk of `sermeq ensemble`


def drawn(glacier, network):
    random = np.random.default_rng(0)
    parameters = replace(
        glacier.parameters,
        yield_strength=random.uniform(100e3, 200e3, MEMBERS),
        ice_temperature=random.uniform(-20, -5, MEMBERS),
    )
    melt = Series(YEARS, random.uniform(-0.02, 0, (MEMBERS, 1)) * YEARS[:-1])
    positions = np.tile(glacier.fronts["own_position"][: len(network.lines)], (MEMBERS, 1))
    bed = network.column("bed") + 30 * unit_bed_errors(network, 2000, range(MEMBERS), 0, "")
    return Members(parameters, glacier.forcing._replace(mass_balance=melt), positions, bed)


def started(network, members, number):
    own = {k: getattr(members.parameters, k)[number] for k in ("yield_strength", "ice_temperature")}
    melt = Series(YEARS, members.forcing.mass_balance.values[number])
    glacier = Glacier(
        network,
        replace(members.parameters, **own),
        members.forcing._replace(mass_balance=melt),
        Clock(0.0, YEARS[-1], 1.0),
        members.positions[number],
    )
    glacier.override("bed", members.bed[number])
    return glacier


def lanes_against_single_runs(glacier, closure):
    network = glacier.network
    members = drawn(glacier, network)
    together = partial(run_members, make_layout(network, glacier.parameters), members, 0.0, YEARS)
    paths, laps = together(), []
    for _ in range(15):
        marks = [time.perf_counter()]
        glaciers = [started(network, members, number) for number in range(MEMBERS)]
        marks.append(time.perf_counter())
        volumes = [record_history(each).states["volume"] for each in glaciers]
        marks.append(time.perf_counter())
        together()
        laps.append(np.diff([*marks, time.perf_counter()]) / MEMBERS)
    assert np.array_equal(volumes, paths.volume)
    starting, stepping, lanes = np.min(laps, axis=0)
    report(f"single run / a member, {closure}", starting + stepping, lanes, at_least=5)
    least = 8 if glacier.parameters.thinning == "instant" else 5
    report(f"without its start / a member, {closure}", stepping, lanes, at_least=least)

    def chunks(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: together(), range(16)))

    one, two = seconds(partial(chunks, 1), partial(chunks, 2), rounds=9)
    report(f"one thread / two, {closure}", one, two, at_least=1.7)


def inner_loop():
    """The square roots in the sweep's machine code, and its cost."""
    block, line, state = np.zeros(1, sweeps.PROFILES)[0], np.zeros(1001, NODE), np.zeros(1, STATE)
    line["distance"], line["bed"], state["k_0"] = np.arange(line.size), -400, 16
    # Code from the cache cannot be inspected.
    kernel = numba.njit(sweeps.sweep_volumes.py_func, error_model="numpy")

    def sweep():
        block["distance"], block["bed"], block["thickness"] = 1000, -400, 500
        kernel(block, sweeps.LANES, line, state[0], 999, 0)

    sweep()
    code = kernel.inspect_asm(kernel.signatures[0])
    roots = sorted(set(re.findall(r"v?sqrtpd\s+%[xyz]mm|fsqrt(?:\.2d|\s+[vz])", code)))
    cost = duration(seconds(sweep)[0] / 1000 / sweeps.LANES)
    print(
        f"vector square roots: {', '.join(roots).expandtabs(1) or 'NONE'}; {cost} a node and slot"
    )


def oggm_for_scale(glacier):
    """The trunk alone, from its plastic profile, under OGGM's own calving law."""
    trunk = glacier.network.lines[0]
    ice = glacier.nodes[: trunk.bed.size]
    cfg.initialize_minimal(logging_level="ERROR")

    def century():
        line = RectangularBedFlowline(
            dx=1,
            map_dx=150,
            surface_h=ice["surface"].copy(),
            bed_h=trunk.bed,
            widths=trunk.width / 150,
        )
        model = SemiImplicitModel([line], mb_model=ScalarMassBalance(), do_calving=True)
        for year in YEARS:
            model.run_until(year)

    network = Network.join([trunk])
    together = partial(
        run_members, make_layout(network, glacier.parameters), drawn(glacier, network), 0.0, YEARS
    )
    theirs, ours = timeit.timeit(century, number=1), seconds(together)[0]
    report("OGGM's calving model / a member, on the trunk", theirs, ours / MEMBERS)


if __name__ == "__main__":
    inner_loop()
    for ocean, closure in product((OCEAN, {}), ("no_inflow", "continuity", "balance")):
        helheim = initial_state(RunConfig.read(HELHEIM | ocean | {"closure": closure})).glacier
        lanes_against_single_runs(helheim, closure + ", ocean" * bool(ocean))
    lagged = HELHEIM | OCEAN | {"closure": "no_inflow", "thinning": "lagged"}
    lanes_against_single_runs(initial_state(RunConfig.read(lagged)).glacier, "lagged, ocean")
    oggm_for_scale(helheim)
