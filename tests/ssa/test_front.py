"""The shelfy-stream model's budget, and how its front moves."""

import numpy as np
import pytest
from scipy import ndimage

from sermeq.ssa._numerics import model as model_module
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.laws import Ice, RegularisedCoulomb, Weertman
from sermeq.ssa._numerics.model import Model

from helpers.outlets import centres, channel, fjord

RIGID = Ice(rate_factor=1e-30)


def plug(speed=1000):
    """500 m of ice that moves as one, in a channel 2 km wide. Its front is at 10.3 km."""
    domain = channel(20e3, 20, lambda x, y: -400, speed)
    return Model(domain, 500.0 * (domain.x < 11e3), 0, ice=RIGID, front=domain.x - 10.3e3)


def ashore(turned=False):
    """The same plug, 400 m thick, which ends on a low shore at 5 km. Cells are 1 km by 500 m."""
    x, y = centres(12e3, 12), centres(1e3, 2)
    bed, thickness = np.where(x < 5e3, 1.0, -1.0), 400.0 * (x < 5e3)
    inflow = np.where(x == x[0], [[[1000]], [[0]]], np.nan)
    if turned:
        x, y, inflow = y, x, inflow[::-1].swapaxes(1, 2)
        bed, thickness = bed[:, None], thickness[:, None]
    return Model(Domain(x, y, bed, inflow=inflow), thickness, 0, ice=RIGID)


def length(model):
    return model.cover[0].sum() * model.domain.grid.spacing[1]


def test_each_term_of_the_budget_has_its_closed_form():
    budget = plug().advance(2, calving_rate=1700)
    np.testing.assert_allclose(budget, np.array([0, 0, 1000, 1000, -700]) * 2 * 500 * 2e3, 1e-4)
    budget = plug().advance(2, mass_balance=3, basal_melt=5)
    assert (budget.surface, budget.basal) == pytest.approx(np.array([3, 5]) * 2 * 10.3e3 * 2e3)


@pytest.mark.parametrize(
    ("law", "friction", "front"),
    [
        (Weertman(), 1e4, lambda model: {}),
        (Weertman(), 1e4, lambda model: {"calving_rate": model.domain.y[:, None]}),
        (Weertman(), 1e4, lambda model: {"front": model.front - 700}),
        (RegularisedCoulomb(), 3e5, lambda model: {"calving_rate": 0}),
    ],
)
def test_the_budget_closes_to_round_off(law, friction, front):
    """Margins melt away, the tongue melts through, and icebergs part."""
    model = Model(*fjord(), friction, law=law)
    first, x = model.volume, model.domain.x
    for _ in range(4):
        before, melt = model.volume, 300.0 * (abs(x - 15.5e3) < 1e3)
        budget = model.advance(0.5, mass_balance=2 - x / 1e3, basal_melt=melt, **front(model))
        assert model.volume - before == pytest.approx(budget.change, abs=1e-14 * first)
        assert model.thickness.min() == 0
    assert model.volume - first == pytest.approx(model.budget.change, abs=1e-14 * first)
    assert min(map(abs, model.budget[:4])) > 1e-5 * first


def test_ice_that_leaks_away_leaves_the_budget_open(monkeypatch):
    """So no term is the residual of the others."""
    model = plug()
    first, keep = model.volume, model_module._read_only_copy
    monkeypatch.setattr(
        model_module,
        "_read_only_copy",
        lambda state: keep(state._replace(thickness=0.99 * state.thickness)),
    )
    budget = model.advance(0.1, calving_rate=1700)
    assert model.volume == pytest.approx(0.99 * (first + budget.change), rel=1e-12)


def rough_bed(seed):
    """Islands, sills and pits, with deep water at the far end."""
    bed = 450 * ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(8, 24)), 1) - 120
    return np.where(np.arange(24) < 18, bed, -200)


