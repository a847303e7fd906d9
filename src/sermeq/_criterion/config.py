"""The keys of BmiCalvingFront's config. docs/calving-front.md describes them."""

from typing import Annotated, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from sermeq._base.errors import InputError
from sermeq._base.limits import require_cell_count
from sermeq._base.numerals import as_text, describe_value
from sermeq._criterion.calving_front import Options
from sermeq._criterion.points import CLOSURES
from sermeq._io.maps import FileSpec, NetcdfGrid, read_grid
from sermeq._io.settings import Number, one_of, parse_number
from sermeq._physics import constants
from sermeq._run.config import IceConfig


def _parse_pair(value: object) -> list[object]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"expected [y, x], but found {describe_value(value)}")
    return list(value)


def _parse_lengths(value: object, info: ValidationInfo) -> tuple[float, float]:
    key = str(info.field_name)
    square = key == "spacing" and not isinstance(value, list | tuple)
    y, x = (parse_number(each, key) for each in ([value] * 2 if square else _parse_pair(value)))
    return y, x


def _parse_shape(value: object) -> tuple[int, int]:
    counts = [as_text(count).strip() for count in _parse_pair(value)]
    if not all(count.isdecimal() and len(count) < 20 and int(count) > 0 for count in counts):
        raise InputError(
            f"expected whole numbers of [rows, columns], but found {describe_value(value)}"
        )
    rows, columns = map(int, counts)
    require_cell_count(rows, columns)
    return rows, columns


Lengths = Annotated[tuple[float, float], PlainValidator(_parse_lengths)]


class CriterionConfig(IceConfig):
    """The keys of the criterion, whether at a host's fronts or over its whole bed."""

    yield_strength: Number = constants.YIELD_STRENGTH
    bed_strength: Number | None = None
    closure: Annotated[str, one_of(*CLOSURES)] = "given"
    submarine_melt: Number = 0.0
    max_calving_rate: Number = constants.MAX_CALVING_RATE
    min_thickness: Number = 0.0
    smoothing: Number = 0.0


class FrontConfig(CriterionConfig):
    shape: Annotated[tuple[int, int], PlainValidator(_parse_shape)] | None = None
    spacing: Lengths | None = None
    origin: Lengths = (0.0, 0.0)
    grid: FileSpec | None = None
    thermal_forcing: Number = 0.0
    runoff_flux: Number = 0.0
    gradients: Annotated[str, one_of("yield_surface", "host")] = "yield_surface"
    flotation_tolerance: Number = 0.0

    @model_validator(mode="after")
    def _has_one_grid(self) -> Self:
        if self.grid and any(map(self.states, ("shape", "spacing", "origin"))):
            raise InputError("grid takes the place of shape, spacing and origin; give it, or them")
        if not self.grid and not (self.shape and self.spacing):
            raise InputError("give shape and spacing, or a grid file")
        return self

    def layout(self) -> tuple[tuple[int, int], tuple[float, float], tuple[float, float]]:
        """The shape, spacing and origin. Both axes ascend, whichever way a file's run."""
        if self.shape and self.spacing:
            return self.shape, self.spacing, self.origin
        grid = read_grid(self.grid)
        require_cell_count(grid.y.size, grid.x.size)
        (dy, south), (dx, west) = ((np.ptp(a) / (a.size - 1), a.min()) for a in (grid.y, grid.x))
        return (grid.y.size, grid.x.size), (float(dy), float(dx)), (south, west)

    def axes(self) -> NetcdfGrid:
        """The raster's x and y coordinates."""
        if self.grid:
            return read_grid(self.grid)
        y, x = (first + step * np.arange(n) for n, step, first in zip(*self.layout(), strict=True))
        return NetcdfGrid(x, y, "", {})

    def options(self) -> Options:
        return Options(
            self.gradients == "host",
            self.max_calving_rate,
            self.min_thickness,
            self.flotation_tolerance,
            self.smoothing,
            self.closure == "no_inflow",
        )
