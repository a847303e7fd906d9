"""Choosing among flowlines that a table gives as one network, but that run side by side."""

from sermeq._base.numerals import quoted
from sermeq._flowline.network import Flowline
from sermeq._flowline.parallel_lines import drop_parallel_lines
from sermeq._io.notes import note_assumption
from sermeq._io.source import FileSpec


def choose_among_parallel_lines(
    lines: list[Flowline], source: FileSpec, source_name: str
) -> list[Flowline]:
    """The middle one of any parallel lines, and the true tributaries. A note names the rest."""
    if source.as_drawn or len(lines) < 2:
        return lines
    kept, left_out = drop_parallel_lines(lines)
    if left_out:
        names = ", ".join(quoted(line.name) for line in left_out)
        note_assumption(
            source_name,
            f"{quoted(kept[0].name)} is the trunk, as the middle of parallel lines, which leaves "
            f"out {names}; to keep them as branches, {source.hint('as_drawn: true')}",
        )
    return kept
