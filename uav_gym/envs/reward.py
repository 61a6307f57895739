"""The rewards: energy efficiency with priority-weighted service, and the others by name.

Each is about 1 for a good step, and at least 0 but for the penalties on a lost UAV and on a move
cut short. So no policy gains by ending its episode early.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from uav_gym.compiled.arrays import Floats
from uav_gym.config import RewardConfig
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.slots.data import unit_bps

Info = Mapping[str, float]
Term = TypeVar("Term", float, Floats)
# Takes the step's `info`, and the simulator for whatever else it needs, such as `.state`.
Reward = Callable[[Info, Simulator], float]

_FAIRNESS_FLOOR = 0.01  # of an equal share. It keeps the logarithm of an unserved user finite.


def weighted_reward(info: Info, simulator: Simulator) -> float:
    """The default. `config.reward` holds the weights, since the rule `optimal` needs them too."""
    gain = weighted_sum(simulator.config.reward, info["efficiency"], info["service"])
    return gain - penalty(info, simulator)


def weighted_sum(weights: RewardConfig, efficiency: Term, service: Term) -> Term:
    """Of the team's two terms, or of each UAV's."""
    return weights.efficiency_weight * efficiency + weights.service_weight * service


def named_reward(info: Info, simulator: Simulator, slots: int) -> float:
    """That of `reward.name`, for a step of the last `slots` slots."""
    if (name := simulator.config.reward.name) == "weighted":
        return weighted_reward(info, simulator)
    return _BY_NAME[name](info, simulator, slots) - penalty(info, simulator)


def penalty(info: Info, simulator: Simulator) -> float:
    lost = info.get("lost_uavs", 0)
    return penalty_for(simulator.config.reward, lost, info.get("cost", lost) - lost)


def penalty_for(weights: RewardConfig, lost: Term, cut_short: Term) -> Term:
    """Of the team's numbers of lost UAVs and of moves cut short, or of each UAV's."""
    return weights.loss_penalty * lost + weights.cut_short_penalty * cut_short


def _unit_bps(simulator: Simulator) -> float:
    """With all users, present or not."""
    channels = int(simulator.fleet.capacity.sum())
    return unit_bps(simulator.constants, simulator.config.users.count, channels)


def _sum_rate(info: Info, simulator: Simulator, slots: int) -> float:
    return info["bits"] / (slots * simulator.config.slot_s) / _unit_bps(simulator)


def _coverage(info: Info, simulator: Simulator, slots: int) -> float:
    return (1 - info["unserved_fraction"]) * bool(simulator.user_slots(slots).present.any())


def _bits_per_joule(info: Info, simulator: Simulator, slots: int) -> float:
    return info["efficiency"]


def _proportional_fairness(info: Info, simulator: Simulator, slots: int) -> float:
    users = simulator.user_slots(slots)
    counted = users.present.any(axis=0)
    rate_bps = users.rate_bps.sum(axis=0)[counted] / users.present.sum(axis=0)[counted]
    shares = rate_bps / (_unit_bps(simulator) / simulator.config.users.count)
    utility = np.log1p(shares / _FAIRNESS_FLOOR) / np.log1p(1 / _FAIRNESS_FLOOR)
    return float(utility.mean()) if counted.any() else 0.0


def _age_of_information(info: Info, simulator: Simulator, slots: int) -> float:
    config, present = simulator.config, simulator.user_slots(slots).present[-1]
    if not present.any():
        return 0.0
    if config.traffic.model == "files":
        age_s = info["aoi_s"]
    else:
        # With full buffers a user always has a fresh sample, so its age is the time since it was
        # served. Finite data has no fresher sample to come: it ages until it is collected.
        age_s = simulator.history.wait_slots[present].mean() * config.slot_s
    return float(1 - age_s / (config.episode_steps * config.step_s))


_BY_NAME = {
    "sum-rate": _sum_rate,
    "coverage": _coverage,
    "bits-per-joule": _bits_per_joule,
    "proportional-fairness": _proportional_fairness,
    "age-of-information": _age_of_information,
}
