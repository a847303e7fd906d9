"""A second component for pymt_coupling.py. pymt reads its metadata from this folder."""

from pathlib import Path

import numpy as np

SURFACE, BALANCE = "glacier_top_surface__elevation", "glacier_top_surface__mass_balance_rate"


class Climate:
    """Mass balance grows with height above a snowline, which rises. As much BMI as pymt needs."""

    METADATA = str(Path(__file__).parent)
    RISE = "snowline__rise_rate"

    def initialize(self, config):
        self.time, self.inputs = 0.0, {}

    def update_until(self, time):
        self.time = time

    def set_value(self, name, values):
        self.inputs[name] = values.copy()

    def get_value(self, name, buffer):
        snowline = 800 + self.inputs[self.RISE] * self.time
        buffer[:] = 3 * (np.maximum(self.inputs[SURFACE], 0) - snowline)
        return buffer

    get_input_var_names = staticmethod(lambda: (SURFACE, Climate.RISE))
    get_output_var_names = staticmethod(lambda: (BALANCE,))
    get_var_units = {SURFACE: "m", RISE: "m year-1", BALANCE: "mm year-1"}.get
    get_var_location = staticmethod(lambda name: "none")
    get_var_type = staticmethod(lambda name: "float64")
    get_var_itemsize = staticmethod(lambda name: 8)
    get_time_units = staticmethod(lambda: "year")

    def get_var_nbytes(self, name):
        return self.inputs[SURFACE].nbytes

    def get_current_time(self):
        return self.time
