"""One glacier's maps, profile and front history. Lengths come in metres, and are shown in km."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import to_hex

from sermeq._base.arrays import Floats
from sermeq._flowline.network import Flowline
from sermeq._hindcast.report.backdrops import Raster, draw_backdrop
from sermeq._hindcast.report.chart import HALF, Chart, ChartAxis, number
from sermeq._hindcast.scores.front import FrontObservations, Span
from sermeq._plotting import style

_KM = 1e3
_MIN_MAP_SPAN = 4.0  # km
_OUTLINE_NODES = 80


def year_colours(years: Sequence[float]) -> list[str]:
    shares = (np.array(years) - min(years, default=0)) / (np.ptp(years or [0]) or 1)
    return [to_hex(style.YEARS(share)) for share in shares]


def glacier_map(
    description: str,
    extent: Floats,
    lines: Sequence[Flowline],
    fronts: Sequence[tuple[float, Floats]],
    positions: Floats,
    raster: Raster | None,
) -> Chart:
    """The network, the observed fronts by year and the simulated path, around `extent`'s points."""
    chart = Chart(description, *_map_axes(extent / _KM))
    if raster:
        window = (chart.x.low * _KM, chart.x.high * _KM), (chart.y.low * _KM, chart.y.high * _KM)
        draw_backdrop(
            chart, raster, window, lambda x, y: (chart.x_pixels(x / _KM), chart.y_pixels(y / _KM))
        )
    for line in lines:
        chart.curve(_in_view(chart, _fjord_walls(line) / _KM), "side")
    for branch, line in enumerate(lines):
        kind = "tributary" if branch else "trunk"
        chart.curve(_in_view(chart, line.points / _KM), kind, line.name)
    for (year, points), colour in zip(fronts, year_colours([f[0] for f in fronts]), strict=True):
        drawn = len(chart.layer)
        chart.curve(points / _KM, "front", f"Observed in {year:.1f}")
        for shape in chart.layer[drawn:]:
            shape.set("stroke", colour)
    if positions.size and lines:
        first, last = lines[0].sampled(positions[[0, -1]]).points / _KM
        chart.dot(first[0], first[1], "first", "Simulated front at the start")
        chart.dot(last[0], last[1], "last", "Simulated front at the end")
    return chart


def profile(trunk: Flowline, sea_level: float, ice: Sequence[tuple[float, Floats]]) -> Chart:
    """The trunk from the side. `ice` has the front and the surface at the start, then the end."""
    heights = np.concatenate([trunk.bed, trunk.surface, [sea_level], *(each[1] for each in ice)])
    x = ChartAxis(0, trunk.length / _KM, "Distance from the head (km)")
    chart = Chart("The trunk's profile", x, ChartAxis.around(heights, "Elevation (m)", least=100))
    distance, floor = trunk.distance / _KM, chart.y.low
    ends = [front for front, _ in ice] or [trunk.distance[trunk.surface > sea_level].max(initial=0)]
    chart.box([min(ends) / _KM, x.high], [floor, sea_level], "water")
    outlines = [_ice_outline(trunk, front, surface) for front, surface in ice]
    for (along, height), kind in zip(outlines, ("lost-ice", "ice"), strict=False):
        chart.line([0, *along / _KM, along[-1] / _KM], [floor, *height, floor], kind)
    chart.line([0, *distance, x.high], [floor, *trunk.bed, floor], "bed")
    chart.line(distance, trunk.surface, "observed-line")
    for (along, height), kind in zip(outlines, ("first-surface", "last-surface"), strict=False):
        chart.line(along / _KM, height, kind)
    return chart


def history_axes(
    runs: Sequence[tuple[FrontObservations, Floats, Floats]],
) -> tuple[ChartAxis, ChartAxis]:
    """Axes that hold each of these glaciers' observations, simulated years and positions."""
    years = np.concatenate([np.append(observed.years, years) for observed, years, _ in runs])
    changes = [
        np.concatenate([*observed[1:], positions]) - _first_position(observed, positions)
        for observed, _, positions in runs
    ]
    return (
        ChartAxis.around(years, "Year", least=2)._replace(whole=True),
        ChartAxis.around(np.concatenate(changes) / _KM, "Advance of the front (km)", least=0.2),
    )


def history(
    observed: FrontObservations,
    years: Floats,
    positions: Floats,
    axes: tuple[ChartAxis, ChartAxis] | None = None,
    size: tuple[int, int] = HALF,
    span: Span | None = None,
) -> Chart:
    """The simulated front through time, each observed one, and a span that outran the model."""
    x, y = axes or history_axes([(observed, years, positions)])
    chart = Chart("The front through time", x, y, size)
    origin = _first_position(observed, positions)
    centroid, landward, seaward = ((column - origin) / _KM for column in observed[1:])
    if span and span.is_outrun:
        chart.box([span.start, span.end], [y.low, y.high], "outrun")
    chart.line([x.low, x.high], [0, 0], "rule")
    chart.line(years, (positions - origin) / _KM, "simulated-line")
    chart.segments([observed.years, observed.years], [landward, seaward], "range")
    for year, change in zip(observed.years, centroid, strict=True):
        chart.dot(year, change, "observed", f"{year:.2f}: {number(change, 2, signed=True)} km")
    return chart


def _first_position(observed: FrontObservations, positions: Floats) -> float:
    return float(np.concatenate([observed.positions, positions, [0]])[0])


def _map_axes(points: Floats) -> tuple[ChartAxis, ChartAxis]:
    """The x and y axes of a map around these points, at one scale."""
    x, y = (ChartAxis.around(values, least=_MIN_MAP_SPAN) for values in points.T)
    width, height = Chart.plot_area(HALF)
    scale = max((x.high - x.low) / width, (y.high - y.low) / height)

    def widen_axis(axis: ChartAxis, pixels: int, label: str) -> ChartAxis:
        middle = (axis.low + axis.high) / 2
        return ChartAxis(middle - scale * pixels / 2, middle + scale * pixels / 2, label)

    return widen_axis(x, width, "x (km)"), widen_axis(y, height, "y (km)")


def _in_view(chart: Chart, points: Floats) -> Floats:
    """A line with NaN for the points that are out of view, as are both their neighbours."""
    shares = np.array([chart.x.fraction(points[:, 0]), chart.y.fraction(points[:, 1])])
    near = np.pad((np.abs(shares - 0.5) < 1).all(axis=0), 1)
    return np.where((near[:-2] | near[1:-1] | near[2:])[:, None], points, np.nan)


def _fjord_walls(line: Flowline) -> Floats:
    """Both edges of a branch, with NaN between them."""
    line = line.sampled(np.linspace(0, line.length, _OUTLINE_NODES))
    normal = 1j * np.exp(1j * np.angle(np.gradient(line.x + 1j * line.y))) * line.width / 2
    offset = np.column_stack([normal.real, normal.imag])
    return np.vstack([line.points + offset, [np.nan, np.nan], line.points - offset])


def _ice_outline(trunk: Flowline, front: float, surface: Floats) -> tuple[Floats, Floats]:
    """Distance and elevation, from the head to the foot of the cliff."""
    iced = (trunk.distance <= front) & ~np.isnan(surface)
    foot = float(np.interp(front, trunk.distance, trunk.bed))
    top = surface[iced][-1] if iced.any() else foot
    return np.append(trunk.distance[iced], [front, front]), np.append(surface[iced], [top, foot])
