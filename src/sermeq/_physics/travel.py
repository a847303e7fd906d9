"""The exact motion under dx/dt = n / max(d, 0), where n and d are linear in x.

Where d is not positive the point crosses at once, and where n vanishes it comes to rest. Since
nothing here is approximate, two half steps end where one whole step does.
"""

import math

from sermeq._physics.compiler import compiled


@compiled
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


@compiled
def _travel(n_0: float, n_1: float, d_0: float, d_1: float, time: float) -> tuple[float, float]:
    """The same, with d nowhere negative.

    Along a parameter p with dx/dp = n / n_0 and dt/dp = d / n_0, nothing is singular:
    x = (exp(q p) - 1) / q and n_0 t = d_0 p + (d_1 - d_0) X, where q = n_1 / n_0 - 1 and X is the
    integral of x dp.
    """
    ratio = n_1 / n_0
    q = ratio - 1.0
    if d_0 == 0.0 and d_1 == 0.0:
        return (1.0, 0.0) if n_1 >= 0.0 else (-1.0 / q, time)

    gain, budget, p_end = d_1 - d_0, n_0 * time, math.inf
    if ratio > 0.0:
        p_end = math.log(ratio) / q if q else 1.0
        X = p_end * p_end * _exponential_remainder(q * p_end)
        if d_0 * p_end + gain * X <= budget:
            return 1.0, min((d_0 * p_end + gain * X) / n_0, time)
    if budget <= 0.0:
        return 0.0, time

    # Time is convex in p if d grows and concave if it falls. From these starts Newton's method
    # converges in both cases.
    p = min(2.0 * budget / (d_0 + math.sqrt(d_0 * d_0 + 2.0 * max(gain, 0.0) * budget)), p_end)
    x = 0.0
    for _ in range(100):
        X = p * p * _exponential_remainder(q * p)
        x = math.expm1(q * p) / q if q else p
        d = d_0 + gain * x
        if d <= 0.0:
            break
        correction = (d_0 * p + gain * X - budget) / d
        if abs(correction) <= 1e-6 * p:
            x -= correction * (1.0 + q * x)
            break
        p = min(p - correction, p_end)
    return min(max(x, 0.0), 1.0), time


@compiled
def _exponential_remainder(y: float) -> float:
    """(exp(y) - 1 - y) / y^2."""
    if abs(y) < 1e-2:
        return 1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y / 720)))
    return (math.expm1(y) / y - 1.0) / y
