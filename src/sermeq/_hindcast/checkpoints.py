"""Finished glaciers, kept so that a rerun need not repeat them. Nothing kept is executable."""

import json
import zipfile
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sermeq._flowline.network import Flowline, Junction, Network
from sermeq._hindcast.outcome import Backdrop, ObservedFront, Outcome
from sermeq._io.files import atomic_write
from sermeq._io.fingerprint import fingerprint
from sermeq._io.notes import Note

FORMAT_VERSION = 1

_RECORDS = {
    kind.__name__: kind
    for kind in (Outcome, ObservedFront, Backdrop, Network, Flowline, Junction, Note)
}


def save_checkpoint(outcome: Outcome, path: Path, key: str, outputs: Iterable[Path]) -> None:
    arrays: list[np.ndarray] = []
    record = {"key": fingerprint(key, *outputs), "outcome": _pack(outcome, arrays)}
    text = json.dumps({"format_version": FORMAT_VERSION, **record})
    with atomic_write(path) as draft:
        np.savez(draft, record=text.encode(), values=np.concatenate([[], *arrays]))


def load_checkpoint(path: Path, key: str, outputs: Iterable[Path]) -> Outcome | None:
    """The saved outcome, if the glacier's inputs and output files are unchanged."""
    expected = fingerprint(key, *outputs)
    try:
        with path.open("rb") as file, np.load(file) as kept:
            record = json.loads(kept["record"].item())
            if (record["format_version"], record["key"]) != (FORMAT_VERSION, expected):
                return None
            outcome: Outcome = _unpack(record["outcome"], kept["values"])
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
        return None
    return outcome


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
