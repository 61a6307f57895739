"""The observation `maps`: the world as a stack of images, for convolutional networks.

Planes are indexed `[plane, north, east]`, and stretched over the region. A spot is a Gaussian with
σ = 1.5 pixels. 255 stands for F = 8 · max(1, K / side²) users, for the highest altitude, or for the
whole of a share.

Plane:
    0: The mean height of a pixel's cells.
    1: Its users.
    2: Half the sum of the reward's weights over those that the last slot left unserved.
    3: A spot at each UAV, as bright as its charge.
    4 + m: A spot at UAV m, as bright as its altitude, until its battery is out.

With masts, classes or power, next:
    0, 1, 2: A spot at each mast that works, that is down, and that works and has fibre.
    3: A line along each hop, as bright as 1 + its load.
    4: A spot at each UAV, as bright as its power in dBm over the least.
    5: Plane 2, with each user times its class's weight over the mean weight.

With a control option, last:
    −5: Whether a no-fly zone touches the pixel.
    −4: Its users' backlog, in units of what one is offered in 10 steps.
    −3: A spot at the depot, as bright as 1 + its free pads.
    −2: A fading trail of each UAV's last move, in timed flight.
    −1: The share of the episode left.
"""

from weakref import WeakKeyDictionary

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Bools, Floats, Singles
from uav_gym.config import Config
from uav_gym.errors import InputError
from uav_gym.geometry.city import City
from uav_gym.models.users.priority import service_weight
from uav_gym.observations import network
from uav_gym.observations.sensing import sensed_by_any
from uav_gym.observations.status import queued_steps
from uav_gym.simulation.simulator import Simulator

HEIGHTS, DEMAND, UNSERVED, CHARGE, FIRST_UAV = range(5)
# After the UAVs' planes come those of the network, and then those of control, if they are on.
STATIONS_UP, STATIONS_DOWN, FIBRE, ROUTES, POWER, UNSERVED_BY_CLASS = range(NETWORK_PLANES := 6)
ZONES, BACKLOG, DEPOT, TRAILS, TIME_LEFT = range(CONTROL_PLANES := 5)
SPOT_PIXELS = 1.5  # The σ of a UAV's spot. A smooth spot tells its place to within a pixel.

_pooled: WeakKeyDictionary[City, dict[int, NDArray[np.float64]]] = WeakKeyDictionary()


