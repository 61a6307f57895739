"""`agents.trajectory` and `agents.trajectories`."""

from typing import Any, Unpack

from agents.evaluation.api import MAX_SEED, check_whole
from agents.evaluation.env_setup import Env, env_setup
from agents.evaluation.policy_list import Policies, labelled
from agents.evaluation.runner import Entry
from agents.parts import PartArguments, sort_parts
from uav_gym.config import ConfigLike
from uav_gym.env_ids import DEFAULT_ENV, DEFAULT_SCENARIO
from uav_gym.errors import InputError
from uav_gym.trajectory import Trajectories, Trajectory


def trajectory(
    policy: Any,
    *,
    env: str | Env = DEFAULT_ENV,
    scenario: str = DEFAULT_SCENARIO,
    config: ConfigLike = None,
    seed: int = 0,
    **parts: Unpack[PartArguments],
) -> Trajectory:
    """Record the episode that `compare` scores for this policy and seed, slot by slot."""
    if (count := len(labelled([policy]))) > 1:
        raise InputError(f"policy holds {count} policies: give one, or call agents.trajectories.")
    (one,) = trajectories(
        [policy], env=env, scenario=scenario, config=config, seed=seed, **parts
    ).values()
    return one


def trajectories(
    policies: Policies,
    *,
    env: str | Env = DEFAULT_ENV,
    scenario: str = DEFAULT_SCENARIO,
    config: ConfigLike = None,
    seed: int = 0,
    **parts: Unpack[PartArguments],
) -> Trajectories:
    """The `trajectory` of each policy in the same world. The arguments are those of `compare`."""
    check_whole("seed", seed, 0, MAX_SEED)
    world = env_setup(env, scenario, config, sort_parts(parts))
    entries = [Entry(label, policy, "", world) for label, policy in labelled(policies).items()]
    return Trajectories({entry.label: entry.trajectory(int(seed)) for entry in entries})
