"""Policies, training and evaluation for the environments of `uav_gym`."""

from importlib import import_module
from typing import Any

from agents.policies.base import Policy
from agents.policies.registry import make

__all__ = [
    "Comparison",
    "Policy",
    "compare",
    "make",
    "make_per_uav_vec_env",
    "make_vec_env",
    "reproduce",
    "sweep",
    "train",
]

# These are slow to import, so each is loaded when first asked for.
_LAZY = {
    "Comparison": "agents.evaluation.comparison",
    "compare": "agents.evaluation.api",
    "reproduce": "agents.evaluation.api",
    "sweep": "agents.evaluation.api",
    "make_per_uav_vec_env": "agents.per_uav_vec_env",
    "make_vec_env": "agents.vec_env",
    "train": "agents.training.api",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'agents' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
