"""The shelfy-stream balance, against closed forms."""

from functools import cache

import numpy as np
import pytest
import sympy as sp
import xarray as xr

from sermeq import InputError
from sermeq.ssa._numerics import mesh
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.flow import ConvergenceError, StressBalance
from sermeq.ssa._numerics.geometry import Geometry
from sermeq.ssa._numerics.laws import Ice, RegularisedCoulomb, Weertman
from sermeq.ssa._numerics.model import Model

from helpers.outlets import YEAR, R, centres, channel, fjord, order

SHELF_ICE = Ice(rate_factor=1.9e8**-3, density=910, water_density=1028)
SPREADING = (910 * 9.81 * (1 - 910 / 1028) / (4 * 1.9e8)) ** 3 * YEAR
FLUX = 600 * 300


def shelf_thickness(x):
    return (4 * SPREADING * x / FLUX + 600.0**-4) ** -0.25


def shelf(cells, length, thickness=shelf_thickness):
    domain = channel(length * (cells + 1) / cells, cells + 1, lambda x, y: -2000, 300)
    start = thickness(domain.x) * (domain.x < length)
    return Model(domain, start, 0, ice=SHELF_ICE, inflow_thickness=600, tolerance=1e-8)


def test_a_shelf_spreads_at_the_known_speeds():
    model = shelf(1100, 275e3)
    speeds = np.interp([50e3, 100e3, 250e3], model.domain.x, model.velocity[0, 0])
    np.testing.assert_allclose(speeds, [560, 659, 823], atol=1)


def test_a_shelf_s_velocity_converges_at_second_order():
    counts, errors = np.array([20, 40, 80]), []
    for model in (shelf(count, 20e3) for count in counts):
        exact = FLUX / shelf_thickness(model.domain.x)
        errors.append(abs(model.velocity[0] - exact)[:, :-1].mean())
    assert order(1 / counts, errors) == pytest.approx(2, abs=0.1)


@pytest.mark.slow
def test_a_slab_settles_to_the_shelf_s_thickness_at_second_order():
    counts, errors = np.array([10, 20, 40]), []
    for model in (shelf(count, 10e3, lambda x: 500.0) for count in counts):
        model.advance(70)
        errors.append(abs(model.thickness - shelf_thickness(model.domain.x))[:, :-1].mean())
    assert order(1 / counts, errors) > 1.8


@cache
def manufactured(law):
    """Functions of x and y, the last two being the force that Eq. 1 then lacks."""
    x, y = sp.symbols("x y")
    u = 400 + x / 20 + 60 * sp.sin(x / 3e3) * sp.cos(y / 2e3)
    v = 100 + y / 50 + 40 * sp.cos(x / 4e3 + y / 3e3)
    H, bed = 800 - x / 40 + 50 * sp.sin(y / 2e3), 200 + 30 * sp.cos(x / 2e3)
    E, speed = 2 + sp.sin(x / 5e3 + y / 4e3), sp.sqrt(u**2 + v**2)
    beta = (1e4 if law == "weertman" else 1e5) * (1 + sp.cos(x / 3e3) * sp.sin(y / 3e3) / 2)
    drag = beta * sp.cbrt(speed if law == "weertman" else speed / (speed + 300))

    (u_x, u_y), (v_x, v_y) = ([sp.diff(part, axis) for axis in (x, y)] for part in (u, v))
    d_e2 = u_x**2 + v_y**2 + u_x * v_y + (u_y + v_x) ** 2 / 4
    viscosity = 1 / (2 * sp.cbrt(E * 3.5e-25 * YEAR) * sp.cbrt(d_e2))
    T_xx, T_yy, T_xy = (H * viscosity * rate for rate in (2 * u_x, 2 * v_y, u_y + v_x))
    lacking = [
        920 * 9.81 * H * (bed + H).diff(a) + drag * w / speed - (2 * T + S).diff(a) - T_xy.diff(b)
        for a, b, w, T, S in ((x, y, u, T_xx, T_yy), (y, x, v, T_yy, T_xx))
    ]
    return sp.lambdify((x, y), [H, bed, E, beta, u, v, *lacking], cse=True)


def manufactured_solution(name, law, count):
    x, y = centres(10e3, count), centres(6e3, count)
    H, bed, E, beta, *_ = manufactured(name)(*np.meshgrid(x, y))
    corners = np.meshgrid(np.linspace(0, 10e3, count + 1), np.linspace(0, 6e3, count + 1))
    exact, lacking = np.reshape(manufactured(name)(*corners)[4:], (2, 2, count + 1, count + 1))
    domain = Domain(x, y, bed, inflow=exact)
    flow = StressBalance(Geometry(domain, Ice(enhancement=E), H, np.ones_like(H)), law)
    flow.load += lacking.ravel() * domain.grid.area
    solution = flow.solve(beta, None, 1e-10)
    return solution, np.sqrt(np.mean((solution.forces.velocity - exact.ravel()) ** 2))


