"""How kernels are compiled."""

import sys
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from uav_gym.compiled.cache import KernelCache, cache_folder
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
    compiled = numba.njit(nogil=nogil, _nrt=True, forceinline=False, **_OPTIONS)(function)
    # The cache follows the text of this package only, and knows nothing of a closure's values.
    ours = function.__module__.startswith("uav_gym.") and not function.__closure__
    if CACHE_FOLDER is not None and ours:
        compiled._cache = KernelCache(function, CACHE_FOLDER)
    return cast(Function, compiled)


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but uav-gym's kernels use vector instructions that exist only "
        "in compiled code. Unset it, or set it to 0."
    )


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it.

    It counts no references to arrays, since in an inner loop that costs more than the arithmetic.
    So it must neither allocate an array nor return one.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):
    """Says once why the first call takes so long."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("uav_gym."):
            self.said = True
            then = "later runs load them from disk" if CACHE_FOLDER else "no cache is writable"
            print(f"uav-gym: compiling kernels, up to half a minute; {then}.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """Numba requires this hook; there is nothing more to say."""


event.register("numba:compile", _CompileNotice())
