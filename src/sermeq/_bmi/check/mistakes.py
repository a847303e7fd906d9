"""A host's mistake must raise an error that names it, and leave the state as it was."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sermeq._bmi.check.candidate import (
    BED,
    Candidate,
    CheckError,
    expect,
    expect_same,
    read_value,
    snapshot,
    time_within_step,
)
from sermeq._bmi.choice import BmiModel

_UNKNOWN = "no_such__variable"

Mistake = tuple[str, str, Callable[[], object]]  # what it is, a word for its error, and the call


def check_refusals(candidate: Candidate) -> str:
    _expect_refusal("update before initialize", "initialize", candidate.component().update)
    model = candidate.start()
    model.update_until(time_within_step(model, 0.5))
    before, mistakes = snapshot(model), list(_mistakes(model))
    for what, word, call in mistakes:
        _expect_refusal(what, word, call)
        expect_same(before, snapshot(model), f"after {what}")
    return f"{len(mistakes) + 1} are refused by name, and change nothing"


def _mistakes(model: BmiModel) -> Iterator[Mistake]:
    yield "getting an unknown name", _UNKNOWN, partial(model.get_value, _UNKNOWN, np.zeros(1))
    yield "setting an unknown name", _UNKNOWN, partial(model.set_value, _UNKNOWN, np.zeros(1))
    yield "a time in the past", "time", partial(model.update_until, model.get_start_time())
    for name in model.get_input_var_names():
        values = read_value(model, name)
        too_many, beyond = np.append(values, values[:1]), np.array([values.size])
        yield f"too many values for {name}", name, partial(model.set_value, name, too_many)
        setter = partial(model.set_value_at_indices, name, beyond, values[:1])
        yield f"an index beyond {name}", name, setter
    if BED in model.get_input_var_names():
        yield "NaN under the ice", BED, partial(_update_with_nan_bed, model)


def _update_with_nan_bed(model: BmiModel) -> None:
    """A raster's fields come one at a time, so it may wait for `update` to refuse one."""
    bed = read_value(model, BED)
    model.set_value(BED, np.full_like(bed, np.nan))
    try:
        model.update()
    finally:
        model.set_value(BED, bed)


def _expect_refusal(what: str, word: str, call: Callable[[], object]) -> None:
    try:
        call()
    except Exception as error:  # noqa: BLE001  The BMI does not say which error.
        expect(word in str(error), f"the error for {what} does not name it: {error}")
    else:
        raise CheckError(f"{what} raises no error")
