"""What a config's files are read as, in words and in a picture. Nothing is simulated.

Start with `scenes`, which reads each glacier. `figure` draws them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sermeq._inspection.figure import draw_scenes
from sermeq._inspection.scenes import read_scenes
from sermeq._io.files import PathLike
from sermeq._io.notes import format_notes, relay_notes
from sermeq._io.settings import Source
from sermeq._plotting.style import save_figure


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What `inspect` returns. Printed, it shows `inputs`.

    Attributes:
        kind: What the config is for: "run", "ensemble", "hindcast" or "outlets".
        inputs: A line for what was read from each file, and one for each guess.
        glacier_count: How many glaciers the figure shows.
        figure: The flowlines and fronts on the bed, with profiles if the glaciers are few.
    """

    kind: str
    inputs: str
    glacier_count: int
    figure: Figure

    def __str__(self) -> str:
        return self.inputs


def inspect(
    config: Source,
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
    workers: int | None = None,
) -> Inspection:
    """Show what is read for a run, an ensemble, a hindcast or outlets, and simulate nothing.

    Args:
        config: A YAML file, or a dict of the same keys.
        output: A file to save the figure to, in the format that its suffix names.
        overrides: Keys that take the place of the config's. None removes one.
        progress: Whether a long job shows a progress bar.
        workers: How many processes trace a hindcast's glaciers. The default is one for each core.

    Returns:
        What was read, in words and as a figure.

    Raises:
        InputError: The config, or a file that it names, is wrong.

    Example:
        >>> found = sermeq.inspect(sermeq.examples("demo") / "helheim_bound.yaml", "inputs.png")
        >>> found.kind, "helheim_network.csv" in found.inputs
        ('run', True)
    """
    with relay_notes() as notes:
        kind, scenes, overview = read_scenes(config, overrides or {}, workers, progress)
    title = "Inputs" if isinstance(config, Mapping) else f"Inputs of {Path(config).name}"
    figure = draw_scenes(title, scenes, overview)
    if output is not None:
        save_figure(figure, Path(output))
    inputs = format_notes(notes)
    return Inspection(kind=kind, inputs=inputs, glacier_count=len(scenes), figure=figure)
