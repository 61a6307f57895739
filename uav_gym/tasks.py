"""The four control tasks of the benchmark: their ids, and the scenario behind each."""

from typing import Any

TASK_IDS = {
    "crowds": "UAVmmWaveCrowds-v0",
    "patrol": "UAVmmWavePatrol-v0",
    "endurance": "UAVmmWaveEndurance-v0",
    "harvest": "UAVmmWaveHarvest-v0",
}

_FLIGHT = {"timed_flight": True, "separation_m": 10}
_MILLIMETRE_WAVE = {"antenna": True, "bodies": True, "modem": True}

TASK_SCENARIOS: dict[str, dict[str, Any]] = {
    "crowds": {
        "users": {"mobility": "streets", "crowd_share": 0.9, "crowd_speed_mps": 1.4},
        "uavs": _FLIGHT,
        "city": {"preset": "irregular", "size_m": 600, "cell_m": 4},
        "radio": _MILLIMETRE_WAVE,
        "episode_steps": 60,
    },
    "patrol": {
        "users": {"count": 300, "mobility": "streets"},
        "uavs": _FLIGHT | {"count": 3},
        "city": {"preset": "irregular", "size_m": 800, "cell_m": 4, "height_scale_m": 50},
        "radio": _MILLIMETRE_WAVE,
        "traffic": {"model": "files", "files_per_s": 0.2},
        "episode_steps": 40,
    },
    "endurance": {
        "users": {"mobility": "streets", "crowd_share": 0.9, "crowd_speed_mps": 1.4},
        "uavs": _FLIGHT | {"battery_j": 6e4, "start_charge": [0.5, 1]},
        "city": {"preset": "irregular", "size_m": 600, "cell_m": 4},
        "radio": _MILLIMETRE_WAVE,
        "depot": {"xy": "centre", "pads": 2},
        "episode_steps": 120,
    },
    "harvest": {
        "users": {"count": 30, "mobility": "streets", "speed_mps": 0},
        "uavs": _FLIGHT | {"count": 1, "altitude_m": 40, "battery_j": 4e4, "move_m": 40},
        "city": {"preset": "irregular", "size_m": 600, "cell_m": 4},
        "radio": {"preset": "al-hourani-urban", "carrier_hz": 2e9, "tx_power_dbm": -20},
        "depot": {"xy": "centre", "charge_w": 0, "radius_m": 40},
        "traffic": {"model": "finite", "volume_bits": 1e8},
        "action": "moves",
        "slots_per_step": 4,
        "episode_steps": 90,
    },
}
