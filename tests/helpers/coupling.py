"""A host's side of the BMI, in few words."""

import numpy as np


def get(model, name):
    size = model.get_var_nbytes(name) // model.get_var_itemsize(name)
    return model.get_value(name, np.empty(size, model.get_var_type(name)))


def scalar(model, name):
    return get(model, name).item()


def put(model, name, values):
    model.set_value(name, np.broadcast_to(np.ravel(values), get(model, name).shape).astype(float))


def outputs(model):
    """Everything that a host can see, as bytes, so that equal means bit for bit."""
    values = {name: get(model, name).tobytes() for name in model.get_output_var_names()}
    return values | {"time": model.get_current_time()}
