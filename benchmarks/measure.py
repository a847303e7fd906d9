"""Ratios of time and memory, each from one run on one machine."""

import timeit
import tracemalloc


def seconds(*jobs, rounds=7, at_least=0.05):
    """The best time of each job. They take turns, so that a busy machine slows all alike."""
    calls = [max(round(at_least / timeit.timeit(job, number=1)), 1) for job in jobs]
    times = [
        [timeit.timeit(job, number=count) / count for job, count in zip(jobs, calls, strict=True)]
        for _ in range(rounds)
    ]
    return [min(column) for column in zip(*times, strict=True)]


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(time):
    for unit, size in (("s", 1), ("ms", 1e-3), ("us", 1e-6)):
        if time >= size:
            return f"{time / size:.3g} {unit}"
    return f"{time * 1e9:.3g} ns"


def report(what, top, bottom, *, at_most=None, at_least=None, unit=duration):
    ratio, verdict = top / bottom, ""
    if at_most is not None:
        verdict = f"at most {at_most}: {'met' if ratio <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"at least {at_least}: {'met' if ratio >= at_least else 'MISSED'}"
    print(f"{what:<58}{unit(top):>10} /{unit(bottom):>9} ={ratio:8.2f}  {verdict}", flush=True)


def megabytes(size):
    return f"{size / 1e6:.3g} MB"
