"""The tasks of each version of the suite: their ids, and the scenario behind each."""

from typing import Any

TASK_IDS = {
    "crowds": "UAVmmWaveCrowds-v0",
    "patrol": "UAVmmWavePatrol-v0",
    "endurance": "UAVmmWaveEndurance-v0",
    "harvest": "UAVmmWaveHarvest-v0",
}
SUITES = {
    "v0": TASK_IDS,
    "v1": {
        "crowds-v1": "UAVmmWaveCrowds-v1",
        "patrol-v1": "UAVmmWavePatrol-v1",
        "endurance-v1": "UAVmmWaveEndurance-v1",
        "harvest-v1": "UAVmmWaveHarvest-v1",
        "relief-v1": "UAVmmWaveRelief-v1",
    },
}
ALL_TASK_IDS = {task: env_id for suite in SUITES.values() for task, env_id in suite.items()}

_TIMED = {"timed_flight": True, "separation_m": 10}
_IRREGULAR = {"preset": "irregular", "cell_m": 4}
_IN_CROWDS = {"mobility": "streets", "crowd_share": 1.0}
_MILLIMETRE_WAVE = {"antenna": True, "bodies": True, "modem": True}

TASK_SCENARIOS: dict[str, dict[str, Any]] = {
    "crowds": {
        "users": _IN_CROWDS | {"crowd_share": 0.9, "crowd_count": 4, "crowd_speed_mps": 1.4},
        "uavs": _TIMED,
        "city": _IRREGULAR | {"size_m": 600, "height_scale_m": 25},
        "radio": _MILLIMETRE_WAVE | {"tx_power_dbm": 17},
        "observation": "flights",
        "episode_steps": 60,
    },
    "patrol": {
        "users": _IN_CROWDS | {"count": 300, "crowd_count": 8, "crowd_spread_m": 15},
        "uavs": _TIMED | {"count": 3},
        "city": _IRREGULAR | {"size_m": 800, "height_scale_m": 40},
        "radio": _MILLIMETRE_WAVE | {"tx_power_dbm": 10},
        "traffic": {"model": "files", "files_per_s": 0.5, "queue_files": 50},
        "observation": "flights",
        "episode_steps": 40,
    },
    "endurance": {
        "users": _IN_CROWDS | {"count": 200, "crowd_count": 4, "crowd_speed_mps": 1.4},
        "uavs": _TIMED | {"capacity": 32, "battery_j": 6e4, "start_charge": [0.5, 1]},
        "city": _IRREGULAR | {"size_m": 600, "height_scale_m": 25},
        "radio": _MILLIMETRE_WAVE | {"tx_power_dbm": 17},
        "depot": {"xy": "centre", "pads": 2, "charge_w": 400, "radius_m": 40},
        "reward": {"loss_penalty": 2},
        "observation": "flights",
        "episode_steps": 120,
    },
    "harvest": {
        "users": _IN_CROWDS | {"count": 30, "speed_mps": 0, "crowd_count": 6, "crowd_speed_mps": 0},
        "uavs": _TIMED
        | {"count": 1, "altitude_m": 40, "battery_j": 3.6e4, "move_m": 50, "move_directions": 8},
        "city": _IRREGULAR
        | {"size_m": 800, "no_fly": [[150, 480, 330, 560], [500, 180, 580, 380]]},
        "radio": {"preset": "al-hourani-urban", "tx_power_dbm": -25, "modem": True},
        "depot": {"xy": "centre", "charge_w": 0, "radius_m": 50},
        "traffic": {"model": "finite", "volume_bits": 3e7},
        "reward": {"loss_penalty": 2},
        "observation": "flights",
        "action": "moves",
        "slots_per_step": 4,
        "episode_steps": 90,
    },
}

# The least peak EIRP of a handset at 57 to 71 GHz: 3GPP TS 38.101-2, power class 3 in band n263.
_HANDSETS = _MILLIMETRE_WAVE | {"tx_power_dbm": 14.1, "interference": True}
# IEEE 802.15.4 at 2.4 GHz: 250 kbit/s on a channel of 2 MHz, from -85 dBm on, which is 19 dB over
# the noise. 0 dBm is the power of ns-3's model of it.
_SENSORS = {
    "preset": "al-hourani-urban",
    "carrier_hz": 2.4e9,
    "preset_nlos": False,  # A blocked link would reach 18 m, and the UAV flies higher.
    "tx_power_dbm": 0,
    "bandwidth_hz": 2e6,
    "outage_snr_db": 19,
    "modem": True,
    "modem_cap_db": 19,
    "modem_factor": 0.02,
}


_LOW = _TIMED | {"altitude_m": [22, 120]}  # The usual legal ceiling, which some towers pass.
_RESCUE_AND_PUBLIC = [
    {"name": "rescue", "share": 0.1, "weight": 5, "deadline_s": [1, 3]},
    {"name": "public", "share": 0.9},
]
_RULES_OF_1 = {"observation": "local", "last_step_terminates": True}
_CHARGES = {"cut_short_penalty": 0.02, "loss_penalty": 2}

# Each efficiency weight makes that term about half of the best baseline's gain over `idle`.
TASK_SCENARIOS |= {
    "crowds-v1": {
        **TASK_SCENARIOS["crowds"],
        "radio": _HANDSETS,
        "reward": _CHARGES | {"efficiency_weight": 0.07},
        **_RULES_OF_1,
    },
    "patrol-v1": {
        "users": TASK_SCENARIOS["patrol"]["users"] | {"deadline_s": [20, 100]},
        "uavs": _LOW | {"count": 3},
        "city": _IRREGULAR | {"size_m": 900, "height_scale_m": 40},
        "radio": _HANDSETS,
        "traffic": {"model": "files", "files_per_s": 0.1, "queue_files": 50},
        "reward": _CHARGES | {"efficiency_weight": 0.15},
        "episode_steps": 40,
        **_RULES_OF_1,
    },
    "endurance-v1": {
        **TASK_SCENARIOS["endurance"],
        "radio": _HANDSETS,
        "depot": {"xy": "centre", "pads": 2, "charge_w": 800, "radius_m": 50},
        "reward": _CHARGES | {"efficiency_weight": 0.08},
        "episode_steps": 80,
        **_RULES_OF_1,
    },
    "harvest-v1": {
        "users": TASK_SCENARIOS["harvest"]["users"] | {"deadline_s": [100, 400]},
        "uavs": _TIMED | {"count": 1, "capacity": 16, "altitude_m": 40, "battery_j": 4.8e4},
        "city": TASK_SCENARIOS["harvest"]["city"],
        "radio": _SENSORS,
        "depot": TASK_SCENARIOS["harvest"]["depot"],
        "traffic": {"model": "finite", "volume_bits": 2e6},
        "reward": _CHARGES | {"efficiency_weight": 0.33},
        "episode_steps": 40,
        **_RULES_OF_1,
    },
    "relief-v1": {
        "users": TASK_SCENARIOS["endurance"]["users"] | {"classes": _RESCUE_AND_PUBLIC},
        "uavs": _LOW | {"count": 5, "capacity": 32},
        "city": _IRREGULAR | {"size_m": 600, "height_scale_m": 40},
        "radio": _HANDSETS,
        "stations": {"count": 6, "outage": 0.8, "fibre": [0], "capacity": 32},
        "backhaul": {"enabled": True},
        "reward": _CHARGES | {"efficiency_weight": 0.16},
        "episode_steps": 50,
        **_RULES_OF_1,
    },
}
