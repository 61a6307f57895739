"""`run.json` of an earlier format, as the present one."""

from typing import Any

from uav_gym import Config

# The settings of each group in format 1. One of these that is missing is damage, and not age.
_GROUPS_OF_1 = {
    "users": "count height_m speed_mps deadline_s crowd_share crowd_count crowd_spread_m "
    "crowd_speed_mps search_rings search_sectors cumulative_priority trace "
    "trace_options",
    "uavs": "count capacity altitude_m start_altitude_m cruise_speed_mps relocation_s "
    "clearance_m battery_j",
    "city": "size_m preset built_share buildings_per_km2 height_scale_m cell_m file "
    "file_options window",
    "radio": "preset los_path_loss nlos_path_loss tx_power_dbm user_gain_dbi uav_gain_dbi "
    "bandwidth_hz noise_dbm_per_hz noise_figure_db rician_factor nlos shadowing "
    "shadowing_distance_m outage_snr_db interference user_beamwidth_deg "
    "uav_beamwidth_deg side_lobe_db",
    "rotor": "blade_power_w induced_power_w tip_speed_mps induced_speed_mps drag_ratio "
    "air_density_kg_m3 solidity disc_area_m2 weight_n cruise_formula",
    "reward": "efficiency_weight service_weight priority_cap",
}
_OTHERS_OF_1 = "version association observation episode_steps slots_per_step slot_s handover_s"
_NEW_IN_3 = (
    "stations backhaul users.classes uavs.power_action uavs.power_range_dbm uavs.sensing_range_m "
    "radio.band_sharing reward.differences reward.cut_short_penalty last_step_terminates"
)


def from_format_1(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 2 holds own parts, a starting agent and more settings, which were all off."""
    for config in _configs(fields):
        _keep_random_waypoint(config)
        _add_later_settings(config)
    return fields | {"format": 2, "parts": {}, "start_from": None}


def from_format_2(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 3 holds more settings, which were all off."""
    for config in _configs(fields):
        defaults = Config().to_dict()
        for name in _NEW_IN_3.split():
            group, _, key = name.partition(".")
            if not key:
                config.setdefault(group, defaults[group])
            elif isinstance(config.get(group), dict):
                config[group].setdefault(key, defaults[group][key])
    return fields | {"format": 3}


def _configs(fields: dict[str, Any]) -> list[dict[str, Any]]:
    """What is damaged is left for the record's own check."""
    scenarios = fields.get("scenarios")
    configs = scenarios.values() if isinstance(scenarios, dict) else ()
    return [config for config in configs if isinstance(config, dict)]


def _keep_random_waypoint(config: dict[str, Any]) -> None:
    """Only on a map does it need saying. Elsewhere the run's own config must still equal it."""
    users, city = config.get("users"), config.get("city")
    on_a_map = isinstance(city, dict) and city.get("file")
    if on_a_map and isinstance(users, dict) and not users.get("trace"):
        users.setdefault("mobility", "waypoint")


def _add_later_settings(config: dict[str, Any]) -> None:
    for name, default in Config().to_dict().items():
        if name not in _GROUPS_OF_1:
            if name not in _OTHERS_OF_1.split():
                config.setdefault(name, default)
        elif isinstance(group := config.get(name), dict):
            for key in default:
                if key not in _GROUPS_OF_1[name].split():
                    group.setdefault(key, default[key])
