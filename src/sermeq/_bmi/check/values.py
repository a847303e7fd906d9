"""Checks of the calls that get and set values. Each returns what it saw, or raises CheckError."""

import numpy as np

from sermeq._bmi.check.candidate import (
    Candidate,
    are_identical,
    differing_names,
    empty_buffer,
    expect,
    expect_same,
    read_value,
    step_and_snapshot,
    variable_names,
)
from sermeq._bmi.choice import BmiModel
from sermeq._bmi.grids import Array

# A tributary that shares its parent's front reports that front, wherever it was put.
_READS_BACK = {"glacier_branch_terminus__position": slice(1)}
# It also takes its parent's speed, so only the last branch's can be changed alone.
_INHERITED = {"glacier_branch_terminus_ice__speed"}


def check_grids(candidate: Candidate) -> str:
    model = candidate.start()
    placed = [name for name in variable_names(model) if model.get_var_location(name) != "none"]
    for name in placed:
        grid, location = model.get_var_grid(name), model.get_var_location(name)
        size, places = empty_buffer(model, name).size, _element_count(model, grid, location)
        expect(size == places, f"{name} has {size} values for {places} {location}s")
    ids = {model.get_var_grid(name) for name in placed}
    for grid in ids:
        if model.get_grid_type(grid) == "unstructured":
            _check_faces(model, grid)
        if model.get_grid_type(grid) == "uniform_rectilinear":
            _check_raster(model, grid)
    return f"{len(placed)} variables fit their {len(ids)} grids"


def _element_count(model: BmiModel, grid: int, location: str) -> int:
    getter = "get_grid_size" if location == "node" else f"get_grid_{location}_count"
    return int(getattr(model, getter)(grid))


def _check_faces(model: BmiModel, grid: int) -> None:
    corners = model.get_grid_nodes_per_face(grid, np.zeros(model.get_grid_face_count(grid), int))
    expect((corners >= 3).all(), f"a face of grid {grid} has fewer than 3 nodes")
    for part in ("node", "edge"):
        found = getattr(model, f"get_grid_face_{part}s")(grid, np.full(corners.sum(), -1))
        exist = (found >= 0) & (found < getattr(model, f"get_grid_{part}_count")(grid))
        expect(exist.all(), f"a face of grid {grid} names a missing {part}")


def _check_raster(model: BmiModel, grid: int) -> None:
    rank = model.get_grid_rank(grid)
    shape = model.get_grid_shape(grid, np.zeros(rank, int))
    expect(shape.prod() == model.get_grid_size(grid), f"grid {grid}'s shape is not its size")
    origin = model.get_grid_origin(grid, np.full(rank, np.nan))
    expect(np.isfinite(origin).all(), f"grid {grid} has no origin")


def check_get_value(candidate: Candidate) -> str:
    model = candidate.start()
    model.update()
    for name in variable_names(model):
        buffer = empty_buffer(model, name)
        expect(model.get_value(name, buffer) is buffer, f"{name}: the buffer is not handed back")
        computed = name not in model.get_input_var_names()
        expect(not (computed and np.isnan(buffer).all()), f"{name} is nothing but NaN")
        before = buffer.copy()
        buffer[...] = 7
        is_intact = are_identical(read_value(model, name), before)
        expect(is_intact, f"{name}: a write to the buffer reaches the model")
    return f"{len(variable_names(model))} variables are copied to the host's buffer"


def check_set_value(candidate: Candidate) -> str:
    control, without_effect = step_and_snapshot(candidate.start()), []
    for name, values in candidate.perturbed_inputs.items():
        model, given = candidate.start(), values.copy()
        model.set_value(name, given)
        given[...] = 7  # A host may use its array again.
        expect(_reads_back(model, name, values), f"{name} does not read back as it was set")
        if not set(differing_names(control, step_and_snapshot(model))) - {name}:
            without_effect.append(name)
    count, inputs = len(candidate.perturbed_inputs), candidate.start().get_input_var_names()
    expect(len(without_effect) < count or not inputs, "no input changes any other variable")
    seen = f"{count} inputs read back, and {count - len(without_effect)} change other variables"
    others = {
        "no effect": without_effect,
        "fixed": [n for n in inputs if n not in candidate.perturbed_inputs],
    }
    return seen + "".join(f"; {k} in this config: {', '.join(v)}" for k, v in others.items() if v)


def check_pointers(candidate: Candidate) -> str:
    model = candidate.start()
    held = {name: model.get_value_ptr(name) for name in variable_names(model)}
    for name, values in candidate.perturbed_inputs.items():
        model.set_value(name, values.copy())
    model.update()
    seen = {name: pointer.flatten() for name, pointer in held.items()}  # before any other call
    for name, pointer in held.items():
        live = np.shares_memory(pointer, model.get_value_ptr(name))
        is_current = live and are_identical(seen[name], read_value(model, name))
        expect(is_current, f"the pointer to {name} goes stale")

    for name, values in candidate.perturbed_inputs.items():
        by_pointer, by_setter = candidate.start(), candidate.start()
        changed = _changed_indices(by_setter, name, values)
        by_pointer.get_value_ptr(name).flat[changed] = values[changed]
        by_setter.set_value_at_indices(name, changed, values[changed])
        control = step_and_snapshot(by_setter)
        when = f"when {name} is set through its pointer"
        expect_same(control, step_and_snapshot(by_pointer), when)
    count = len(candidate.perturbed_inputs)
    return f"{len(held)} stay live, and writes to {count} act as setting does"


def check_indices(candidate: Candidate) -> str:
    model = candidate.start()
    model.update()
    for name in variable_names(model):
        whole = read_value(model, name)
        some = np.arange(whole.size)[::-3].copy()
        found = model.get_value_at_indices(name, np.zeros(some.size, whole.dtype), some)
        expect(are_identical(found, whole[some]), f"{name} differs when got by index")

    for name, values in candidate.perturbed_inputs.items():
        by_index, at_once, in_part = candidate.start(), candidate.start(), candidate.start()
        backwards = np.arange(values.size)[::-1].copy()
        by_index.set_value_at_indices(name, backwards, values[backwards])
        at_once.set_value(name, values.copy())
        control = step_and_snapshot(at_once)
        expect_same(control, step_and_snapshot(by_index), f"when {name} is set by index")

        expected = read_value(in_part, name)
        changed = _changed_indices(in_part, name, values)
        one = changed[-1:] if name in _INHERITED else changed[:1]
        expected[one] = values[one]
        in_part.set_value_at_indices(name, one, values[one])
        alone = _reads_back(in_part, name, expected)
        expect(alone, f"setting one index of {name} does not change that alone")
    got, changed_count = len(variable_names(model)), len(candidate.perturbed_inputs)
    return f"{got} got and {changed_count} set by index, as if whole"


def _reads_back(model: BmiModel, name: str, values: Array) -> bool:
    """Whether a variable reads back as these values."""
    part = _READS_BACK.get(name, slice(None))
    found = read_value(model, name)[part]
    return np.allclose(found, values[part], rtol=1e-9, atol=1e-12, equal_nan=True)


def _changed_indices(model: BmiModel, name: str, values: Array) -> Array:
    return np.flatnonzero((read_value(model, name) != values) & ~np.isnan(values))
