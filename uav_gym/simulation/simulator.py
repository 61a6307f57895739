"""One world: its state, and the macro slot that moves it on."""

import copy
from collections.abc import Callable
from itertools import product
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from uav_gym.algorithms.ranking import rank_users
from uav_gym.algorithms.rules import GIVEN, PAPERS_RULES, Rule, checked_assignment, rule_code
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.compiled.counter_random import normals
from uav_gym.config import Config
from uav_gym.errors import InputError, NoEpisodeError
from uav_gym.geometry.airspace import airspace_over
from uav_gym.geometry.city import City
from uav_gym.geometry.generators import draw_city, is_fixed
from uav_gym.geometry.inner_heights import NO_INNER_HEIGHTS
from uav_gym.geometry.ray_casting import build_skyline
from uav_gym.models.flight import schedule
from uav_gym.models.flight.control import FlightControl
from uav_gym.models.flight.energy import PowerLaw, make_airframe
from uav_gym.models.given_places import link_ends, uav_places, user_places
from uav_gym.models.network import band_sharing, masts
from uav_gym.models.radio import channel
from uav_gym.models.radio.downlink import radio_power_w, watts
from uav_gym.models.radio.links import make_link_model
from uav_gym.models.radio.loss_factors import LossFactors
from uav_gym.models.radio.loss_table import PathLossLaw
from uav_gym.models.radio.shadowing import Shadowing
from uav_gym.models.radio.survey import rate_links, survey
from uav_gym.models.users import traffic
from uav_gym.models.users.classes import class_sizes, deal_classes
from uav_gym.models.users.mobility import Mobility, Paths, checked_paths
from uav_gym.models.users.street_walk import StreetWalk
from uav_gym.models.users.waypoint import RandomWaypoint
from uav_gym.simulation import metrics, setup
from uav_gym.simulation.network import Network, mast_places
from uav_gym.simulation.slots.association import choose_links, expected_data
from uav_gym.simulation.slots.data import MacroSlot, Stations
from uav_gym.simulation.slots.fleet import stations_of
from uav_gym.simulation.slots.play import ASSOCIATE, STAGES, TRANSMIT, play_slots
from uav_gym.simulation.state import State, UserSlots, decibels, queue_fields

# The independent random streams of an episode.
CITY, PATHS, DEADLINES, LAUNCH, FADING, SHADOWING, POLICY, ARRIVALS = range(8)
MASTS, OUTAGES, CLASSES = range(8, 11)
T = TypeVar("T")
Stage = Callable[["Simulator"], None]


