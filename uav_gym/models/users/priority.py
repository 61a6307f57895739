"""How urgent a user is. Kernels call these on numbers, and Python also on arrays."""

from typing import Any

import numpy as np

from uav_gym.compiled.jit import inline


@inline
def priority_after(wait_s: Any, deadline_s: Any) -> Any:
    """Equation (16)."""
    return wait_s / deadline_s


@inline
def service_weight(priority: Any, cap: float) -> Any:
    """w_k: what serving the user is worth in the reward."""
    return 1 + np.minimum(priority, cap)
