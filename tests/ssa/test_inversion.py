"""The cost of a friction field, its gradient, and the search for the least."""

import numpy as np
import pytest

from sermeq import InputError, ssa
from sermeq.ssa._numerics.cost import Cost, CostTerms
from sermeq.ssa._numerics.flow import StressBalance
from sermeq.ssa._numerics.geometry import Geometry
from sermeq.ssa._numerics.inversion import LCurve, sweep_weight

from helpers.outlets import centres, fjord, order

LAWS = [ssa.Weertman(), ssa.RegularisedCoulomb()]
SLOPE, THICKNESS, SPEED = 0.01, 1000.0, 800.0
DRIVING_STRESS = 920 * 9.81 * THICKNESS * SLOPE


def slab(columns=30, rows=16):
    """Ice on a plane of 60 by 32 km, which enters and leaves at one speed. Also its x and y."""
    x, y = centres(60e3, columns), centres(32e3, rows)
    X, Y = np.meshgrid(x, y)
    inflow = np.full((2, rows + 1, columns + 1), np.nan)
    inflow[0, :, [0, -1]], inflow[1, :, [0, -1]] = SPEED, 0.0
    return ssa.Domain(x, y, 1000 - SLOPE * X, inflow=inflow), X, Y


def along_x(domain, speed):
    return domain.field(np.reshape([speed, 0], (2, 1, 1)), "velocity", vector=True)


def cost_of(domain, thickness, law, observed, divergence):
    thickness = domain.field(thickness, "thickness")
    cover = np.where(domain.marine, thickness > 1, 1.0)
    flow = StressBalance(Geometry(domain, ssa.Ice(), thickness, cover), law)
    return Cost(flow, observed, domain.field(divergence, "divergence"))


def twin(law, noise=0.0):
    """A slab with a slippery patch and a sticky one, its friction, and its velocity as seen."""
    domain, X, Y = slab()
    patches = [
        np.exp(-((X - x) ** 2 + (Y - y) ** 2) / 7e3**2) for x, y in ((20e3, 12e3), (42e3, 20e3))
    ]
    friction = DRIVING_STRESS / law.stress(SPEED) * 10 ** (0.15 * patches[1] - 0.3 * patches[0])
    velocity = ssa.Model(domain, THICKNESS, friction, law=law, tolerance=1e-8).velocity
    return domain, friction, velocity + np.random.default_rng(1).normal(0, noise, velocity.shape)


def log_error(found, truth):
    return np.sqrt(np.mean(np.log10(found / truth) ** 2))


@pytest.mark.parametrize("spacing", [(30, 16), (15, 32)])
def test_each_term_is_its_integral(spacing):
    domain, X, Y = slab(*spacing)
    cost = cost_of(domain, THICKNESS, ssa.Weertman(), along_x(domain, SPEED - 30), -2.0)
    balanced = np.full(X.size, np.log10(DRIVING_STRESS / SPEED ** (1 / 3)))
    area = 60e3 * 32e3
    evaluation = cost(balanced, CostTerms(2, 3, 5), None, 1e-9)
    assert evaluation.terms == pytest.approx((30**2 / 2 * area, 0, 2**2 / 2 * area), rel=1e-5)
    assert evaluation.value == pytest.approx((2 * 30**2 + 5 * 2**2) / 2 * area, rel=1e-5)

    # Differences span the centres of the cells, which stop half a cell short of each edge.
    tilted = balanced + (3e-6 * X + 4e-6 * Y).ravel()
    expected = (3e-6**2 * (1 - 1 / spacing[0]) + 4e-6**2 * (1 - 1 / spacing[1])) / 2 * area
    assert cost(tilted, CostTerms(1, 1, 1), None, 1e-3).terms.roughness == pytest.approx(expected)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("weights", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1e11, 3)])
