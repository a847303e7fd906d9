"""What became of one glacier in a hindcast. Lengths are in metres, and years are decimal."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sermeq._base.arrays import Floats
from sermeq._flowline.history import History
from sermeq._flowline.network import Flowline, Junction, Network
from sermeq._hindcast.scores.front import FrontObservations, Span
from sermeq._io.notes import Note

SIMULATED, TRACED, FAILED = "simulated", "traced", "failed"

_empty = partial(np.empty, 0)


class ObservedFront(NamedTuple):
    """One record of a front. Its positions are distances along the trunk from the head."""

    year: float
    position: float  # of its centroid
    landward: float  # the least position of any of its points
    seaward: float  # the greatest
    line: Floats  # rows of map x and y; a row of NaN parts the pieces of a broken line


class Backdrop(NamedTuple):
    """A raster to draw a map on. About 100 cells a side is plenty."""

    quantity: str  # "speed" in metres a year, or "bed" in metres
    x: Floats  # of the cells' centres, evenly spaced in either direction
    y: Floats
    values: Floats  # by y, then x; NaN where there are no data


def glacier_label(glacier: str) -> str:
    """The `source` of the notes that are about a glacier."""
    return f"glacier {glacier}"


@dataclass(frozen=True)
class Outcome:
    """A glacier's result, or as much of it as there was when the glacier was left out."""

    id: str
    name: str
    status: str  # SIMULATED, or the reason for leaving it out
    detail: str = ""  # one line on that reason
    network: Network | None = None
    fronts: tuple[ObservedFront, ...] = ()  # oldest first; the run starts from the first
    years: Floats = field(default_factory=_empty)  # of the start and of each step's end
    positions: Floats = field(default_factory=_empty)  # of the trunk's front in those years
    first_surface: Floats = field(default_factory=_empty)  # at the trunk's nodes; NaN off the ice
    last_surface: Floats = field(default_factory=_empty)
    yield_strength: float = np.nan  # Pa
    misfit: float = np.nan  # RMS, of the first surface against the observed one
    water_depth: float = np.nan  # at the first front
    sea_level: float = 0.0
    sea_level_contribution: float = np.nan  # by the end
    backdrop: Backdrop | None = None
    bed_strength: float = np.nan  # Pa
    notes: tuple[Note, ...] = ()  # on what was read for it, and what was assumed
    terminus: float = np.nan  # where the run starts, along the trunk
    table_lines: tuple[Flowline, ...] = ()  # kept until overlaps are apportioned
    neighbours: str = ""  # the fingerprint of the outlines that it was apportioned among
    thinning: str = "instant"
    committed_contribution: float = np.nan  # to sea level, once all thinning is done
    closure: str = "balance"
    worst_span: Span | None = None  # if its record has a span to judge

    @property
    def own_notes(self) -> list[Note]:
        """The notes about the glacier itself, rather than about a file."""
        return [note for note in self.notes if note.source == glacier_label(self.id)]

    @property
    def observations(self) -> FrontObservations:
        """The fronts that have a date and a position."""
        known = sorted(front[:4] for front in self.fronts if np.isfinite(front[:2]).all())
        return FrontObservations(*np.reshape(known, (-1, 4)).T)

    @property
    def simulated(self) -> bool:
        return self.status == SIMULATED

    @property
    def is_runnable(self) -> bool:
        return self.status in (TRACED, SIMULATED)

    @property
    def place(self) -> tuple[float, float]:
        """The middle of the first observed front or, without one, the trunk's seaward end."""
        if self.fronts and np.isfinite(self.fronts[0].line).any():
            x, y = np.nanmean(self.fronts[0].line, axis=0)
        else:
            x, y = self.network.lines[0].points[-1] if self.network else (np.nan, np.nan)
        return float(x), float(y)

    def with_sea_level(self, history: History) -> "Outcome":
        """The outcome with the contributions to sea level that a run ends on."""
        last = history.states[-1]
        return replace(
            self,
            sea_level_contribution=float(last["sea_level_contribution"]),
            committed_contribution=float(last["committed_sea_level_contribution"]),
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays: list[np.ndarray] = []
        text = json.dumps(_pack(self, arrays))
        return {"outcome": np.array(text.encode()), "values": np.concatenate([[], *arrays])}

    @staticmethod
    def from_arrays(arrays: Mapping[str, np.ndarray]) -> "Outcome":
        outcome: Outcome = _unpack(json.loads(arrays["outcome"].item()), arrays["values"])
        return outcome


_RECORDS = {
    kind.__name__: kind
    for kind in (Outcome, ObservedFront, Backdrop, Network, Flowline, Junction, Note, Span)
}


def _pack(value: Any, arrays: list[np.ndarray]) -> Any:
    """A value as JSON, with its arrays moved to the end of `arrays`."""
    if isinstance(value, np.ndarray):
        start = sum(array.size for array in arrays)
        arrays.append(value.ravel())
        return {"start": start, "stop": start + value.size, "shape": value.shape}
    kind = type(value).__name__
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, tuple):
        return {"kind": kind, "parts": [_pack(part, arrays) for part in value]}
    return value.item() if isinstance(value, np.generic) else value


def _unpack(packed: Any, values: np.ndarray) -> Any:
    if not isinstance(packed, dict):
        return packed
    if "shape" in packed:
        return values[packed["start"] : packed["stop"]].reshape(packed["shape"])
    parts = tuple(_unpack(part, values) for part in packed["parts"])
    return parts if packed["kind"] == "tuple" else _RECORDS[packed["kind"]](*parts)
