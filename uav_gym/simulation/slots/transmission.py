"""What the assigned links of a slot can carry, where the users and stations really are."""

import numpy as np

from uav_gym.compiled.arrays import Ints
from uav_gym.compiled.jit import inline, unsigned
from uav_gym.compiled.simd import WIDTH
from uav_gym.models.network.band_sharing import Allotment
from uav_gym.models.radio.channel import (
    Channel,
    fading_gain,
    mean_snr,
    modem_efficiency,
    share_behind_bodies,
    spectral_efficiency,
)
from uav_gym.models.radio.interference import Antennas, Vector, allot_channels, coupling, dot
from uav_gym.models.radio.link_detail import Detail
from uav_gym.models.radio.loss_table import NLOS
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.data import MacroSlot, SlotBuffers, SlotConstants, UserHistory


@inline
def link_vector(constants: SlotConstants, macro: MacroSlot, row: int, k: int, m: int) -> Vector:
    """The vector from user k to station m."""
    xy, xyz = macro.paths.xy, macro.stations.xyz[row]
    return xyz[m, 0] - xy[row, k, 0], xyz[m, 1] - xy[row, k, 1], xyz[m, 2] - constants.user_height_m


@inline
def is_handover(before: int, station: int) -> bool:
    return (station >= 0) & (before >= 0) & (before != station)


@inline
def _received(
    constants: SlotConstants,
    masts: Channel | None,
    macro: MacroSlot,
    link: Vector,
    row: int,
    k: int,
    m: int,
) -> tuple[int, float]:
    """LOS or NLOS, and the mean SNR, of a link where the user really is."""
    if masts is not None:  # noqa: SIM102  Numba drops the branch only if it tests nothing else.
        if m >= constants.uavs:
            return _received_over(masts, macro, link, row, k, m)
    return _received_over(constants.channel, macro, link, row, k, m)


@inline
def _received_over(
    channel: Channel, macro: MacroSlot, link: Vector, row: int, k: int, m: int
) -> tuple[int, float]:
    group, lane = np.uint32(row) // np.uint32(WIDTH), np.uint32(row) % np.uint32(WIDTH)
    state = int(np.int64(macro.links.blocked[m, k, group] >> lane & 1))
    if state == NLOS and not channel.nlos:
        return NLOS, 0.0
    shadow = macro.shadow[state, row, k, m] if macro.shadow.size else 1.0
    return state, mean_snr(channel, channel.detail, state, dot(link, link), link[2]) / shadow


@inline
def _past_bodies(detail: Detail | None, state: int, link: Vector) -> float:
    """The share of a link's power that gets past the bodies, over a slot."""
    if detail is None:
        return 1.0
    share = share_behind_bodies(detail, state, dot(link, link), link[2])
    return 1 - share + share / detail.body_loss


@inline
def _stray_power(
    constants: SlotConstants,
    antennas: Antennas,
    macro: MacroSlot,
    assigned: Ints,
    row: int,
    k: int,
    other: int,
) -> float:
    """The mean power over the noise that the link of user `other` puts on that of user k."""
    user, station = (k, assigned[other]) if antennas.downlink else (other, assigned[k])
    stray = link_vector(constants, macro, row, user, station)
    state, snr = _received(constants, macro.mast_channel, macro, stray, row, user, station)
    if snr == 0:
        return 0.0
    wanted = link_vector(constants, macro, row, k, assigned[k])
    its_own = link_vector(constants, macro, row, other, assigned[other])
    snr *= _past_bodies(constants.channel.detail, state, stray)
    return snr * coupling(antennas, wanted, stray, its_own)


@inline
def interfere(
    constants: SlotConstants,
    antennas: Antennas,
    allotment: Allotment | None,
    macro: MacroSlot,
    buffers: SlotBuffers,
    row: int,
) -> None:
    """Fill `buffers.interference` with the mean power of the others on each user's channel.

    Shares of a band have no fixed place in it. So each then meets its part of all that the other
    stations' links send, spread evenly over their bands.
    """
    assigned, channels = buffers.assigned, macro.stations.capacity
    if allotment is not None:
        for k, m in enumerate(assigned):
            power = 0.0
            for other, its_station in enumerate(assigned):
                if m >= 0 and its_station >= 0 and its_station != m:
                    density = allotment.power[other] / max(channels[m], channels[its_station])
                    power += density * _stray_power(
                        constants, antennas, macro, assigned, row, k, other
                    )
            buffers.interference[k] = power
        return
    allot_channels(assigned, buffers.on_channel)
    for users in buffers.on_channel[:-1]:
        for k in users:
            if k < 0:
                continue
            power = 0.0
            for other in users:
                if other >= 0 and other != k:
                    power += _stray_power(constants, antennas, macro, assigned, row, k, other)
            buffers.interference[k] = power


@inline
def transmit(
    constants: SlotConstants,
    detail: Detail | None,
    allotment: Allotment | None,
    macro: MacroSlot,
    history: UserHistory,
    buffers: SlotBuffers,
    slot: int,
    results: data.SlotResults,
) -> None:
    """Judge each link at the end of the slot. Sets `buffers.link` and `results.serving`."""
    channel, draws, row = constants.channel, macro.fading[slot], unsigned(slot + 1)
    sinr_out, serving_out = results.sinr[slot], results.serving[slot]
    for k in range(len(buffers.assigned)):
        if buffers.assigned[k] < 0:
            buffers.link[k] = 0
            continue
        m = unsigned(buffers.assigned[k])
        link = link_vector(constants, macro, row, k, m)
        state, snr = _received(constants, macro.mast_channel, macro, link, row, k, m)
        if allotment is not None:
            snr *= allotment.power[k] / allotment.band[k] if allotment.band[k] > 0 else 0.0
        buffers.link[k] = snr * fading_gain(channel, state, draws[k, 0], draws[k, 1])
        if detail is not None:
            buffers.body_share[k] = share_behind_bodies(detail, state, dot(link, link), link[2])
    for k in range(len(buffers.assigned)):
        sinr = sinr_out[k] = buffers.link[k] / (1 + buffers.interference[k])
        if detail is None:
            buffers.link[k] = spectral_efficiency(sinr) * (sinr >= channel.outage_snr)  # (8)
        else:
            clear = modem_efficiency(detail.modem, sinr, channel.outage_snr)
            behind = modem_efficiency(detail.modem, sinr / detail.body_loss, channel.outage_snr)
            buffers.link[k] = clear + buffers.body_share[k] * (behind - clear)
    handovers = 0
    for k in range(len(buffers.assigned)):
        m, before, efficiency = buffers.assigned[k], history.serving[k], buffers.link[k]
        handover = is_handover(before, m)
        if allotment is not None:
            efficiency *= allotment.band[k]
        handovers += handover
        buffers.link[k] = (
            (constants.slot_s - constants.handover_s * handover) * channel.bandwidth_hz * efficiency
        )
        serving_out[k] = m if efficiency > 0 else -1
    results.slots[slot, data.HANDOVERS] = handovers
