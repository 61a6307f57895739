"""How kernels are compiled."""

import gc
import sys
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.typing.templates import infer_global
from numba.extending import models, register_model

from uav_gym.compiled.cache import KernelCache, cache_folder
from uav_gym.compiled.pipeline import KernelCompiler, LinkedCompiler, link_instead
from uav_gym.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Casts for kernels. An unsigned index spares the check for a negative one.
unsigned = cast(Callable[[Any], int], np.uint64)
single = cast(Callable[[Any], float], np.float32)

CACHE_FOLDER = cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since it is done sooner than another thread could wake."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse_to_interpret)
    own = {"_nrt": True, "forceinline": False}
    compiled = numba.njit(function, nogil=nogil, pipeline_class=KernelCompiler, **own, **_OPTIONS)
    code = function.__code__
    calls_itself = function.__name__ in code.co_names + code.co_freevars
    if not calls_itself:
        link_instead(compiled, _linked(function, **own))
    # The cache follows the text of our packages only, and knows nothing of a closure's values.
    if CACHE_FOLDER is not None and _is_ours(function) and not function.__closure__:
        compiled._cache = KernelCache(function, CACHE_FOLDER)
    return cast(Function, compiled)


def _is_ours(function: Callable[..., Any]) -> bool:
    return (function.__module__ or "").startswith(("uav_gym.", "agents."))


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but uav-gym's kernels use vector instructions that exist only "
        "in compiled code. Unset it, or set it to 0."
    )


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it.

    It counts no references to arrays, since in an inner loop that costs more than the arithmetic.
    So it must neither allocate an array nor return one. Python still calls the plain function.
    """
    infer_global(function, _linked(function, _nrt=False, forceinline=True))
    return function


def _linked(function: Callable[..., Any], **options: bool) -> "_InlineType":
    """The function as kernels call it."""
    jit = numba.njit(no_cpython_wrapper=True, pipeline_class=LinkedCompiler, **options, **_OPTIONS)
    return _InlineType(jit(function))


class _InlineType(numba.types.Dispatcher):
    """Compiles a function once for its arguments' types, whoever calls it and with what constants.

    `register_jitable` would compile it anew for each kind of caller.
    """

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled)
        self._compiled = compiled  # Numba's own reference is weak.

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


register_model(_InlineType)(models.OpaqueModel)


class _CompileNotice(event.Listener):
    """Says once why the first call takes so long."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and _is_ours(started.data["dispatcher"].py_func):
            self.said = True
            then = "later runs load them from disk" if CACHE_FOLDER else "no cache is writable"
            print(f"uav-gym: compiling kernels, up to half a minute; {then}.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """Numba requires this hook; there is nothing more to say."""


class _CollectorPause(event.Listener):
    """Holds Python's garbage collector while a kernel compiles, which it would slow for nothing.

    Numba compiles one function at a time, with those that it calls nested inside.
    """

    paused_for: object = None

    def on_start(self, started: event.Event) -> None:
        if gc.isenabled() and _is_ours(started.data["dispatcher"].py_func):
            self.paused_for = started.data
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        """Runs after a failure too."""
        if ended.data is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _CompileNotice())
event.register("numba:compile", _CollectorPause())
