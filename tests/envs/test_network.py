"""Ground stations, the backhaul and classes of users, in the environment."""

import gymnasium as gym
import numpy as np
import pytest

import uav_gym
from tests.rendering.test_trajectory_geojson import LAT, LON, outlines
from uav_gym import City, InputError
from uav_gym.models.network.backhaul import on_route

CLASSES = [
    {"name": "rescue", "share": 0.25, "weight": 5, "deadline_s": [1, 1.5], "least_rate_bps": 1e7},
    {"name": "public", "share": 0.75, "traffic": {"file_bits": 1e7, "files_per_s": 20}},
]
BACKHAUL = {"stations.count": 3, "backhaul.enabled": True}
FULL = BACKHAUL | {"users.classes": CLASSES, "traffic.model": "files"}


def make(config, **parts):
    env = gym.make("UAVmmWave-v0", scenario="small", config=config, observation="local", **parts)
    env.reset(seed=0)
    env.action_space.seed(0)
    return env.unwrapped


def stay(env):
    return env.step(np.zeros(env.action_space.shape, np.float32))[-1]


def walled(association=None, **config):
    """A wall hides UAV 0, over the users, from the mast. UAV 1 is above the wall."""
    heights = np.zeros((20, 30))
    heights[:, 15] = 80
    places = {
        "stations.xyz": [[20, 50, 10]],
        "stations.capacity": 0,
        "backhaul.enabled": True,
        "uavs.start_xyz": [[140, 50, 30], [77, 50, 120]],
        "users.xy": [[135, 50], [145, 55]],
        "users.speed_mps": [0, 0],
    }
    return make(places | config, city=City(heights, 5), association=association)


def test_a_relay_carries_what_its_time_allows_and_is_paid_for_it():
    env = walled(**{"backhaul.bandwidth_hz": 1e5, "reward.differences": True})
    info, state = stay(env), env.state
    assert state.backhaul_parent.tolist() == [1, 2]
    assert state.serving.tolist() == [0, 0]
    capped_bps = 0.6 * 1e5 * np.log2(1001)  # Both hops are short.
    assert state.backhaul_bps == pytest.approx([capped_bps / 2, 0])
    assert (info["hops"], info["unrouted_fraction"], info["uav_share"]) == (1.5, 0, 1)
    assert info["uav_reward"][0] == pytest.approx(info["uav_reward"][1])
    assert info["uav_difference"][1] == pytest.approx(info["uav_reward"].sum())


def test_a_uav_with_no_route_takes_no_users():
    env = walled(**{"uavs.start_xyz": [[140, 50, 30], [120, 50, 30]]})
    info = stay(env)
    assert env.state.backhaul_parent.tolist() == [-1, -1]
    assert (info["bits"], info["unserved_fraction"], info["unrouted_fraction"]) == (0, 1, 1)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("world", [BACKHAUL, FULL])
def test_no_slot_delivers_more_than_its_hops_carry(world, timed):
    env = make(world | {"backhaul.bandwidth_hz": 2e6, "uavs.timed_flight": timed})
    simulator, busiest = env.simulator, 0
    for _ in range(4):
        _, reward, _, _, info = env.step(env.action_space.sample())
        assert info["uav_reward"].sum() == pytest.approx(reward)
        users = simulator.user_slots(env.config.slots_per_step)
        for slot, serving in enumerate(users.serving):
            parent, hop_bps = simulator.routes.parent[slot], simulator.routes.hop_bps[slot]
            own_bps = np.bincount(serving + 1, users.rate_bps[slot], 7)[1:4]
            assert not own_bps[parent < 0].any()
            time = (own_bps @ on_route(parent)) / np.where(parent >= 0, hop_bps, 1)
            busy = np.bincount(np.r_[0:3, np.maximum(parent, 0)], np.r_[time, time])
            busiest = max(busiest, busy.max())
    assert busiest == pytest.approx(1)


