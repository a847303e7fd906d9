"""Progress bars, which appear only on long jobs."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

_DELAY = 1.0  # s


def progress_bar(
    items: Iterable[Item], unit: str, shown: bool, total: int | None = None
) -> Iterable[Item]:
    """Iterate over `items`, with a progress bar on standard error if it is `shown`."""
    if not shown:
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, delay=_DELAY, mininterval=0.5, leave=False)
