"""The reference for learned agents: a search over the UAVs' places or paths at every step."""

from typing import Any

import numpy as np

from agents.policies.base import Placement
from agents.policies.greedy import greedy_start
from agents.policies.greedy_rules import FlightRule, tuned_rule
from agents.policies.search.annealing import LayoutProblem, Proposals, anneal
from agents.policies.search.districts import anneal_by_district
from agents.policies.search.next_paths import TASK_TUNINGS, Tuning, plan_paths
from agents.policies.search.path_problem import UNSEEN_S, expect_users, reward_per_uav, steps_left
from agents.policies.search.relays import Effort, network_layout
from uav_gym import InputError
from uav_gym.compiled.arrays import Bools, Floats
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.forecasts.users import Forecast, Receiver
from uav_gym.forecasts.viewpoints import viewpoint_spacing
from uav_gym.models.flight.motion import Fleet
from uav_gym.simulation.simulator import Simulator

# Tuned on training seeds. A pair holds the value at the first step, which lays out the whole
# fleet, and then that at later steps.
_SNAPSHOTS = 8
_FORECAST_STEPS = 4.0
_PROPOSALS = (1000, 150)  # for each UAV
_HORIZON_STEPS = (12, 6)  # over which a flight must pay for itself
_TEMPERATURE = (0.02, 0.006)  # the mean loss accepted at first, in one UAV's share of a reward
_NOISE = 0.036  # in the same unit
_MOST_LINKS = 5e8  # proposals x users x UAVs in one later step, which bounds its time
_MOST_UAVS = 18  # that are searched together; more are searched by district
_SWEEPS = (5, 1)  # over the districts
_DISTRICT_SHARE = (0.8, 0.6)  # of the proposals
_WITH_STATIONS = Effort((0.5, 1.0, 1.6), sweeps=2, tries=8, refinements=(0.5, 0.25, 0.12))
_MORE_WITH_STATIONS = 2  # times the proposals, for the layout that this search starts from


