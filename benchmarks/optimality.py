"""How far Algorithm 3 is from the optimum of (P2)."""

import numpy as np

from benchmarks.workloads import FIRST_SEED
from uav_gym import make_config
from uav_gym.navigation.cluster_targets import paper_targets
from uav_gym.simulation.simulator import Simulator


def share_of_optimum(scenario: str, episodes: int) -> float:
    """Its expected data over that of `max-throughput`, on the slots of the paper's scheme."""
    simulator = Simulator(config := make_config(scenario))
    bits = {"sacrifice": 0.0, "max-throughput": 0.0}
    for key in range(FIRST_SEED, FIRST_SEED + episodes):
        simulator.reset(key)
        for _ in range(config.episode_steps):
            simulator.relocate(paper_targets(simulator))
            for _ in range(config.slots_per_step):
                data = simulator.expected_data()
                for rule in bits:
                    assigned = simulator.assignment_by(rule)
                    users = np.flatnonzero(assigned >= 0)
                    bits[rule] += data[users, assigned[users]].sum()
                simulator.play("paper", 1)
    return bits["sacrifice"] / bits["max-throughput"]