@pytest.mark.parametrize(
    ("name", "law"), [("weertman", Weertman()), ("coulomb", RegularisedCoulomb())]
)
def test_a_manufactured_flow_converges_at_second_order_in_few_iterations(name, law):
    counts = np.array([16, 32, 64])
    solutions, errors = zip(*(manufactured_solution(name, law, n) for n in counts), strict=True)
    assert order(1 / counts, errors) == pytest.approx(2, abs=0.1)
    assert max(solution.iterations for solution in solutions) <= 15


def test_schoof_s_stream_is_reached_within_one_percent():
    """The ends are held still, far enough off that the middle does not feel them."""
    x, y = centres(3000e3, 15), centres(130e3, 131, -65e3)
    domain = Domain(x, y, np.tile(4000 - 1e-3 * x, (y.size, 1)), inflow=0)
    driving = 910 * 9.81 * 2000 * 1e-3
    strength = driving * abs(y[:, None] / 40e3) ** 10
    ice = Ice(rate_factor=3.7e8**-3, density=910)
    model = Model(domain, 2000, strength, law=Weertman(0), ice=ice, tolerance=1e-6)
    speed = model.velocity[0, :, 7]

    s, m = sp.symbols("s"), 10  # Schoof's u_y, which is odd, integrated in from the margin.
    margin = (m + 1) ** (1 / m)
    primitive = sp.integrate(sp.expand((s - s ** (m + 1) / (m + 1)) ** 3), s)
    shape = sp.lambdify(s, primitive.subs(s, margin) - primitive)
    exact = 2 * (driving / (3.7e8 * 2000)) ** 3 * 40e3**4 * YEAR
    exact *= shape(np.minimum(abs(y) / 40e3, margin))
    assert (exact.max(), margin * 40) == pytest.approx((777.5, 50.84), abs=0.05)
    assert abs(speed - exact).max() < 0.01 * 777.5


