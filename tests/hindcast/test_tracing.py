"""Tracing, on made fields whose streamlines, widths and topography are known."""

from dataclasses import replace

import numpy as np
import pytest

from sermeq._base.raster import KernelRaster, Raster
from sermeq._flowline.network import project_onto_line
from sermeq._hindcast.tracing.branches import (
    Centreline,
    extend_seaward,
    select_branches,
    streamlines_to_front,
)
from sermeq._hindcast.tracing.curves import arc_length, centroid
from sermeq._hindcast.tracing.grid import VelocityField, smoothed_at
from sermeq._hindcast.tracing.sampling import (
    IceCover,
    bare_land_length,
    initial_front,
    sample_flowline,
)
from sermeq._hindcast.tracing.terrain import Terrain

from helpers.glaciers import flowline

X, Y = np.arange(0, 60_001, 150.0), np.arange(-30_000, 30_001, 150.0)
PLACE = X + 1j * Y[:, None]
SIDE_SPEED = 0.5 * 365.25


def raster(values):
    return Raster(X, Y, np.zeros(PLACE.shape) + values)


def flow_of(velocity):
    return VelocityField(
        KernelRaster.of(raster(velocity.real)), KernelRaster.of(raster(velocity.imag))
    )


def stream(across, half_width=2500.0, speed=2000.0):
    """A bell of speed that falls to 0.5 m a day at the half width."""
    return speed * (SIDE_SPEED / speed) ** ((across / half_width) ** 2)


def front_at(x, half_width=2400.0):
    return [x + 1j * np.linspace(-half_width, half_width, 7)]


def trace_branches(velocity, front, length=150e3):
    flow = flow_of(velocity)
    return select_branches(flow, streamlines_to_front(flow, front, length))


def test_a_curved_stream_s_line_and_width_are_recovered():
    centre, radius = 5e3 - 25e3j, 40e3
    spoke = PLACE - centre
    half_width = 2000 + 1000 * np.angle(spoke)
    velocity = stream(np.abs(spoke) - radius, half_width) * -1j * np.exp(1j * np.angle(spoke))
    front = [centre + np.linspace(radius - 2e3, radius + 2e3, 9) * np.exp(0.2j)]
    (trunk,) = trace_branches(velocity, front, length=50e3)
    assert arc_length(trunk.points)[-1] == pytest.approx(50e3, abs=150)
    assert np.abs(trunk.points - centre) == pytest.approx(radius, abs=2)
    assert trunk.width == pytest.approx(4000 + 2000 * np.angle(trunk.points - centre), abs=100)


def test_a_side_lies_where_the_flow_turns_by_sixty_degrees():
    (trunk, *_) = trace_branches(
        1000 * np.exp(1j * np.radians(60) * (PLACE.imag / 3e3) ** 3), front_at(5e4)
    )
    assert trunk.width == pytest.approx(6000, abs=100)


def test_slow_ice_has_its_sides_at_half_its_speed():
    (trunk,) = trace_branches(100 * 0.5 ** ((PLACE.imag / 2e3) ** 2) + 0j, front_at(50e3))
    assert trunk.width == pytest.approx(4000, abs=100)


def test_a_tributary_is_found_once_and_parallel_lines_are_dropped():
    downhill = np.exp(-1j * np.pi / 4)
    side = (PLACE - 35e3) / downhill
    inflow = stream(side.imag, 1500, 1000) * downhill * np.clip(PLACE.imag / 2500, 0, 1)
    trunk, tributary = trace_branches(stream(PLACE.imag) + inflow, front_at(50e3))
    assert np.abs(trunk.points.imag).max() < 100
    far = tributary.points.imag > 6e3
    assert tributary.points[0].imag > 25e3
    assert np.abs(((tributary.points[far] - 35e3) / downhill).imag).max() < 750
    assert np.median(tributary.width[far]) == pytest.approx(3000, abs=100)
    assert abs(tributary.points[-1].imag) < 2500
    assert 30e3 < tributary.points[-1].real < 37e3


@pytest.mark.parametrize(("hole", "head"), [(2500, 0), (5000, 35e3)])
def test_a_short_hole_is_crossed_and_a_long_one_ends_the_line(hole, head):
    velocity = stream(PLACE.imag) + 0j
    velocity[:, (X > 30e3) & (30e3 + hole > X)] = complex(np.nan, np.nan)
    (trunk,) = trace_branches(velocity, front_at(50e3))
    assert trunk.points[0] == pytest.approx(head, abs=300)
    assert trunk.width == pytest.approx(5000, abs=100)


@pytest.mark.parametrize("sea", [complex(np.nan, np.nan), 0j])
def test_a_front_seaward_of_the_ice_is_led_to_it(sea):
    (trunk,) = trace_branches(np.where(X > 42e3, sea, stream(PLACE.imag)), front_at(50e3))
    assert trunk.points[[0, -1]] == pytest.approx([0, 50e3], abs=150)
    assert trunk.width[-1] == pytest.approx(5000, abs=100)


@pytest.mark.parametrize("velocity", [0j, complex(np.nan, np.nan), 5 + 0j])
def test_no_line_leads_from_still_or_unmapped_ice(velocity):
    assert (
        streamlines_to_front(flow_of(np.full(PLACE.shape, velocity)), front_at(50e3), 150e3) == []
    )


