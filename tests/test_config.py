import json
import re

import numpy as np
import pytest

from uav_gym import SCENARIOS, Config, InputError, make_config


def test_the_defaults_are_those_of_the_paper():
    config = make_config()
    assert config == Config()
    assert (config.users.count, config.uavs.count, config.uavs.capacities) == (400, 6, (62,) * 6)
    assert (config.users.height_m, config.uavs.altitude_m) == (1.5, (22, 150))
    assert (config.radio.tx_power_dbm, config.radio.rician_factor) == (30, 2)
    assert (config.slots_per_step, config.uavs.reach_m) == (10, 183)


def test_scenario_large_has_100_times_the_links():
    large = make_config("large")
    assert large.users.count * large.uavs.count == 100 * 400 * 6


@pytest.mark.parametrize(
    "layer",
    [
        {"users": {"count": 7}},
        {"users.count": 7},
        {"users.count": np.int32(7)},
        Config(users={"count": 7}),
    ],
)
def test_a_layer_changes_only_its_own_keys(layer):
    config = make_config("hotspots", {"users.count": 9, "uavs.count": 2}, layer)
    assert (config.users.count, config.users.crowd_share, config.uavs.count) == (7, 0.8, 2)
    assert make_config("hotspots").users.count == 400


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_config_written_down_reads_back_equal(scenario, tmp_path):
    config = make_config(scenario, {"radio.outage_snr_db": 3, "association": "optimal"})
    (tmp_path / "config.json").write_text(json.dumps(config.to_dict()))
    assert make_config("small", tmp_path / "config.json") == config


def test_a_config_with_a_function_cannot_be_written_down():
    with pytest.raises(InputError, match="is a function"):
        make_config("paper", {"association": max}).to_dict()


def test_a_path_may_start_from_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert make_config("paper", {"city.file": "~/map.osm"}).city.file == str(tmp_path / "map.osm")


def test_a_config_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        make_config().users.count = 3


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        ({"user": {"count": 3}}, "Did you mean 'users'?"),
        ({"users": {"cont": 3}}, "Did you mean 'users.count'?"),
        ({"users.capacity": 3}, "uavs.capacity"),
        ({"radio.los_path_loss.exponnt": 2}, "Did you mean 'radio.los_path_loss.exponent'?"),
        ({"association": "optimum"}, "Did you mean 'optimal'?"),
        ({"users": 3}, "users is 3: it should be a group of keys."),
        ({"users.count": 0}, "users.count is 0: it should be greater than or equal to 1."),
        ({"users.count": 2.5}, "users.count is 2.5"),
        ({"users.count": True}, "users.count is True"),
        ({"users.count": 10**9}, "100000"),
        ({"users.speed_mps": float("nan")}, "users.speed_mps is nan"),
        ({"users.speed_mps": [0, True]}, "should not be true or false"),
        ({"uavs.altitude_m": [100, 20]}, "it should be [lowest, highest]."),
        ({"uavs.altitude_m": [30]}, "it should be one number or two."),
        ({"uavs.altitude_m": [30, 40, 50]}, "it should be one number or two."),
        ({"uavs.altitude_m": [2, 50]}, "above users.height_m"),
        ({"uavs.capacity": [1, 2]}, "one for each of the 6 UAVs"),
        ({"uavs.capacity": [0] * 6}, "not all zero"),
        ({"city.window": [5]}, "should be a pair of numbers"),
        ({"city.preset": "Urban"}, "'urban'"),
        ({"city.size_m": 20_000}, "over the limit of 50,000,000"),
        ({"users.count": 100_000, "uavs.count": 500}, "over the limit of 50,000,000"),
        ({"slot_s": 0.01}, "handover_s is 0.05: it should be below slot_s."),
        ({"handover_s": 1}, "handover_s is 1.0: it should be below slot_s."),
        ({"users.count": 100_000, "uavs.count": 51, "slots_per_step": 1}, "is 51,000,000"),
        ({"city": {"size_m": 1000, "cell_m": 0.1}}, "makes 100,000,000 cells"),
        ({"version": 2}, "version is 2"),
        ("dense", "pass it as `scenario`"),
        (3, "it should be a dict"),
    ],
    ids=str,
)
def test_a_bad_setting_is_named(layer, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make_config("paper", layer)


def test_a_misspelt_scenario_is_named():
    with pytest.raises(InputError, match="Did you mean 'hotspots'"):
        make_config("hotspot")


def test_the_limit_of_no_fly_zones_is_named():
    zones = [[0, 0, 5, 5]] * 10_000
    assert len(make_config("paper", {"city.no_fly": zones}).city.no_fly) == 10_000
    with pytest.raises(InputError, match=r"city\.no_fly has 10,001 .* limit of 10,000"):
        make_config("paper", {"city.no_fly": [*zones, zones[0]]})


def test_settings_nested_without_end_are_refused(tmp_path):
    loop, rows, dotted = {}, (), {"city." * 2000 + "seed": 1}
    loop["city"] = loop
    for _ in range(2000):
        rows = (rows,)
    (tmp_path / "dotted.json").write_text(json.dumps(dotted))
    for layer in (loop, {"users.count": rows}, dotted, tmp_path / "dotted.json"):
        with pytest.raises(InputError, match="nested more than 16 deep"):
            make_config("paper", layer)
