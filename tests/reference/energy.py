"""The rotary wing of Zeng, Xu and Zhang (2019)."""

import numpy as np


def power(rotor, speed, approximate=False):
    """Watts in level flight. `approximate` gives the paper's (3). A rotor may bring a `law`."""
    if law := getattr(rotor, "law", None):
        return law(speed)
    v0 = rotor.induced_speed_mps
    blade = rotor.blade_power_w * (1 + 3 * speed**2 / rotor.tip_speed_mps**2)
    if approximate:
        induced = v0 / speed
    else:
        induced = np.sqrt(np.sqrt(1 + speed**4 / (4 * v0**4)) - speed**2 / (2 * v0**2))
    drag = rotor.drag_ratio * rotor.air_density_kg_m3 * rotor.solidity * rotor.disc_area_m2
    return blade + rotor.induced_power_w * induced + drag * speed**3 / 2


def flight_energy(config, start, end):
    rotor, speed = config.rotor, config.uavs.cruise_speed_mps
    cruise = power(rotor, speed, rotor.cruise_formula == "paper")
    return cruise * np.linalg.norm(end - start) / speed + rotor.weight_n * max(end[2] - start[2], 0)


def sending_w(config):
    return 10 ** (config.radio.uav_power_dbm / 10) / 1000 * config.radio.downlink


def hover_w(config):
    return power(config.rotor, 0) + sending_w(config)
