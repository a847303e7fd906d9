"""Lagged thinning, against the reference, a closed form and a dense solver."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import erfc

from sermeq import InputError, Status
from sermeq._flowline.layout import make_wave_records
from sermeq._flowline.thinning import relax_thickness

from helpers import ROOT
from helpers.glaciers import flowline, glacier, rough_lagged_case, run

REFERENCE = pd.read_csv(ROOT / "tests/reference/lagged.csv").set_index("case")
CASES = {
    "flat": {"bed": -400, "width": 5000, "speed": 1000},
    "still": {"bed": -400, "width": 5000, "speed": 0},
    "funnel": {
        "bed": lambda x: 200 - 0.01 * x,
        "width": lambda x: 20000 - 0.25 * x,
        "speed": lambda x: 4000 * (x / 60000) ** 3,
    },
}
LAGGED = {"closure": "no_inflow", "thinning": "lagged"}
KM3_PER_METRE = 1020 / 920 * 3.618e14 / 1e9  # of ice above buoyancy, for a metre of sea level


def case(name, **options):
    return glacier(flowline(length=66e3, **CASES[name]), 60e3, **LAGGED | options)


def losses(model):
    names = ("sea_level_contribution", "committed_sea_level_contribution")
    return [model.state[name][0] * KM3_PER_METRE for name in names]


@pytest.mark.parametrize(
    ("step", "first_year", "tolerance"), [(1 / 64, 1, 0.01), (0.25, 5, 0.02)], ids=str
)
@pytest.mark.parametrize("name", CASES)
def test_the_losses_are_the_reference_s(name, step, first_year, tolerance):
    model = case(name, step=step)
    for row in REFERENCE.loc[name].query("year >= @first_year").itertuples():
        assert run(model, row.year)[0] == pytest.approx(row.front, abs=1)
        lagged, committed = losses(model)
        assert lagged == pytest.approx(row.lagged_loss, rel=tolerance)
        assert committed == pytest.approx(row.instant_loss, rel=1e-3)


@pytest.mark.parametrize("z", [0.01, 0.1, 1.0])
def test_a_slab_thins_as_its_closed_form_says(z):
    """After a small step back, the share of the thinning that is done follows from z alone.

    The closed form is for a slab of one thickness H, whose plastic profile then drops by
    exp(-k x / H^2) at a distance x inland. So the kernel is given that slab, on a bed to match.
    """
    H, k, speed, spacing, steps = 1000.0, 100.0, 500.0, 50.0, 400
    line = flowline(lambda x: -k / H * x, length=150e3, spacing=spacing, width=1.0, speed=speed)
    model = glacier(line, 150e3, **LAGGED)
    nodes, front = model.nodes, model.fronts[0]
    excess = np.exp(-k / H**2 * (150e3 - line.distance))
    nodes["plastic_thickness"], nodes["thickness"] = H, H + excess
    wave = make_wave_records(model.network, model.parameters)
    for _ in range(steps):
        relax_thickness(nodes, wave, front, H, 0.0, 4 * H**2 * z / (3 * speed * k) / steps)

    left = (nodes["thickness"][:-1] - H).sum() * spacing / (H**2 / k)
    done = 1 - (1 + 2 * z) * erfc(np.sqrt(z)) + 2 * np.sqrt(z / np.pi) * np.exp(-z)
    assert 1 - left == pytest.approx(done, rel=2e-3)


def dense_step(line, old, plastic, old_front, front, front_plastic, front_excess, duration):
    """The thickness at the covered nodes after one step, from the whole matrix."""
    n = int((line.distance < front).sum())
    x, P = np.append(line.distance[:n], front), np.append(plastic[:n], front_plastic)
    surface = P + np.interp(x, line.distance, line.bed)
    F = 3 * (line.speed[:n] + line.speed[1 : n + 1]) * (line.width[:n] + line.width[1 : n + 1]) / 4
    d = np.maximum((P[:-1] + P[1:]) / 2 / -np.diff(surface), 0.5)
    flux, cells = np.zeros((n + 1, n + 1)), np.arange(n)  # Row i + 1 is q in cell i.
    flux[cells + 1, cells], flux[cells + 1, cells + 1] = F * (d + 0.5), -F * (d - 0.5)
    area = line.width[:n] * (x[1:] - np.append(0, x[:-2])) / 2
    matrix = duration * np.diff(flux, axis=0)
    covered = (x[:-1] <= old_front) & (old_front > 0)
    load = area * np.where(covered, old[:n] - P[:-1], 0) - matrix[:, n] * front_excess
    return np.maximum(P[:-1] + np.linalg.solve(matrix[:, :n] + np.diag(area), load), 0)


@pytest.mark.parametrize("seed", range(30))
def test_a_network_s_steps_are_those_of_a_dense_solver(seed):
    lines, fronts, options = rough_lagged_case(seed)
    model = glacier(lines, fronts, **options)
    instant = glacier(lines, fronts, **options | {"thinning": "instant"})
    for time in np.arange(1, 9) * 0.75:
        old, old_fronts = model.nodes["thickness"].copy(), model.fronts["own_position"].copy()
        model.advance(time)
        instant.advance(time)
        for branch, (line, front) in enumerate(zip(model.network.lines, model.fronts, strict=True)):
            own, position = slice(front["start"], front["stop"]), front["own_position"]
            if position == 0:
                continue
            plastic, excess = instant.fronts["thickness"][branch], 0.0
            if front["status"] == Status.SHARED:
                k, depth = options["yield_strength"] / (920 * 9.81), max(-line.bed[-1], 0)
                least = 2 * k + np.sqrt(1020 / 920 * depth**2 + 4 * k**2)
                excess = max(model.nodes["thickness"][front["junction"]], least) - plastic
            profile = instant.nodes["thickness"][own]
            expected = dense_step(
                line, old[own], profile, old_fronts[branch], position, plastic, excess, 0.75
            )
            found = model.nodes["thickness"][own][: expected.size]
            np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_the_fronts_and_the_committed_loss_are_those_of_instant_thinning(seed):
    lines, fronts, options = rough_lagged_case(seed)
    model = glacier(lines, fronts, **options)
    instant = glacier(lines, fronts, **options | {"thinning": "instant"})
    for time in (0.3, 1.3, 4.0, 21.7):
        model.advance(time)
        instant.advance(time)
        for name in ("position", "yield_thickness", "status", "speed", "calving_rate"):
            np.testing.assert_array_equal(model.fronts[name], instant.fronts[name], name)
        committed = model.state["committed_sea_level_contribution"]
        assert committed == instant.state["sea_level_contribution"]
        assert model.state["surface_gain"] == instant.state["surface_gain"]


def test_a_step_of_over_a_year_is_split_evenly():
    whole, parts = case("funnel", step=4.5), case("funnel", step=0.9)
    run(whole, 9), run(parts, 9)
    np.testing.assert_allclose(whole.nodes["thickness"], parts.nodes["thickness"], rtol=1e-9)


def test_the_error_falls_in_proportion_to_the_step():
    lost = []
    for step in (0.5, 0.25, 0.125):
        run(model := case("funnel", step=step), 5)
        lost.append(losses(model)[0])
    assert (lost[0] - lost[1]) / (lost[1] - lost[2]) == pytest.approx(2, rel=0.1)


def test_behind_a_held_front_the_ice_ends_at_the_plastic_profile():
    model = case("flat", step=1.0)
    run(model, 5)
    model.override("terminus_strain_rate", np.zeros(1))
    run(model, 2000)
    lagged, committed = losses(model)
    assert lagged == pytest.approx(committed, rel=1e-6)


def test_inputs_that_are_set_before_the_first_step_leave_no_excess():
    model, twin = case("flat"), case("flat", bed_strength=90e3)
    model.override("bed_strength", np.array([90e3]))
    run(model, 2), run(twin, 2)
    assert losses(model) == losses(twin)


@pytest.mark.parametrize(
    ("line", "closure", "complaint"),
    [
        (flowline(), "no_inflow", "give flowlines with a 'speed' column"),
        (flowline(speed=100), "continuity", "use closure: no_inflow or balance"),
    ],
)
def test_lagged_thinning_is_refused_where_it_has_no_meaning(line, closure, complaint):
    with pytest.raises(InputError, match=complaint):
        glacier(line, thinning="lagged", closure=closure)
