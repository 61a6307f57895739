"""Building the constants and the arrays that the slots of a world work with."""

import numpy as np

from uav_gym.compiled.arrays import Ints
from uav_gym.config import Config
from uav_gym.geometry.city import City
from uav_gym.models.network.masts import mast_channel
from uav_gym.models.radio import channel, downlink, interference, links
from uav_gym.models.radio.loss_table import PathLossLaw
from uav_gym.models.users.classes import deadlines_s
from uav_gym.models.users.traffic import offered_bps
from uav_gym.simulation.slots import data
from uav_gym.simulation.slots.data import SlotBuffers, SlotConstants, SlotResults, UserHistory


def slot_constants(
    config: Config, city: City | None, path_loss: PathLossLaw | None, hover_w: float
) -> SlotConstants:
    extent = links.link_extent(config, city.size_m if city else None)
    channels, hover_j = downlink.mean_channels(config), hover_w * config.slot_s
    if path_loss is None:
        radio = channel.make_channel(config.radio, extent, channels)
    else:  # Not shared, since a function of one's own may give other values next time.
        radio = channel.channel_under(path_loss, config.radio, extent, channels)
    return SlotConstants(
        channel=radio,
        antennas=interference.make_antennas(config),
        uavs=config.uavs.count,
        user_height_m=config.users.height_m,
        slot_s=config.slot_s,
        handover_s=config.handover_s,
        hover_j=hover_j,
        # Under a light load, parking or losing UAVs would otherwise multiply the efficiency.
        idle_j=hover_j * (config.has_depot or config.has_queues),
        offered_bps=offered_bps(config),
        cumulative=config.users.cumulative_priority,
        priority_cap=config.reward.priority_cap,
        efficiency_weight=config.reward.efficiency_weight,
        service_weight=config.reward.service_weight,
    )


def new_history(config: Config, user_class: Ints | None, rng: np.random.Generator) -> UserHistory:
    users = config.users.count
    return UserHistory(
        deadline_s=deadlines_s(config, user_class, rng),
        wait_slots=np.zeros(users, np.int64),
        delay_slots=np.zeros(users, np.int64),
        priority=np.zeros(users),
        serving=np.full(users, -1),
        served=np.zeros(users, np.bool_),
        bits=np.zeros(users),
        seen=np.zeros(users, np.bool_),
        velocity=np.zeros((users, 2)),
    )


def new_classes(config: Config, user_class: Ints) -> data.Classes:
    classes = config.users.classes
    return data.Classes(
        weight=np.array([one.weight for one in classes])[user_class],
        least_bits=np.array([one.least_rate_bps for one in classes])[user_class] * config.slot_s,
        members=user_class == np.arange(len(classes))[:, None],
        slots=np.zeros((len(classes), config.slots_per_step, data.COLUMNS)),
    )


def mast_link_model(config: Config, city: City | None) -> links.LinkModel | None:
    if not config.stations.count:
        return None
    extent = links.link_extent(config, city.size_m if city else None)
    return links.make_link_model(config, mast_channel(config, extent.ground_m))


def slot_arrays(config: Config, stations: data.Stations) -> tuple[SlotBuffers, SlotResults]:
    slots, users, count = config.slots_per_step, config.users.count, len(stations.capacity)
    channels = stations.capacity.max() if config.radio.interference else 0
    buffers = SlotBuffers(
        value=np.zeros((count, users)),
        order=np.arange(users),
        capacity=np.zeros(count, np.int64),
        assigned=np.zeros(users, np.int64),
        on_channel=np.zeros((channels + 1, count), np.int64),
        interference=np.zeros(users),
        body_share=np.zeros(users),
        link=np.zeros(users),
    )
    return buffers, SlotResults(
        slots=np.zeros((slots, data.COLUMNS)),
        uav_bits=np.zeros((slots, count)),
        uav_service=np.zeros((slots, count)),
        user_bits=np.zeros((slots, users)),
        sinr=np.zeros((slots, users), np.float32),
        serving=np.zeros((slots, users), np.int16),
    )
