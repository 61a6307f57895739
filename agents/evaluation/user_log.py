"""Each user's rate and outage, over the slots in which it had something to send."""

from collections.abc import Mapping

import numpy as np

from agents.scores.metrics import RATES, EpisodeMetrics
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.envs.base import SimulatorEnv
from uav_gym.models.users.traffic import new_queues
from uav_gym.simulation.simulator import Simulator
from uav_gym.simulation.state import UserSlots

OUTAGE_DB = 0.0  # the threshold of a radio that has none
KEPT_RATES = 100  # of an episode, for the report's distribution


def user_groups(simulator: Simulator) -> dict[str, Bools]:
    """The (K,) members of all users and of each class, by what follows a metric's name."""
    users, of_user = simulator.config.users, np.asarray(simulator.user_class)
    classes = {f"/{one.name}": of_user == c for c, one in enumerate(users.classes)}
    return {"": np.ones(users.count, bool), **classes}


class UserLog:
    """Listens to the steps of an unwrapped environment.

    Attributes:
        has_data: With `keep_slots`, (slots, K) for each step: who had something to send.
    """

    def __init__(self, world: SimulatorEnv, keep_slots: bool = False) -> None:
        self._world, self._keep_slots = world, keep_slots

    def __call__(self, slots: int, info: Mapping[str, float]) -> None:
        simulator = self._world.simulator
        if simulator.slots_played == slots:
            self._begin()
        users = simulator.user_slots(slots)
        has_data = users.present & self._queued(users)
        works = users.serving >= 0  # The radio fails a link under its own threshold.
        if simulator.config.radio.outage_snr_db is None:
            works &= users.sinr_db >= OUTAGE_DB
        self._outages += (has_data & ~works).sum(axis=0)
        self._active_slots += has_data.sum(axis=0)
        if self._keep_slots:
            self.has_data.append(has_data)

    def totals(self) -> EpisodeMetrics:
        found: EpisodeMetrics = {}
        for suffix, members in user_groups(self._world.simulator).items():
            rates, active_slots = self._rates(members), int(self._active_slots[members].sum())
            outages = int(self._outages[members].sum())
            found[f"outage_fraction{suffix}"] = outages / (active_slots or 1)
            found[f"rate_p5_bps{suffix}"] = (
                float(rates[(len(rates) - 1) // 20]) if len(rates) else 0.0
            )
        rates = self._rates(True)
        count = min(len(rates), KEPT_RATES)
        kept = rates[(2 * np.arange(count) + 1) * len(rates) // (2 * count)]
        return found | {RATES: [float(f"{rate:.4g}") for rate in kept]}

    def _rates(self, members: Bools | bool) -> Floats:
        """Of those members that were ever active, from the lowest up."""
        simulator, active = self._world.simulator, members & (self._active_slots > 0)
        active_s = self._active_slots[active] * simulator.config.slot_s
        return np.sort(simulator.history.bits[active] / active_s)

    def _begin(self) -> None:
        config = self._world.simulator.config
        self._outages, self._active_slots = np.zeros((2, config.users.count), np.int64)
        self.has_data: list[Bools] = []
        if queues := new_queues(config, self._world.simulator.user_class):
            self._backlog_bits: Floats = queues.backlog_bits

    def _queued(self, users: UserSlots) -> Bools | bool:
        """Whose queue held data as each slot began.

        The simulator keeps only the latest backlog, so this retraces `send` and `admit`.
        """
        simulator = self._world.simulator
        if (queues := simulator.queues) is None:
            return True
        end = simulator.slot or simulator.config.slots_per_step
        arrived = queues.arrivals[end - len(users.present) : end] * users.present
        sent = users.rate_bps * (simulator.config.slot_s / queues.file_bits)
        backlog, room = self._backlog_bits / queues.file_bits, queues.born.shape[1]  # in files
        queued = np.empty_like(users.present)
        for slot in range(len(queued)):
            queued[slot] = backlog > 1e-9
            backlog -= sent[slot]
            backlog += np.minimum(arrived[slot], room - np.ceil(backlog - 1e-9))
        self._backlog_bits = queues.backlog_bits.copy()
        return queued
