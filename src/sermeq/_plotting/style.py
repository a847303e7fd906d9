"""What all figures share: colours, the page, the look of an axis, and how they are saved."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from sermeq._base.errors import InputError
from sermeq._base.version import __version__
from sermeq._io.files import atomic_write

if TYPE_CHECKING:  # A page of SVG needs the colours alone, and these are slow to load.
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec

INK = "#22303c"
MUTED = "#5f6b76"
RULE = "#c3c9cf"
GRID = "#e9ecef"
ICE = "#dde1e6"
LOST_ICE = "#f4f5f7"
BED = "#b79c7e"
BED_EDGE = "#7a5f43"
WATER = "#b5d8ee"
WATER_EDGE = "#2b7bb0"
SERIES = ("#d55e00", "#009e73", "#cc79a7", "#0072b2", "#e69f00", "#56b4e9")  # Okabe and Ito's
YEARS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.86, 256)))  # Yellow is lost on ice.

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _GAP = 11.0, 0.95, 0.35, 0.95, 0.6, 0.85  # inches
_DPI = 150
_VERSION_TEXT = f"sermeq {__version__}, format_version 1"
_METADATA_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": _VERSION_TEXT}},
    **{kind: {"metadata": {"Creator": _VERSION_TEXT}} for kind in ("pdf", "svg", "eps")},
    **{kind: {"pil_kwargs": {"comment": _VERSION_TEXT}} for kind in ("jpg", "jpeg")},
    **{kind: {"pil_kwargs": {"software": _VERSION_TEXT}} for kind in ("tif", "tiff")},
}


def new_figure(heights: list[float]) -> tuple[Figure, list[SubplotSpec]]:
    """A figure with rows of these heights in inches. Fixed margins keep the panels in line."""
    from matplotlib.figure import Figure

    total = _TOP + sum(heights) + _GAP * (len(heights) - 1) + _BOTTOM
    figure = Figure(figsize=(_WIDTH, total), facecolor="white")
    figure.set_layout_engine("none")  # whatever the user's matplotlibrc says
    grid = figure.add_gridspec(
        len(heights),
        left=_LEFT / _WIDTH,
        right=1 - _RIGHT / _WIDTH,
        top=1 - _TOP / total,
        bottom=_BOTTOM / total,
        height_ratios=heights,
        hspace=_GAP * len(heights) / sum(heights),
    )
    return figure, [grid[row] for row in range(len(heights))]


def add_panels(figure: Figure, row: SubplotSpec, shares: list[int]) -> list[Axes]:
    """Divide a row into panels whose widths are in these shares."""
    count = len(shares)
    gap = _LEFT if count <= 2 else 0.6
    width = (_WIDTH - _LEFT - _RIGHT - gap * (count - 1)) / count
    cells = row.subgridspec(1, count, width_ratios=shares, wspace=gap / width)
    return [figure.add_subplot(cells[column]) for column in range(count)]


def add_title(figure: Figure, title: str) -> None:
    top = 1 - 0.2 / figure.get_figheight()
    figure.suptitle(title, x=_LEFT / _WIDTH, y=top, ha="left", size=14, color=INK, parse_math=False)


def add_heading(figure: Figure, title: str, scale: ScalarMappable) -> None:
    """The title, and the colour bar of years across from it."""
    add_title(figure, title)
    inch = 1 / figure.get_figheight()
    bar_axes = figure.add_axes((0.7, 1 - 0.38 * inch, 0.3 - _RIGHT / _WIDTH, 0.12 * inch))
    ticks, labels = year_ticks(), ScalarFormatter(useOffset=False)
    figure.colorbar(scale, bar_axes, orientation="horizontal", ticks=ticks, format=labels)
    bar_axes.set_ylabel("Year", rotation=0, ha="right", va="center", size=9.5, color=MUTED)
    bar_axes.tick_params(color=RULE, labelcolor=MUTED, labelsize=9, length=3)
    bar_axes.spines[:].set_visible(False)


def style_axes(axes: Axes, title: str, x_label: str = "", y_label: str = "") -> None:
    """Label a panel and lighten its frame. The title is taken as plain text."""
    axes.set_title(title, loc="left", size=10.5, weight="bold", color=INK, parse_math=False)
    axes.set_xlabel(x_label, size=9.5, color=MUTED)
    axes.set_ylabel(y_label, size=9.5, color=MUTED)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(RULE)
    axes.tick_params(color=RULE, labelcolor=MUTED, labelsize=9, length=3)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 7))


def year_ticks() -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5], integer=True)


def shorten_text(text: object, length: int) -> str:
    """A user's text on one line that fits. Its end is kept, as names often differ only there."""
    line = " ".join(str(text).split())
    return line if len(line) <= length else f"{line[: length - 5]}…{line[-4:]}"


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the suffix names, marked with sermeq's version."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _METADATA_OPTIONS:
        raise InputError(
            f"{path}: the suffix names no image format that sermeq writes; "
            f"end the name in one of .{', .'.join(_METADATA_OPTIONS)}"
        )
    # Matplotlib adds to the options that it is given.
    options: dict[str, Any] = {name: dict(given) for name, given in _METADATA_OPTIONS[kind].items()}
    with atomic_write(path) as draft:
        figure.savefig(draft, format=kind, dpi=_DPI, **options)
