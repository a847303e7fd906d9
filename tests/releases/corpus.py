"""The cases of the corpus, and how an answer is put into a few numbers.

A case is a function that writes its inputs in the working folder, calls sermeq and returns what
came out. Keys that it is given take the place of its config's.
"""

import warnings
from collections.abc import Mapping
from contextlib import chdir
from importlib import import_module
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

import sermeq

CASES = {}


def case(name):
    def register(function):
        assert CASES.setdefault(name, function) is function, name
        return function

    return register


def all_cases():
    for module in ("tables", "maps", "commands", "upgrades"):
        import_module(f"releases.{module}")
    return CASES


def digest(values):
    """A number as it is. An array's shape, largest size, mean, and mean weighted by place."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        return " ".join(map(str, array.ravel()[:40]))
    flat = np.nan_to_num(array.astype(float).ravel(), nan=0.0, posinf=0.0, neginf=0.0)
    if array.size <= 1:
        return float(f"{flat.sum():.10g}")
    moments = np.abs(flat).max(), flat.mean(), np.average(flat, weights=np.arange(flat.size) + 1)
    return [str(array.shape), *(float(f"{each:.10g}") for each in moments)]


def digests(result, prefix="", digest=digest):
    """Each variable's values, and the names by which a program would reach them."""
    found = {}
    if isinstance(result, xr.Dataset):
        for name, variable in result.variables.items():
            about = f"{', '.join(variable.dims)}; {variable.attrs.get('units', '')}"
            found |= {name: digest(variable.values), f"{name} has": about}
        found |= {f"attribute {name}": "present" for name in result.attrs}
    elif isinstance(result, pd.DataFrame):
        found = {name: digest(column.to_numpy()) for name, column in result.items()}
        found |= {"detail": "present"} if "detail" in found else {}
    elif isinstance(result, Mapping):
        for name, value in result.items():
            found |= digests(value, f"{name} ", digest)
    elif isinstance(result, list) and result and isinstance(result[0], Mapping):
        found = digests(dict(enumerate(result)), "", digest)
    elif hasattr(result, "_asdict"):
        found = digests(result._asdict(), "", digest)
    else:
        return {prefix.strip() or "value": digest(result)}
    return {prefix + name: value for name, value in found.items()}


def answer(function, **keys):
    """What a case gives or why it is refused, and the warnings on the way."""
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always")
        try:
            found = digests(function(**keys))
        except sermeq.InputError as error:
            found = {"refused": str(error).replace(folder, ".")}
    return found, [str(each.message) for each in said if each.category is UserWarning]


def differences(found, released, tolerance=1e-6):
    """The names in a release's answer whose values are lacking or other."""

    def agree(new, old):
        if isinstance(old, list) and isinstance(new, list):
            close = np.allclose(new[1:], old[1:], rtol=0, atol=tolerance * old[1] + 1e-12)
            return new[0] == old[0] and close
        if isinstance(old, float) and isinstance(new, float):
            return np.isclose(new, old, rtol=tolerance, atol=1e-12)
        return new == old

    return [name for name, old in released.items() if not agree(found.get(name), old)]
