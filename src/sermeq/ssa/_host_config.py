"""The keys of BmiShelfyStream's config, and the model that they start. See docs/ssa.md."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError, error_context
from sermeq._base.units import convert_units
from sermeq._io.netcdf import is_netcdf, open_dataset
from sermeq._io.settings import File, Number, one_of
from sermeq._run.config import IceConfig
from sermeq.ssa._config import InvertConfig
from sermeq.ssa._file import CONTENT, read_inversion
from sermeq.ssa._numerics.domain import Domain
from sermeq.ssa._numerics.geometry import FILM
from sermeq.ssa._numerics.laws import RegularisedCoulomb, Weertman
from sermeq.ssa._numerics.model import Model

_COMMON_KEYS = {"inversion", "fields", "mass_balance", "start_year", "end_year", "time_step"}
_CRITERION_KEYS = {"yield_strength", "bed_law", "bed_strength", "friction_coefficient"}
_REQUIRED_FIELDS = {"x": "m", "y": "m", "bed": "m", "thickness": "m", "friction": ""}
_OPTIONAL_FIELDS = dict.fromkeys(("vx", "vy", "mass_balance"), "m year-1")


class HostConfig(IceConfig):
    inversion: File | None = None
    fields: File | None = None
    mass_balance: Number | None = None
    time_step: Number = 0.05
    friction_law: Annotated[str, one_of("weertman", "regularised_coulomb")] = "weertman"
    friction_exponent: Number = Weertman.exponent
    threshold_speed: Number = RegularisedCoulomb.threshold_speed
    enhancement: Number = 1.0

    @model_validator(mode="after")
    def _refuse_unused_keys(self) -> Self:
        if bool(self.inversion) == bool(self.fields):
            raise InputError("give one of inversion, as 'sermeq ssa invert' writes it, and fields")
        for key in sorted(self.model_fields_set - _COMMON_KEYS):
            if key in _CRITERION_KEYS:
                raise InputError(f"{key} has no effect here; give it to BmiCalvingFront")
            if self.inversion:
                raise InputError(f"{key} is set by the inversion; remove it, or invert again")
            if key == "threshold_speed" and self.friction_law == "weertman":
                raise InputError(f"{key} has no effect; add 'friction_law: regularised_coulomb'")
        return self

    def start(self) -> tuple[Model, Floats]:
        """The model, and its surface mass balance."""
        if self.fields:
            with error_context(self.fields):
                model, balance = self._model_from_fields(_read_fields(self.fields))
        else:
            outlet = read_inversion(Path(str(self.inversion)))
            model, balance = outlet.model(), outlet.mass_balance
        if self.mass_balance is not None:
            return model, np.full_like(balance, self.mass_balance)
        return model, model.domain.grid.filled(balance)

    def _model_from_fields(self, fields: dict[str, Floats]) -> tuple[Model, Floats]:
        """A model of a file of fields. The sea stays open along each side with no ice."""
        ice = fields["thickness"] > FILM
        sea = np.zeros_like(ice)
        for side in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):
            sea[side] |= not ice[side].any()
        vx, vy = fields["vx"], fields["vy"]
        inflow = np.where(np.isnan(vx) & np.isnan(vy), np.nan, np.nan_to_num([vx, vy]))
        x, y, bed = fields["x"][0], fields["y"][:, 0], fields["bed"]
        domain = Domain(x, y, bed, inflow=inflow, open_water=sea, sea_level=self.sea_level)
        keys = InvertConfig.model_construct(**dict(self))
        law = keys.law()
        model = Model(domain, fields["thickness"], fields["friction"], law=law, ice=keys.ice())
        return model, fields["mass_balance"]


def _read_fields(path: Path) -> dict[str, Floats]:
    """Each field on the whole raster, in the model's units and with ascending axes, or else NaN."""
    import xarray as xr

    if not is_netcdf(path):
        raise InputError(f"is not netCDF; give a file with {', '.join(_REQUIRED_FIELDS)}")
    file = open_dataset(path, max_bytes=np.inf, decode_times=False)
    if file.attrs.get("sermeq_content") == CONTENT:
        raise InputError(f"holds {CONTENT}; give it as inversion, in place of fields")
    for name in _REQUIRED_FIELDS:
        if name not in file.variables:
            raise InputError(f"has no variable {name}; give {', '.join(_REQUIRED_FIELDS)}")
    fields, file = {}, file.sortby(["y", "x"])
    for name, units in (_REQUIRED_FIELDS | _OPTIONAL_FIELDS).items():
        variable = file[name] if name in file.variables else xr.DataArray(np.nan)
        with error_context(name):
            if not set(variable.dims) <= {"y", "x"}:
                raise InputError(f"has the dimensions {variable.dims}; give y, x, both or none")
            whole = variable.broadcast_like(file["y"] + file["x"]).transpose("y", "x")
            stated = str(variable.attrs.get("units", "")) if units else ""
            fields[name] = convert_units(whole.values, stated, units)
    return fields
