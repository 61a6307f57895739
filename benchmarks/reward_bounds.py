"""A mean reward that no policy can expect to exceed, for each task.

Run it with `python -m benchmarks.reward_bounds`.
"""

import math

from uav_gym import Config, make_config
from uav_gym.config.tasks import TASK_IDS
from uav_gym.models.radio.channel import make_modem
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.slots.data import unit_bps


def reward_bound(config: Config) -> float:
    """For timed flight with a modem, and users who are always present.

    Every channel runs at the modem's cap or carries all that is offered, every UAV flies at the
    speed of least power, and the service is 1.
    """
    simulator, modem, users = Simulator(config), make_modem(config.radio), config.users.count
    constants, airframe = simulator.constants, simulator.airframe
    channels, offered_bps = min(users, sum(config.uavs.capacities)), users * constants.offered_bps
    capped_bps = config.radio.bandwidth_hz * modem.factor * math.log2(1 + modem.cap)
    thrift = airframe.hover_w / float(airframe.power_w.min())
    most_bps = min(channels * capped_bps, offered_bps)
    efficiency = most_bps / unit_bps(constants, users, channels) * thrift
    return config.reward.efficiency_weight * efficiency + config.reward.service_weight


if __name__ == "__main__":
    for task in TASK_IDS:
        print(f"{task:<12}{reward_bound(make_config(task)):.3f}")