class Maps:
    """The observation `maps`, with 36 to 1,024 pixels on a side, and no more planes than that."""

    def __init__(self, side: int = 64) -> None:
        if not isinstance(side, int) or not 36 <= side <= 1024:
            raise InputError(f"side is {side!r}: it should be a whole number from 36 to 1,024.")
        self.side = side

    def space(self, config: Config) -> gym.spaces.Box:
        common = FIRST_UAV + _optional_planes(config)
        if common + config.uavs.count > self.side:  # Libraries take the shortest axis for planes.
            raise InputError(
                f"uavs.count is {config.uavs.count}, and maps of {self.side} pixels hold up to "
                f"{self.side - common}. For more, pass "
                "observation=uav_gym.observations.maps.Maps(side)."
            )
        return self._planes(common + config.uavs.count)

    def __call__(self, simulator: Simulator) -> NDArray[np.uint8]:
        simulator.require_episode()
        config, history, uav_xyz = simulator.config, simulator.history, simulator.fleet.xyz
        side, ceiling_m, now = self.side, config.uavs.altitude_m[1], simulator.now
        per_m, sensed = np.divide(side, simulator.city.size_m), sensed_by_any(simulator)
        planes = np.empty((FIRST_UAV + len(uav_xyz), side, side), np.float32)
        planes[HEIGHTS] = mean_heights(simulator.city, side) / ceiling_m

        cells = (now.xy[0].compress(sensed, axis=0) * per_m).astype(int)
        ix, iy = np.minimum(np.maximum(cells, 0), side - 1).T
        pixel, full = iy * side + ix, 8 * max(1, len(sensed) / side**2)
        weight = service_weight(history.priority, config.reward.priority_cap)
        waiting = (weight * ~history.served)[sensed]
        for plane, each in (DEMAND, np.ones(len(ix))), (UNSERVED, waiting / 2):
            planes[plane] = np.bincount(pixel, each / full, side**2).reshape(side, side)

        spots = self._spots(uav_xyz[:, :2] * per_m)
        planes[CHARGE] = (spots * simulator.charge.astype(np.float32)[:, None, None]).max(axis=0)
        altitude = (uav_xyz[:, 2] / ceiling_m * simulator.fleet.flying).astype(np.float32)
        np.multiply(spots, altitude[:, None, None], out=planes[FIRST_UAV:])
        if network.shows_network(config):
            by_class = waiting * network.class_weights(simulator)[sensed] / (2 * full)
            unserved = np.bincount(pixel, by_class, side**2).astype(float)
            planes = np.concatenate([planes, self._network_planes(simulator, unserved)])
        if config.has_control:
            backlog = np.bincount(pixel, queued_steps(simulator)[sensed], side**2)
            planes = np.concatenate([planes, self._control_planes(simulator, backlog / full)])
        return (np.minimum(planes, 1) * 255 + 0.5).astype(np.uint8)

    def _network_planes(self, simulator: Simulator, unserved: Floats) -> Singles:
        state, side = simulator.state, self.side
        per_m, links = side / np.array(state.city.size_m), network.uplinks(simulator.config, state)
        planes = np.zeros((NETWORK_PLANES, side, side), np.float32)
        planes[UNSERVED_BY_CLASS] = unserved.reshape(side, side)
        if simulator.network:
            masts = simulator.network.masts
            spots = self._spots(masts.xyz[:, :2] * per_m)
            kinds = {STATIONS_UP: masts.up, STATIONS_DOWN: ~masts.up, FIBRE: masts.gateways}
            for plane, shown in kinds.items():
                planes[plane] = spots[shown].max(axis=0, initial=0)
        ends = state.uav_xyz[:, :2] * per_m, network.parent_xyz(state)[:, :2] * per_m
        ix, iy = np.linspace(*ends, 2 * side).astype(int).clip(0, side - 1).T
        brightness = links[:, network.ROUTED] * (1 + links[:, network.HOP_LOAD]) / 2
        np.maximum.at(planes[ROUTES], (iy, ix), brightness[:, None])
        if simulator.config.uavs.power_action:
            power = (1 + links[:, network.POWER]) / 2 * simulator.fleet.flying
            planes[POWER] = (self._spots(ends[0]) * power[:, None, None]).max(axis=0)
        return planes

    def _control_planes(self, simulator: Simulator, backlog: Floats) -> Singles:
        config, side, depot = simulator.config, self.side, simulator.depot
        per_m = side / np.array(simulator.city.size_m)
        planes = np.zeros((CONTROL_PLANES, side, side), np.float32)
        planes[ZONES] = zone_pixels(config, simulator.city, side)
        planes[BACKLOG] = backlog.reshape(side, side)
        if depot:
            free = depot.pads - simulator.fleet.landed.sum()
            planes[DEPOT] = (
                self._spots(depot.xyz[None, :2] * per_m)[0] * (1 + free) / (1 + depot.pads)
            )
        xy, velocity = simulator.fleet.xyz[:, :2], simulator.fleet.velocity[:, :2]
        moving = velocity.any(axis=1)
        for back in np.linspace(0, 0.8, 5):
            spots = self._spots((xy - back * config.step_s * velocity)[moving] * per_m)
            planes[TRAILS] = np.maximum(planes[TRAILS], (1 - back) * spots.max(axis=0, initial=0))
        planes[TIME_LEFT] = max(1 - simulator.step / config.episode_steps, 0)
        return planes

    def _spots(self, pixels: Floats) -> Singles:
        """(n, side, side) from (n, 2) places."""
        away = (np.arange(self.side) + 0.5 - pixels[..., None]) / SPOT_PIXELS
        east, north = np.exp(-0.5 * np.minimum(away**2, 50), dtype=np.float32).swapaxes(0, 1)
        return north[:, :, None] * east[:, None, :]

    def local_space(self, config: Config) -> gym.spaces.Box:
        return self._planes(FIRST_UAV + 2 + _optional_planes(config))

    def local(self, observation: NDArray[np.uint8], uavs: int) -> list[NDArray[np.uint8]]:
        """For each UAV: planes 0 to 3, its own plane, the others' planes as one, and the rest."""
        common, own, rest = np.split(observation, [FIRST_UAV, FIRST_UAV + uavs])
        others = [np.delete(own, m, axis=0).max(axis=0, initial=0) for m in range(uavs)]
        return [np.concatenate([common, [own[m], others[m]], rest]) for m in range(uavs)]

    def _planes(self, count: int) -> gym.spaces.Box:
        return gym.spaces.Box(0, 255, (count, self.side, self.side), np.uint8)


def _optional_planes(config: Config) -> int:
    return NETWORK_PLANES * network.shows_network(config) + CONTROL_PLANES * config.has_control


def mean_heights(city: City, side: int) -> Floats:
    """(side, side) in metres. It is kept for the next caller, so leave it as it is."""
    known = _pooled.setdefault(city, {})
    if side not in known:
        known[side] = _pool_rows(_pool_rows(city.heights, side).T, side).T
    return known[side]


def zone_pixels(config: Config, city: City, side: int) -> Bools:
    """(side, side): those that a no-fly zone touches."""
    touched, per_m = np.zeros((side, side), np.bool_), side / np.array(city.size_m)
    for zone in config.city.no_fly:
        west, south = np.floor(zone[:2] * per_m).clip(0).astype(int)
        east, north = np.ceil(zone[2:] * per_m).clip(0).astype(int)
        touched[south:north, west:east] = True
    return touched


def _pool_rows(values: NDArray[np.floating], count: int) -> NDArray[np.float64]:
    """The means over `count` equal bands of rows. A row that two bands share counts in both."""
    edges = np.linspace(0, len(values), count + 1)
    row = np.minimum(edges.astype(int), len(values) - 1)
    through = values.cumsum(axis=0, dtype=np.float64)[row]
    below = through - values[row] * (row + 1 - edges)[:, None]
    return np.maximum(np.diff(below, axis=0), 0) * count / len(values)
