"""The reward: energy efficiency and priority-weighted service."""

from collections.abc import Callable, Mapping

from uav_gym.simulator import Simulator

# Takes the step's `info`, and the simulator for whatever else it needs, such as `.state`.
Reward = Callable[[Mapping[str, float], Simulator], float]


def weighted_reward(info: Mapping[str, float], simulator: Simulator) -> float:
    """The default. `config.reward` holds the weights, since the rule `optimal` needs them too."""
    weights = simulator.config.reward
    gain = weights.efficiency_weight * info["efficiency"] + weights.service_weight * info["service"]
    return gain - weights.loss_penalty * info.get("lost_uavs", 0)