def test_a_line_ends_at_a_divide():
    (trunk,) = trace_branches(stream(PLACE.imag) * np.sign(X - 20e3) + 0j, front_at(50e3))
    assert trunk.points[0].real == pytest.approx(20e3, abs=300)


def test_the_trunk_is_carried_round_a_bend_in_the_fjord():
    centre, radius = 30e3 + 12e3j, 12e3
    off_axis = np.where(X < 30e3, PLACE.imag, np.abs(PLACE - centre) - radius)
    bed = raster(300 - 800 * np.exp(-((off_axis / 2500) ** 2)))
    trunk = Centreline(np.arange(0, 30_001, 150.0) + 0j, np.full(201, 4000.0))
    longer = extend_seaward(trunk, None, bed)
    assert arc_length(longer.points)[-1] == pytest.approx(45e3)
    assert np.abs(longer.points[201:] - centre) == pytest.approx(radius, abs=500)
    assert (longer.width == 4000).all()


def test_smoothing_damps_a_wave_as_a_gaussian_does():
    wavenumber, points = 2 * np.pi / 4000, np.arange(10e3, 20e3, 130) + 0j
    terrain = Terrain.of({"bed": raster(np.cos(wavenumber * X))}, 0.0, 1.1)
    found = smoothed_at(KernelRaster.of(terrain.bed), points, 600.0, terrain.fjord_walls())
    damping = np.exp(-0.5 * (600 * wavenumber) ** 2)
    assert found == pytest.approx(damping * np.cos(wavenumber * points.real), abs=0.01)


@pytest.mark.parametrize("aside", [0, 70, -400])
@pytest.mark.parametrize(
    ("wall", "ice_on_wall"), [(10, 0.0), (600, 0.0), (600, 40.0), (600, None)], ids=str
)
def test_a_narrow_fjord_s_walls_are_not_smoothed_into_its_bed(wall, ice_on_wall, aside):
    inside, floor = np.abs(PLACE.imag) <= 1000, -60 - X / 200
    fields = {"bed": raster(np.where(inside, floor, wall))}
    if ice_on_wall is not None:
        fields["thickness"] = raster(np.where(inside, 1200 - X / 100, ice_on_wall))
    line = Centreline(np.arange(5e3, 50_001, 150.0) + 1j * aside, np.full(301, 2000.0))
    trunk = sample_flowline("trunk", line, Terrain.of(fields, 0.0, 1.1), 600.0)
    assert trunk.bed == pytest.approx(-60 - trunk.x / 200)
    if ice_on_wall is not None:
        assert trunk.surface == pytest.approx(1140 - trunk.x * 0.015)


def test_a_raster_is_bilinear_among_the_nodes_that_have_data():
    field = Raster(np.array([0.0, 4]), np.array([0.0, 2]), np.array([[1, 3], [5, np.nan]]))
    found = field.sample([2, 0, 2, 4, 4.1], [0, 0.5, 1, 2, 0])
    assert found == pytest.approx([2, 2, 3, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(("afloat_to", "expected"), [(0, (50e3, 0)), (45e3, (39e3, 11e3))])
def test_a_run_starts_at_the_front_unless_the_ice_there_floats(afloat_to, expected):
    floating = raster((X > 39e3) & (afloat_to >= X))
    surface = np.select([X < 5e3, X <= 39e3], [900, 200], np.nan)
    terrain = Terrain(raster(-400), raster(surface), floating)
    trunk = sample_flowline("trunk", Centreline(X + 0j, np.ones(X.size)), terrain, 600.0)
    assert trunk.surface[X > 8e3] == pytest.approx(surface[X > 8e3], nan_ok=True)
    start = initial_front(trunk, IceCover.of_map(trunk, terrain), 50e3)
    assert (start.terminus, start.tongue) == pytest.approx(expected)


def test_a_line_that_runs_uphill_is_refused():
    terrain = Terrain(raster(-400), raster(X / 100), raster(0))
    assert sample_flowline("trunk", Centreline(X + 0j, np.ones(X.size)), terrain, 600.0) is None


def test_points_project_on_a_bent_line_and_past_its_ends():
    line = replace(flowline(length=20, spacing=10), x=np.array([0, 10, 10]), y=np.array([0, 0, 10]))
    points = np.array([[-3, 1], [4, 2], [12, -2], [9, 6], [11, 15]])
    assert project_onto_line(line, points)[0] == pytest.approx([-3, 4, 10, 16, 25])


def test_a_centroid_ignores_how_densely_a_front_was_drawn():
    assert centroid([np.array([0, 0.1, 0.2, 0.3, 4]) + 0j, np.array([8, 12]) + 0j]) == 6
    assert centroid([np.array([2j]), np.array([4j])]) == 3j


def test_a_bed_alone_shows_no_sea_no_tongue_and_no_bare_land():
    terrain = Terrain.of({"bed": raster(500 - X / 50)}, 0.0, 1.1)
    line = Centreline(np.arange(0, 55_001, 150.0) + 0j, np.full(367, 4000.0))
    trunk = sample_flowline("trunk", line, terrain, 0.0)
    assert trunk.bed == pytest.approx(500 - trunk.x / 50)
    assert np.isnan(trunk.surface).all()
    assert not terrain.sea().values.any()
    start = initial_front(trunk, IceCover.of_map(trunk, terrain), 50e3)
    assert (start.terminus, start.tongue, start.open_water) == (50e3, 0, 0)
    assert bare_land_length(trunk, 50e3, 0.0) == 0
