"""A grid of speed or bed, as a small picture within a map."""

import base64
import io
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex
from PIL import Image

from sermeq._base.arrays import Floats
from sermeq._hindcast.report.chart import Drawing
from sermeq._plotting import style

Raster = tuple[str, Floats, Floats, Floats]  # a key of SHADINGS, x, y, and values by y and x
Span = tuple[float, float]

_LEVELS = 31  # and one for no data


class Shading(NamedTuple):
    """The colour scale of a backdrop."""

    label: str
    ticks: tuple[float, ...]  # evenly spaced along the colours
    colours: Floats
    transform: Callable[[Floats], Floats]

    @property
    def gradient(self) -> str:
        return ",".join(to_hex(tuple(colour)) for colour in self.colours[::3])

    def levels(self, values: Floats) -> np.ndarray:
        low, high = self.transform(np.array(self.ticks, dtype=float))[[0, -1]]
        level = ((self.transform(values) - low) / (high - low) * _LEVELS).clip(0, _LEVELS - 1)
        return np.where(np.isnan(level), _LEVELS, level).astype(np.uint8)


_FLOW = LinearSegmentedColormap.from_list("", ["#eef0ee", "#d3e8dc", "#96d0cf", "#4fa3cf"])
_RELIEF = LinearSegmentedColormap.from_list("", [style.WATER_EDGE, "#f4f4f0", style.BED_EDGE])
SHADINGS = {
    "speed": Shading(
        "Speed (m a year)",
        (10, 100, 1000, 10000),
        _FLOW(np.linspace(0, 1, _LEVELS)),
        lambda speed: np.log10(np.maximum(speed, 1)),
    ),
    "bed": Shading("Bed (m)", (-1000, 0, 1000), _RELIEF(np.linspace(0, 1, _LEVELS)), np.asarray),
}


def draw_backdrop(
    drawing: Drawing,
    raster: Raster,
    window: tuple[Span, Span],
    pixels: Callable[[Floats, Floats], tuple[Floats, Floats]],
    cells: int = 120,
) -> None:
    """Draw what lies in a window of x and y, in at most `cells` a side, with north up."""
    quantity, x, y, values = raster
    if min(x.size, y.size) < 2:
        return
    columns, x_edges = _visible_cells(x, window[0], cells)
    rows, y_edges = _visible_cells(y, window[1], cells)
    if not (columns.size and rows.size):
        return
    across, down = pixels(x_edges, y_edges)
    box = {"x": across.min(), "y": down.min(), "width": np.ptp(across), "height": np.ptp(down)}
    url = _png_data_url(np.asarray(values, float)[np.ix_(rows[::-1], columns)], SHADINGS[quantity])
    drawing.add("image", **box, preserveAspectRatio="none", href=url)


def _visible_cells(centres: Floats, span: Span, cells: int) -> tuple[np.ndarray, Floats]:
    """The cells to show along one axis, in rising order, and their outer edges."""
    step, order = abs(float(centres[1] - centres[0])), centres.argsort()
    within = order[(centres[order] > span[0] - step) & (centres[order] < span[1] + step)]
    if not within.size:
        return within, np.empty(0)
    stride = math.ceil(within.size / cells)
    kept = within[::stride]
    return kept, centres[kept[[0, -1]]] + np.array([-0.5, 0.5]) * step * stride


def _png_data_url(values: Floats, shading: Shading) -> str:
    image, file = Image.fromarray(shading.levels(values)), io.BytesIO()
    image.putpalette(np.rint(255 * shading.colours[:, :3]).astype(np.uint8).tobytes() + b"\xff" * 3)
    image.save(file, "png", transparency=_LEVELS)
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
