"""A power that calls no library, so that a loop over it can be vectorised."""

import math

import numpy as np

from sermeq._compiler.kernels import inlined

_MANTISSA, _BIAS = 52, 1023  # of a float's bits
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG2 = tuple(2 / math.log(2) / (2 * n + 1) for n in range(12))  # log2(m) / z, in powers of z^2
_EXP2 = tuple(math.log(2) ** n / math.factorial(n) for n in range(1, 13))  # (2^x - 1) / x


@inlined
def power(base: float, exponent: float) -> float:
    """base ** exponent, for a base that is not negative and an exponent between 0 and 1.

    Whole powers of two are read from a float's bits, and written to them. Series do the rest.
    """
    bits = np.float64(base).view(np.int64)
    octave = (bits - _ROOT_HALF) >> _MANTISSA
    m = np.int64(bits - (octave << _MANTISSA)).view(np.float64)  # between 0.71 and 1.41
    z = (m - 1.0) / (m + 1.0)
    log2 = exponent * (octave + z * _series(_LOG2, z * z))

    whole = np.rint(log2)
    scale = np.int64((np.int64(whole) + _BIAS) << _MANTISSA).view(np.float64)
    result: float = scale * (1.0 + (log2 - whole) * _series(_EXP2, log2 - whole))
    return result if base > 0.0 else base


@inlined
def _series(c: tuple[float, ...], x: float) -> float:
    """Twelve terms, grouped so that few of the sums wait for another."""
    x2 = x * x
    low = (c[0] + c[1] * x) + x2 * (c[2] + c[3] * x)
    middle = (c[4] + c[5] * x) + x2 * (c[6] + c[7] * x)
    high = (c[8] + c[9] * x) + x2 * (c[10] + c[11] * x)
    return low + x2 * x2 * (middle + x2 * x2 * high)