@pytest.mark.parametrize(
    ("bed", "surface", "friction"),
    [
        pytest.param(-30, 220, 8e3, id="a cliff that slumps"),
        pytest.param(np.where(np.arange(24) // 2 == 6, 600, -300), 80, 2e3, id="a ridge ahead"),
        pytest.param(np.where(np.arange(24) < 10, 5, -50), 200, 8e3, id="a shore"),
        pytest.param(rough_bed(1), 200, 8e3, id="rough", marks=pytest.mark.slow),
        pytest.param(rough_bed(6), 200, 8e3, id="rough again", marks=pytest.mark.slow),
    ],
)
def test_at_a_calving_rate_of_zero_the_glacier_keeps_just_the_ice_that_flows_in(
    bed, surface, friction
):
    domain = channel(12e3, 24, lambda x, y: bed, 700, width=3200, rows=8)
    model = Model(domain, (surface - domain.bed).clip(50) * (domain.x < 5e3), friction)
    first, cover = model.volume, model.cover.sum()
    budget = model.advance(2.5, calving_rate=0)
    assert model.cover.sum() > cover + 8
    assert model.volume - first == pytest.approx(budget.inflow, rel=1e-12)
    assert budget.discharge - budget.front == pytest.approx(0, abs=1e-12 * budget.inflow)


def pitted(floor=-30.0, **options):
    """250 m of ice, with its front at 5 km and an empty pit at 2.75 km. Also the pit's cells."""
    pit = np.zeros((6, 16), bool)
    pit[2:4, 5] = True
    domain = channel(
        8e3, 16, lambda x, y: np.where(pit, -200, np.where(x < 4e3, floor, -30)), 300, rows=6
    )
    return Model(domain, 250.0 * (domain.x < 5e3) * ~pit, 8e3, **options), pit


@pytest.mark.parametrize("floor", [-30, 10], ids=["in water", "on land"])
@pytest.mark.parametrize("calving", [None, 300])
def test_an_empty_pit_behind_the_front_is_no_front_and_fills(floor, calving):
    model, pit = pitted(floor)
    first = model.volume
    assert not model.front_cells[:, :9].any()
    assert model.distance_inland[pit] == pytest.approx(2250)
    budget = model.advance(2, calving_rate=calving)
    assert not model.front_cells[:, :9].any()
    assert model.thickness[pit].min() > 200
    assert model.volume - first == pytest.approx(budget.change, abs=1e-14 * first)


def test_a_pit_behind_a_given_front_starts_full():
    model, pit = pitted(front=centres(8e3, 16) - 5e3)
    assert model.thickness[pit] == pytest.approx(250)


def test_a_front_around_a_pit_closes_once_it_is_not_prescribed():
    """A saved state may have such a front, and an advance around a lagoon makes one."""
    model, pit = pitted()
    ring = np.where(pit, 100, np.where(ndimage.binary_dilation(pit), -200, model.front))
    model.advance(1e-3, front=ring)
    assert model.cover[pit].max() < 0.5
    first = model.volume
    budget = model.advance(1e-9)
    assert (model.cover[:, :9] == 1).all()
    assert (model.volume, budget.front) == pytest.approx((first, 0), rel=1e-9, abs=1e-3)


def test_a_fjord_that_bare_land_pinches_off_keeps_its_front():
    x = centres(10e3, 10)
    bed = np.full((5, 10), 50.0)
    bed[2, :6] = -100
    model = Model(Domain(x, x[:5], bed), 300.0 * (x < 4e3), 1e5)
    assert np.argwhere(model.front_cells).tolist() == [[2, 3]]


@pytest.mark.parametrize("calving", [0, 1000, 1370, 9000])
def test_a_front_moves_at_the_ice_s_speed_less_the_calving_rate(calving):
    model = plug()
    for _ in range(12):
        model.advance(0.09, calving_rate=calving)
        assert length(model) == pytest.approx(10.3e3 + (1000 - calving) * model.time, abs=1.1)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("calving", [0, 400, 1500])
def test_a_front_leaves_the_land_at_the_ice_s_speed_less_the_calving_rate(calving, turned):
    model, speed = ashore(turned), max(1000 - calving, 0)
    for _ in range(10):
        model.advance(0.23, calving_rate=calving)
        assert model.cover.mean() * 12e3 == pytest.approx(5e3 + speed * model.time, abs=10)
    calved = model.budget.discharge - model.budget.front
    assert calved / (400 * 1e3) == pytest.approx((1000 - speed) * 2.3, abs=10)


def test_a_front_retreats_to_the_shore_by_degrees_and_advances_again():
    model = ashore()
    model.advance(0.1, front=model.domain.x - 6.2e3)
    for expected in (5.9e3, 5.6e3, 5.3e3, 5e3, 5e3):
        model.advance(0.1, calving_rate=4000)
        assert length(model) == pytest.approx(expected, abs=10)
    model.advance(2, calving_rate=0)
    assert length(model) == pytest.approx(7e3, abs=10)


def test_a_prescribed_front_leaves_the_land_steadily():
    model = ashore()
    budget = model.advance(2, front=model.domain.x - 7e3, mass_balance=1)
    assert length(model) == pytest.approx(7e3)
    assert budget.surface == pytest.approx(2 * 6e3 * 1e3, rel=0.05)  # It moves after each step.
    assert model.thickness[0, 6] == pytest.approx(402, abs=1)


def test_a_calving_rate_of_nan_holds_the_front():
    model = plug()
    model.advance(1, calving_rate=np.nan)
    assert length(model) == pytest.approx(10.3e3)


def test_new_ice_in_a_fjord_takes_the_friction_of_its_floor_and_not_of_its_walls():
    x, y = centres(10e3, 10), centres(5e3, 5)
    water = (abs(y - 2.5e3) < 2e3)[:, None]
    ice, domain = water & (x < 4e3), Domain(x, y, np.where(water, -300, 800))
    friction = np.where(ice, 5e3, np.where(water, np.nan, 1e5))
    model = Model(domain, 600 * ice, friction, front=x - 9e3)
    assert (model.friction == np.where(water, 5e3, 1e5)).all()


def test_the_state_is_read_only():
    model = plug()
    for owner, name in [(model, name) for name in ("thickness", "cover", "front")] + [
        (model.domain, "bed")
    ]:
        with pytest.raises(AttributeError):
            setattr(owner, name, 1.3 * getattr(owner, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(owner, name)[0] = 0


@pytest.mark.parametrize("rate", [-1000, 1000])
def test_the_flow_feels_no_jump_as_the_front_crosses_cells(rate):
    domain = channel(20e3, 40, lambda x, y: -400, 1000)
    model = Model(domain, 480.0 * (domain.x < 10e3), 1e3, tolerance=1e-7)
    speeds, volumes = [], []
    for _ in range(30):  # three cells, with no time for the ice to thin
        model.advance(1e-6, front=model.front - rate / 20)
        speeds.append(model.velocity[0, 0, 10])
        volumes.append(model.volume)
    np.testing.assert_allclose(np.diff(volumes), rate / 20 * 480 * 2e3, rtol=1e-4)
    changes = np.diff(speeds)
    assert abs(np.diff(changes)).max() < 0.1 * abs(changes).min()


def test_a_model_on_square_cells_starts_with_the_ice_that_it_is_given_however_ragged():
    land, ice = np.random.default_rng(1).random((2, 30, 30)) < [[[0.3]], [[0.6]]]
    x = centres(30e3, 30)
    model = Model(Domain(x, x, np.where(land, 50, -100)), 300.0 * ice, 1e5)
    pits = ndimage.binary_fill_holes(ice, np.ones((3, 3)))
    np.testing.assert_allclose(model.cover, land | pits, atol=1e-12)
    assert np.array_equal(model.thickness, 300.0 * ice)


def test_a_round_front_stays_round():
    x = centres(20e3, 40, -10e3)
    radius = np.hypot(*np.meshgrid(x, x))
    domain = Domain(x, x, np.full(radius.shape, -400))
    model = Model(domain, 500, 1e6, ice=RIGID, front=radius - 8e3)
    for _ in range(20):
        model.advance(0.2, calving_rate=1000)
    near = abs(radius - 4e3) < 500
    assert abs(model.front - (radius - 4e3))[near].max() < 125  # a quarter of a cell
    assert model.volume == pytest.approx(np.pi * 4e3**2 * 500, rel=0.05)


def test_calving_takes_ice_away_where_the_flow_leads_inland():
    model = plug(-200)
    model.advance(1, calving_rate=1000)
    assert length(model) == pytest.approx(10.3e3 - 1200, abs=1)


def test_a_front_stops_short_of_open_water_and_may_pass_the_head():
    model = plug()
    model.advance(12, calving_rate=0)
    assert length(model) == pytest.approx(19e3)
    first = model.volume
    budget = model.advance(5, calving_rate=9000)
    assert (model.volume, model.time) == (0, 17)
    assert budget.change == pytest.approx(-first)
    assert not model.velocity.any()


def test_ice_that_melts_through_leaves_no_iceberg():
    domain = channel(20e3, 20, lambda x, y: -900, 10)
    model = Model(domain, 300.0 * (domain.x < 15e3), 0, ice=RIGID)
    budget = model.advance(1, basal_melt=1e3 * (domain.x == 8500))
    assert length(model) == 8e3
    assert budget.front == pytest.approx(-6e3 * 300 * 2e3, rel=1e-2)


def test_a_state_resumes_bit_for_bit():
    model, resumed = (Model(*fjord(), 1e4) for _ in range(2))
    model.advance(0.3, calving_rate=3000)
    resumed.state = model.state
    for each in (model, resumed):
        each.advance(0.3, calving_rate=3000)
    assert np.array_equal(resumed.velocity, model.velocity)
    assert resumed.budget == model.budget
