"""Which of an ensemble's inputs its spread comes from."""

import math
from collections.abc import Sequence

import numpy as np

from sermeq._model.records import Floats

FEWEST_MEMBERS = 10


def variance_shares(inputs: Sequence[Floats], output: Floats) -> Floats:
    """Each input's first-order index, Var(E[output | input]) / Var(output), and then the rest.

    They are NaN if the members are too few, or all alike.
    """
    if output.size < FEWEST_MEMBERS or not np.ptp(output) > 0:
        return np.full(len(inputs) + 1, np.nan)
    shares = np.array([_explained(values, output) for values in inputs])
    shares /= max(shares.sum(), 1.0)
    return np.append(shares, max(1 - shares.sum(), 0.0))


def _explained(values: Floats, output: Floats) -> float:
    """1 - E[Var(output | input)] / Var(output), from sqrt(n) equally likely classes of the input.

    The output is taken as linear within a class. Both variances are unbiased, so an input with no
    effect scores about zero.
    """
    n = values.size
    rank = np.sort(values).searchsorted(values)  # Tied values share a class.
    classes = np.unique(rank * math.isqrt(n) // n, return_inverse=True)[1]
    sizes = np.bincount(classes)
    x, y = (each - (np.bincount(classes, each) / sizes)[classes] for each in (rank, output))
    xx, xy = np.bincount(classes, x * x), np.bincount(classes, x * y)
    sloped = xx > 0
    within = (y @ y - np.sum(xy[sloped] ** 2 / xx[sloped])) / (n - sizes.size - sloped.sum())
    return max(float(1 - within / output.var(ddof=1)), 0.0)
