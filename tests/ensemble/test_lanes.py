"""Members that are swept side by side give the single run's answers, to the last bit."""

from dataclasses import replace

import numpy as np
import pytest

from sermeq._base.clock import Clock
from sermeq._ensemble.lanes.layout import make_layout
from sermeq._ensemble.lanes.members import Members, run_members
from sermeq._ensemble.lanes.outputs import MemberOutputs
from sermeq._ensemble.lanes.sweeps import LANES
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.layout import Parameters

from helpers.glaciers import flowline, glacier, helheim_lines, rough_case, rough_lagged_case

DRAWN = ("yield_strength", "bed_strength", "friction_coefficient", "ice_temperature", "sea_level")
TIMES = np.array([0, 0.1, 1, 2, 3, 7, 20, 21, 60])
CLOSURES = ["no_inflow", "balance", "continuity"]


def members_about(model, count, random):
    """Each with its own ice, sea, bed, fronts and mass balance, which changes between outputs."""
    spread = {name: random.uniform(0.7, 1.3, count) for name in DRAWN}
    drawn = {name: getattr(model.parameters, name) * spread[name] for name in DRAWN}
    drawn["sea_level"] = random.normal(0, 5, count)
    edges = np.arange(0, 61, 2.5)
    balance = model.forcing.mass_balance.values + random.normal(0, 1, (count, edges.size - 1))
    shares = random.choice([0, 0.6, 1, 1, 1, 1], (count, model.fronts.size))
    return Members(
        replace(model.parameters, **drawn),
        model.forcing._replace(mass_balance=Series(edges, balance)),
        model.fronts["own_position"] * shares,
        model.nodes["bed"] + random.normal(0, 10, (count, model.nodes.size)),
    )


def single_run(network, members, member, times):
    drawn = {name: getattr(members.parameters, name)[member] for name in DRAWN}
    edges, values = members.forcing.mass_balance
    model = Glacier(
        network,
        replace(members.parameters, **drawn),
        members.forcing._replace(mass_balance=Series(edges, values[member])),
        Clock(0.0, times[-1], 1.0),
        members.positions[member],
    )
    model.override("bed", members.bed[member])
    if members.farthest is not None:
        model.fronts["farthest"] = members.farthest
    model.resume_thinning(members.lagged_ice)
    rows = []
    for time in times:
        if time:
            model.advance(time)
        fronts = [model.fronts[name].copy() for name in ("position", "yield_thickness", "status")]
        trunk = model.fronts[0]
        held_back = time > 0 and trunk["speed"] < 0 and trunk["calving_rate"] < 0
        rows.append(
            [*fronts, *(model.state[name][0] for name in MemberOutputs._fields[3:7]), held_back]
        )
    return MemberOutputs(*map(np.array, zip(*rows, strict=True)))


def assert_members_are_single_runs(model, count, checked, seed, times=TIMES, **changes):
    members = members_about(model, count, np.random.default_rng(seed))._replace(**changes)
    paths = run_members(make_layout(model.network, model.parameters), members, 0.0, times)
    for member in checked:
        alone = single_run(model.network, members, member, times)
        for name, together, expected in zip(MemberOutputs._fields, paths, alone, strict=True):
            np.testing.assert_array_equal(together[member], expected, f"{name} of {member}")


@pytest.mark.parametrize("continuity", [False, True])
def test_each_of_helheim_s_members_is_its_single_run(continuity):
    model = glacier(helheim_lines(), 47250, continuity=continuity)
    assert_members_are_single_runs(model, LANES + 5, range(LANES + 5), seed=0)


