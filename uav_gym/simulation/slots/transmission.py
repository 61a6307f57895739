"""What the assigned links of a slot can carry, where the users and stations really are."""

import numpy as np

from uav_gym.compiled.jit import inline, unsigned
from uav_gym.compiled.simd import WIDTH
from uav_gym.models.radio.channel import (
    fading_gain,
    mean_snr,
    modem_efficiency,
    share_behind_bodies,
    spectral_efficiency,
)
from uav_gym.models.radio.interference import Antennas, Vector, allot_channels, coupling, dot
from uav_gym.models.radio.link_detail import Detail
from uav_gym.models.radio.loss_table import LOS, NLOS
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.data import MacroSlot, SlotBuffers, SlotConstants, UserHistory


@inline
def link_vector(constants: SlotConstants, macro: MacroSlot, row: int, k: int, m: int) -> Vector:
    """The vector from user k to station m."""
    xy, xyz = macro.paths.xy, macro.stations.xyz[row]
    return xyz[m, 0] - xy[row, k, 0], xyz[m, 1] - xy[row, k, 1], xyz[m, 2] - constants.user_height_m


@inline
def _received(
    constants: SlotConstants, macro: MacroSlot, link: Vector, row: int, k: int, m: int
) -> tuple[int, float]:
    """LOS or NLOS, and the mean SNR, of a link where the user really is."""
    group, lane = np.uint32(row) // np.uint32(WIDTH), np.uint32(row) % np.uint32(WIDTH)
    state = int(np.int64(macro.links.blocked[m, k, group] >> lane & 1))
    channel, m2, rise_m = constants.channel, dot(link, link), link[2]
    if not channel.nlos and not macro.shadow.size:
        return LOS, mean_snr(channel, channel.detail, LOS, m2, rise_m) * (state == LOS)
    if state == NLOS and not channel.nlos:
        return NLOS, 0.0
    shadow = macro.shadow[state, row, k, m] if macro.shadow.size else 1.0
    return state, mean_snr(channel, channel.detail, state, m2, rise_m) / shadow


@inline
def _past_bodies(detail: Detail | None, state: int, link: Vector) -> float:
    """The share of a link's power that gets past the bodies, over a slot."""
    if detail is None:
        return 1.0
    share = share_behind_bodies(detail, state, dot(link, link), link[2])
    return 1 - share + share / detail.body_loss


@inline
def interfere(
    constants: SlotConstants, antennas: Antennas, macro: MacroSlot, buffers: SlotBuffers, row: int
) -> None:
    """Fill `buffers.interference` with the mean power of the others on each user's channel."""
    allot_channels(buffers.assigned, buffers.on_channel)
    for users in buffers.on_channel[:-1]:
        for m, k in enumerate(users):
            if k < 0:
                continue
            wanted, power = link_vector(constants, macro, row, k, m), 0.0
            for its_station, other in enumerate(users):
                if other >= 0 and other != k:
                    user, station = (k, its_station) if antennas.downlink else (other, m)
                    stray = link_vector(constants, macro, row, user, station)
                    state, snr = _received(constants, macro, stray, row, user, station)
                    if snr > 0:
                        snr *= _past_bodies(constants.channel.detail, state, stray)
                        its_own = link_vector(constants, macro, row, other, its_station)
                        power += snr * coupling(antennas, wanted, stray, its_own)
            buffers.interference[k] = power


@inline
def transmit(
    constants: SlotConstants,
    detail: Detail | None,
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
        m = unsigned(max(buffers.assigned[k], 0))
        link = link_vector(constants, macro, row, k, m)
        state, snr = _received(constants, macro, link, row, k, m)
        sinr = snr * fading_gain(channel, state, draws[k, 0], draws[k, 1])
        buffers.link[k] = sinr * (buffers.assigned[k] >= 0)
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
        handover = (m >= 0) & (before >= 0) & (before != m)
        handovers += handover
        buffers.link[k] = (
            (constants.slot_s - constants.handover_s * handover) * channel.bandwidth_hz * efficiency
        )
        serving_out[k] = m if efficiency > 0 else -1
    results.slots[slot, data.HANDOVERS] = handovers
