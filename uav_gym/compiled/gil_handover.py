"""A baton that stands for the GIL, so that threads wait for it without falling asleep.

A step runs some tens of microseconds of Python between its kernels. A thread that finds the GIL
taken is put to sleep, and waking it can take longer than a kernel. So the kernels of a step hand
the baton on as they begin, and spin for it before they return.

It is only a hint. The wait is bounded, and the GIL itself still guards the interpreter.
"""

import ctypes
import platform
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from uav_gym.compiled.jit import inline

_SYMBOL = "uav_gym_baton"  # Kernels find it by name, since a cached one can hold no address.
_SPINS = 20_000  # under a millisecond
_HELD = ctypes.c_int32(0)
_INT = ir.IntType(32)
binding.add_symbol(_SYMBOL, ctypes.addressof(_HELD))


def _flag(builder: Any) -> Any:
    module = builder.module
    return module.globals.get(_SYMBOL) or ir.GlobalVariable(module, _INT, _SYMBOL)


@intrinsic
def signal_gil_free(typing: Any) -> Any:
    """Call first in a kernel that releases the GIL."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.atomic_rmw("xchg", _flag(builder), _INT(0), "monotonic")

    return types.void(), emit


@intrinsic
def _grab(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if platform.machine().lower() in ("x86_64", "amd64"):
            nothing = ir.FunctionType(ir.VoidType(), [])
            pause = cgutils.get_or_insert_function(builder.module, nothing, "llvm.x86.sse2.pause")
            builder.call(pause, [])
        return builder.extract_value(
            builder.cmpxchg(_flag(builder), _INT(0), _INT(1), "monotonic"), 1
        )

    return types.boolean(), emit


@inline
def spin_for_gil() -> None:
    """Call last in that kernel."""
    for _ in range(_SPINS):
        if _grab():
            break


def signal_idle() -> None:
    """For a thread that has no more Python to run for now."""
    _HELD.value = 0
