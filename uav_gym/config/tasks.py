"""The four control tasks of the benchmark: their ids, and the scenario behind each."""

from typing import Any

TASK_IDS = {
    "crowds": "UAVmmWaveCrowds-v0",
    "patrol": "UAVmmWavePatrol-v0",
    "endurance": "UAVmmWaveEndurance-v0",
    "harvest": "UAVmmWaveHarvest-v0",
}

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
