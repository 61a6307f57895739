"""The rows of the default observation when a control option is on.

A row is the usual one, then one more probe that leads to the depot, then the UAV's status, then
the extras of all 24 probes.
"""

from typing import Any

import numpy as np

from uav_gym.compiled.arrays import Singles
from uav_gym.navigation.home import WayHome, way_home
from uav_gym.navigation.steering import action_toward, ask_for_pads
from uav_gym.observations.engineered import control_probes as extra
from uav_gym.observations.engineered import probes
from uav_gym.observations.engineered.probes import ACTION, COST, OPEN, X
from uav_gym.observations.status import STATUS, STEPS, squash, uav_status
from uav_gym.simulation.simulator import Simulator

HOME_PROBE = probes.PROBES
_PROBES = probes.PROBES + 1
_STATUS_AT = probes.ROW + probes.ENTRIES
_EXTRAS_AT = _STATUS_AT + STATUS
CONTROL_ROW = _EXTRAS_AT + _PROBES * extra.EXTRAS


def split_rows(rows: Any) -> tuple[Any, Any, Any, Any]:
    """Views of (..., CONTROL_ROW) rows, in NumPy or torch: header, probes, status and extras."""
    by_probe = *rows.shape[:-1], _PROBES, -1
    return (
        rows[..., : probes.HEADER],
        rows[..., probes.HEADER : _STATUS_AT].reshape(by_probe),
        rows[..., _STATUS_AT:_EXTRAS_AT],
        rows[..., _EXTRAS_AT:CONTROL_ROW].reshape(by_probe),
    )


def control_rows(simulator: Simulator, setting: probes.ProbeSetting) -> Singles:
    """(M, CONTROL_ROW)."""
    config, fleet, queues, depot = (
        simulator.config,
        simulator.fleet,
        simulator.queues,
        simulator.depot,
    )
    rows = np.zeros((len(fleet.xyz), CONTROL_ROW), np.float32)
    _, found, status, extras = split_rows(rows)
    step_bits = min(simulator.constants.offered_bps, setting.reference_bps) * config.step_s
    counted, due_bits = simulator.now.present[0], np.ones(config.users.count)
    if queues and config.traffic.model == "finite":
        counted, due_bits = simulator.has_data, queues.backlog_bits
    elif queues:
        due_bits = queues.backlog_bits + simulator.constants.offered_bps * config.step_s
    sums = np.zeros(extras.shape)
    control = extra.ControlProbes(due_bits, depot.xyz if depot else np.zeros(3), sums)
    world = fleet, simulator.history, simulator.now.xy[0], counted
    share = probes.describe(setting, *world, rows, control)

    home = way_home(simulator) if depot else None
    if home:
        _lead_home(simulator, setting, home, found, sums)
    else:
        sums[..., extra.RESERVE] = 0
    sums[..., extra.DATA] *= config.has_queues
    units = 2, share * step_bits, share, share, share, STEPS * setting.step_j, 1
    extras[:], status[:] = squash(sums / units), uav_status(simulator, home)
    return rows


def _lead_home(
    simulator: Simulator, setting: probes.ProbeSetting, home: WayHome, found: Singles, sums: Any
) -> None:
    """Fill the last probe, and keep the others' actions from asking for a pad."""
    fleet, depot, size_m = simulator.fleet, simulator.depot, simulator.city.size_m
    assert depot is not None
    ask_for_pads(simulator, found[..., ACTION:X], landing=np.zeros(len(found), bool))
    able = ~simulator.out & np.isfinite(home.joules)
    action = action_toward(simulator, home.waypoint, home.land)
    probe, own = found[:, HOME_PROBE], sums[:, HOME_PROBE]
    probe[:, ACTION:X], probe[:, OPEN] = action.reshape(-1, 3) * able[:, None], able
    probe[:, X:OPEN] = (
        *(2 * depot.xyz[:2] - size_m) / max(size_m),
        depot.xyz[2] / setting.airframe.ceiling_m,
    )
    joules, steps = home.joules[able], home.steps[able]
    probe[able, COST] = squash(joules / setting.step_j - steps)
    own[able, extra.STEPS], own[able, extra.RESERVE] = steps, fleet.charge_j[able] - joules
    own[able, extra.HOME] = 1