@pytest.mark.parametrize(
    ("law", "friction", "speed"),
    [
        (Weertman(), 1e4, (90252 / 1e4) ** 3),
        (Weertman(1), 100, 902.52),
        (RegularisedCoulomb(), 1e5, 300 / ((1e5 / 90252) ** 3 - 1)),
        (RegularisedCoulomb(0.2, 50), 1e5, 50 / ((1e5 / 90252) ** 5 - 1)),
    ],
)
def test_a_slab_slides_at_the_speed_at_which_its_bed_bears_it(law, friction, speed):
    """rho_i g H times the slope is 90,252 Pa."""
    x = centres(600e3, 41)
    domain = Domain(x, x, np.tile(7000 - 0.01 * x, (41, 1)), inflow=[[[speed]], [[0]]])
    velocity = Model(domain, 1000, friction, law=law, tolerance=1e-6).velocity
    np.testing.assert_allclose(velocity[:, 20, 20], [speed, 0], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(("depth", "sea_level"), [(50, 0), (400, 0), (400, 30), (900, 30)])
def test_the_sea_presses_on_a_cliff(depth, sea_level):
    domain = channel(10e3, 10, lambda x, y: sea_level - depth, 100, sea_level=sea_level)
    model = Model(domain, 500.0 * (domain.x < 5e3), 0, ice=Ice(enhancement=3), tolerance=1e-8)
    draught = min(depth, 500 / R)
    stress = 920 * 9.81 * (500**2 - R * draught**2) / (4 * 500)
    stretching = np.diff(model.velocity[0, 0, :5]) / 1e3
    np.testing.assert_allclose(stretching, 3 * 3.5e-25 * YEAR * stress**3, rtol=5e-3)


def test_ice_floats_where_it_is_too_thin_to_ground_and_then_feels_no_bed():
    domain = channel(20e3, 20, lambda x, y: -300 - x / 50, 500)
    thickness = (600 - domain.x / 100) * (domain.x < 18e3)
    model, afloat = Model(domain, thickness, 1e4), thickness < -R * domain.bed[0]
    expected = np.where(afloat, thickness * (1 - 1 / R), domain.bed[0] + thickness)
    np.testing.assert_allclose(model.surface[0], expected)
    grounding_line = (600 - 300 * R) / (1 / 100 + R / 50)
    assert model.grounded[0].sum() * 1e3 == pytest.approx(grounding_line)
    above = (600 - 300 * R) * grounding_line / 2 * 2e3
    assert model.volume_above_buoyancy == pytest.approx(above, rel=5e-3)
    sticky = Model(domain, thickness, np.where(domain.x > 9e3, 1e7, 1e4))
    assert np.array_equal(sticky.velocity, model.velocity)


def test_turning_a_fjord_turns_its_flow():
    domain, thickness = fjord()
    inflow = np.where(domain.x == domain.x[0], [domain.bed**2 / 200, domain.bed / 9], np.nan)
    along_x = Domain(domain.x, domain.y, domain.bed, inflow=inflow)
    along_y = Domain(domain.y, domain.x, domain.bed.T, inflow=inflow[::-1].swapaxes(1, 2))
    expected = Model(along_x, thickness, 1e4, tolerance=1e-8).velocity
    turned = Model(along_y, thickness.T, 1e4, tolerance=1e-8).velocity
    assert expected.max() > 1000
    np.testing.assert_allclose(turned[::-1].swapaxes(1, 2), expected, atol=1e-3)


def test_a_wide_mesh_s_solver_agrees_with_a_narrow_one_s(monkeypatch):
    expected = Model(*fjord(), 1e4).velocity
    monkeypatch.setattr(mesh, "WIDEST_BAND", 0)
    np.testing.assert_allclose(Model(*fjord(), 1e4).velocity, expected, atol=1e-6)


def test_nested_dissection_agrees_with_the_band_on_ragged_islands(monkeypatch):
    x = centres(30e3, 30)
    ice = (np.random.default_rng(2).random((30, 30)) < 0.6) & (abs(x - 15e3) > 2e3)
    domain = Domain(x, x, np.where(ice, 3000 - x / 10, np.nan))
    expected = Model(domain, 500 * ice, 1e4).velocity
    monkeypatch.setattr(mesh, "WIDEST_BAND", 0)
    assert expected.max() > 10
    np.testing.assert_allclose(Model(domain, 500 * ice, 1e4).velocity, expected, atol=1e-6)


@pytest.mark.parametrize("band", [0, mesh.WIDEST_BAND])
def test_a_solve_that_does_not_converge_says_so(band, monkeypatch):
    """A plastic bed that is weaker than the driving stress, under ice that nothing else holds."""
    monkeypatch.setattr(mesh, "WIDEST_BAND", band)
    x = centres(20e3, 20)
    bed = np.where((x > 2e3) & (x < 18e3), 100 - x / 20, -2000) + np.zeros((2, 1))
    model = Model(Domain(x, [0, 1e3], bed), 1000.0 * (bed > -2000), 1e3, law=Weertman(0))
    with pytest.raises(ConvergenceError, match=r"did not converge .* at x = \d+, y = \d+; check"):
        model.advance(1)
    assert model.time == 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda d, H: Domain(d.x[::-1], d.y, d.bed), "x: does not increase evenly"),
        (lambda d, H: Domain(d.x, d.y, d.bed.T), r"bed: has the shape \(24, 12\); give \(12, 24"),
        (lambda d, H: Domain(d.x, d.y, -9999), "bed: .* fill value"),
        (lambda d, H: Model(d, -H, 1e4), "thickness: .* no negative"),
        (lambda d, H: Model(d, H, np.inf), "friction: has an infinite value"),
        (lambda d, H: Model(d, H, np.nan), "friction: has no value"),
        (lambda d, H: Model(d, H, 1e4).advance(-1), "duration: -1"),
        (lambda d, H: Model(d, H, 1e4).advance(1, calving_rate=0, front=d.x), "keep one"),
        (lambda d, H: Model(d, H, 1e4).advance(1, mass_balance=900), "not millimetres"),
        (lambda d, H: Model(d, H, 1e4).advance(1, front=8000), "front: is one number"),
        (lambda d, H: Model(d, H, 1e4, front=8000), "front: is one number"),
        (lambda d, H: Model(d, H, 1e4, law="weertman"), "law: 'weertman' is not a law"),
        (lambda d, H: Model(d, H, 1e4, law=Weertman), "is not a law"),
        (lambda d, H: Model(d, H, 1e4, ice=-5), "ice: -5 is not an Ice"),
        (lambda d, H: Model(d, H, 1e4, weakening=(1, 2)), "is not a Weakening"),
        (lambda d, H: Model(d, "thick", 1e4), "thickness: the values are not numbers"),
        (lambda d, H: Domain(d.x, d.y, d.bed, inflow=H), "inflow: .* give vx and vy"),
        (lambda d, H: Domain(d.x, d.y, d.bed, inflow=100), "inflow: .* give vx and vy"),
        (lambda d, H: Weertman(3), "give 1/3"),
        (lambda d, H: Ice(temperature=263), "degrees Celsius"),
        (lambda d, H: Ice(enhancement=0), "enhancement"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(*fjord())


@pytest.mark.parametrize(
    ("turn", "message"),
    [
        (lambda field: field.T, "its rows run along x"),
        (lambda field: field[::-1], "its y decreases"),
        (lambda field: field[:, 0], "its columns run along y"),
    ],
)
def test_a_square_map_that_is_labelled_as_lying_another_way_is_refused(turn, message):
    x = centres(3e3, 3)
    field = xr.DataArray(np.arange(1.0, 10).reshape(3, 3), {"y": x, "x": x})
    assert np.array_equal(Domain(x, x, field).bed, field)
    with pytest.raises(InputError, match=f"bed: {message}"):
        Domain(x, x, turn(field))
    with pytest.raises(InputError, match=f"inflow: {message}"):
        Domain(x, x, 0, inflow=[turn(field)] * 2)
    with pytest.raises(InputError, match=f"enhancement: {message}"):
        Ice(enhancement=turn(field))
