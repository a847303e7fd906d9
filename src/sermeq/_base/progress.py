"""Progress bars, which appear only on long jobs."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

_DELAY = 1.0  # s


def progress_bar(
    items: Iterable[Item], unit: str, shown: bool, total: int | None = None
) -> Iterable[Item]:
    """Iterate over `items`, with a progress bar on standard error if it is `shown`.

    Only a terminal or a notebook can redraw a bar, so a pipe or a file gets none.
    """
    if not (shown and _can_redraw()):
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, delay=_DELAY, mininterval=0.5, leave=False)


def _can_redraw() -> bool:
    return bool(sys.stderr) and (sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__)
