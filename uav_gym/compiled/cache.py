"""The machine code of compiled kernels, on disk.

This takes the place of Numba's own cache, which has three faults here. It drops a function when
that function's file changes, but not when a function it calls does. It fails, or runs damaged code,
when a file is not as it was written. And its paths can pass the 260 characters that Windows allows.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from uav_gym.atomic_files import replacing

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from ((?:uav_gym|agents)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def source_digest(module: str) -> str:
    """Of the text of one of our modules, and of all of ours that it imports.

    Packages are left out. `config` is one, and kernels are handed every setting as an argument.
    """
    seen: set[str] = set()
    waiting = {module}
    while waiting := waiting - seen:
        seen |= waiting
        waiting = {name for each in waiting for name in _read(each)[1]}
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(seen))).hexdigest()


@cache
def _read(name: str) -> tuple[bytes, list[str]]:
    """A module's digest and imports. A name that is no module's has neither."""
    path = _PACKAGE.parent / f"{name.replace('.', '/')}.py"
    if not path.is_file():
        return b"", []
    source, imports = path.read_bytes(), []
    for origin, names in _IMPORT.findall(source):
        inner = [origin + b"." + each for each in re.findall(rb"\b[a-z]\w*", names)]
        imports += [each.decode() for each in (origin, *inner)]
    return hashlib.sha256(source).digest(), imports


def cache_folder() -> Path | None:
    """The first place that can be written to."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", Path(user_cache, "uav-gym")):
        if not os.path.isabs(root):  # noqa: PTH117
            continue
        folder = Path(root, "kernels")
        # Not tempfile, which on Windows answers a refusal by trying other names, almost for ever.
        probe = folder / uuid.uuid4().hex[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe.touch()
            probe.unlink()
        except OSError:
            continue
        return folder
    return None


class KernelCache(NullCache):
    """One function's machine code: a file for each signature and processor, with a checksum."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._name = function.__module__, function.__qualname__, source_digest(function.__module__)
        self._folder = folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None to have Numba compile it."""
        context.refresh()
        try:
            content = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, packed = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(packed).digest():
            return None
        try:
            stored_signature, parts = pickle.loads(packed)
        except (ImportError, AttributeError):  # The type of an argument has moved.
            return None
        # Two types can print alike, and so share a file.
        return CompileResult._rebuild(context, *parts) if stored_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        packed = serialize.dumps((signature, compiled._reduce()))
        try:
            with replacing(self._path(signature, compiled.codegen)) as scratch:
                scratch.write_bytes(hashlib.sha256(packed).digest() + packed)
        except OSError as error:
            _say_once(
                f"uav-gym: kernels cannot be kept in {self._folder} ({error.strerror}), so the "
                "next run compiles them again. NUMBA_CACHE_DIR chooses another folder."
            )

    def _path(self, signature: Any, codegen: Any) -> Path:
        python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
        key = self._name, signature, codegen.magic_tuple(), numba.__version__, python
        return self._folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


@cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)
