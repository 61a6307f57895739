"""What the observations add when a control option is on."""

import gymnasium as gym
import numpy as np
import pytest

import agents
from tests.reference import features
from tests.worlds import fly_at_random, make_env
from uav_gym import InputError
from uav_gym.observations import maps, status
from uav_gym.observations.engineered import control_probes, probes
from uav_gym.observations.engineered.control_rows import CONTROL_ROW, HOME_PROBE, split_rows
from uav_gym.observations.engineered.features import make_probe_setting

TIMED = {"uavs.timed_flight": True}
FILES = {"traffic": {"model": "files", "files_per_s": 20}}
FINITE = {"traffic": {"model": "finite", "volume_bits": 8e8}}
DEPOT = {"uavs.battery_j": 6e4, "uavs.start_charge": (0.5, 1), "depot.xy": (10, 140)}
ZONE = {"city.no_fly": [[60, 60, 75, 90]], "uavs.separation_m": 5}
EVERYTHING = TIMED | FILES | DEPOT | ZONE


def parts(observation):
    return split_rows(observation.reshape(-1, CONTROL_ROW))


@pytest.mark.parametrize("config", [TIMED, FINITE | ZONE, EVERYTHING], ids=len)
def test_every_entry_of_the_probes_follows_its_definition(config):
    env = make_env(config)
    ((observation, *_),) = fly_at_random(env, seed=0, steps=1)
    header, found, _, extras = parts(observation)
    expected = features.rows(env.config, env.state, make_probe_setting(env.simulator).viewpoints)
    for got, wanted in zip((header, found[:, :-1], extras[:, :-1]), expected, strict=True):
        np.testing.assert_allclose(got, wanted, atol=2e-3)
    assert extras[..., control_probes.CLEARED].any()
    assert found[:, HOME_PROBE, probes.OPEN].all() == env.config.has_depot


def test_the_status_of_a_case_worked_on_paper():
    config = EVERYTHING | {"city.preset": "open", "uavs.count": 2, "depot.pads": 2}
    env = make_env(config | {"episode_steps": 41, "uavs.start_altitude_m": 22})
    env.reset(seed=0)
    env.simulator.fleet.xyz[:] = (110, 75, 22), (140, 75, 22)
    env.simulator.fleet.charge_j[:] = 3e4, 6e4
    found = parts(env.step(env.action_for([(110, 75, 22), (110, 125, 22)]))[0])[2]
    assert found[1, :3] == pytest.approx([-3 / 18.3, 5 / 18.3, 0], abs=1e-4)
    assert found[0, status.NEIGHBOUR : status.DEPOT] == pytest.approx(
        [0, 0.5, 0, -50 / 85, 0], abs=1e-4
    )
    assert found[0, status.DEPOT : status.TIME_LEFT] == pytest.approx([-1 / 3, 65 / 265, 0])
    assert found[0, status.TIME_LEFT : status.BACKLOG] == pytest.approx([40 / 41, 0.8])
    backlog = env.state.backlog_bits.mean() / (10 * 10 * 20 * 4e6)
    assert found[0, status.BACKLOG] == pytest.approx(backlog / (1 + backlog))
    assert found[0, status.ENOUGH] == pytest.approx((3e4 - 1684.84) / (40 * 1684.84))
    assert found[:, status.EMPTIER] == pytest.approx([0, 1 / 3])
    assert 0.55 < found[0, status.SPARE] < 0.63  # 15.6 to 16.8 steps of hover, by the way taken


@pytest.mark.parametrize("timed", [{}, TIMED], ids=["untimed", "timed"])
def test_the_last_probe_leads_onto_a_pad_and_no_other_does(timed):
    env = make_env(DEPOT | ZONE | timed | {"uavs.count": 1, "city.preset": "dense"})
    observation, _ = env.reset(seed=0)
    for _ in range(9):
        found = parts(observation)[1]
        if env.simulator.depot.is_under(env.state.uav_xyz):
            assert (found[0, :HOME_PROBE, 2] > -0.5).all()
        observation, *_, info = env.step(found[0, HOME_PROBE, :3])
        assert info["cost"] == 0
    _, found, told, _ = parts(observation)
    assert (told[0, status.LANDED], told[0, status.FREE_PADS]) == (1, 0)
    env.step(found[0, 1 + found[0, 1:HOME_PROBE, probes.OPEN].argmax(), :3])
    assert not env.state.landed[0]


