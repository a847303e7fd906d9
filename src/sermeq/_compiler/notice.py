"""The message that kernels are being compiled, for a user who would wonder at the wait."""

import sys
from collections.abc import Callable

TEXT = "Compiling sermeq's kernels. This takes some seconds, and later runs reuse them."


class CompileNotice:
    """Prints the message once: at a terminal or in a notebook, unless a command sets `wanted`."""

    def __init__(self) -> None:
        self.wanted: bool | None = None
        self.given = False
        self.relay: Callable[[], None] | None = None  # how a worker has its parent give it

    def give(self) -> None:
        from multiprocessing import parent_process

        if self.relay:
            self.relay()
        wanted = _is_interactive() if self.wanted is None else self.wanted
        if wanted and not self.given and parent_process() is None:  # Or each worker would.
            self.given = True
            print(TEXT, file=sys.stderr, flush=True)


def _is_interactive() -> bool:
    """Whether Python runs at a terminal or in a notebook."""
    return (hasattr(sys.stderr, "isatty") and sys.stderr.isatty()) or "ipykernel" in sys.modules


COMPILING = CompileNotice()