class Simulator:
    """The paper's system. After `reset`, a macro slot is `relocate` and then `play`.

    Attributes:
        config, city, fleet: The settings, the map, and the UAVs' arrays, such as `capacity`.
        stages: Python to run in each slot, as (the stage of `slots.play` that it precedes, a
            function of the simulator). It acts through `buffers` and the slot's `results`.
    """

    def __init__(
        self,
        config: Config,
        city: City | None = None,
        mobility: Mobility | None = None,
        path_loss: PathLossLaw | None = None,
        power: PowerLaw | None = None,
    ) -> None:
        if config.city.file or config.users.trace:
            from uav_gym.io.scene import load_scene

            config, city, replay = load_scene(config, city)
            mobility = mobility or replay
        self.config = config
        self.airframe = make_airframe(config, power)
        law = path_loss or channel.configured_law(config.radio, config.users.height_m)
        self.path_loss = channel.law_in_force(law, config.radio, config.users.height_m)
        self.constants = setup.slot_constants(config, city, path_loss, self.airframe.hover_w)
        self.link_model = make_link_model(config, self.constants.channel)
        self._mast_links = setup.mast_link_model(config, city)
        self.stages: list[tuple[int, Stage]] = []
        self._own_stages: list[tuple[int, Stage]] = []
        self.allotment = None
        if config.radio.band_sharing != "fixed":
            self.allotment = band_sharing.Allotment(*np.zeros((2, config.users.count)))
            self._own_stages.append((TRANSMIT, Simulator._share_bands))
        if config.users.classes and not (sizes := class_sizes(config)).all():
            raise InputError(
                f"The class {config.users.classes[sizes.argmin()].name!r} gets none of the "
                f"{config.users.count:,} users. Raise its share, or users.count."
            )
        self._map, self._mobility = city, mobility or _configured_mobility(config, city)
        self._fixed_city: City | None = None
        self._city_memo: dict[Any, Any] = {}
        self._key: int | None = None
        self._macro: MacroSlot | None = None

    def reset(
        self, key: int, uav_xyz: ArrayLike | None = None, user_xy: ArrayLike | None = None
    ) -> None:
        """Start the episode that `key` stands for, from these places if any are given.

        Nothing else shapes its world.
        """
        self._key = key
        try:
            self._begin(uav_xyz, user_xy)
        except Exception:
            self._key = None  # Half a world must not be read.
            raise

    def _begin(self, uav_xyz: ArrayLike | None, user_xy: ArrayLike | None) -> None:
        config = self.config
        self.city = self._draw_city()
        self.ground = self.city.new_ground()
        self.link_ground = self.ground  # What can block a link.
        if config.radio.los == "probability":
            empty = build_skyline(np.empty((0, 5), np.float32))
            self.link_ground = self.ground._replace(sky=empty, inner=NO_INNER_HEIGHTS)
        self.airspace = airspace_over(self.ground, config.city.no_fly)
        self._memo: dict[Any, Any] = {}
        self._walk = self._mobility(self.city, config, self._stream(PATHS))
        if not hasattr(self._walk, "advance"):
            raise InputError(
                f"The mobility gave {self._walk!r:.80}: it should have a method advance(slots)."
            )
        self._place_users(user_xy)
        self._paths, self._row = self._advance(0), 0
        self._fading_stream = int(self._seed(FADING).generate_state(1, np.uint64)[0]) >> 1
        self._shadowing = None
        if config.radio.shadowing:
            self._shadowing = Shadowing(config.radio, self._stream(SHADOWING))
        self._losses = LossFactors(config, self.ground, self._shadowing)
        self._control = FlightControl(
            config, self.airspace, self.airframe, self._stream(LAUNCH), self._uav_start(uav_xyz)
        )
        self.fleet, self.schedule = self._control.fleet, self._control.schedule
        self.depot, self.cut_short = self._control.depot, self._control.cut_short
        self.user_class = self.classes = None
        if config.users.classes:
            self.user_class = deal_classes(config, self._stream(CLASSES))
            self.classes = setup.new_classes(config, self.user_class)
        self.queues = traffic.new_queues(config, self.user_class)
        if self.queues:
            self._arrivals = self._stream(ARRIVALS)
        self.history = setup.new_history(config, self.user_class, self._stream(DEADLINES))
        self.network = self._mast_links and Network(
            config, self.city, self._masts(), self._mast_links
        )
        self.power_dbm = np.full(config.uavs.count, config.radio.uav_power_dbm)
        self._set_stations(stations_of(self.fleet, self.schedule))
        self.buffers, self.results = setup.slot_arrays(config, self.stations)
        self.step = self.slot = 0
        self._macro = None

    def _masts(self) -> masts.Masts:
        stations, seed = self.config.stations, self.config.city.seed
        rng = self._stream(MASTS) if seed is None else np.random.default_rng([seed, MASTS])
        xyz = mast_places(stations, self.city, rng, self._city_hint)
        return masts.draw_outages(stations, xyz, self._stream(OUTAGES))

    def _set_stations(self, fleet: Stations) -> None:
        self.stations, self.routes = self.network.joined(fleet) if self.network else (fleet, None)

    def _draw_city(self) -> City:
        if self._fixed_city is not None:
            return self._fixed_city
        settings = self.config.city
        rng = self._stream(CITY) if settings.seed is None else np.random.default_rng(settings.seed)
        city = draw_city(settings, self._map, rng, built_up=self._mobility is StreetWalk)
        self._fixed_city = city if is_fixed(settings, self._map) else None
        return city

    def _place_users(self, given: ArrayLike | None) -> None:
        name, places = ("users.xy", self.config.users.xy) if given is None else ("user_xy", given)
        if places is None:
            return
        if not hasattr(self._walk, "start_at"):
            raise InputError(
                f"{name} is given, but a trace or a mobility of your own places the users. Leave "
                "one out, or give the mobility a method start_at(xy)."
            )
        self._walk.start_at(user_places(places, name, self.config, self.city, self._city_hint))

    def _uav_start(self, given: ArrayLike | None) -> Floats | None:
        configured = self.config.uavs.start_xyz
        name, xyz = ("uavs.start_xyz", configured) if given is None else ("uav_xyz", given)
        if xyz is None:
            return None
        return uav_places(xyz, name, self.config, self.airspace, self._city_hint)

    @property
    def _city_hint(self) -> str:
        fixed = self._fixed_city is not None
        return "" if fixed else " The city is drawn anew at each reset: city.seed keeps one."

    def relocate(
        self, targets: Floats, landing: Bools | None = None, power_dbm: Floats | None = None
    ) -> None:
        """Open a macro slot: fly toward the (M, 3) targets, and lay out the N slots to come.

        With a depot, the UAVs that are `landing` ask for a pad, or stay on theirs. On the
        downlink, they send with the (M,) `power_dbm` from now on, if that is given.
        """
        count, users = self.config.slots_per_step, self.config.users.count
        paths = self._advance(count)
        if power_dbm is not None:
            self._set_power(power_dbm)
        self._control.open_step(targets, landing)
        self._set_stations(stations_of(self.fleet, self.schedule))
        xyz = self.schedule.xyz
        if not (self.airframe.timed and (xyz[0] != xyz[-1]).any()):
            xyz = xyz[:1]
        shadow = self._losses.between(paths.xy, xyz)
        links = survey(self.link_ground, self.link_model, paths, xyz, shadow)
        if self.network:
            own = self._losses.shadowing(paths.xy, self.network.masts.xyz[None])
            links, shadow = self.network.with_masts(self.ground, paths, links, shadow, own)
        if self.queues:
            traffic.draw_arrivals(self.config, self.queues, self._arrivals)
        fading = normals(self._fading_stream, self.step, (count, users, 2))
        mast_channel = self._mast_links and self._mast_links.channel
        options = mast_channel, self.routes, self.classes, self.allotment
        self._macro = MacroSlot(
            self.slots_played, paths, self.stations, links, shadow, fading, *options
        )
        self._paths, self._row = paths, 0

    def _set_power(self, power_dbm: Floats) -> None:
        self.power_dbm = power_dbm.copy()
        self._losses.set_power(power_dbm)
        more_w = watts(power_dbm) - radio_power_w(self.config.radio)
        self.schedule.radio_j[:] = more_w * self.config.slot_s

    def play(self, rule: Rule, count: int) -> None:
        """Play the next `count` slots of the open macro slot."""
        if isinstance(rule, str) and rule in PAPERS_RULES:
            self._play(rule_code(rule), count, self.stages)
        else:
            self._play(GIVEN, count, [(TRANSMIT, lambda _: self._associate(rule)), *self.stages])

    def play_assignment(self, assignment: ArrayLike) -> None:
        """Play the next slot with a station, or -1, for each user. Those with no data get none."""
        self._assign(assignment)
        self._play(GIVEN, 1, self.stages)

    def assignment_by(self, rule: str) -> Ints:
        """What a built-in rule would choose for the next slot of the open macro slot."""
        self._open(1)
        self._run(GIVEN, STAGES * self.slot, STAGES * self.slot + ASSOCIATE)
        self._associate(rule)
        return self.buffers.assigned.copy()

    def _associate(self, rule: Rule) -> None:
        if isinstance(rule, str):
            world = self.constants, self._open(1), self.queues, self.history, self.buffers
            row = self.results.slots[self.slot]
            choose_links(*world, rule_code(rule), self.slot, self.has_data, row)
        else:
            self._assign(rule(self.expected_data(), self.history.priority.copy(), self._room()))

    def _assign(self, assignment: ArrayLike) -> None:
        assigned = checked_assignment(assignment, self.config.users.count, self._room())
        self.buffers.assigned[:] = np.where(self.has_data, assigned, -1)

    def _share_bands(self) -> None:
        assert self.allotment is not None
        macro, assigned = self._open(1), self.buffers.assigned
        link_bps = macro.links.rate_bps[self.slot, assigned, np.arange(len(assigned))]
        users = assigned, link_bps, self.history.priority
        band_sharing.allot(self.config.radio, macro.stations.capacity, *users, self.allotment)

    def _room(self) -> Ints:
        return self._open(1).stations.capacity * self.stations.on[self.slot]

    def _play(self, rule: int, count: int, stages: list[tuple[int, Stage]]) -> None:
        """Play `count` slots in one call of the kernel, which stops only for these `stages`."""
        self._open(count)
        at, stop = STAGES * self.slot, STAGES * (self.slot + count)
        if stages := [*stages, *self._own_stages]:
            in_order = sorted(stages, key=itemgetter(0))
            for opening, (before, stage) in product(range(at, stop, STAGES), in_order):
                self._run(rule, at, opening + before)
                at = opening + before
                stage(self)
        self._run(rule, at, stop)

    def _run(self, rule: int, first: int, stop: int) -> None:
        world = self.constants, self._open(1), self.queues, self.history, self.buffers, self.results
        antennas = self.constants.antennas if self.constants.antennas.interfere else None
        play_slots(*world, antennas, self.fleet, self.schedule, rule, first, stop)
        self._row = stop // STAGES
        done, self.slot = divmod(self._row, self.config.slots_per_step)
        if done:  # The next world that this thread steps gets the memory while it is in cache.
            self.step, self._macro = self.step + 1, None

    def without_uav(self, uav: int) -> "Simulator":
        """A copy that can play the open macro slot, in which one UAV neither serves nor relays."""
        twin, macro = copy.copy(self), self._open(1)
        for name in ("fleet", "queues", "history", "buffers", "results", "classes", "allotment"):
            if (part := getattr(self, name)) is not None:
                setattr(twin, name, part._make([array.copy() for array in part]))
        others = np.arange(len(self.stations.capacity)) != uav
        twin.stations = self.stations._replace(on=self.stations.on & others)
        if self.network and self.routes:
            flying = self.routes.flying & others[: self.config.uavs.count]
            twin.stations, twin.routes = self.network.routed(
                self.stations, flying, self.routes.capacity_bps
            )
        twin._macro = macro._replace(
            stations=twin.stations,
            routes=twin.routes,
            classes=twin.classes,
            allotment=twin.allotment,
        )
        return twin

    def settle_flight(self) -> None:
        """Let the last slot played bear the flight's shares of the slots not yet played too.

        It is for an episode that ends within a macro slot.
        """
        for column in (schedule.FLIGHT_J, schedule.DISTANCE_M):
            unplayed = self.schedule.totals[self._row :, column]
            self.results.slots[self._row - 1, column] += unplayed.sum()
            unplayed[:] = 0

    def expected_data(self) -> Floats:
        """(K, S) values of (13) in bits, for the next slot of the open macro slot."""
        data = np.empty_like(self.buffers.value)
        macro = self._open(1)
        expected_data(self.constants, macro, self.queues, self.history.serving, self.slot, data)
        return data.T

    def expected_rates(self, uav_xyz: ArrayLike) -> Floats:
        """(K, n) values of (12) in bit/s, for the users now and UAVs at any (n, 3) places.

        On the downlink, M places stand for the fleet in its order, and any other number for UAVs
        of its mean capacity.
        """
        self.require_episode()
        places = link_ends(uav_xyz, self.config, self.link_model.channel.loss.by_altitude)[None]
        rates, now = np.empty((*places.shape[:2], self.config.users.count)), self.now
        shadow = self._losses.between(now.xy, places)
        rate_links(self.link_ground, self.link_model, now, places, shadow, rates, None)
        return rates[0].T

    def priority_order(self) -> Ints:
        """The users by falling priority, then falling total delay, then rising index."""
        order = np.empty_like(self.buffers.order)
        rank_users(self.history.priority, self.history.delay_slots, order)
        return order

    def policy_rng(self, seed: int = 0) -> np.random.Generator:
        """A policy's own random numbers for this moment of this episode."""
        self.require_episode()
        return self._stream(POLICY, seed, self.step, self.slot)

    def per_episode(self, make: Callable[["Simulator"], T]) -> T:
        """`make(self)`, worked out once an episode: for what an observation reads off the map."""
        if make not in self._memo:
            self._memo[make] = make(self)
        return self._memo[make]

    def per_city(self, make: Callable[["Simulator"], T]) -> T:
        """`per_episode`, for what only the city and the config decide: a fixed city keeps it."""
        if self._fixed_city is None:
            return self.per_episode(make)
        if make not in self._city_memo:
            self._city_memo[make] = make(self)
        return self._city_memo[make]

    def metrics(self, last: int) -> dict[str, float]:
        """The figures of merit of the `last` slots played."""
        return metrics.summarise(*self._rows(last))

    def slot_metrics(self, last: int | None = None) -> dict[str, Floats]:
        """The figures of merit of each slot played of the latest macro slot, or of the `last`."""
        self.require_episode()
        return metrics.by_slot(*self._rows(last or self._row))

    def _rows(self, last: int) -> tuple[Floats, Config, Floats | None]:
        rows = slice(self._row - last, self._row)
        return (
            self.results.slots[rows],
            self.config,
            self.classes.slots[:, rows] if self.classes else None,
        )

    def user_slots(self, last: int) -> UserSlots:
        """How each user fared in the `last` slots played, which lie in the latest macro slot."""
        rows, results = slice(self._row - last, self._row), self.results
        return UserSlots(
            xy=self._paths.xy[1:][rows].copy(),
            present=self._paths.present[rows].copy(),
            serving=results.serving[rows].astype(np.int64),
            sinr_db=decibels(results.sinr[rows]),
            rate_bps=results.user_bits[rows] / self.config.slot_s,
        )

    @property
    def slots_played(self) -> int:
        """Since the reset."""
        return self.step * self.config.slots_per_step + self.slot

    @property
    def step_is_open(self) -> bool:
        """Whether `relocate` has opened a macro slot that still has slots to play."""
        return self._macro is not None

    @property
    def terminated(self) -> bool:
        """Whether all UAVs are out."""
        return self.config.uavs.battery_j is not None and bool(self.out.all())

    @property
    def now(self) -> Paths:
        """The users at this moment, as paths of one row."""
        (xy, speed, present), row = self._paths, slice(self._row, self._row + 1)
        return Paths(xy[row], speed[row], present[row])

    @property
    def flying(self) -> Bools:
        """Which UAVs are in the air, with the charge for another slot."""
        return self.fleet.flying.copy()

    @property
    def out(self) -> Bools:
        """Which UAVs have run dry in the air, for the rest of the episode."""
        return ~(self.fleet.flying | self.fleet.landed)

    @property
    def has_data(self) -> Bools:
        """Which users are present and have something to send."""
        present = self._paths.present[self._row]
        return present & (self.queues.files > 0) if self.queues else present

    @property
    def uav_path(self) -> Floats:
        """(n + 1, M, 3) places: as the latest macro slot began, and after each of its n slots."""
        return self.schedule.xyz[: self._row + 1].copy()

    @property
    def capacity(self) -> Ints:
        return self.fleet.capacity * self.flying

    @property
    def charge(self) -> Floats:
        """The share of each battery that is left."""
        return np.minimum(self.fleet.charge_j / (self.config.uavs.battery_j or 1), 1)

    @property
    def state(self) -> State:
        self.require_episode()
        now, history, slot_s = self.now, self.history, self.config.slot_s
        return State(
            city=self.city,
            step=self.step,
            slot=self.slot,
            uav_xyz=self.fleet.xyz,
            uav_velocity=self.fleet.velocity,
            capacity=self.capacity,
            charge=self.charge,
            landed=self.fleet.landed,
            out=self.out,
            depot_xyz=self.depot.xyz if self.depot else None,
            free_pads=self.depot.pads - int(self.fleet.landed.sum()) if self.depot else 0,
            sinr_db=decibels(self.results.sinr[self.slot - 1]),
            rate_bps=self.results.user_bits[self.slot - 1] / slot_s,
            user_xy=now.xy[0],
            user_speed=now.speed[0],
            user_velocity=history.velocity,
            present=now.present[0],
            priority=history.priority,
            deadline_s=history.deadline_s,
            wait_s=np.multiply(history.wait_slots, slot_s),
            delay_s=np.multiply(history.delay_slots, slot_s),
            delivered_bits=history.bits,
            serving=history.serving,
            served=history.served,
            **queue_fields(self.queues, self.slots_played, slot_s),
            **self._network_fields(),
        )

    def _network_fields(self) -> dict[str, Any]:
        uavs, row = self.config.uavs, max(self._row - 1, 0)
        fields = {
            "user_class": self.user_class,
            "uav_power_dbm": self.power_dbm if uavs.power_action else None,
        }
        if self.network:
            fields |= {f"station_{name}": one for name, one in self.network.masts._asdict().items()}
        if self.routes:
            fields["backhaul_parent"] = self.routes.parent[row]
            fields["backhaul_capacity_bps"] = self.routes.hop_bps[row]
            fields["backhaul_bps"] = (
                self.results.uav_bits[self.slot - 1, : uavs.count] / self.config.slot_s
            )
        return fields

    def require_episode(self) -> None:
        if self._key is None:
            raise NoEpisodeError("There is no world yet: call reset() first.")

    def _open(self, count: int) -> MacroSlot:
        """The macro slot under way, which must have `count` slots left."""
        if self._macro is None or not 0 < count <= self.config.slots_per_step - self.slot:
            raise InputError(f"No open macro slot has {count} slots left: call relocate() first.")
        return self._macro

    def _seed(self, *name: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._key, spawn_key=name)

    def _stream(self, *name: int) -> np.random.Generator:
        return np.random.default_rng(self._seed(*name))

    def _advance(self, count: int) -> Paths:
        paths = self._walk.advance(count)
        if self._mobility is RandomWaypoint or self._mobility is StreetWalk:
            return paths
        return checked_paths(paths, count + 1, self.config.users.count)


def _configured_mobility(config: Config, city: City | None) -> Mobility:
    real_map = bool(config.city.file) or (city is not None and city.source is not None)
    name = config.users.mobility or ("streets" if real_map else "waypoint")
    return StreetWalk if name == "streets" else RandomWaypoint
