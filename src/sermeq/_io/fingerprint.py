"""A hash of a job's inputs, which shows whether its saved results still hold."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np

from sermeq._base.version import __version__

FORMAT_VERSION = 1  # of the results that are saved under a fingerprint


def fingerprint(*inputs: object) -> str:
    """A hash of plain values, arrays, dataclasses, files' sizes and ages, and sermeq's version."""
    text = json.dumps([__version__, FORMAT_VERSION, inputs], default=_hashable_form)
    return hashlib.sha256(text.encode()).hexdigest()


def _hashable_form(value: object) -> object:
    if isinstance(value, Path):
        status = value.stat() if value.exists() else None
        return status and [value.name, status.st_size, status.st_mtime_ns]
    if isinstance(value, np.ndarray | np.generic):
        return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return vars(value)
