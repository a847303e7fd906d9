"""Which of an ensemble's inputs its spread comes from."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sermeq._base.arrays import Floats

FEWEST_MEMBERS = 10

_ENOUGH_MEMBERS = 20_000
_MOST_PIECES = 16
_SIGNIFICANCE = 0.01


def variance_shares(inputs: Sequence[Floats], output: Floats) -> Floats:
    """Each input's first-order index, Var(E[output | input]) / Var(output), and then the rest.

    The output is fitted as a sum of broken lines, one in each input. An input's share is what is
    lost without its line, or zero if chance could explain that. The shares are NaN if the members
    are too few, or all alike.
    """
    from scipy.special import fdtrc

    output, shares = output[:_ENOUGH_MEMBERS], np.zeros(len(inputs))
    if output.size < max(FEWEST_MEMBERS, 2 * len(inputs) + 2) or not np.ptp(output) > 0:
        return np.full(len(inputs) + 1, np.nan)
    output = (output - output.mean()) / output.std(ddof=1)
    pieces = min(math.isqrt(output.size) // 2, output.size // (3 * len(inputs) + 1), _MOST_PIECES)
    lines = [_piecewise_linear_basis(values[: output.size], max(pieces, 1)) for values in inputs]

    # The sums of products are made once, and without BLAS, whose threads would fight the members'.
    columns = np.column_stack([np.ones(output.size), *lines, output])
    products = np.einsum("mi,mj->ij", columns, columns)
    owners = np.repeat(np.arange(-1, len(lines)), [1, *(line.shape[1] for line in lines)])

    left, freedom = _residual_sum_of_squares(products, np.arange(owners.size))
    for index in range(len(lines)):
        others = np.flatnonzero(owners != index)
        more_left, more_freedom = _residual_sum_of_squares(products, others)
        if terms := more_freedom - freedom:
            F = (more_left - left) / terms / max(left / freedom, 1e-12)
            if fdtrc(terms, freedom, F) < _SIGNIFICANCE:
                shares[index] = more_left / more_freedom - left / freedom
    shares /= max(shares.sum(), 1.0)
    return np.append(shares, max(1 - shares.sum(), 0.0))


def _piecewise_linear_basis(values: Floats, pieces: int) -> Floats:
    """(member, piece): the terms of a broken line, whose pieces hold equally many members."""
    rank = np.sort(values).searchsorted(values) / values.size
    return np.asarray((pieces * rank[:, None] - np.arange(pieces)).clip(0, 1))


def _residual_sum_of_squares(products: Floats, terms: Any) -> tuple[float, int]:
    """The sum of squares that a fit of these terms leaves, and its degrees of freedom.

    The first of the products' columns is the constant's, and the last is the output's.
    """
    with_output = products[terms, -1]
    weights, _, rank, _ = np.linalg.lstsq(products[np.ix_(terms, terms)], with_output, rcond=1e-11)
    left = max(float(products[-1, -1] - weights @ with_output), 0.0)
    return left, int(products[0, 0]) - int(rank)