@pytest.mark.parametrize("name", ["features", "maps", "users"])
@pytest.mark.parametrize(
    "traffic", [FILES, {"traffic": {"model": "finite", "volume_bits": 1}}], ids=len
)
def test_observations_stay_in_their_space_until_the_fleet_is_lost(name, traffic):
    env = make_env(EVERYTHING | traffic | {"uavs.battery_j": 6e3}, observation=name)
    for observation, *_ in fly_at_random(env, seed=1, steps=5):
        assert observation in env.observation_space
        for view in env.observer.local(observation, 3):
            assert view in env.observer.local_space(env.config)
    assert env.state.out.all()


def test_the_further_planes_of_the_maps():
    env = make_env(
        EVERYTHING | {"city": {"size_m": 128, "preset": "open"}, "depot.xy": (11, 101)},
        observation="maps",
    )
    env.reset(seed=0)
    env.simulator.fleet.xyz[:] = (21, 21, 100), (21, 101, 100), (101, 101, 100)
    targets = env.state.uav_xyz + [(50, 0, 0), (0, 0, 0), (0, 0, 0)] * np.ones(3)
    planes = env.step(env.action_for(targets))[0][-maps.CONTROL_PLANES :]
    assert np.argwhere(planes[maps.ZONES])[[0, -1]].tolist() == [[30, 30], [44, 37]]
    assert planes[maps.DEPOT, 50, 5] == 255
    assert planes[maps.TRAILS, 10, [35, 25, 15]] == pytest.approx([255, 153, 51], abs=1)
    assert (planes[maps.TIME_LEFT] == round(255 * 19 / 20)).all()
    backlog = env.state.backlog_bits.sum() / (10 * 10 * 20 * 4e6)
    assert planes[maps.BACKLOG].sum() == pytest.approx(255 * backlog / 8, rel=0.2)


def test_users_end_with_their_queues_and_the_status():
    env = make_env(EVERYTHING, observation="users")
    ((observation, *_),) = fly_at_random(env, seed=0, steps=1)
    queues, told = np.split(observation[-(120 + 3 * status.STATUS) :], [120])
    backlog, age = env.state.backlog_bits / 8e9, env.state.aoi_s / 10
    assert queues[0::2] == pytest.approx(backlog / (1 + backlog))
    assert queues[1::2] == pytest.approx(age / (1 + age))
    assert told == pytest.approx(status.uav_status(env.simulator).ravel(), abs=1e-6)


@pytest.mark.parametrize(
    ("env_id", "algo", "config"),
    [
        ("UAVmmWave-v0", "ppo", EVERYTHING),
        ("UAVmmWave-v0", "sac", EVERYTHING),
        ("UAVmmWaveAssociation-v0", "sac", TIMED | FILES),
    ],
    ids=["ppo", "sac", "association"],
)
def test_the_shared_networks_train_and_then_need_what_they_saw(env_id, algo, config, tmp_path):
    hyper = {"n_envs": 1, "validation_episodes": 1, "batch_size": 4}
    hyper |= {"n_steps": 8} if algo == "ppo" else {"learning_starts": 4}
    world = {"scenario": "small", "config": config | {"episode_steps": 2}}
    quiet = {"eval_episodes": 0, "workers": 1, "progress": False}
    agents.train(algo, env=env_id, **world, steps=8, hyper=hyper, out=tmp_path, **quiet)
    env = gym.make(env_id, **world)
    assert agents.make(tmp_path, env).predict(env.reset(seed=0)[0])[0] in env.action_space
    with pytest.raises(InputError, match=r"control option|traffic\.model"):
        agents.make(tmp_path, gym.make(env_id, scenario="small"))


def test_an_agent_from_before_the_options_reads_the_start_of_each_row():
    envs = make_env(), make_env({"uavs.separation_m": 1e-3})
    plain, longer = (
        agents.make("ppo", env).predict(env.reset(seed=0)[0], deterministic=True) for env in envs
    )
    assert plain[0].any()
    np.testing.assert_array_equal(plain[0], longer[0])
