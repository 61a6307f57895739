"""Digests that tell whether a stored episode came from this code, this world and this policy."""

import hashlib
import platform
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

import uav_gym
from uav_gym.envs.base import SimulatorEnv

LIBRARIES = ("gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")
_PACKAGES = (Path(uav_gym.__file__).parent, Path(__file__).parents[1])
_INSTALLED = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
# What Python and cloudpickle keep in a class for their own purposes.
_BOOKKEEPING = {"_abc_impl", "__dict__", "__weakref__", "__slotnames__", "__dataclass_fields__"}
# What using or saving a space or a network changes, without changing what it does.
_PASSING = {"_np_random", "action_dist", "optimizer", "training"}


@cache
def versions() -> dict[str, str]:
    """Of all that shapes the numbers. `source` tells apart two edits of one release."""
    source = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted(package.rglob("*")):
            if path.suffix in (".py", ".json", ".safetensors"):
                source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    found = {"uav-gym": uav_gym.__version__, "source": source.hexdigest()[:12]}
    found["python"] = platform.python_version()
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def digest(thing: object) -> str:
    """Equal, in any process, for equal data, weights and user's code.

    A pickle would not do: it holds addresses, and only the names of functions. What cannot be
    read to the end gets a digest that matches nothing.
    """
    total = hashlib.sha256()
    try:
        for piece in _pieces(thing, {}):
            total.update(len(piece).to_bytes(8) + piece)
    except Exception:
        return uuid.uuid4().hex[:16]
    return total.hexdigest()[:16]


def _pieces(thing: Any, seen: dict[int, tuple[int, object]]) -> Iterator[bytes]:
    if thing is None or thing is ... or isinstance(thing, int | float | complex | str | bytes):
        yield repr(thing).encode()
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield from (f"{thing.dtype}{thing.shape}".encode(), thing.tobytes())
    elif id(thing) in seen:
        yield b"again %d" % seen[id(thing)][0]
    else:
        if not isinstance(thing, tuple | frozenset):  # Whether equal ones are shared is chance.
            seen[id(thing)] = len(seen), thing  # Held, so that its id is not given out again.
        parts = _parts(thing)
        yield f"{type(thing).__name__} {len(parts)}".encode()
        for part in parts:
            yield from _pieces(part, seen)


def _parts(thing: Any) -> list[Any]:
    """What an object is made of."""
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) is dict:
        return list(thing.items())
    if isinstance(thing, set | frozenset):
        return sorted(map(digest, thing))
    torch = sys.modules.get("torch")
    if torch and isinstance(thing, torch.Tensor):
        return [thing.detach().cpu().double().numpy()]
    if isinstance(thing, gym.Space) or (torch and isinstance(thing, torch.nn.Module)):
        return [type(thing), *(pair for pair in vars(thing).items() if pair[0] not in _PASSING)]
    if isinstance(thing, SimulatorEnv):  # What it was made with. A reset renews all else.
        simulator, observer = thing.simulator, thing._observe
        own = None if type(observer).__module__.startswith("uav_gym.") else observer
        return [type(thing), thing.config, thing._reward, own, simulator._map, simulator._mobility]
    if isinstance(thing, ModuleType):
        file = getattr(thing, "__file__", None)
        return [thing.__name__, file and _is_users(thing.__name__) and Path(file).read_bytes()]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, FunctionType):
        parts: list[Any] = [
            thing.__qualname__,
            [cell.cell_contents for cell in thing.__closure__ or ()],
        ]
        if _is_users(thing.__module__):
            used = [thing.__globals__.get(name) for name in _names(thing.__code__)]
            parts += [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used]
        return parts
    if isinstance(thing, type):
        if not _is_users(thing.__module__):
            return [thing.__module__, thing.__qualname__]
        return [
            thing.__bases__,
            *(pair for pair in vars(thing).items() if pair[0] not in _BOOKKEEPING),
        ]
    if isinstance(thing, property):
        return [thing.fget]
    for inner in ("py_func", "__wrapped__"):  # Compiled, cached, static and class functions.
        if callable(thing) and hasattr(thing, inner):
            return [getattr(thing, inner), getattr(thing, "__self__", None)]
    members = (pair for kind in type(thing).__mro__ for pair in vars(kind).items())
    if derived := {name for name, member in members if isinstance(member, cached_property)}:
        return [type(thing), *(pair for pair in vars(thing).items() if pair[0] not in derived)]
    reduced = thing.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _names(code: CodeType) -> list[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, CodeType))
    return sorted(set(code.co_names).union(*inner))


def _is_users(module: str | None) -> bool:
    """Whether a module may have been edited: it is neither ours, Python's nor installed."""
    if (module or "").partition(".")[0] in ("uav_gym", "agents", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return file is None or not any(map(Path(file).is_relative_to, _INSTALLED))
