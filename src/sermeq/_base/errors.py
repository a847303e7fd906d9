"""The errors that a user can put right."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib.util import find_spec

NEEDS_OCEAN = "it melts nothing without a thermal_forcing; give that too"  # said of runoff


class InputError(ValueError):
    """A config, a table or a host's value is wrong. The message names the cause and the remedy."""


class WriteError(OSError):
    """An output could not be written, as on a full disk."""


class NotRunningError(RuntimeError):
    """A component was called before `initialize`, or after `finalize`."""


class MissingExtraError(ImportError):
    """An optional dependency is absent. The message says what to install."""


def require_extra(extra: str, *modules: str) -> None:
    """Raise MissingExtraError unless all these modules of an optional extra are installed."""
    for module in modules:
        if find_spec(module) is None:
            raise MissingExtraError(f"{module} is not installed; pip install 'sermeq[{extra}]'")


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put the name of a file, key or variable in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest_spelling(word: str, known: Iterable[str]) -> str:
    """Offer the known word that was probably meant, or else list them all."""
    known = list(known)
    close = get_close_matches(word, known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(known)}"


def describe_error(error: BaseException) -> str:
    """An exception's message on one line, led by its type unless it is an InputError."""
    if type(error).__name__ == "KilledWorker":
        return "each worker that tried it died, perhaps for want of memory"
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return kind + " ".join(str(error).split())
