"""An episode slot by slot: where the UAVs and the users were, and how each user fared."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.envs.base import SimulatorEnv
from uav_gym.errors import InputError
from uav_gym.rendering.flight_paths import FlightPaths, flight_paths
from uav_gym.rendering.trajectory_tables import write_stations, write_uavs, write_users
from uav_gym.simulation.state import RecordedEpisode, UserSlots

PICTURES = (".png", ".pdf", ".svg")
GEOJSON = ".geojson"
_CONSTANT_FIELDS = ("depot_xyz", "station_xyz", "station_up", "station_fibre", "user_class")
_ROUTE_FIELDS = ("backhaul_parent", "backhaul_capacity_bps", "backhaul_bps")


class Trajectory(RecordedEpisode):
    """A recorded episode that can be drawn and tabulated."""

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """As `Trajectories.save`."""
        return Trajectories({self.label: self}).save(path)


class Trajectories(dict[str, Trajectory]):
    """Episodes by their labels, to stand side by side."""

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the figure to a .png, .pdf or .svg, or else the figure and tables to a folder.

        A .geojson gets the paths in longitude and latitude. Returns the files written.
        """
        from uav_gym.rendering.path_figure import save_figure
        from uav_gym.rendering.trajectory_geojson import write_geojson

        target = checked_target(path)
        if not self:
            raise InputError("There is no trajectory to save: give at least one.")
        if target.suffix.lower() == GEOJSON and not target.is_dir():
            write_geojson(self, target)
            return [target]
        paths = {label: flight_paths(one) for label, one in self.items()}
        if target.suffix.lower() in PICTURES:
            save_figure(paths, target)
            return [target]
        files = [target / name for name in ("paths.png", "paths.pdf", "uavs.csv", "users.csv")]
        png, pdf, uavs, users = files
        save_figure(paths, png)
        save_figure(paths, pdf)
        write_uavs(self, uavs)
        write_users(self, users)
        if any(one.station_xyz is not None for one in self.values()):
            files.append(target / "stations.csv")
            write_stations(self, files[-1])
        return files


def checked_target(path: str | os.PathLike[str]) -> Path:
    """A file or a folder that trajectories can be saved to."""
    target = Path(path).expanduser()
    other_file = target.is_file() or (target.suffix[1:].isalpha() and not target.is_dir())
    if other_file and target.suffix.lower() not in (*PICTURES, GEOJSON):
        raise InputError(
            f"The path is {str(path)!r:.80}: it should end in {', '.join(PICTURES)}, {GEOJSON}, "
            "or be a folder, which gets the figure and the CSV tables."
        )
    return target


class Recorder:
    """A step listener that keeps the latest episode of an unwrapped environment.

    Without `all_users` it keeps the users of the latest slot alone, which is enough for `paths`.
    """

    def __init__(self, world: SimulatorEnv, all_users: bool = True) -> None:
        self._world, self._all_users = world, all_users
        self._uavs: list[tuple[Floats, Bools, Bools]] = []
        self._users: list[UserSlots] = []
        self._routes: list[tuple[Ints, Floats, Floats]] = []
        self._slots = 0

    def note_reset(self) -> None:
        """Keep the launch, which the first step's instant flight leaves no trace of."""
        simulator = self._world.simulator
        if simulator.slots_played == 0:
            self._begin(simulator.fleet.xyz, simulator.out)

    def __call__(self, slots: int, info: Mapping[str, float]) -> None:
        simulator = self._world.simulator
        path = simulator.uav_path
        flying = simulator.schedule.flying[: len(path)]
        landed = np.broadcast_to(simulator.fleet.landed, flying.shape)
        lost = ~(flying | landed)
        if not self._uavs or simulator.slots_played != self._slots + slots:
            self._begin(path[0], lost[0])  # A wrapper has reset and stepped in one call.
        self._uavs.append((path[-slots:].copy(), landed[-slots:].copy(), lost[-slots:].copy()))
        if self._all_users:
            self._users.append(simulator.user_slots(slots))
        else:
            self._users = [simulator.user_slots(1)]
        if routes := simulator.routes:
            rows = slice(len(path) - 1 - slots, len(path) - 1)
            own_bps = simulator.results.uav_bits[rows, : path.shape[1]] / self._config.slot_s
            self._routes.append((routes.parent[rows].copy(), routes.hop_bps[rows].copy(), own_bps))
        self._slots += slots

    def trajectory(self, label: str) -> Trajectory:
        if not self._slots:
            raise InputError("No slot has been played since the reset: call step() first.")
        xyz, landed, lost = map(np.concatenate, zip(*self._uavs, strict=True))
        users = UserSlots(*map(np.concatenate, zip(*self._users, strict=True)))
        time_s = np.arange(len(xyz), dtype=np.float64) * self._config.slot_s
        routes = map(np.concatenate, zip(*self._routes, strict=True))
        optional = self._constant | dict(zip(_ROUTE_FIELDS, routes, strict=False))
        return Trajectory(
            label, self._config, self._city, time_s, xyz, landed, lost, users, **optional
        )

    def paths(self) -> FlightPaths:
        return flight_paths(self.trajectory(""))

    def _begin(self, xyz: Floats, lost: Bools) -> None:
        simulator = self._world.simulator
        self._config, self._city = simulator.config, simulator.city
        state = simulator.state
        self._constant = {name: copy.copy(getattr(state, name)) for name in _CONSTANT_FIELDS}
        self._uavs = [(xyz[None].copy(), np.zeros_like(lost[None]), lost[None].copy())]
        self._users, self._routes, self._slots = [], [], 0


class RecordTrajectory(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Records every slot since the latest reset, for a loop of your own."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        world = getattr(env, "unwrapped", None)
        if not isinstance(world, SimulatorEnv):
            raise InputError(f"env is {env!r:.80}: it should be a single environment of uav-gym.")
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._recorder = Recorder(world)
        self._listeners = world.step_listeners

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if self._recorder not in self._listeners:  # Only from a reset on is an episode whole.
            self._listeners.append(self._recorder)
        outcome = self.env.reset(seed=seed, options=options)
        self._recorder.note_reset()
        return outcome

    def trajectory(self, label: str = "policy") -> Trajectory:
        """The episode so far. `label` heads its figure and fills the tables' column `policy`."""
        return self._recorder.trajectory(label)
