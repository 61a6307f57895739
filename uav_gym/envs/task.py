"""The ids of the control tasks: `UAVmmWave-v0`, held to one scenario."""

from typing import Any

from uav_gym.env_ids import check_task_scenario
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.envs.vector import UAVmmWaveVectorEnv


class UAVmmWaveTaskEnv(UAVmmWaveEnv):
    """`UAVmmWave-v0` in the scenario of a task.

    Args:
        task: The one scenario that is accepted. The id sets it.
        Others: Those of `UAVmmWave-v0`. `config` is laid over the task.
    """

    def __init__(self, scenario: str, *args: Any, task: str, **kwargs: Any) -> None:
        check_task_scenario(task, scenario)
        super().__init__(scenario, *args, **kwargs)


class UAVmmWaveTaskVectorEnv(UAVmmWaveVectorEnv):
    """Many worlds of a task."""

    world = UAVmmWaveTaskEnv
