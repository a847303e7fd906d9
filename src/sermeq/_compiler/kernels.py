"""The decorators that compile and cache every kernel."""

import warnings
import zlib
from collections.abc import Callable
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_IS_INTERPRETED = getattr(numba.config, "DISABLE_JIT", False)  # by NUMBA_DISABLE_JIT, to debug
_PLAIN_COMPILING = (
    f"numba {numba.__version__} lacks internals that shorten sermeq's start, so the kernels are "
    "compiled in the plain way; the answers are the same, but starting takes longer"
)


def compiled(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk for the next start."""
    return _kernel(function)


def nonallocating(function: Function) -> Function:
    """Compile a kernel that allocates no array, without the reference counts that would slow it."""
    return _kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a kernel into its callers, since a loop that holds a call is not vectorised."""
    return _kernel(function, forceinline=True, _nrt=False)


def _kernel(function: Function, **options: bool) -> Function:
    return cast(Function, Kernel(function, {"error_model": "numpy", **options}))


class Kernel:
    """Machine code is made only for a kernel that Python calls, with all its parts inside it.

    That leans on numba's internals. If they have moved, all kernels turn to its plain `njit`.
    """

    are_plain = False

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._options, self._dispatcher = function, options, cast(Any, None)
        # numba notices a change to a kernel's own file, but not to a part that is in another. Its
        # cache is named after the function, so a name that follows all of them is never stale.
        function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent):08x}"

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if _IS_INTERPRETED:
            with np.errstate(all="ignore"):
                return self.py_func(*map(_with_attributes, arguments), **named)
        if Kernel.are_plain:
            return self._plain(*arguments, **named)
        try:
            return self.dispatcher(*arguments, **named)
        except Exception:
            if getattr(self._dispatcher, "signatures", None):  # It may have run, and written.
                raise
        Kernel.are_plain = True
        try:
            result = self._plain(*arguments, **named)
        finally:  # If this cannot be compiled either, the fault was the caller's.
            Kernel.are_plain = bool(self._plain.signatures)
        warnings.warn(_PLAIN_COMPILING, stacklevel=2)
        return result

    def __reduce__(self) -> str:
        return self.py_func.__name__

    @cached_property
    def dispatcher(self) -> Any:
        from sermeq._compiler.linking import EntryCompiler
        from sermeq._compiler.machine_code import use_light_loader, use_safe_cache

        kernel = self._jit(no_cfunc_wrapper=True, pipeline_class=EntryCompiler, **self._options)
        use_safe_cache(kernel)
        use_light_loader(kernel)
        self._dispatcher = kernel
        return kernel

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a name that it meets in a kernel."""
        return numba.typeof(self._plain) if Kernel.are_plain else self._part  # type: ignore[no-untyped-call, unused-ignore]

    @cached_property
    def _part(self) -> Any:
        from sermeq._compiler.linking import linkable_type

        return linkable_type(self.py_func, self._options)

    @cached_property
    def _plain(self) -> Any:
        return self._jit(**{k: v for k, v in self._options.items() if _is_plain_option(k)})

    def _jit(self, **options: Any) -> Any:
        jit = partial(numba.njit, self.py_func, nogil=True, **options)
        try:
            return jit(cache=True)
        except RuntimeError:  # Neither the package nor the user's home can be written to.
            return jit()


@cache
def _is_plain_option(name: str) -> bool:
    """Whether this numba takes an option. Without `_nrt`, an ensemble is three times slower."""
    try:
        return not name.startswith("_") or bool(numba.njit("int64()", **{name: False})(lambda: 1))  # type: ignore[call-overload, unused-ignore]
    except (KeyError, TypeError):
        return False


def _with_attributes(value: Any) -> Any:
    """An argument whose records have their fields as attributes, as they have when compiled."""
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return value.view(np.dtype((np.record, value.dtype)))
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_with_attributes, value))
    return value


@cache
def _fingerprint(folder: Path) -> int:
    """A checksum of the sources in a kernel's folder, and of all whose kernels it may call."""
    package = Path(__file__).parents[1]
    sources = {
        *folder.glob("*.py"),
        *package.glob("_compiler/*.py"),
        *package.glob("_physics/*.py"),
    }
    if folder != package / "_physics":
        sources |= {*package.glob("_flowline/*.py"), package / "_base/raster.py"}
    return zlib.crc32(b"".join(source.read_bytes() for source in sorted(sources)))