@pytest.mark.parametrize("rule", ["paper", "priority", "sacrifice", "optimal"])
def test_stations_serve_but_only_the_uavs_bits_are_efficient(rule):
    env = make(BACKHAUL | {"uavs.capacity": 2, "stations.capacity": 3}, association=rule)
    info = stay(env)
    users = env.simulator.user_slots(env.config.slots_per_step)
    assert max(np.bincount(row[row >= 0]).max() for row in users.serving) == 3
    bits = users.rate_bps * env.config.slot_s
    by_uav = bits[users.serving < 3].sum()
    assert 0 < by_uav < info["bits"] == pytest.approx(bits.sum())
    assert info["bits_per_joule"] == pytest.approx(by_uav / info["energy_j"])
    assert info["uav_share"] == pytest.approx(by_uav / info["bits"])
    assert info["unserved_fraction"] == pytest.approx((users.serving < 0).mean())


def test_a_masts_link_has_the_rate_of_its_budget():
    mast = {"stations.capacity": 1, "stations.gain_dbi": 7, "radio.rician_factor": 1e6}
    env = walled(lambda *_: [2], **mast, **{"users.xy": [[70, 50]]})
    stay(env)
    loss_db = 32.4 + 21 * np.log10(np.hypot(50, 8.5)) + 20 * np.log10(73)
    noise_dbm = -174 + 10 * np.log10(1e9 / 62) + 7
    sinr_db = env.simulator.user_slots(1).sinr_db[0, 0]
    assert sinr_db == pytest.approx(30 + 7 - loss_db - noise_dbm, abs=0.05)


def test_outages_have_their_chance_and_spare_one_with_fibre():
    env, ups = make(BACKHAUL | {"stations.outage": 0.7, "stations.fibre": [1]}), []
    for seed in range(100):
        env.reset(seed=seed)
        ups.append(env.state.station_up)
    assert np.mean(ups, axis=0) == pytest.approx([0.3, 1, 0.3], abs=0.1)
    assert all(up[1] for up in ups)
    env = make(BACKHAUL | {"stations.outage": 1})
    stay(env)
    assert set(env.state.serving[env.state.serving >= 3] - 3) <= {env.state.station_up.argmax()}


def test_stations_leave_the_rest_of_the_world_as_it_was():
    plain, full = make({}).state, make(FULL).state
    for name in ("user_xy", "uav_xyz"):
        assert (getattr(plain, name) == getattr(full, name)).all()


def test_each_class_has_its_own_figures():
    env = make(FULL | {"backhaul.bandwidth_hz": 2e7, "slots_per_step": 1})
    rescue = env.state.user_class == 0
    assert rescue.sum() == round(len(rescue) / 4)
    assert env.state.deadline_s[rescue].max() <= 1.5 < env.state.deadline_s[~rescue].min()
    for _ in range(30):
        weights = (1 + np.minimum(env.state.priority, 4)) * np.where(rescue, 5, 1)
        info, state = stay(env), env.state
        assert info["service"] == pytest.approx(np.average(state.served, weights=weights))
    for name, own in (("rescue", rescue), ("public", ~rescue)):
        assert info[f"unserved_fraction/{name}"] == pytest.approx(1 - state.served[own].mean())
        assert info[f"backlog_bits/{name}"] == pytest.approx(state.backlog_bits[own].sum())
        assert info[f"delay_std_s/{name}"] == pytest.approx(state.delay_s[own].std())
    assert info["bits/rescue"] + info["bits/public"] == pytest.approx(info["bits"])
    offered_bps = [state.arrived_bits[own].mean() / 30 for own in (rescue, ~rescue)]
    assert offered_bps == pytest.approx([4e6, 2e8], rel=0.3)


def test_below_its_least_rate_a_user_is_not_served():
    only = [{"name": "all", "share": 1, "least_rate_bps": 1e14}]
    env = make(FULL | {"users.classes": only, "traffic.files_per_s": 100})
    stay(env)
    info = stay(env)
    assert info["bits"] > 0
    assert info["unserved_fraction"] == 1


