"""Tributaries, and what must hold on any network over any bed."""

from dataclasses import replace

import numpy as np
import pytest

from sermeq._base.errors import InputError
from sermeq._flowline.nearest import nearest_nodes
from sermeq._flowline.network import Network
from sermeq._flowline.records import Status

from helpers.glaciers import Series, flowline, glacier, helheim_lines, rough_case, run
from helpers.independent import SECONDS, R

K = 150e3 / (920 * 9.81)
H_Y = 2 * K + np.sqrt(R * 400**2 + 4 * K**2)
RETREAT = 3.5e-25 * 150e3**3 * SECONDS * H_Y**2 / K  # m a year, with no mass balance

seeds = pytest.mark.parametrize("seed", range(60))
UNSET = ("given_speed", "given_strain_rate", "terminus_mass_balance")


def tree():
    """A trunk and a chain of three tributaries. Each joins 3 km above its parent's mouth."""
    places = [((27e3, 0), 90), ((27e3, -3e3), 0), ((24e3, -3e3), 90)]
    return [flowline(length=30e3, width=1200.0)] + [
        flowline(length=15e3, name=f"b{depth}", mouth=mouth, heading=heading, width=600.0)
        for depth, (mouth, heading) in enumerate(places)
    ]


def parabola_volume(near, far):
    """Per metre of width, between two distances inland of a front."""
    return np.diff((H_Y**2 + 2 * K * np.array([near, far])) ** 1.5).item() / (3 * K)


def test_tributaries_continue_their_parents_profile_and_report_its_front():
    model = glacier(tree(), 29e3)
    paths = [29e3, 17e3, 20e3, 23e3]
    assert model.fronts["parent"].tolist() == [-1, 0, 1, 2]
    assert model.fronts["position"] == pytest.approx(paths)
    heads = model.nodes["thickness"][model.fronts["start"]]
    assert heads == pytest.approx(np.sqrt(H_Y**2 + 2 * K * np.array(paths)))
    assert model.fronts["status"].tolist() == [Status.CALVING] + 3 * [Status.SHARED]
    for name, value in {"x": 29e3, "y": 0, "yield_thickness": H_Y, "calving_rate": RETREAT}.items():
        assert model.fronts[name] == pytest.approx(4 * [value])


@pytest.mark.parametrize("step", [0.1, 100])
@pytest.mark.parametrize("retreat", [2e3, 4e3, 7e3, 10e3])
def test_each_tributary_gets_a_front_when_its_parents_passes(step, retreat):
    model = glacier(tree(), 30e3, step=step)
    past = (retreat - np.array([0, 3e3, 6e3, 9e3])).clip(0)
    assert run(model, retreat / RETREAT) == pytest.approx([30e3, 15e3, 15e3, 15e3] - past)
    assert model.fronts["status"].tolist() == np.where(past, Status.CALVING, Status.SHARED).tolist()


def test_tributaries_that_split_merge_again_into_the_same_glacier():
    climate = Series(np.array([0.0, 25, 200]), np.array([0.0, 20]))
    model = glacier(tree(), 30e3, alpha=climate, step=1)
    volume = model.state["volume"].item()
    assert (run(model, 25)[1:] < 15e3).all()
    run(model, 200)
    assert model.fronts["status"].tolist() == [Status.AT_END] + 3 * [Status.SHARED]
    assert model.state["volume"] == volume


def test_a_tributary_waits_at_the_junction_for_its_parent():
    model = glacier(tree()[:2], [20e3, 14_900], alpha=20)
    trunk, tributary = run(model, 1)
    assert (trunk < 27e3, tributary, model.fronts["status"][1]) == (True, 15e3, Status.AT_JUNCTION)
    assert run(model, 8)[0] > 27e3
    assert model.fronts["status"][1] == Status.SHARED


def test_a_detached_tributary_keeps_its_own_front_behind_the_trunks():
    model = glacier(tree()[:2], [29e3, 10e3])
    assert run(model, 1) == pytest.approx([29e3 - RETREAT, 10e3 - RETREAT])
    assert model.fronts["status"].tolist() == 2 * [Status.CALVING]


@pytest.mark.parametrize("step", [0.1, 100])
def test_a_tributary_that_joins_at_the_head_is_freed_when_the_trunk_is_gone(step):
    lines = [flowline(length=3e3), flowline(length=15e3, name="arm", mouth=(0, 0), heading=30)]
    assert run(glacier(lines, 3e3, step=step), 5e3 / RETREAT) == pytest.approx([0, 13e3])


def test_a_tributary_is_never_thinner_than_its_yield_thickness():
    arm = flowline(500.0, 15e3, name="arm", mouth=(27e3, 0), heading=90)
    trunk = flowline(lambda x: np.where(x > 27e3, -900.0, 500.0), 30e3)
    model = glacier([trunk, arm], 27_150)
    assert model.nodes["thickness"][180] < 2 * K
    assert model.nodes["thickness"][-1] == pytest.approx(4 * K)


def test_ice_and_snow_within_a_parents_width_are_counted_once():
    model = glacier(tree()[:2], 29e3, alpha=1, step=1e-6)
    volume = 1200 * parabola_volume(0, 29e3) + 600 * parabola_volume(2e3 + 600, 17e3)
    assert model.state["volume"] == pytest.approx(volume, rel=1e-5)
    assert model.state["surface_gain"] == pytest.approx(1200 * 29e3 + 600 * (15e3 - 600))


def test_a_tributary_wholly_within_its_parent_adds_nothing():
    trunk = flowline(width=3e3)
    inside = flowline(length=15e3, name="inside", mouth=(30e3, 0), heading=2, width=500.0)
    assert glacier([trunk, inside]).state["volume"] == glacier(trunk).state["volume"]


