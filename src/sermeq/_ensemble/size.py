"""How much memory and disk an ensemble needs, known before it starts."""

from pathlib import Path
from tempfile import gettempdir

from sermeq._ensemble.bed import KNOTS_PER_LENGTH, MEMBERS_PER_STREAM
from sermeq._ensemble.chunks.resources import require_disk, require_memory
from sermeq._ensemble.chunks.runner import CHUNKS_AHEAD
from sermeq._ensemble.chunks.store import ChunkStore
from sermeq._ensemble.plan import EnsemblePlan

_HINT = "lower members, or raise time_step"
_PER_FRONT, _PER_NETWORK = 17, 24  # bytes of Paths, for a member at one time
_PER_TRIBUTARY = 4  # likewise, where the trunk's front alone is kept whole
_COPIES = 6  # of a variable, while it is joined, sorted and turned
_PER_NODE = 64  # bytes for a member, while its chunk runs


def require_resources(
    plan: EnsemblePlan, store: ChunkStore | None, chunk_size: int, threads: int
) -> None:
    """Refuse an ensemble that will not fit in memory or on disk.

    With no store, the results must fit in memory whole.
    """
    config, network = plan.config, plan.sample_case.network
    times, scenarios, branches = plan.years.size, len(plan.scenarios), len(network.lines)
    kept = 1 if config.folder else branches
    member = times * (kept * _PER_FRONT + (branches - kept) * _PER_TRIBUTARY + _PER_NETWORK)
    cases = len(plan.outlets) * scenarios
    rows = len(config.quantiles) if config.quantiles else config.members
    totals = scenarios * times * (32 + 24 * len(plan.groups.names)) * bool(config.folder)
    results = rows * (cases * member + totals) + cases * config.members * 40

    chunk = min(chunk_size, config.members)
    running = times * branches * _PER_FRONT + network.column("bed").size * _PER_NODE
    knots = KNOTS_PER_LENGTH * network.lines[0].length / (config.bed_error_length or float("inf"))
    memory = (
        config.members * (scenarios * member + totals + _COPIES * 8 * times * kept)
        + threads
        * (chunk * (CHUNKS_AHEAD * member + running) + (chunk + MEMBERS_PER_STREAM) * knots * 24)
        + (0 if store else results)
    )
    require_memory(memory, _HINT + ("" if store else ", or give an output file"))
    chunks = max(cases * config.members * member - store.size(), 0) if store else 0
    require_disk(results + chunks, store.folder if store else Path(gettempdir(), "results"), _HINT)
