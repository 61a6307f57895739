"""Training and playing where there are ground stations, or power is part of the action."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import agents
from agents.evaluation.adapters import fitted
from agents.policies.trained import load_agent
from tests.worlds import make_env
from uav_gym import InputError
from uav_gym.observations import local_network
from uav_gym.observations.local import split_local

TINY = {"users.count": 8, "episode_steps": 2, "slots_per_step": 2}
STATIONS = {"stations.count": 2, "backhaul.enabled": True}
POWER = {"radio.downlink": True, "uavs.power_action": True}


def trained(out, config, observation="local", **options):
    hyper = {"n_envs": 1, "n_steps": 4, "batch_size": 4, "n_epochs": 1, "validation_episodes": 1}
    options |= {"steps": 4, "eval_episodes": 0, "progress": False, "workers": 1, "hyper": hyper}
    agents.train(
        scenario="small", config=TINY | config, observation=observation, out=out, **options
    )
    return out


def played(folder, config, observation="local"):
    env = make_env(TINY | config, observation=observation)
    action = load_agent(folder, env).predict(env.reset(seed=0)[0], deterministic=True)[0]
    assert action in env.action_space
    env.step(action)
    return env


def test_the_shared_network_learns_with_stations_and_takes_any_number(tmp_path, no_figures):
    played(trained(tmp_path, STATIONS), STATIONS | {"stations.count": 5, "uavs.count": 2})
    with pytest.raises(InputError, match="trained with stations"):
        played(tmp_path, {})


def test_an_agent_of_a_plain_world_plays_with_stations_and_at_the_usual_power(tmp_path, no_figures):
    played(trained(tmp_path, {}), STATIONS)
    env = played(tmp_path, POWER)
    np.testing.assert_allclose(env.state.uav_power_dbm, env.config.radio.uav_power_dbm, atol=1e-4)
    with pytest.raises(InputError, match="sets no power"):
        agents.export(tmp_path, tmp_path / "agent.onnx", config=POWER)


def test_forecasts_are_refused_where_there_are_stations(tmp_path, no_figures):
    with pytest.raises(InputError, match="observation='local'"):
        trained(tmp_path, STATIONS, "features")
    with pytest.raises(InputError, match="observation='local'"):
        played(trained(tmp_path, {}, "features", policy="mlp"), STATIONS, "features")


def test_power_is_learned_by_the_stock_network_alone(tmp_path, no_figures):
    with pytest.raises(InputError, match="policy='mlp'"):
        trained(tmp_path, POWER, policy="shared")
    with pytest.raises(InputError, match="policy='mlp'"):
        PPO(agents.SharedPolicy, make_env(TINY | POWER, observation="local"))
    played(trained(tmp_path, POWER), POWER)
    with pytest.raises(InputError, match="power_action"):
        played(tmp_path, {})


def test_each_uav_sets_and_sees_its_own_power():
    rows = agents.make_per_uav_vec_env(
        1, scenario="small", config=TINY | POWER, observation="local"
    )
    rows.reset()
    seen = rows.step(np.column_stack([np.zeros((3, 3)), [-1, 0, 1]]))[0]
    assert rows.worlds[0].world.state.uav_power_dbm.tolist() == [20, 33, 46]
    assert split_local(seen)[0][:, local_network.POWER].tolist() == [-1, 0, 1]


class Constant:
    def __init__(self, *action):
        self.action, self.action_space = np.array(action), gym.spaces.Box(-1, 1, (len(action),))

    def predict(self, observation):
        return self.action, None


def test_a_policy_for_one_uav_needs_the_fourth_value():
    env = make_env(TINY | POWER, observation="local")
    action = fitted(Constant(0, 0, 0, 1), env).predict(env.reset(seed=0)[0])[0]
    assert action.tolist() == [0, 0, 0, 1] * 3
    for values in 3, 9:
        with pytest.raises(InputError, match="each takes 4"):
            fitted(Constant(*[0] * values), env)
