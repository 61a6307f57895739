"""Policies, training and evaluation for the environments of `uav_gym`."""

import sys
from typing import TYPE_CHECKING

from agents.policies.base import Policy
from agents.policies.registry import make
from uav_gym.lazy_names import add_lazy_names
from uav_gym.moved import keep_old_names

if TYPE_CHECKING:
    from agents.benchmarking.api import benchmark
    from agents.benchmarking.result import Benchmark
    from agents.evaluation.api import compare, reproduce, sweep
    from agents.evaluation.comparison import Comparison
    from agents.evaluation.method import Method
    from agents.evaluation.trajectory import trajectories, trajectory
    from agents.exporting.api import export
    from agents.networks.maskable import SharedMaskablePolicy as SharedMaskablePolicy
    from agents.networks.sb3_policies import SharedPolicy
    from agents.per_uav_vec_env import make_per_uav_vec_env
    from agents.training.api import train
    from agents.vec_env import make_vec_env

# `SharedMaskablePolicy` is left out, since it needs sb3-contrib.
__all__ = [
    "Benchmark",
    "Comparison",
    "Method",
    "Policy",
    "SharedPolicy",
    "benchmark",
    "compare",
    "export",
    "make",
    "make_per_uav_vec_env",
    "make_vec_env",
    "reproduce",
    "sweep",
    "train",
    "trajectories",
    "trajectory",
]

# These are slow to import, so each is loaded when first asked for.
add_lazy_names(
    sys.modules[__name__],
    {
        "Benchmark": "agents.benchmarking.result:Benchmark",
        "Comparison": "agents.evaluation.comparison:Comparison",
        "Method": "agents.evaluation.method:Method",
        "SharedMaskablePolicy": "agents.networks.maskable:SharedMaskablePolicy",
        "SharedPolicy": "agents.networks.sb3_policies:SharedPolicy",
        "benchmark": "agents.benchmarking.api:benchmark",
        "compare": "agents.evaluation.api:compare",
        "export": "agents.exporting.api:export",
        "reproduce": "agents.evaluation.api:reproduce",
        "sweep": "agents.evaluation.api:sweep",
        "make_per_uav_vec_env": "agents.per_uav_vec_env:make_per_uav_vec_env",
        "make_vec_env": "agents.vec_env:make_vec_env",
        "train": "agents.training.api:train",
        "trajectories": "agents.evaluation.trajectory:trajectories",
        "trajectory": "agents.evaluation.trajectory:trajectory",
    },
)
keep_old_names(__name__)
