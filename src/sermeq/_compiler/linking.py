"""A kernel as a part of the kernels that call it.

numba would give each part a wrapper for Python, optimise it and make its machine code, and then do
the last two again within each caller. Here a part stops at LLVM's code, which its callers link in.
"""

import gc
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from sermeq._compiler.notice import COMPILING

_ONLY_LOWERED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "nopython": True}


class EntryCompiler(compiler.Compiler):  # type: ignore[misc, unused-ignore]
    """The pipeline for a kernel that Python calls, which links in all the kernels that it calls."""

    def compile_extra(self, func: Any) -> Any:
        """The garbage collector would spend a tenth of the time on objects that are all in use."""
        COMPILING.give()
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)  # type: ignore[no-untyped-call, unused-ignore]
        finally:
            if was_collecting:
                gc.enable()


class _UnoptimisedLibrary(JITCodeLibrary):  # type: ignore[misc, unused-ignore]
    """A code library that skips optimisation. If numba renames a step, only time is lost."""

    def _skip(self, *_: object) -> None:
        pass

    _optimize_functions = _optimize_final_module = _skip

    def _finalize_final_module(self) -> None:
        self._finalized = True


def linkable_type(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """The type that numba is to give `function` where a kernel calls it."""
    typing, target = cpu_target.typing_context, cpu_target.target_context
    signature, lowered = inspect.signature(function), {}

    def typed(_context: object, *types: Any, **named: Any) -> Any:
        types = signature.bind(*types, **named).args
        flags = compiler.Flags()  # What the options leave open follows the caller.
        cpu_target.options.parse_as_flags(flags, _ONLY_LOWERED | dict(options))
        flags.no_compile = True
        if (key := (types, flags.nrt)) not in lowered:
            library = _UnoptimisedLibrary(target.codegen(), function.__qualname__)
            lowered[key] = compiler.compile_extra(
                typing, target, function, types, None, flags, {}, library
            )
        part = lowered[key]

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([part.library])
            return context.call_internal(builder, part.fndesc, signature, values)

        return part.signature, call

    context = inspect.Parameter("_context", inspect.Parameter.POSITIONAL_ONLY)
    parameters = [context, *signature.parameters.values()]
    vars(typed).update(__signature__=signature.replace(parameters=parameters))
    typed.__name__ = function.__name__
    part = intrinsic(typed)
    typing.refresh()
    return typing.resolve_value_type(part)