def test_the_limits_can_be_reached():
    classes = [{"name": f"c{i}", "share": 1 / 16} for i in range(16)]
    env = make(FULL | {"stations.count": 200, "users.classes": classes})
    info = stay(env)
    assert sum(info[f"bits/c{i}"] for i in range(16)) == pytest.approx(info["bits"])


def test_all_forms_play_alike():
    env, world = make(FULL), {"scenario": "small", "config": FULL, "observation": "local"}
    action = env.action_space.sample()
    vector, team = gym.make_vec("UAVmmWave-v0", 1, **world), uav_gym.parallel_env(**world)
    vector.reset(seed=0)
    team.reset(seed=0)
    reward = env.step(action)[1]
    assert vector.step(action[None])[1][0] == reward
    assert (
        team.step(dict(zip(team.agents, action.reshape(-1, 3), strict=True)))[1]["uav_0"] == reward
    )


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"stations.count": 201}, "stations.count"),
        ({"backhaul.enabled": True}, "no station has fibre"),
        ({"stations.count": 2, "stations.fibre": [2]}, "names station 2"),
        ({"stations.count": 2, "stations.fibre": [True]}, "one for each station"),
        ({"stations.xyz": [[1e4, 5, 10]]}, "stations.xyz"),
        ({"stations.xyz": [[5, 5, 1]]}, "Station 0 is 1 m high"),
        ({"stations.xyz": "here"}, "stations.xyz"),
        ({"stations.lon_lat_height": [[8.5, 47.4, 10]]}, "no known place on Earth"),
        ({"users.classes": CLASSES[:1]}, "add up to 0.25"),
        ({"users.classes": [{"name": "a", "share": 0.5}] * 2}, "two of the name 'a'"),
        ({"users.classes": [{"name": f"c{i}", "share": 1 / 17} for i in range(17)]}, "limit of 16"),
        ({"users.classes": CLASSES}, "'public' sets traffic.file_bits"),
        (FULL | {"users.count": 1}, "'rescue' gets none"),
        ({"uavs.power_action": True}, "radio.downlink"),
        ({"radio.band_sharing": "fair"}, "radio.band_sharing"),
    ],
)
def test_a_bad_setting_is_named(config, message):
    with pytest.raises(InputError, match=message):
        make(config)


def test_a_station_in_a_building_is_refused():
    with pytest.raises(InputError, match=r"stations.xyz.*inside a building"):
        walled(**{"stations.xyz": [[77, 50, 10]]})


def test_the_association_environment_refuses_stations():
    with pytest.raises(InputError, match=r"stations\.count is set"):
        gym.make("UAVmmWaveAssociation-v0", config={"stations.count": 1})


def test_a_station_by_longitude_and_latitude_stands_on_its_tower(tmp_path):
    window = {"city.size_m": (200, 200), "city.window": (130, 210)}
    given = {"stations.count": 5, "stations.lon_lat_height": [[LON, LAT, 45]]}
    layers = outlines(tmp_path / "map.geojson", "EPSG:2263") | window | given
    with pytest.raises(InputError, match="1 places are given"):
        make(layers)
    state = make(layers | {"stations.count": 1}).state
    tower = (np.argwhere(state.city.heights == 40).mean(axis=0) + 0.5) * state.city.cell_m
    assert state.station_xyz[0] == pytest.approx([*tower[::-1], 45], abs=state.city.cell_m)


def test_shadowing_and_reflections_leave_the_uavs_links_as_they_were():
    radio = {"radio.shadowing": True, "radio.reflections": True, "stations.capacity": 0}
    alone, beside = (stay(make(radio | {"stations.count": count})) for count in (0, 2))
    assert beside["bits"] == pytest.approx(alone["bits"])
