"""The law of `radio.reflections`, probe by probe and cell by cell."""

import numpy as np
from scipy.interpolate import BSpline

from tests.reference.geometry import height_at

SPLINE = BSpline.basis_element([-20, -10, 0, 10, 20], extrapolate=False)


def length_inside(city, a, b):
    """The metres inside buildings of the rays that rise from (n, 3) points a to the point b."""
    rows, columns = city.heights.shape
    ray = b - a
    with np.errstate(divide="ignore", invalid="ignore"):
        across = (np.arange(columns + 1) * city.cell_m - a[:, :1]) / ray[:, :1]
        along = (np.arange(rows + 1) * city.cell_m - a[:, 1:2]) / ray[:, 1:2]
    ends = np.tile([0.0, 1.0], (len(a), 1))
    cuts = np.sort(np.nan_to_num(np.hstack([ends, across, along])).clip(0, 1), axis=1)
    enter, leave = cuts[:, :-1], cuts[:, 1:]
    middle = (enter + leave) / 2
    roof = height_at(city, a[:, :1] + middle * ray[:, :1], a[:, 1:2] + middle * ray[:, 1:2])
    under = np.clip((roof - a[:, 2:]) / ray[:, 2:], enter, leave) - enter
    return under.sum(axis=1) * np.linalg.norm(ray, axis=1)


def exposure(city, user_xy, height_m, uav_xyz):
    """(K, M). A user outside the map has the light of the nearest place on it."""
    x, y = (np.arange(-20, side + 30, 10) + 0.37 for side in city.size_m)
    probes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    offsets = np.clip(user_xy, 0, city.size_m)[:, None] - probes
    weights = np.nan_to_num(SPLINE(offsets)).prod(axis=2)
    users, columns = np.column_stack([user_xy, np.full(len(user_xy), height_m)]), []
    for uav in uav_xyz:
        z = np.full(len(probes), min(height_m + 8.5, (height_m + uav[2]) / 2))
        light = np.maximum(1 - length_inside(city, np.column_stack([probes, z]), uav) / 15, 0)
        columns.append(weights @ light / (1 + (np.linalg.norm(users - uav, axis=1) / 100) ** 2))
    return np.column_stack(columns)


def excess_db(city, user_xy, height_m, uav_xyz):
    """(K, M) over the LoS law, and inf where there is no path."""
    spare = np.maximum(exposure(city, user_xy, height_m, uav_xyz) - 0.041, 0) / (1 - 0.041)
    with np.errstate(divide="ignore"):
        return 5.4 - 5 * np.log10(spare)


def gain(config, city, user_xy, uav_xyz):
    """(K, M) factors on the power of blocked links."""
    if not config.radio.reflections:
        return np.ones((len(user_xy), len(uav_xyz)))
    return 10 ** (-excess_db(city, user_xy, config.users.height_m, uav_xyz) / 10)
