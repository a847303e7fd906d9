"""The loss of each step, parted into the ice that the fronts passed and the thinning inland."""

import numpy as np
import pytest

from sermeq import Status

from helpers.glaciers import flowline, glacier, rough_lagged_case, run

THINNING = ["instant", "lagged"]


def profile(model):
    """The distances and thicknesses of a lone trunk, to its front."""
    front = model.fronts[0]
    inland = model.nodes[model.nodes["distance"] < front["own_position"]]
    return (
        np.append(inland["distance"], front["own_position"]),
        np.append(inland["thickness"], front["yield_thickness"]),
    )


def integral(shape, start, end):
    x = np.linspace(start, end, 200_001)
    return np.interp((x[1:] + x[:-1]) / 2, *shape).mean() * (end - start)


@pytest.mark.parametrize("thinning", THINNING)
@pytest.mark.parametrize("balance", [-1.0, 30.0], ids=["retreat", "advance"])
def test_each_part_is_its_own_integral(thinning, balance):
    line = flowline(lambda x: 200 - 0.01 * x, spacing=400, width=3000, speed=800)
    model = glacier(line, 60e3, closure="no_inflow", thinning=thinning, a=balance, step=0.5)
    run(model, 2)
    old = profile(model)
    run(model, 2.5)
    new = profile(model)
    before, after = old[0][-1], new[0][-1]
    assert np.sign(after - before) == np.sign(balance)

    passed = integral(old if after < before else new, after, before)
    thinned = integral(old, 0, min(before, after)) - integral(new, 0, min(before, after))
    assert model.fronts["retreat_volume_rate"][0] == pytest.approx(3000 * passed / 0.5, rel=1e-7)
    assert model.state["thinning_volume_rate"][0] == pytest.approx(3000 * thinned / 0.5, rel=1e-6)


@pytest.mark.parametrize("thinning", THINNING)
@pytest.mark.parametrize("seed", range(30))
def test_the_parts_close_the_change_of_volume_whatever_a_host_sets(thinning, seed):
    lines, fronts, options = rough_lagged_case(seed)
    model = glacier(lines, fronts, **options | {"thinning": thinning})
    random, state, nodes = np.random.default_rng(seed), model.state[0], model.nodes
    first, lost = state["volume"], 0.0
    changes = [
        lambda: model.override("bed", nodes["bed"] + random.normal(0, 5, nodes.size)),
        lambda: model.override("sea_level", random.normal(0, 20, 1)),
        lambda: model.place_fronts(model.fronts["own_position"] * random.uniform(0.7, 1)),
        lambda: model.place_fronts(np.array([line.length for line in model.network.lines])),
        lambda: None,
    ]
    for duration in random.choice([0.1, 1.0, 3.5], 12):
        changes[random.integers(len(changes))]()
        was_shared = model.fronts["status"] == Status.SHARED
        model.advance(model.clock.time + duration)
        passed = model.fronts["retreat_volume_rate"]
        assert not passed[was_shared & (model.fronts["status"] == Status.SHARED)].any()

        lost += (passed.sum() + state["thinning_volume_rate"]) * duration
        round_off = {"rel": 0, "abs": 1e-12 * max(first, state["volume"], abs(lost))}
        expected = first - lost + state["imposed_volume_change"]
        assert state["volume"] == pytest.approx(expected, **round_off)
        assert nodes["volume"].sum() == pytest.approx(state["volume"], **round_off)
        by_cell = nodes["retreat_loss"].sum() + nodes["thinning_loss"].sum()
        assert by_cell == pytest.approx(lost, **round_off)
        assert (nodes["volume"] >= 0).all()


def test_a_node_holds_the_ice_within_half_a_cell_of_it():
    model = glacier(flowline(spacing=1000, width=2000), 60.7e3)
    shape = profile(model)
    expected = [integral(shape, x - 500, min(x + 500, 60.7e3)) for x in (30e3, 60e3, 61e3)]
    np.testing.assert_allclose(model.nodes["volume"][[30, 60, 61]], 2000 * np.array(expected))
    assert not model.nodes["volume"][62:].any()


@pytest.mark.parametrize(
    ("name", "change"), [("bed", 25.0), ("sea_level", -25.0), ("yield_strength", -50e3)]
)
def test_a_host_s_change_destroys_no_lagged_ice(name, change):
    model = glacier(flowline(width=3000, speed=800), closure="no_inflow", thinning="lagged")
    run(model, 2)
    thickness, volume = model.nodes["thickness"].copy(), model.state["volume"][0]
    model.override(name, (model.nodes if name == "bed" else model.state)[name] + change)
    np.testing.assert_array_equal(model.nodes["thickness"], thickness)
    assert (model.state["volume"], model.state["imposed_volume_change"]) == (volume, 0)
