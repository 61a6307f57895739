"""The search over paths, set up from what a controller can know of the world."""

from typing import NamedTuple

import numpy as np

from agents.policies.search.path_search import PathProblem, Samples
from uav_gym.compiled.arrays import Floats, Ints
from uav_gym.forecasts.fluid_setup import fluid_demand, fluid_state, fluid_users, present_unit_bps
from uav_gym.forecasts.users import Forecast, Receiver, forecast_users
from uav_gym.models.flight.energy import Airframe
from uav_gym.simulation.simulator import Simulator

UNSEEN_S = 8.0  # how long a user that no UAV sees has typically waited
_CONFLICT_COST = (1e3, 0.03)  # in the first leg and in later ones, in a step's full rewards


class Horizon(NamedTuple):
    """How far and how closely paths are rated."""

    samples: tuple[int, ...]  # in each leg
    stay_legs: int  # of a stay at the last place, which stands for the rest of the episode
    stay_samples: int
    discount: float  # for each leg
    gain_bound: float  # see `PathProblem`; in one UAV's share of a reward
    leg_steps: int = 1


def reward_per_uav(simulator: Simulator) -> float:
    """About one UAV's share of a step's reward."""
    constants = simulator.constants
    return (constants.efficiency_weight + constants.service_weight) / simulator.config.uavs.count


def steps_left(simulator: Simulator) -> int:
    return max(1, simulator.config.episode_steps - simulator.step)


def expect_users(simulator: Simulator, times_s: Floats, rng: np.random.Generator) -> Forecast:
    """The forecast at `times_s` from now. A user whose heading is not known gets a random one."""
    now, known = simulator.now, simulator.history.velocity
    angle = rng.uniform(0, 2 * np.pi, len(known))
    guess = now.speed[0, :, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    velocity = np.where(known.any(axis=1, keepdims=True), known, guess)
    return forecast_users(simulator.ground, now.xy[0], velocity, now.present[0], times_s)


def path_problem(
    simulator: Simulator, horizon: Horizon, aloft: Ints, rng: np.random.Generator
) -> PathProblem:
    """For UAVs that fly for (M,) `aloft` more legs. Some user must be present."""
    config, constants = simulator.config, simulator.constants
    legs, slots = len(horizon.samples), horizon.leg_steps * config.slots_per_step
    samples, times_s = _samples(simulator, horizon)
    users = expect_users(simulator, times_s, rng)
    hover_j = config.uavs.count * constants.hover_j * slots
    full_reward = reward_per_uav(simulator) * config.uavs.count
    return PathProblem(
        ground=simulator.link_ground,
        airspace=simulator.airspace,
        receiver=Receiver(constants.channel, constants.user_height_m, np.inf),
        airframe=_over_a_leg(simulator.airframe, horizon.leg_steps),
        samples=samples,
        users=fluid_users(simulator, users),
        demand=fluid_demand(simulator),
        state=fluid_state(simulator),
        capacity=simulator.fleet.capacity * (np.arange(legs + 1)[:, None] < aloft),
        aloft=aloft,
        idle_j=constants.idle_j * slots,
        per_bit_j=constants.efficiency_weight * hover_j / present_unit_bps(simulator),
        service_weight=constants.service_weight,
        separation_m=config.uavs.separation_m,
        conflict_cost=np.where(np.arange(legs) == 0, *_CONFLICT_COST) * full_reward,
        gain_bound=horizon.gain_bound * reward_per_uav(simulator),
    )


def _samples(simulator: Simulator, horizon: Horizon) -> tuple[Samples, Floats]:
    """Also their times from now. Each lies in the middle of the span that it stands for."""
    legs, slots = len(horizon.samples), horizon.leg_steps * simulator.config.slots_per_step
    counts = np.append(np.minimum(horizon.samples, slots), horizon.stay_samples)
    leg = np.repeat(np.arange(legs + 1), counts)
    span = np.where(leg < legs, 1, horizon.stay_legs) / counts[leg]
    middle, leg_s = np.cumsum(span) - span / 2, slots * simulator.config.slot_s
    share = (middle - leg)[:, None] + np.array([-0.5, 0.5]) / slots
    share[(leg == legs) | (not simulator.airframe.timed)] = 1
    return Samples(leg, share, span * leg_s, span * horizon.discount**middle), middle * leg_s


def _over_a_leg(airframe: Airframe, steps: int) -> Airframe:
    scaled = "reach_m", "step_s", "rise_m", "drop_m"
    return airframe._replace(**{name: steps * getattr(airframe, name) for name in scaled})
