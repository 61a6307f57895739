"""Policies, training and evaluation for the environments of `uav_gym`."""

from agents.policies.base import Policy
from agents.policies.registry import make

__all__ = ["Policy", "make"]
