"""Model time: years since the start."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sermeq._base.errors import InputError
from sermeq._base.limits import MAX_STEPS

_ROUND_OFF = 1e-7  # of a step


@dataclass(slots=True)
class Clock:
    """Steps that land exactly on the end and on any time asked for, and never drift."""

    start_year: float
    end: float
    step: float
    time: float = 0.0

    @property
    def period(self) -> tuple[float, float]:
        """The first and last calendar years."""
        return self.start_year, self.start_year + self.end

    def after(self, time: float, limit: float = math.inf) -> float:
        """The end of the step that starts at `time`, and stops at `limit` at the latest."""
        slack = _ROUND_OFF * self.step
        if time + slack < self.end < limit - slack:
            limit = self.end
        following = time + self.step
        if following > limit - slack:
            return limit
        whole = round(following / self.step) * self.step
        return whole if abs(whole - following) < slack else following

    def steps_until(self, limit: float) -> Iterator[float]:
        """The end of each step from now to `limit`. A limit within round-off of now needs none."""
        time, slack = self.time, _ROUND_OFF * self.step
        if not math.isfinite(limit):
            raise InputError(f"cannot run until time {limit}; give years since the start")
        if limit < time - slack:
            raise InputError(f"time {limit:g} is in the past: the model is at {time:g} years")
        if time <= self.end < self.start_year <= limit <= self.start_year + self.end:
            raise InputError(
                f"time {limit:g} looks like a calendar year; give years since {self.start_year:g}"
            )
        if limit - time > (MAX_STEPS + 0.5) * self.step:
            raise InputError(
                f"{limit - time:g} years in steps of {self.step:g} is more than the limit of "
                f"{MAX_STEPS:,} steps; raise time_step, or shorten the run"
            )
        while time < limit - slack:
            time = self.after(time, limit)
            yield time
