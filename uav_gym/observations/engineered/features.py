"""The default observation: for each UAV, what it would find at some places within reach."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from uav_gym.config import Config
from uav_gym.forecasts.users import Receiver
from uav_gym.forecasts.viewpoints import find_viewpoints, viewpoint_spacing
from uav_gym.observations.engineered.control_rows import CONTROL_ROW, control_rows, split_rows
from uav_gym.observations.engineered.probes import HEADER, PROBES, ROW, ProbeSetting, describe
from uav_gym.observations.rows import Layout, RowParts, RowPerUAV
from uav_gym.observations.sensing import refuse_sensing_range
from uav_gym.simulation.simulator import Simulator

_RANGE = 10  # spacings of the viewpoints


def _plain_parts(rows: Any) -> RowParts:
    found = rows[..., HEADER:ROW].reshape(*rows.shape[:-1], PROBES, -1)
    return RowParts((rows[..., :HEADER],), (found,))


def _control_parts(rows: Any) -> RowParts:
    header, found, status, extras = split_rows(rows)
    return RowParts((header, status), (found, extras))


class Features(RowPerUAV):
    """M rows of `ROW` values in [-1, 1], flattened. A row is all that its UAV needs to act.

    A row is a header and 23 probes: staying, six short moves, and the 16 nearest open places.
    `probes` defines each entry, and `control_rows` what a control option adds.
    """

    layouts = (
        Layout("features", ROW, PROBES, _plain_parts),
        Layout("features", CONTROL_ROW, PROBES + 1, _control_parts),
    )

    def layout(self, config: Config) -> Layout:
        return self.layouts[config.has_control]

    def space(self, config: Config) -> gym.spaces.Box:
        refuse_sensing_range(config, "the observation 'features'")
        return super().space(config)

    def __call__(self, simulator: Simulator) -> NDArray[np.float32]:
        setting, (xy, _, present) = simulator.per_episode(make_probe_setting), simulator.now
        if simulator.config.has_control:
            return control_rows(simulator, setting).ravel()
        rows = np.zeros((len(simulator.fleet.xyz), ROW), np.float32)
        describe(setting, simulator.fleet, simulator.history, xy[0], present[0], rows, None)
        return rows.ravel()


def _viewpoints(simulator: Simulator) -> NDArray[np.float64]:
    spacing_m = viewpoint_spacing(simulator.ground.size_m, simulator.config.uavs.count)
    return find_viewpoints(simulator.airspace, simulator.airframe, spacing_m)


def make_probe_setting(simulator: Simulator) -> ProbeSetting:
    config, constants, ground = simulator.config, simulator.constants, simulator.link_ground
    spacing_m = viewpoint_spacing(ground.size_m, config.uavs.count)
    return ProbeSetting(
        ground=ground,
        airspace=simulator.airspace,
        receiver=Receiver(constants.channel, constants.user_height_m, _RANGE * spacing_m),
        airframe=simulator.airframe,
        viewpoints=simulator.per_city(_viewpoints),
        spacing_m=spacing_m,
        ahead_s=np.array([config.slots_per_step * config.slot_s]),
        step_j=constants.hover_j * config.slots_per_step,
        battery_j=config.uavs.battery_j or 1.0,
        reference_bps=constants.channel.reference_bps,
        priority_cap=constants.priority_cap,
    )
