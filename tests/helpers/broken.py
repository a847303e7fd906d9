"""Components that are broken on purpose, each in a way that BMI users report of other models."""

import math

import numpy as np

from sermeq import BmiCalvingFront, BmiSermeq


class Overshoots(BmiSermeq):
    def update_until(self, time):
        while self.get_current_time() < time:
            self.update()


class WrongUnitsAndOvershoots(Overshoots):
    def get_var_units(self, name):
        return "metres per blue moon"


class TakesWholeSteps(BmiSermeq):
    def update_until(self, time):
        super().update_until(math.ceil(time / self.get_time_step()) * self.get_time_step())
        self._clock().time = time


class IgnoresSetValue(BmiSermeq):
    def set_value(self, name, src):
        pass


class OnlyEchoes(BmiCalvingFront):
    """Inputs read back, but the model never sees them."""

    def _advance(self, time):
        self._clock().time = time


class CopiesPointers(BmiSermeq):
    def get_value_ptr(self, name):
        self._apply_pointer_writes()
        return super().get_value_ptr(name).copy()


class MissesPointerWrites(BmiSermeq):
    def _apply_pointer_writes(self):
        pass


class ReturnsItsOwnArray(BmiSermeq):
    def get_value(self, name, dest):
        return self.get_value_ptr(name)


class SortsIndices(BmiSermeq):
    def set_value_at_indices(self, name, inds, src):
        super().set_value_at_indices(name, np.sort(inds), src)


class SetsEveryIndex(BmiCalvingFront):
    def set_value_at_indices(self, name, inds, src):
        if len(inds) == 1:
            self.get_value_ptr(name)[:] = src
        super().set_value_at_indices(name, inds, src)


class ForgetsInputs(BmiSermeq):
    def save_state(self, path):
        self.release("sea_water_surface__elevation")
        super().save_state(path)
        self.set_value("sea_water_surface__elevation", [-0.01])


class HidesState(BmiCalvingFront):
    def _advance(self, time):
        before = self._running.front.outputs["calving_rate"].copy()
        super()._advance(time)
        self._running.front.outputs["calving_rate"] += before


class SharesState(BmiCalvingFront):
    def __new__(cls):
        cls.only = getattr(cls, "only", None) or super().__new__(cls)
        return cls.only


class MiscountsFaces(BmiSermeq):
    def get_grid_face_count(self, grid):
        return super().get_grid_face_count(grid) + 1


class GoesBackInTime(BmiSermeq):
    def update_until(self, time):
        super().update_until(max(time, self.get_current_time()))


class CannotStart(BmiSermeq):
    def initialize(self, config_file=None):
        raise ZeroDivisionError("on purpose")


class ComputesNaN(BmiCalvingFront):
    def get_value(self, name, dest):
        super().get_value(name, dest)
        if name == "glacier_terminus__calving_rate":
            dest[:] = math.nan
        return dest