def test_the_gradient_leaves_a_remainder_of_second_order(law, weights):
    """With a floating tongue, bare land, and gaps in both kinds of observation."""
    domain, thickness = fjord()
    random = np.random.default_rng(0)
    observed = random.normal(along_x(domain, 400), 50)
    observed[:, 5:7, 3:6] = np.nan
    divergence = np.where(random.random(thickness.shape) < 0.2, np.nan, -1.0)
    cost = cost_of(domain, thickness, law, observed, divergence)
    alpha = np.log10(3e5 / law.stress(500.0)) + random.normal(0, 0.1, cost.cells.sum())
    direction, steps = random.normal(size=alpha.size), 1e-2 / 4.0 ** np.arange(5)
    first = cost(alpha, CostTerms(*weights), None, 1e-11)
    values = [cost(alpha + h * direction, CostTerms(*weights), None, 1e-11).value for h in steps]
    remainders = abs(np.array(values) - first.value - steps * (first.gradient @ direction))
    assert order(steps, remainders) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("law", LAWS)
def test_friction_under_a_slab_bears_the_driving_stress(law):
    domain, X, _ = slab()
    expected = DRIVING_STRESS / law.stress(SPEED)
    start = expected * (1.5 + 0.4 * np.sin(X / 8e3))
    fit = ssa.fit_friction(domain, THICKNESS, along_x(domain, SPEED), law=law, start=start)
    assert fit.friction == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("law", LAWS)
def test_a_twin_experiment_recovers_the_friction(law):
    domain, truth, seen = twin(law)
    seen[:, 3:5, 20:23] = np.nan
    fit = ssa.fit_friction(domain, THICKNESS, seen, law=law, divergence_weight=0)
    assert fit.converged
    assert log_error(fit.friction, truth) < 0.1 * np.log10(truth).std()
    assert np.sqrt(np.nanmean((fit.velocity - seen) ** 2)) < 1e-3 * SPEED


@pytest.mark.slow
def test_thinning_and_mass_balance_enter_as_conservation_of_mass_has_them():
    """The slab's flux has no divergence, so it thins at the rate at which it melts."""
    domain, _, _ = slab()

    def divergence(change):
        return ssa.fit_friction(
            domain,
            THICKNESS,
            along_x(domain, SPEED),
            mass_balance=-2,
            thickness_change=change,
            divergence_weight=0,
        ).divergence

    assert divergence(2) == pytest.approx(4**2 / 2 * 60e3 * 32e3, rel=0.01)
    assert divergence(-2) < 0.01 * divergence(2)


def test_the_corner_of_a_known_curve():
    """1 + w / 100 against 1 + 100 / w is symmetric about w = 100, wherever it is cut off."""
    weights = np.logspace(-1, 5, 7)
    assert LCurve(weights, 1 + weights / 100, 1 + 100 / weights).corner == 100
    assert LCurve(weights, 1e9 * (1 + weights / 10), (1 + 10 / weights) / 7).corner == 10


def test_the_l_curves_corner_is_near_the_best_weight_of_a_noisy_twin():
    domain, truth, seen = twin(ssa.Weertman(), noise=40.0)
    errors = {}

    def fit(weights, start):
        found = ssa.fit_friction(
            domain, THICKNESS, seen, divergence_weight=0, start=start, **weights
        )
        errors[weights["smoothness_weight"]] = log_error(found.friction, truth)
        return found

    curve = sweep_weight(fit, "smoothness_weight", 1e12, None)
    assert curve.weights == pytest.approx(np.logspace(9, 15, 7))
    assert (np.diff(curve.misfit) > 0).all()
    assert (np.diff(curve.penalty) < 0).all()
    assert abs(np.log10(curve.corner / min(errors, key=errors.get))) <= 1


def test_a_search_that_is_cut_short_says_so():
    domain, _, seen = twin(ssa.Weertman())
    fit = ssa.fit_friction(domain, THICKNESS, seen, max_iterations=3)
    assert (fit.iterations, fit.converged) == (3, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"velocity": np.nan}, "velocity: has no value on grounded ice"),
        ({"velocity": np.ones((16, 30, 2))}, r"velocity: has the shape \(16, 30, 2\)"),
        ({"smoothness_weight": -1}, "smoothness_weight: -1 is outside"),
        ({"divergence_weight": np.nan}, "divergence_weight: nan is outside"),
        ({"velocity": np.ones((16, 30))}, "velocity: .* give vx and vy"),
        ({"law": "weertman"}, r"law: 'weertman' is not a law; give Weertman\(\)"),
        ({"max_iterations": 0}, "max_iterations: 0 is outside"),
        ({"start": -1.0}, "start: reaches -1"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        ssa.fit_friction(slab()[0], THICKNESS, **{"velocity": [[[100.0]], [[0]]]} | changes)
