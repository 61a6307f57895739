"""Equation (12), point by point."""

import numpy as np

from tests.reference import radio, reflections
from tests.reference.geometry import line_of_sight


def search_points(config, user_xy, speed):
    """(K, rings x sectors, 3) points. Those of a user at rest coincide, and so count as one."""
    rings, sectors = config.users.search_rings, config.users.search_sectors
    offsets = [
        (ring / rings * np.cos(angle), ring / rings * np.sin(angle))
        for ring in range(1, rings + 1)
        for angle in 2 * np.pi * np.arange(sectors) / sectors
    ]
    xy = user_xy[:, None] + (speed * config.slot_s)[:, None, None] * np.array(offsets)
    return np.dstack([xy, np.full(xy.shape[:2], config.users.height_m)])


def in_sight(config, city, points, uav):
    if config.radio.los == "probability":
        return np.ones(len(points), bool)
    return line_of_sight(city, points, uav)


def channels_of(config, count):
    """Over how many channels each of `count` UAVs splits its power: the fleet's, or their mean."""
    own = np.broadcast_to(config.uavs.capacity, config.uavs.count)
    mean = own[own > 0].mean()
    return np.where(own > 0, own, mean) if count == len(own) else np.full(count, mean)


def expected_rates(config, city, user_xy, speed, uav_xyz, shadow=None):
    """(K, M) bit/s. `shadow` is the (K, M) extra loss in units of σ."""
    points = search_points(config, user_xy, speed)
    rates = np.zeros((len(points), len(uav_xyz)))
    channels = channels_of(config, len(uav_xyz))
    reflected = reflections.gain(config, city, user_xy, uav_xyz)
    for m, uav in enumerate(uav_xyz):
        los = in_sight(config, city, points.reshape(-1, 3), uav).reshape(points.shape[:2])
        extra = 0 if shadow is None else shadow[:, m, None]
        link = config, uav - points, los, extra, channels[m]
        rates[:, m] = radio.link_rate(*link, reflected=reflected[:, m, None]).mean(axis=1)
    return rates
