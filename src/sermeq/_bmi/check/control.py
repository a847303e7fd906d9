"""Checks of time, of instances and of restarts. Each returns what it saw, or raises CheckError."""

import math

import numpy as np

from sermeq._bmi.check.candidate import (
    THICKNESS,
    TIME,
    Candidate,
    differing_names,
    expect,
    expect_same,
    read_value,
    snapshot,
    step_and_snapshot,
    time_within_step,
)
from sermeq._bmi.choice import BmiModel

_STEPS = 3


def check_update_until(candidate: Candidate) -> str:
    model = candidate.start()
    start, step, end = model.get_current_time(), model.get_time_step(), model.get_end_time()
    expect(model.get_start_time() < end, f"the end time, {end:g}, is not after the start")

    history = [step_and_snapshot(model)]
    while len(history) < _STEPS and model.get_current_time() < end:
        history.append(step_and_snapshot(model))
    last = float(history[-1][TIME])
    expect(last > start, "update does not move the time on")
    at_once = _run_until(candidate.start(), last)
    reached, when = snapshot(at_once), f"from that of {len(history)} updates"
    expected = dict(history[-1])
    durations = np.diff([start, *(each[TIME] for each in history)])
    for name in getattr(model, "_MEANS_OVER_CALL", ()):  # They are not those of the last step.
        mean = np.average([each[name] for each in history], axis=0, weights=durations)
        is_capped = not np.isnan(reached[THICKNESS]).all()
        is_close = np.allclose(reached[name], mean, 0, 1e-9 * np.abs(mean).max())
        expect(is_close or is_capped, f"{name} differs {when}")
        del expected[name]
    if len(expected) < len(reached):  # Those rates draw the host's ice down once in a call.
        expected.pop(THICKNESS, None)
    expect_same(expected, reached, when)
    expect_same(reached, snapshot(_run_until(at_once, last)), "after a run of no length")

    between = _run_until(candidate.start(), start + 0.37 * (float(history[0][TIME]) - start))
    expect(between.get_time_step() == step, "a part of a step changes the time step")
    if set(differing_names(history[0], history[-1])) - {TIME}:
        apart = set(differing_names(history[0], snapshot(between))) - {TIME}
        expect(apart, "a part of a step has the effect of a whole one")
    _run_until(between, last)
    _run_until(candidate.start(), math.nextafter(last, start))
    return f"lands exactly, between steps too, and matches {len(history)} updates"


def _run_until(model: BmiModel, time: float) -> BmiModel:
    model.update_until(time)
    reached = model.get_current_time()
    expect(reached == time, f"asked for time {time!r}, it went to {reached!r}")
    return model


def _perturbed_instance(candidate: Candidate) -> BmiModel:
    """An instance whose inputs have been set, part of the way through its first step."""
    model = candidate.start()
    for name, values in candidate.perturbed_inputs.items():
        model.set_value(name, values.copy())
    model.update_until(time_within_step(model, 0.5))
    return model


def check_instances(candidate: Candidate) -> str:
    alone = step_and_snapshot(candidate.start())
    first = candidate.start()
    before, second = snapshot(first), _perturbed_instance(candidate)
    expect_same(before, snapshot(first), "once another instance has run")
    second.finalize()
    expect_same(alone, step_and_snapshot(first), "beside another instance")
    again = step_and_snapshot(candidate.start(second))
    expect_same(alone, again, "after finalize and a new initialize")
    return "two share nothing, and one can be initialised again"


def check_restart(candidate: Candidate) -> str:
    model = _perturbed_instance(candidate)
    if not hasattr(model, "save_state"):
        return _restart_from_inputs(candidate, model)
    state, resumed = str(candidate.scratch / "restart-check.nc"), candidate.component()
    model.save_state(state)
    resumed.initialize(state)
    saved = snapshot(model)
    expect_same(saved, snapshot(resumed), "in a saved state")
    unbroken = step_and_snapshot(model)
    expect_same(unbroken, step_and_snapshot(resumed), "a step after a restart")
    model.load_state(state)
    expect_same(saved, snapshot(model), "after load_state")
    expect_same(unbroken, step_and_snapshot(model), "a step after load_state")
    return "a state saved between steps, with inputs set, resumes bit for bit"


def _restart_from_inputs(candidate: Candidate, model: BmiModel) -> str:
    """A component that saves nothing must hold nothing but its inputs and the time."""
    resumed = _run_until(candidate.start(), model.get_current_time())
    for name in model.get_input_var_names():
        resumed.set_value(name, read_value(model, name))
    unbroken = step_and_snapshot(model)
    expect_same(unbroken, step_and_snapshot(resumed), "a step after a restart from the inputs")
    return "a new instance, given the inputs and the time, goes on bit for bit"
