"""The ids of the environments, and their registration with Gymnasium."""

from typing import NamedTuple

import gymnasium

from uav_gym.errors import InputError, unknown


class EntryPoints(NamedTuple):
    """The classes of one kind of environment, by name, so that registering imports none."""

    single: str
    vector: str


PLACEMENT = EntryPoints(
    "uav_gym.envs.placement:UAVmmWaveEnv", "uav_gym.envs.vector:UAVmmWaveVectorEnv"
)
ASSOCIATION = EntryPoints(
    "uav_gym.envs.association:UAVmmWaveAssociationEnv",
    "uav_gym.envs.association:UAVmmWaveAssociationVectorEnv",
)
DEFAULT_ENV = "UAVmmWave-v0"
ENV_IDS = {DEFAULT_ENV: PLACEMENT, "UAVmmWaveAssociation-v0": ASSOCIATION}
MULTI_OBJECTIVE = "UAVmmWaveMultiObjective-v0"


def register_envs() -> None:
    for env_id, kind in ENV_IDS.items():
        gymnasium.register(env_id, entry_point=kind.single, vector_entry_point=kind.vector)
    gymnasium.register(
        MULTI_OBJECTIVE,
        entry_point="uav_gym.envs.multi_objective:UAVmmWaveMultiObjectiveEnv",
        disable_env_checker=True,  # It would take the reward for a faulty number.
    )


def known_id(env_id: str) -> str:
    """The registered id of one of our environments, which may be one that a user registered."""
    name = env_id.removeprefix("uav_gym:")
    if name == MULTI_OBJECTIVE:
        raise InputError(
            f"{name} has a vector reward, and a single number is needed here. Use {DEFAULT_ENV} "
            "with reward.efficiency_weight and reward.service_weight."
        )
    ours = [key for key, spec in gymnasium.registry.items() if "uav_gym." in str(spec.entry_point)]
    if name not in ours:
        raise unknown("environment", env_id, ours)
    return name
