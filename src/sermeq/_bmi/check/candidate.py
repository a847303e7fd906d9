"""The component under test, and a host's side of the BMI."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from sermeq._base.errors import InputError
from sermeq._bmi.choice import BmiModel
from sermeq._bmi.grids import Array
from sermeq._io.settings import config_keys
from sermeq._run.config import RunConfig

BED, THICKNESS = "glacier_bed_surface__elevation", "glacier_ice__thickness"
TIME = "the time"

Snapshot = dict[str, Array]

_PERTURBATION = 0.01
_LONGEST_DETAIL = 200


class CheckError(Exception):
    """What a component did wrong."""


def expect(holds: object, complaint: str) -> None:
    if not holds:
        raise CheckError(complaint)


def one_line(text: object) -> str:
    line = " ".join(str(text).split())
    return line if len(line) <= _LONGEST_DETAIL else f"{line[: _LONGEST_DETAIL - 3]}..."


class Candidate:
    """The component under test and its config. It starts as many instances as the checks need."""

    def __init__(self, component: type[BmiModel], config: Path, scratch: Path) -> None:
        self.component, self.config, self.scratch = component, config.absolute(), scratch
        if not config.is_file():
            raise InputError(f"{config}: there is no such file; check the path")
        if _saves_a_state(config):
            self.config = scratch / config.name  # Or each finalize would replace the user's file.
            harmless = getattr(component, "_CONFIG", RunConfig).read(config, {"save_state": None})
            self.config.write_text(harmless.as_yaml(), encoding="utf-8")
        try:
            self.start()
        except InputError:
            raise
        except Exception:  # noqa: BLE001  The component's own fault, which every check reports.
            return

    def start(self, model: BmiModel = None) -> BmiModel:
        """Initialise a new instance, or this one again."""
        model = self.component() if model is None else model
        model.initialize(str(self.config))
        if {THICKNESS, BED} <= {*model.get_input_var_names()} and _is_bare_raster(model):
            _add_ice(model)
        return model

    @cached_property
    def perturbed_inputs(self) -> Snapshot:
        """For each input that this config lets change, accepted values near its first ones."""
        names = self.start().get_input_var_names()
        accepted = {name: self._accepted_perturbation(name) for name in names}
        return {name: values for name, values in accepted.items() if values is not None}

    def _accepted_perturbation(self, name: str) -> Array | None:
        """Slightly changed values that the component accepts for an input; None if it is fixed."""
        # The input may be at the end of its range. A zero rises first, since a sea that is below
        # freezing does no more than one that is at it.
        is_zero = not np.nan_to_num(read_value(self.start(), name)).any()
        for sign in (+1, -1) if is_zero else (-1, +1):
            model = self.start()
            first = read_value(model, name)
            with suppress(ValueError):
                model.set_value(name, _perturb(first, sign))
                return _perturb(first, sign)
        self.start().set_value(name, first)  # To refuse even its own value is a fault.
        return None


def _saves_a_state(config: Path) -> bool:
    """Whether the config has `save_state`. The class cannot tell, as it may wrap one of ours."""
    try:
        return "save_state" in config_keys(config)
    except InputError:  # Another's component may read another format.
        return False


def _is_bare_raster(model: BmiModel) -> bool:
    raster = model.get_grid_type(model.get_var_grid(THICKNESS)) == "uniform_rectilinear"
    return raster and not (read_value(model, THICKNESS) > 0).any()


def _perturb(values: Array, sign: int) -> Array:
    """The values, changed by 1 %. Zeros stay unless all are zero, so open water stays open."""
    if values.dtype.kind != "f":
        return values + sign
    plain = np.nan_to_num(values)
    return values * (1 + sign * _PERTURBATION) if plain.any() else plain + sign * _PERTURBATION


def _add_ice(model: BmiModel) -> None:
    """Give an empty raster a front, without which no input could change an output."""
    shape = model.get_grid_shape(model.get_var_grid(BED), np.empty(2, int))
    seaward = np.indices(shape)[shape.argmax()] / shape.max()
    fields = {
        BED: -300 - 10 * seaward,
        THICKNESS: np.where(seaward < 0.6, 600 - 200 * seaward, 0),
        "glacier_ice_flow__x_component_of_velocity": 500 + 500 * seaward,
        "glacier_ice_flow__y_component_of_velocity": 400 + 400 * seaward,
    }
    for name, field in fields.items():
        model.set_value(name, field.ravel())


def empty_buffer(model: BmiModel, name: str) -> Array:
    size = model.get_var_nbytes(name) // model.get_var_itemsize(name)
    return np.zeros(size, model.get_var_type(name))


def read_value(model: BmiModel, name: str) -> Array:
    return np.array(model.get_value(name, empty_buffer(model, name)))


def variable_names(model: BmiModel) -> list[str]:
    return list(dict.fromkeys([*model.get_output_var_names(), *model.get_input_var_names()]))


def snapshot(model: BmiModel) -> Snapshot:
    """The time, and a copy of every variable."""
    values = {name: read_value(model, name) for name in variable_names(model)}
    return {TIME: np.array(model.get_current_time())} | values


def time_within_step(model: BmiModel, share: float) -> float:
    """A time within the next step. A saved state may already be at its end time."""
    now, step = model.get_current_time(), model.get_time_step()
    left = model.get_end_time() - now
    return float(now + share * (left if 0 < left < step else step))


def step_and_snapshot(model: BmiModel) -> Snapshot:
    """Take one step, and return a snapshot."""
    model.update()
    return snapshot(model)


def are_identical(first: Array, second: Array) -> bool:
    return np.array_equal(first, second, equal_nan=True)


def differing_names(first: Snapshot, second: Snapshot) -> list[str]:
    return [name for name in first if not are_identical(first[name], second[name])]


def expect_same(first: Snapshot, second: Snapshot, when: str) -> None:
    for name in differing_names(first, second):
        raise CheckError(f"{name} differs {when}")
