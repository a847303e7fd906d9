"""Charts as light inline SVG, for pages that hold hundreds. The page's CSS gives the look."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sermeq._base.arrays import Floats

HALF, THIRD = (480, 330), (330, 270)  # sizes, by the share of the page's width that they take
_MARGINS = (66, 10, 12, 44)  # left, top, right, bottom
_SIMPLIFY_THRESHOLD = 0.25  # pixels: finer detail of a line is dropped
_MOVE = int(Path.MOVETO)


class ChartAxis(NamedTuple):
    """An axis that is linear within about `linear` of zero, and logarithmic beyond."""

    low: float
    high: float
    label: str = ""
    linear: float = math.inf
    whole: bool = False  # ticks at whole numbers only

    @classmethod
    def around(
        cls, values: ArrayLike, label: str = "", least: float = 1.0, linear: float = math.inf
    ) -> "ChartAxis":
        """An axis that spans at least `least`, with room beside the outermost values."""
        known = np.asarray(values)[np.isfinite(values)]
        low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
        short = max(least - (high - low), 0) / 2
        ends = _to_axis_scale(np.array([low - short, high + short]), linear)
        ends += np.array([-0.06, 0.06]) * np.ptp(ends)
        low, high = ends if math.isinf(linear) else linear * np.sinh(ends)
        return cls(float(low), float(high), label, linear)

    def fraction(self, values: ArrayLike) -> Floats:
        """How far along the axis values lie, from 0 to 1."""
        low, high = _to_axis_scale([self.low, self.high], self.linear)
        share: Floats = (_to_axis_scale(values, self.linear) - low) / (high - low)
        return share

    def ticks(self, count: int) -> list[float]:
        if math.isinf(self.linear):
            locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=self.whole)
            ticks = [*locator.tick_values(self.low, self.high)]
        else:
            decades = 10.0 ** np.arange(math.ceil(math.log10(self.linear)), 9)
            if np.ptp(_to_axis_scale([self.low, self.high], self.linear)) < 1.2 * count:
                decades = np.outer(decades, [0.3, 1]).ravel()
            ticks = [*-decades[::-1], 0.0, *decades]
        return [round(tick, 9) for tick in ticks if self.low <= round(tick, 9) <= self.high]


class Drawing:
    """Shapes placed in pixels from the top left. Any text is escaped."""

    def __init__(self, description: str, size: tuple[int, int]) -> None:
        self.root = Element("svg", viewBox=f"0 0 {size[0]} {size[1]}", role="group")
        self.root.set("aria-label", description)
        self.layer = self.root

    def __html__(self) -> str:
        return tostring(self.root, encoding="unicode")

    def add(self, tag: str, kind: str = "", tip: str = "", link: str = "", **at: object) -> Element:
        """A shape of the CSS class `kind`, which may show a tip and follow a link."""
        parent = SubElement(self.layer, "a", href=link, tabindex="-1") if link else self.layer
        shape = SubElement(parent, tag, {name: _svg_value(value) for name, value in at.items()})
        if kind:
            shape.set("class", kind)
        if tip:
            SubElement(shape, "title").text = tip
        return shape

    def write(self, x: float, y: float, words: str, kind: str = "") -> Element:
        text = self.add("text", kind, x=x, y=y)
        text.text = words
        return text

    def polyline(
        self, x: ArrayLike, y: ArrayLike, kind: str, tip: str = "", link: str = ""
    ) -> None:
        """A line, broken at each NaN."""
        points = np.column_stack([np.ravel(x), np.ravel(y)])
        if np.isfinite(points).all(axis=1).sum() < 2:
            return
        path = Path(points)
        path.simplify_threshold = _SIMPLIFY_THRESHOLD
        path = path.cleaned(remove_nans=True, simplify=True)
        codes, places = np.asarray(path.codes).tolist(), np.asarray(path.vertices).tolist()
        steps = [
            f"{'M' if code == _MOVE else ' '}{x:z.1f},{y:z.1f}"
            for code, (x, y) in zip(codes[:-1], places, strict=False)  # The last code is to stop.
        ]
        self.add("path", kind, tip, link, d="".join(steps).replace(".0", ""))

    def clip(self, left: float, top: float, width: float, height: float) -> None:
        """Keep what is drawn from here on within a box."""
        box = " ".join(map(_svg_value, (left, top, width, height)))
        self.layer = self.root
        self.layer = self.add("svg", x=left, y=top, width=width, height=height, viewBox=box)


class Chart(Drawing):
    """Shapes placed by their values on two axes."""

    def __init__(
        self, description: str, x: ChartAxis, y: ChartAxis, size: tuple[int, int] = HALF
    ) -> None:
        super().__init__(description, size)
        self.x, self.y = x, y
        self.left, self.top = _MARGINS[:2]
        self.width, self.height = self.plot_area(size)
        self._draw_axes()
        self.clip(self.left, self.top, self.width, self.height)

    @staticmethod
    def plot_area(size: tuple[int, int]) -> tuple[int, int]:
        left, top, right, bottom = _MARGINS
        return size[0] - left - right, size[1] - top - bottom

    def x_pixels(self, x: ArrayLike) -> Floats:
        return self.left + self.width * self.x.fraction(x)

    def y_pixels(self, y: ArrayLike) -> Floats:
        return self.top + self.height * (1 - self.y.fraction(y))

    def line(self, x: ArrayLike, y: ArrayLike, kind: str, tip: str = "") -> None:
        self.polyline(self.x_pixels(x), self.y_pixels(y), kind, tip)

    def curve(self, points: Floats, kind: str, tip: str = "") -> None:
        self.line(points[:, 0], points[:, 1], kind, tip)

    def segments(self, x: Sequence[ArrayLike], y: Sequence[ArrayLike], kind: str) -> None:
        """Many short lines. Each of x and y holds their starts, then their ends."""
        gaps = np.full(np.shape(x[0]), np.nan)
        self.line(np.transpose([*x, gaps]), np.transpose([*y, gaps]), kind)

    def dot(self, x: float, y: float, kind: str, tip: str = "", link: str = "") -> None:
        self.add("circle", kind, tip, link, cx=self.x_pixels(x), cy=self.y_pixels(y), r=3.6)

    def box(self, x: ArrayLike, y: ArrayLike, kind: str, tip: str = "") -> None:
        """A rectangle between two values on each axis."""
        across, down = self.x_pixels(x), self.y_pixels(y)
        width, height = np.ptp(across), np.ptp(down)
        self.add("rect", kind, tip, x=across.min(), y=down.min(), width=width, height=height)

    def note(self, x: float, y: float, words: str, kind: str = "") -> None:
        """Words at shares of the way across and up."""
        self.write(self.left + x * self.width, self.top + (1 - y) * self.height, words, kind)

    def _draw_axes(self) -> None:
        right, bottom = self.left + self.width, self.top + self.height
        grid = []
        ticks = self.x.ticks(self.width // 52)
        for tick, x in zip(ticks, self.x_pixels(ticks), strict=True):
            grid.append(f"M{_svg_value(x)},{self.top}V{bottom}")
            self.write(x, bottom + 17, tick_label(tick), "middle")
        ticks = self.y.ticks(self.height // 42)
        for tick, y in zip(ticks, self.y_pixels(ticks), strict=True):
            grid.append(f"M{self.left},{_svg_value(y)}H{right}")
            self.write(self.left - 6, y + 4, tick_label(tick), "end")
        self.add("path", "grid", d="".join(grid))
        self.add("path", "rule", d=f"M{self.left},{self.top}V{bottom}H{right}")
        self.write(self.left + self.width / 2, bottom + 38, self.x.label, "middle")
        upright = self.write(-self.top - self.height / 2, 13, self.y.label, "middle")
        upright.set("transform", "rotate(-90)")


def number(value: float, decimals: int = 0, signed: bool = False) -> str:
    """A number as a reader expects it, or a dash if it is unknown."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def tick_label(value: float) -> str:
    return f"{value:z.8g}".replace("-", "\N{MINUS SIGN}")


def _to_axis_scale(values: ArrayLike, linear: float) -> Floats:
    values = np.asarray(values, dtype=float)
    return values if math.isinf(linear) else np.arcsinh(values / linear)


def _svg_value(value: object) -> str:
    if isinstance(value, float | np.ndarray):
        return f"{float(value):z.1f}".removesuffix(".0")
    return str(value)
