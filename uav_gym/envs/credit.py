"""Each UAV's credit for a step: its share of the reward, or the difference that it makes."""

from collections.abc import Mapping

import numpy as np

from uav_gym.algorithms.rules import Rule
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.envs.reward import weighted_sum
from uav_gym.models.network.backhaul import on_route
from uav_gym.simulation.metrics import summarise
from uav_gym.simulation.simulator import Simulator


def shares(simulator: Simulator, info: Mapping[str, float], playing: Bools) -> Floats:
    """(M,) parts of the default reward before penalties, for the UAVs that began the step."""
    return weighted_sum(simulator.config.reward, *term_shares(simulator, info, playing))


def term_shares(
    simulator: Simulator, info: Mapping[str, float], playing: Bools
) -> tuple[Floats, Floats]:
    """Efficiency by the bits that each UAV carried, and service by the users that it served.

    All UAVs of a route share alike in what its first one earns, so a relay is paid too. The service
    of ground stations is dealt out evenly.
    """
    results, uavs = simulator.results, len(playing)
    bits, service = results.uav_bits[:, :uavs], results.uav_service[:, :uavs]
    if simulator.routes:
        bits, service = _along_routes(simulator.routes.parent, bits, service)
    bits, service = bits.sum(axis=0), service.sum(axis=0)
    if simulator.network:
        service += results.uav_service[:, uavs:].sum() * even_parts(playing)
    if not (served := service.sum()):  # Users with nothing to send are served with no UAV.
        service, served = even_parts(playing), 1
    return info["efficiency"] / (bits.sum() or 1) * bits, info["service"] / served * service


def _along_routes(parents: Ints, *amounts: Floats) -> list[Floats]:
    """Each (N, M) amount, shared out over the UAVs that it passes in its slot."""
    if (parents == parents[0]).all():  # One tree serves all slots.
        amounts = tuple(one.sum(axis=0, keepdims=True) for one in amounts)
    passes = np.array([on_route(parent) for parent in parents[: len(amounts[0])]])
    parts = passes / np.maximum(passes.sum(axis=2, keepdims=True), 1)
    return [(one[:, None] @ parts)[:, 0] for one in amounts]


def faults(simulator: Simulator, playing: Bools) -> tuple[Floats, Floats]:
    """(M,) 1 for each UAV that the step lost, and 1 for each whose move it cut short."""
    lost = playing & simulator.out & simulator.config.has_depot
    return lost.astype(float), simulator.cut_short.astype(float)


def even_parts(playing: Bools) -> Floats:
    """(M,) that add up to 1."""
    return playing / playing.sum() if playing.any() else np.full(len(playing), 1 / len(playing))


def gains_without_each(simulator: Simulator, rule: Rule) -> Floats:
    """(M,) default rewards, before penalties, had each UAV in turn hovered and served nobody.

    It is for the macro slot that has just been opened, whose slots it plays on copies.
    """
    config, constants, schedule = simulator.config, simulator.constants, simulator.schedule
    slots, weights = config.slots_per_step, config.reward
    charged_j = schedule.spent_j + constants.idle_j * (~schedule.flying[:-1]).sum(axis=0)
    gains = np.empty(len(charged_j))
    for m in range(len(gains)):
        twin = simulator.without_uav(m)
        twin.play(rule, slots)
        info = summarise(twin.results.slots, config)
        hovering_j = charged_j.sum() - charged_j[m] + constants.hover_j * slots
        efficiency = info["efficiency"] * charged_j.sum() / hovering_j
        gains[m] = weighted_sum(weights, efficiency, info["service"])
    return gains
