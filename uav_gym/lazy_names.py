"""Attributes of a module that are imported when first asked for."""

from collections.abc import Mapping
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


def add_lazy_names(module: ModuleType, names: Mapping[str, str]) -> None:
    """Give `module` each name, which stands for a `module` or a `module:attribute` elsewhere."""
    known = vars(module).setdefault("_LAZY_NAMES", {})
    known.update(names)

    def find(name: str) -> Any:
        if name not in known:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return resolve_name(known[name] if ":" in known[name] else f"{known[name]}:")

    vars(module)["__getattr__"] = find
