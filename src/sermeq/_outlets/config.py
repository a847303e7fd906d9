"""The keys of BmiOutlets' config. docs/outlets.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from sermeq._base.errors import InputError
from sermeq._hindcast.config import GlacierSelection, parse_selection
from sermeq._io.settings import StructuredValue, existing_path, folder_for_key, one_of
from sermeq._run.config import RunConfig
from sermeq.hosts._mask_grid import GridConfig

_OF_ONE_GLACIER = ("terminus", "surface_terminus", "restart")


@dataclass(frozen=True)
class OutletFiles(StructuredValue):
    """A folder that `sermeq trace` wrote, or else the configs of runs."""

    paths: tuple[Path, ...]

    @property
    def folder(self) -> Path | None:
        return self.paths[0] if self.paths[0].is_dir() else None

    def inputs(self) -> list[Path]:
        return list(self.paths)

    def as_plain_data(self) -> object:
        return str(self.folder) if self.folder else list(map(str, self.paths))


def _parse_outlet_files(value: object, info: ValidationInfo) -> OutletFiles:
    names = value if isinstance(value, list | tuple) else [value]
    paths = tuple(existing_path(name, info) for name in names)
    is_folder = len(paths) == 1 and paths[0].is_dir()
    are_configs = paths and all(path.suffix.lower() in (".yaml", ".yml") for path in paths)
    if not (is_folder or are_configs):
        raise InputError(
            "expected the folder that 'sermeq trace' wrote, or a list of runs' configs, as in "
            "[helheim.yaml, kangerlussuaq.yaml]"
        )
    return OutletFiles(paths)


@dataclass(frozen=True)
class HostGrid(StructuredValue):
    """The host's netCDF file, a YAML file of its layout, or that layout's own keys."""

    source: Path | GridConfig

    def inputs(self) -> list[Path]:
        return [self.source] if isinstance(self.source, Path) else self.source.inputs()

    def as_plain_data(self) -> object:
        if isinstance(self.source, Path):
            return str(self.source)
        stated = self.source.stated().items()
        return {key: list(each) if isinstance(each, tuple) else each for key, each in stated}


def _parse_grid(value: object, info: ValidationInfo) -> HostGrid:
    if not isinstance(value, Mapping):
        return HostGrid(existing_path(value, info))
    if "file" in value:  # A file, with what it leaves unsaid.
        value = {"grid": value}
    return HostGrid(GridConfig.within(value, folder_for_key(info)))


class OutletsConfig(RunConfig):
    """The outlets, the host's raster, and keys of a run that override each outlet's own."""

    flowlines: Annotated[OutletFiles, PlainValidator(_parse_outlet_files)]  # type: ignore[assignment]
    grid: Annotated[HostGrid, PlainValidator(_parse_grid)]
    glaciers: Annotated[GlacierSelection, PlainValidator(parse_selection)] = GlacierSelection()
    thinning: Annotated[str, one_of("instant", "lagged")] = "lagged"

    @model_validator(mode="after")
    def _refuse_keys_of_one_glacier(self) -> Self:
        for key in filter(self.states, _OF_ONE_GLACIER):
            hint = "; to resume them all, give their saved state to initialize" * (key == "restart")
            raise InputError(f"{key}: differs between outlets, so it goes in their configs{hint}")
        return self
