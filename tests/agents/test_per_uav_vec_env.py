import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import agents
from tests.envs.test_vector import ID, Parts
from uav_gym import InputError

# 9000 J hover for 53 slots, which end in step 6. The UAV that climbs is out sooner.
BATTERIES = {"uavs.battery_j": 9000, "city.preset": "open"}
MOVES = np.array([[0, 0, 0], [0, 0, 1], [0, 0, 0]], float)


def make(n_worlds=2, config=BATTERIES, **kwargs):
    return agents.make_per_uav_vec_env(n_worlds, scenario="small", config=config, **kwargs)


def single_episode(env, seed=None):
    """By step: each UAV's row before and after it, the reward, and who flew before and after."""
    before, flew, over = env.reset(seed=seed)[0], np.ones(3, bool), False
    while not over:
        after, reward, terminated, truncated, _ = env.step(MOVES.ravel())
        flies, over = env.unwrapped.simulator.flying.copy(), terminated or truncated
        yield before.reshape(3, -1), after.reshape(3, -1), reward, flew, flies, over
        before, flew = after, flies


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("episode_steps", [5, 6, 20])
def test_rows_follow_the_single_agent_environment_through_deaths_and_resets(episode_steps, threads):
    config = BATTERIES | {"episode_steps": episode_steps}
    envs = make(2, config, seed=4, threads=threads)
    single = gym.make(ID, scenario="small", config=config)
    steps = [*single_episode(single, seed=5), *single_episode(single)]  # World 1 gets seed 4 + 1.
    assert any(flies.tolist() == [True, False, True] for *_, flies, _ in steps)
    seen = envs.reset()
    for before, after, reward, flew, flies, over in steps:
        assert np.array_equal(seen[3:], before * flew[:, None])
        seen, rewards, dones, infos = envs.step(np.tile(MOVES, (2, 1)))
        assert np.array_equal(rewards[3:], reward * flew)
        assert np.array_equal(dones[3:], over | ~flies)
        for m, info in enumerate(infos[3:]):
            assert info["idle"] == (not flew[m])
            assert info["TimeLimit.truncated"] == (over and flies[m])
            assert ("episode" in info) == (flew[m] and dones[3 + m])
            if dones[3 + m]:
                assert np.array_equal(info["terminal_observation"], after[m] * flew[m])


def test_a_fixed_team_has_no_idle_rows_and_takes_differences_and_entities():
    envs = make(1, seed=5, fixed_team=True, credit="difference", observation="entities")
    envs.reset()
    flying, over = [], False
    while not over:
        _, rewards, dones, infos = envs.step(MOVES)
        flying.append(sum(info["alive"] for info in infos))
        over = not flying[-1]
        assert dones.tolist() == [over] * 3 and not any(info["idle"] for info in infos)
        assert np.array_equal(rewards, infos[0]["uav_difference"])
    assert 2 in flying and [info["episode"]["l"] for info in infos] == [len(flying)] * 3
    assert infos[1]["terminal_observation"] in envs.observation_space


def test_a_seed_gives_each_world_its_own_start_and_holds_for_one_reset():
    envs = make(4)
    assert envs.seed(7) == [7, 7, 7, 8, 8, 8, 9, 9, 9, 10, 10, 10]
    first, second = envs.reset(), envs.reset()
    assert len(np.unique(np.concatenate([first, second]).reshape(8, -1), axis=0)) == 8
    assert np.array_equal(first, make(4, seed=7).reset())


def test_evaluate_policy_counts_no_idle_step_as_an_episode():
    class Climber:
        def predict(self, observation, **kwargs):
            return MOVES, None

    single = gym.make(ID, scenario="small", config=BATTERIES)
    episodes = [list(single_episode(single, seed)) for seed in (3, None)]
    paid = [[s[2] for s in steps if s[3][m]] for steps in episodes for m in range(3)]
    returns, lengths = evaluate_policy(Climber(), make(1, seed=3), 6, return_episode_rewards=True)
    assert sorted(returns) == pytest.approx(sorted(map(sum, paid)))
    assert sorted(lengths) == sorted(map(len, paid))


@pytest.mark.parametrize(
    ("policy", "observation"), [("MlpPolicy", None), ("MultiInputPolicy", Parts())]
)
def test_sb3_trains_on_it_under_vec_normalize(policy, observation):
    envs = VecNormalize(make(observation=observation))
    model = PPO(policy, envs, n_steps=8, batch_size=48, n_epochs=1, seed=0).learn(48)
    assert len(model.ep_info_buffer) >= 6
    assert all(episode["l"] > 1 for episode in model.ep_info_buffer)


def test_a_refused_batch_moves_no_world():
    envs, actions = make(), np.zeros((6, 3))
    envs.reset()
    actions[-1] = np.nan
    with pytest.raises(InputError, match="NaN"):
        envs.step(actions)
    assert [world.world.simulator.step for world in envs.worlds] == [0, 0]


def test_attributes_and_methods_reach_a_rows_world_once():
    envs, calls = make(), []
    envs.set_attr("note", lambda: calls.append(1) or len(calls))
    assert envs.env_method("note", indices=[0, 1, 4]) == [1, 1, 2]
    envs.set_attr("credit", "share", indices=4)
    assert envs.get_attr("credit") == ["team"] * 3 + ["share"] * 3


@pytest.mark.parametrize(
    "bad", [{"n_worlds": 0}, {"threads": 1.5}, {"seed": -1}, {"render_mode": "human"}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=f"{next(iter(bad))} is"):
        make(**bad)