def test_a_tributary_that_stops_short_is_extended_to_its_parent():
    arm = flowline(-100.0, 15e3, name="arm", mouth=(27e3, -900), heading=90)
    network = Network.join([flowline(), arm])
    line = network.lines[1]
    assert network.junctions[1] == (0, 180)
    assert (line.length, line.x[-1], line.y[-1], line.bed[-1]) == (15_900, 27e3, 0, -400)
    np.testing.assert_array_equal(Network.join(network.lines).column("bed"), network.column("bed"))


def test_a_tributary_far_from_the_rest_is_refused():
    with pytest.raises(InputError, match="branch 'stray' ends 500 km"):
        Network.join([flowline(), flowline(name="stray", mouth=(0, 500e3))])


def test_a_floating_tongue_is_removed_unless_the_terminus_is_given():
    def surface(x):
        return np.select([x <= 45e3, x <= 60e3], [200.0, 30.0], np.nan)

    network = Network.join([flowline(surface=surface)])
    assert network.initial_fronts(None, 0.0, R) == [45e3]
    assert network.initial_fronts(None, -20.0, R) == [60e3]
    assert network.initial_fronts(55e3, 0.0, R) == [55e3]
    assert Network.join([flowline()]).initial_fronts(None, 0.0, R) == [80e3]


def test_a_tributary_loses_its_tongue_only_if_it_has_its_own_front():
    arm = replace(tree()[1], surface=np.where(tree()[1].distance <= 12e3, 200.0, 30.0))
    network = Network.join([tree()[0], arm])
    assert network.initial_fronts(20e3, 0.0, R).tolist() == [20e3, 12e3]
    assert network.initial_fronts(28e3, 0.0, R).tolist() == [28e3, 15e3]


def test_helheims_tributaries_split_from_the_trunk():
    model = glacier(helheim_lines(smb=False), 47250, alpha=-0.3, a=-3)
    assert model.fronts["status"][1:].tolist() == 2 * [Status.SHARED]
    alone = glacier(helheim_lines(smb=False)[0], 47250, alpha=-0.3, a=-3)
    assert run(model, 8)[0] == run(alone, 8)
    assert model.fronts["status"].tolist() == 3 * [Status.CALVING]


@seeds
def test_on_rough_networks_nothing_is_nan_and_the_step_does_not_matter(seed):
    lines, fronts, options = rough_case(seed)
    years = [2, 20, 2000][seed % 3]
    random = np.random.default_rng(seed)
    options["alpha"] = Series(np.linspace(0, years, 4), options["alpha"] * random.normal(1, 1, 3))
    ends = []
    for steps in (1, 7, 50):
        model = glacier(lines, fronts, step=years / steps, **options)
        ends.append(run(model, years))
        for records in (model.nodes, model.fronts, model.state):
            for name in set(records.dtype.names).difference(UNSET):
                assert np.isfinite(records[name]).all(), name
        assert model.nodes["thickness"].min() >= 0
    assert np.ptp(ends, axis=0).max() < 0.01


@seeds
def test_shifting_the_bed_and_the_sea_together_changes_nothing(seed):
    lines, fronts, options = rough_case(seed)
    plain = glacier(lines, fronts, **options)
    raised = [replace(line, bed=line.bed + 123.4) for line in lines]
    shifted = glacier(raised, fronts, sea_level=123.4, **options)
    assert run(shifted, 5) == pytest.approx(run(plain, 5), abs=1e-4)
    for name in ("volume", "volume_above_buoyancy"):
        assert shifted.state[name] == pytest.approx(plain.state[name], rel=1e-8, abs=1)


def volume_jump(model, fronts, branch, position):
    """The range of the volume as one front passes within a hair of a position."""
    volumes, fronts = [], np.array(fronts, dtype=float)
    for offset in (-1e-8, 0, 1e-8):
        fronts[branch] = max(position + offset, 0)
        fronts[0] = min(fronts[0], model.network.lines[0].length)
        model.place_fronts(fronts)
        volumes.append(model.state["volume"].item())
    return np.ptp(volumes)


@seeds
def test_volume_is_continuous_through_a_split_and_a_merge(seed):
    lines, fronts, options = rough_case(seed)
    model = glacier(lines, fronts, **options)
    lines = model.network.lines
    assert volume_jump(model, fronts, 0, lines[0].distance[1]) < 1e3
    for branch, (parent, node) in enumerate(model.network.junctions[1:], 1):
        assert volume_jump(model, fronts, parent, lines[parent].distance[node]) < 1e3
        assert volume_jump(model, fronts, branch, lines[branch].length) < 1e3


def test_volume_is_continuous_at_a_junction_within_the_trunks_width():
    twig = flowline(length=15e3, name="twig", mouth=(27e3, -300), heading=30, width=600.0)
    model = glacier([*tree()[:2], twig], 30e3)
    assert model.network.junctions[2] == (1, 98)
    assert volume_jump(model, [30e3, 0, 15e3], 1, 14_700) < 1e3


def test_the_nearest_node_is_found_and_of_equals_the_first():
    line = helheim_lines()[0]
    random = np.random.default_rng(0)
    nodes = line.x + 1j * line.y
    points = random.choice(nodes, 2500) + random.normal(0, 3000, (2500, 2)) @ [1, 1j]
    assert np.array_equal(nearest_nodes(nodes, points), np.abs(points[:, None] - nodes).argmin(1))
    assert nearest_nodes(np.array([5, 1, -1, 1j]), np.zeros(1)) == [1]
