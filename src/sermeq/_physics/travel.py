"""The exact motion under dx/dt = n / max(d, 0), where n and d are linear in x.

Where d is not positive the point crosses at once, and where n vanishes it comes to rest. Since
nothing here is approximate, two half steps end where one whole step does.
"""

import math

from sermeq._compiler.kernels import compiled, inlined

_SMALL = 0.05  # Below it the series here are exact to round-off, and quicker than log and exp.


@inlined
def travel(n_0: float, n_1: float, d_0: float, d_1: float, time: float) -> tuple[float, float]:
    """Go from x = 0, where n > 0, towards x = 1 for at most `time`.

    The subscripts give n and d at the two ends. Returns the x reached and the time that it took,
    which is all of `time` unless x is 1.
    """
    if d_0 * d_1 >= 0.0:
        return _travel(n_0, n_1, max(d_0, 0.0), max(d_1, 0.0), time)

    kink = d_0 / (d_0 - d_1)
    n_kink = n_0 + kink * (n_1 - n_0)
    x, spent = _travel(n_0, n_kink, kink * max(d_0, 0.0), 0.0, time)
    if x < 1.0 or n_kink <= 0.0:
        return kink * x, time
    x, more = _travel(n_kink, n_1, 0.0, (1.0 - kink) * max(d_1, 0.0), time - spent)
    return (kink + (1.0 - kink) * x, time) if x < 1.0 else (1.0, spent + more)


@inlined
def smooth_crossing_time(n_0: float, n_1: float, d_0: float, d_1: float) -> float:
    """The time that `travel` takes to reach 1, or infinity unless n and d are gentle on the way.

    It calls no library, so a loop over it can be vectorised.
    """
    gentle = (d_0 * d_1 >= 0.0) & (abs((n_1 - n_0) * (1.0 / (n_0 + n_1))) < _SMALL)
    time = _crossing_time(n_0, n_1, max(d_0, 0.0), max(d_1, 0.0), True)
    return time if gentle else math.inf


@compiled
def _travel(n_0: float, n_1: float, d_0: float, d_1: float, time: float) -> tuple[float, float]:
    """`travel`, where d is nowhere negative."""
    if n_1 > 0.0:
        whole = _crossing_time(n_0, n_1, d_0, d_1, False)
        if whole <= time:
            return 1.0, whole
    if d_0 == 0.0 and d_1 == 0.0:
        return (1.0, 0.0) if n_1 == 0.0 else (n_0 / (n_0 - n_1), time)
    return _position_after(n_0 * time, n_1 / n_0, d_0, d_1 - d_0), time


@inlined
def _crossing_time(n_0: float, n_1: float, d_0: float, d_1: float, gentle: bool) -> float:
    """The integral of d / n from 0 to 1.

    With z = (n_1 - n_0) / (n_1 + n_0), its logarithm is log(n_1 / n_0) / 2 = z + z^3 R.
    """
    scale = 1.0 / (n_0 + n_1)
    z = (n_1 - n_0) * scale
    s = z * z
    if gentle or abs(z) < _SMALL:  # As on most pieces of a bed.
        R = (1 / 3 + s * (1 / 5)) + s * s * ((1 / 7 + s * (1 / 9)) + s * s * (1 / 11))
    else:
        R = (0.5 * math.log(n_1 / n_0) - z) / (s * z)
    return scale * ((d_0 + d_1) * (1.0 + s * R) - (d_1 - d_0) * z * R)


@inlined
def _position_after(budget: float, ratio: float, d_0: float, gain: float) -> float:
    """The x, short of 1, at which n_0 t = budget, where n_1 = ratio n_0 and d_1 = d_0 + gain.

    Along a parameter p with dx/dp = n / n_0 and dt/dp = d / n_0, nothing is singular:
    n_0 t = d_0 p + gain X, where X is the integral of x dp.
    """
    if budget <= 0.0:
        return 0.0
    # Time is convex in p if d grows and concave if it falls. From this start Newton's method
    # converges in both cases.
    p = 2.0 * budget / (d_0 + math.sqrt(d_0 * d_0 + 2.0 * max(gain, 0.0) * budget))
    q, x = ratio - 1.0, 0.0
    p_end = math.log(ratio) / q if q > 0.1 else math.inf  # Keeps the exponential in range.
    for _ in range(100):
        p = min(p, p_end)
        x, X = _exponential_path(p, q)
        d, pace = d_0 + gain * x, 1.0 + q * x
        if d <= 0.0:
            break
        correction = (d_0 * p + gain * X - budget) / d
        if abs(correction) <= 1e-4 * min(p, 1.0):
            # A last step of third order leaves only round-off.
            x -= correction * pace * (1.0 + 0.5 * correction * (gain * pace / d - q))
            break
        p -= correction
    return min(max(x, 0.0), 1.0)


@inlined
def _exponential_path(p: float, q: float) -> tuple[float, float]:
    """x = (exp(q p) - 1) / q, and X = (x - p) / q."""
    y = q * p
    if abs(y) >= _SMALL:
        x = math.expm1(y) / q
        return x, (x - p) / q
    s = y * y
    tail = (1 / 24 + y * (1 / 120)) + s * ((1 / 720 + y * (1 / 5040)) + s * (1 / 40320))
    X = p * p * ((1 / 2 + y * (1 / 6)) + s * tail)
    return p + q * X, X