class Planner(Placement):
    """Anneals the places on the expected reward under Algorithm 3, less the cost of the flight.

    With a control option on, it anneals each UAV's next legs instead. It knows what
    the default observation is made from: the map, the fleet, and the users' places, velocities,
    deadlines and queues. `effort` scales the number of moves that it tries, and `tuning`
    replaces the horizon of its paths. With ground stations it searches over places, and rates
    them with the stations and the backhaul.
    """

    knows_stations = True

    def __init__(
        self, env: Any, seed: int = 0, *, effort: float = 1.0, tuning: Tuning | None = None
    ) -> None:
        super().__init__(env, seed)
        self.effort, self.tuning = effort, tuning
        if tuning and any(world.config.stations.count for world in self.worlds):
            raise InputError("With ground stations the planner plans no paths: leave tuning out.")

    def targets(self, world: UAVmmWaveEnv) -> Floats:
        simulator = world.simulator
        if not simulator.config.has_control:
            return self.layout(world)
        home = self.going_home(world)
        if simulator.network:
            return self._among_stations(simulator, ~home & ~simulator.out)
        if (home | simulator.out).all() or not simulator.now.present.any():
            return simulator.fleet.xyz.copy()
        layout = warm_start = None
        if isinstance(rule := tuned_rule(world), FlightRule):
            warm_start = greedy_start(world, rule)
            layout = warm_start.places
        elif simulator.step == 0 and not simulator.queues:
            layout = self.layout(world)
        rng, tuning = simulator.policy_rng(self.seed), self.tuning or TASK_TUNINGS.get(world.task)
        plan = plan_paths(simulator, home, layout, self.effort, rng, tuning, warm_start)
        return plan.next_places

    def waypoints(self, world: UAVmmWaveEnv, targets: Floats) -> Floats:
        """The search over paths gives the ends of flights that it found clear."""
        return super().waypoints(world, targets) if world.simulator.network else targets

    def layout(self, world: UAVmmWaveEnv) -> Floats:
        """The (M, 3) places for the fleet to stand at, however many steps the way takes."""
        simulator = world.simulator
        rng = simulator.policy_rng(self.seed)
        if simulator.network:
            return self._among_stations(simulator, simulator.flying)
        return self._annealed(simulator, rng)

    def _among_stations(self, simulator: Simulator, working: Bools) -> Floats:
        rng, tries = simulator.policy_rng(self.seed), round(self.effort * _WITH_STATIONS.tries)
        effort = _WITH_STATIONS._replace(tries=max(tries, 1))
        proposal = self._annealed(simulator, rng, _MORE_WITH_STATIONS)
        return network_layout(simulator, working, effort, rng, proposal)

    def _annealed(self, simulator: Simulator, rng: np.random.Generator, more: int = 1) -> Floats:
        """The layout for a fleet that is alone with the users. A small one tries `more` moves."""
        best, flying = simulator.fleet.xyz.copy(), simulator.flying
        if flying.any() and simulator.now.present.any():
            fleet = Fleet._make(values[flying] for values in simulator.fleet)
            problem, found = _problem(simulator, rng), fleet.xyz.copy()
            if simulator.airframe.timed:
                at_once = simulator.airframe._replace(timed=False, reach_m=np.inf)
                problem = problem._replace(airframe=at_once)
            if len(found) > _MOST_UAVS:
                found = self._by_district(simulator, problem, fleet, rng)
            else:
                uavs = len(found)
                links = _PROPOSALS[1] * uavs * simulator.config.users.count * uavs
                share = min(more, _MOST_LINKS / links)
                proposals = self._proposals(simulator, uavs, share, 1, problem.steps, rng)
                anneal(problem, fleet, proposals, fleet.xyz.copy(), found)
            best[flying] = found
        return best

    def _by_district(
        self, simulator: Simulator, problem: LayoutProblem, fleet: Fleet, rng: np.random.Generator
    ) -> Floats:
        stage = min(simulator.step, 1)
        sweeps, share = _SWEEPS[stage], _DISTRICT_SHARE[stage] / _SWEEPS[stage]

        def propose(sweep: int, uavs: int) -> Proposals:
            return self._proposals(simulator, uavs, share, 1 - sweep / sweeps, problem.steps, rng)

        return anneal_by_district(problem, fleet, propose, sweeps, rng)

    def _proposals(
        self,
        simulator: Simulator,
        uavs: int,
        share: float,
        start: float,
        steps: float,
        rng: np.random.Generator,
    ) -> Proposals:
        """A `share` of the moves for so many UAVs, cooling from `start` times the temperature."""
        stage = min(simulator.step, 1)
        count = max(1, round(self.effort * share * _PROPOSALS[stage] * uavs))
        spacing_m = viewpoint_spacing(simulator.city.size_m, int(simulator.flying.sum()))
        scale_m = spacing_m * np.exp(rng.uniform(np.log(0.05), np.log(2.3), (count, 1)))
        along = rng.random((count, 3)) < 0.75  # Moves along one axis keep to a street or a height.
        offset = rng.standard_normal((count, 3)) * scale_m * (1, 1, 0.5) * along
        retreat = rng.random(count) < 0.12
        offset[retreat] = 0
        back = np.minimum(2 * rng.random(count), 1) * retreat
        cooling = np.linspace(start, -0.2, count).clip(0)
        temperature = _TEMPERATURE[stage] * reward_per_uav(simulator) * steps * cooling
        return Proposals(rng.integers(uavs, size=count), back, offset, rng.exponential(temperature))


def _problem(simulator: Simulator, rng: np.random.Generator) -> LayoutProblem:
    config, constants, left = simulator.config, simulator.constants, steps_left(simulator)
    span_s = min(_FORECAST_STEPS, left) * config.slots_per_step * config.slot_s
    times_s = (np.arange(_SNAPSHOTS) + 0.5) / _SNAPSHOTS * span_s

    users = expect_users(simulator, times_s, rng)
    # The search may give a move up after a few snapshots, so those should lie far apart in time.
    mixed = np.argsort(np.arange(_SNAPSHOTS) * 0.618 % 1)
    users = Forecast(users.user[mixed], users.xy[mixed], users.beams[mixed])

    count = users.user.shape[1]
    priority = UNSEEN_S / simulator.history.deadline_s[users.user]
    served = min(count, int(simulator.fleet.capacity.sum()))
    return LayoutProblem(
        ground=simulator.link_ground,
        airspace=simulator.airspace,
        receiver=Receiver(constants.channel, constants.user_height_m, np.inf),
        airframe=simulator.airframe,
        users=users,
        order=rng.permuted(np.tile(np.arange(count), (_SNAPSHOTS, 1)), axis=1),
        urgency=1 + np.minimum(priority, constants.priority_cap),
        steps=float(min(left, _HORIZON_STEPS[min(simulator.step, 1)])),
        per_bps=constants.efficiency_weight / (served * constants.channel.reference_bps),
        service_weight=constants.service_weight,
        hover_j=int(simulator.flying.sum()) * constants.hover_j * config.slots_per_step,
        noise=_NOISE * reward_per_uav(simulator),
    )