@pytest.mark.parametrize("seed", range(60))
def test_members_on_a_rough_network_are_their_single_runs(seed):
    lines, fronts, options = rough_case(seed)
    count = [1, 3, LANES, 2 * LANES + 1][seed % 4]
    checked = {0, count // 2, count - 1}
    assert_members_are_single_runs(glacier(lines, fronts, **options), count, checked, seed)


@pytest.mark.parametrize("seed", range(40))
def test_members_whose_thinning_lags_are_their_single_runs(seed):
    lines, fronts, options = rough_lagged_case(seed)
    count = [1, 3, LANES, 2 * LANES + 1][seed % 4]
    checked = {0, count // 2, count - 1}
    assert_members_are_single_runs(glacier(lines, fronts, **options), count, checked, seed)


@pytest.mark.parametrize("seed", range(8))
def test_an_output_within_a_lagged_step_is_that_of_a_run_that_ends_there(seed):
    lines, fronts, options = rough_lagged_case(seed)
    model, steps = glacier(lines, fronts, **options), np.array([2.5, 5, 7.5, 10])
    members, times = members_about(model, 2, np.random.default_rng(seed)), [0, 0.4, 2, 5, 9, 10]
    layout = make_layout(model.network, model.parameters)
    paths = run_members(layout, members, 0.0, times, steps)
    for row, time in enumerate(times[1:], start=1):
        alone = single_run(model.network, members, 1, [0, *steps[steps < time], time])
        for name in ("terminus_position", "volume", "volume_above_buoyancy"):
            found, expected = getattr(paths, name)[1, row], getattr(alone, name)[-1]
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("seed", range(6))
def test_members_go_on_from_the_lagged_ice_of_a_restart(seed):
    lines, fronts, options = rough_lagged_case(seed)
    model = glacier(lines, fronts, **options)
    model.advance(3.0)
    restart = {"positions": np.tile(model.fronts["own_position"], (LANES + 2, 1))}
    restart["lagged_ice"] = model.lagged_ice
    assert_members_are_single_runs(model, LANES + 2, [0, LANES + 1], seed, **restart)


@pytest.mark.parametrize("seed", range(24))
def test_members_in_a_warm_ocean_are_their_single_runs(seed):
    lines, fronts, options = rough_case(seed)
    options |= {"thermal_forcing": 3.0, "runoff": 5e8, "allow_advance": seed % 4 < 2}
    options["closure"] = CLOSURES[seed % 3]
    assert_members_are_single_runs(glacier(lines, fronts, **options), LANES + 1, {0, LANES}, seed)


def knotted(junctions, distance):
    """A trunk with a tributary at each of these nodes, and one more at the first one's head."""

    def bed(x):
        return -300 - 0.01 * x + 80 * np.sin(x / 900)

    lines = [flowline(bed, distance=distance, width=2e3)]
    for branch, node in enumerate([*junctions, 0]):
        parent = lines[branch == len(junctions)]
        place = {"mouth": (parent.x[node], parent.y[node]), "heading": 50.0 + 70 * branch}
        lines.append(flowline(bed, 4e3, name=f"b{branch}", width=1e3, **place))
    return lines


EVEN = np.linspace(0, 12e3, 41)
KNOTS = {
    "at the head": ([0], EVEN),
    "at the mouth": ([-1], EVEN),
    "two at a node": ([30, 30], EVEN),
    "two at each end": ([0, 0, -1, -1], EVEN),
    "one cell": ([0, 1], np.array([0, 50.0])),
    "uneven cells": ([2, 3, 5], np.cumsum([0, 1e-3, 9e3, 1e-2, 1, 3e3, 1e-3])),
}


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("knot", KNOTS)
def test_members_that_start_anywhere_on_an_odd_network_are_their_single_runs(knot, closure):
    lines = knotted(*KNOTS[knot])
    for alpha in (-3, 40):
        model = glacier(lines, lines[0].length, closure=closure, alpha=alpha, melt=100)
        assert_members_are_single_runs(model, 10, range(10), seed=1)


@pytest.mark.parametrize("count", [1, 2, LANES, LANES + 1, 2 * LANES, 2 * LANES + 1, 100])
def test_members_are_their_single_runs_at_any_number_of_times(count):
    model = glacier(helheim_lines(), 47250, closure="no_inflow")
    assert_members_are_single_runs(model, 6, range(6), seed=2, times=0.1 * np.arange(count))


@pytest.mark.parametrize("speed", [0.0, 500.0, 9000.0])
def test_members_with_a_given_speed_are_their_single_runs_under_continuity(speed):
    model = glacier(helheim_lines(), 47250, continuity=True, terminus_speed=speed)
    assert_members_are_single_runs(model, 6, range(6), seed=3)


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.83, 1])
def test_restarted_members_that_may_not_advance_are_their_single_runs(closure, share):
    """The limit is where an earlier run began, which may be on either side of a member's start."""
    model = glacier(knotted([30, 30], EVEN), 12e3, closure=closure, alpha=40, allow_advance=False)
    farthest = share * model.fronts["own_position"]
    assert_members_are_single_runs(model, 10, range(10), seed=4, farthest=farthest)


def test_volumes_on_a_flat_bed_are_the_closed_form():
    strength = np.linspace(50e3, 300e3, LANES + 1)
    k = strength / (920 * 9.81)
    H_y = 2 * k + np.sqrt(1020 / 920 * 400**2 + 4 * k**2)
    members = Members(Parameters(strength), Forcing(), np.full((strength.size, 1), 60e3))
    paths = run_members(
        make_layout(glacier(flowline(spacing=20)).network, members.parameters),
        members,
        2000.0,
        np.zeros(1),
    )
    volume = ((H_y**2 + 2 * k * 60e3) ** 1.5 - H_y**3) / (3 * k)
    assert paths.yield_thickness[:, 0, 0] == pytest.approx(H_y, rel=1e-12)
    assert paths.volume[:, 0] == pytest.approx(volume, rel=1e-7)
