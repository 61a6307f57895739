"""The episode's length in `env.spec`."""

import pickle

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

from uav_gym.config.tasks import TASK_IDS
from uav_gym.env_ids import DEFAULT_ENV, ENV_IDS, MULTI_OBJECTIVE

TINY = {"users.count": 4, "slots_per_step": 2, "episode_steps": 3}
LONGER = TINY | {"episode_steps": 5}


def length(env):
    env.reset(seed=0)
    return next(n for n in range(1, 20) if env.step(env.action_space.sample())[3])


@pytest.mark.parametrize("env_id", [*ENV_IDS, TASK_IDS["harvest"], MULTI_OBJECTIVE])
def test_the_spec_has_the_episodes_length(env_id):
    env = gym.make(env_id, config=TINY | {"observation": "users"})
    assert pickle.loads(pickle.dumps(env)).spec.max_episode_steps == length(env)
    assert env.spec.max_episode_steps == length(gym.wrappers.TimeAwareObservation(env))


def test_the_length_cuts_no_longer_episode():
    assigned = gym.make(DEFAULT_ENV, config=TINY)
    spec = EnvSpec.from_json(assigned.spec.to_json())
    assigned.unwrapped.config = LONGER
    remade = gym.make(spec, config=LONGER, max_episode_steps=-1)
    for env in assigned, remade, gym.make(DEFAULT_ENV, config=TINY | {"episode_steps": 5}):
        assert env.unwrapped.spec.max_episode_steps == length(env) == 5
    assert length(gym.make(spec)) == length(gym.make_vec(spec, 1)) == 3


def test_a_limit_that_was_asked_for_stays_in_the_spec():
    spec = gym.make(DEFAULT_ENV, config=TINY, max_episode_steps=3).spec
    for source in spec, EnvSpec.from_json(spec.to_json()):
        assert source.max_episode_steps == length(gym.make(source, config=LONGER)) == 3
