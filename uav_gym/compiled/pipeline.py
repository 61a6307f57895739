"""Numba's compiler, less the work that kernels do not need.

This leans on Numba's private interfaces, so `pyproject.toml` admits only the `VERSIONS` below.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

types: Any = numba.types  # Its stubs are incomplete.
VERSIONS = (0, 61), (0, 68)  # the first and the last, both tested
_SCALARS = types.Number, types.Boolean, types.NoneType


class _Kernel(CPUDispatcher):
    _numba_type_: Any = None  # what other compiled code calls in its place


def link_instead(kernel: Any, linked: Any) -> None:
    """Have compiled code call `linked`, so that the kernel is built only once Python calls it."""
    kernel.__class__ = _Kernel
    kernel._numba_type_ = linked


class _LinkedLibrary(JITCodeLibrary):
    """Code that is linked into kernels, and is optimised and made machine code only there."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        """The kernel's own passes do this."""

    def _finalize_final_module(self) -> None:
        """Emits just the variables in which Numba keeps each function's Python environment."""
        code = self._final_module
        variables = [str(each) for each in code.global_variables if "NumbaEnv" in each.name]
        self._final_module = llvm.parse_assembly("\n".join(variables))
        self._final_module.triple = code.triple
        super()._finalize_final_module()
        self._final_module = code


class _Compiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline._ENFORCING = False  # Numba would check and analyse the code after every pass.
        return [pipeline]


class LinkedCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True
        state.library = _LinkedLibrary(state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelCompiler(_Compiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx  # a copy, for this function alone
        counting, borrowing = context.subtarget(), context.subtarget(enable_nrt=False)

        def wrap(*arguments: Any, **options: Any) -> None:
            """Python's call need not count references to arrays that cannot outlive it."""
            state = self.state
            borrow = _made_of(_SCALARS, state.return_type) and all(
                _made_of((*_SCALARS, types.Array), each) for each in state.args
            )
            (borrowing if borrow else counting).create_cpython_wrapper(*arguments, **options)

        context.create_cpython_wrapper = wrap
        with _remembered_operators(), event.install_listener("numba:compile", _LinkedOverloads()):
            return super().compile_extra(function)


def _made_of(leaves: tuple[type, ...], kind: Any) -> bool:
    """Whether a type is one of `leaves`, or tuples of them to any depth."""
    if isinstance(kind, types.BaseTuple):
        return all(_made_of(leaves, each) for each in kind)
    return isinstance(kind, leaves)


class _LinkedOverloads(event.Listener):
    """Treats Numba's own implementations of `max`, `np.empty` and the like as `inline` ones."""

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        function = dispatcher.py_func
        # Python has no name by which to call a local function of Numba.
        if (function.__module__ or "").startswith("numba.") and "<locals>" in function.__qualname__:
            dispatcher._compiler.pipeline_class = LinkedCompiler

    def on_end(self, ended: event.Event) -> None:
        """Numba requires this hook."""


_signatures: dict[tuple[Any, ...], Any] = {}


@contextmanager
def _remembered_operators() -> Iterator[None]:
    """Has Numba search its many overloads of `+`, `[]` and the like once for each set of types.

    It would search at every use, in every round of type inference. Numba holds its compiler's lock
    meanwhile, so no other thread sees the change.
    """
    search = types.Function.get_call_type

    def recall(function: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or getattr(function.typing_key, "__module__", None) != "_operator":
            return search(function, context, args, kws)
        key = function, context, tuple(args)
        if _signatures.get(key) is None:
            _signatures[key] = search(function, context, args, kws)
        return _signatures[key]

    types.Function.get_call_type = recall
    try:
        yield
    finally:
        types.Function.get_call_type = search
