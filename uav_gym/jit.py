"""How kernels are compiled, and where the machine code is kept.

Numba drops a cached function when that function's file changes, but not when a function it calls
does. So the cache here is named after the text of all compiled modules together.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Casts for kernels. An unsigned index spares the check for a negative one.
unsigned = cast(Callable[[Any], int], np.uint64)
single = cast(Callable[[Any], float], np.float32)


def _cache_folder() -> Path | None:
    """The first place that can be written to, or None if there is none."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if b"uav_gym.jit" in source or b"numba" in source:
            digest.update(source)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", Path(user_cache, "uav-gym")):
        if not os.path.isabs(root):  # noqa: PTH117
            continue
        folder = Path(root, f"kernels-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since it is done sooner than another thread could wake."""
    return _compile(function, nogil=False)


def _compile(function: Function, nogil: bool) -> Function:
    compiled = numba.njit(nogil=nogil, _nrt=True, forceinline=False, **_OPTIONS)(function)
    if CACHE_FOLDER is not None:
        # Numba reads this setting as caching is enabled; other users of Numba keep their own.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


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
