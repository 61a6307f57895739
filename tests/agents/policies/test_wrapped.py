"""Built-in policies under wrappers, in other environments, and asked without being played."""

from contextlib import nullcontext

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import agents
from agents.policies.base import UnderRule
from uav_gym import InputError

WORLD = {"scenario": "small", "config": {"episode_steps": 3, "users.count": 24, "uavs.capacity": 5}}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ASSOCIATION = "UAVmmWaveAssociation-v0"


def make(name="UAVmmWave-v0", **parts):
    return gym.make(name, **WORLD, **parts)


def rewards(env, policy, before_step=lambda observation, action: action):
    (observation, _), found = env.reset(seed=0), []
    for _ in range(3):
        action = before_step(observation, policy.predict(observation, deterministic=True)[0])
        observation, reward, *_ = env.step(action)
        found.append(reward)
    return np.array(found)


def plain(name, **parts):
    env = make(**parts)
    return pytest.approx(rewards(env, agents.make(name, env)), rel=1e-4)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


class Halved(gym.ActionWrapper):
    def action(self, action):
        return action / 2


class Mirrored(gym.Wrapper):
    def step(self, action):
        action = -action
        return self.env.step(action)


class Dimmed(gym.ObservationWrapper):
    def observation(self, observation):
        return observation / 2


class Passing(gym.Wrapper):
    def step(self, action):
        return self.env.step(action.copy())


UNDONE = {
    "normalise": wrappers.NormalizeObservation,
    "stack": lambda env: wrappers.FrameStackObservation(env, 2),
    "rescale": rescaled,
    "harmless": lambda env: Passing(Monitor(wrappers.ClipAction(env))),
    "all": lambda env: wrappers.FrameStackObservation(
        wrappers.NormalizeObservation(rescaled(env)), 2
    ),
}


@pytest.mark.parametrize("name", ["ppo", "bt-kmeans", "hover@balanced", "ppo@strongest"])
@pytest.mark.parametrize("wrap", UNDONE)
def test_a_policy_made_for_a_wrapper_earns_what_it_does_without(name, wrap):
    env = UNDONE[wrap](make())
    assert rewards(env, agents.make(name, env)) == plain(name)


def test_compare_gives_the_plain_numbers_or_names_the_wrapper():
    def means(env):
        result = agents.compare("ppo,paper", env=env, episodes=1, workers=1, progress=False)
        return [result.values(name)[0] for name in result.policies]

    assert means(UNDONE["all"](make())) == pytest.approx(means(make()), rel=1e-4)
    for wrap in Halved, Mirrored, Dimmed:
        with pytest.raises(InputError, match=wrap.__name__):
            means(wrap(make()))


@pytest.mark.parametrize("name", ["ppo", "bt-kmeans"])
def test_sb3s_and_gymnasiums_vector_wrappers(name):
    env = VecFrameStack(VecNormalize(DummyVecEnv([lambda: Monitor(rescaled(make()))])), 2)
    env.seed(0)
    total, _ = evaluate_policy(agents.make(name, env), env, 1)
    assert total == pytest.approx(plain(name).expected.sum(), rel=1e-4)

    envs = gym.make_vec("UAVmmWave-v0", 2, threads=2, **WORLD)
    envs = wrappers.vector.NormalizeObservation(envs)
    envs = wrappers.vector.RescaleAction(envs, np.float32(0), np.float32(1))
    assert rewards(envs, agents.make(name, envs))[:, 0] == plain(name)
    with pytest.warns(UserWarning, match="rule 'strongest', so it is played under 'paper'"):
        rewards(envs, agents.make("bt-kmeans", envs.unwrapped))
    envs.close()


@pytest.mark.parametrize(("name", "wrap"), [("paper", Halved), ("ppo", Mirrored), ("ppo", Dimmed)])
def test_a_wrapper_that_cannot_be_undone_is_named_unless_it_is_meant(name, wrap):
    env = wrap(make())
    with pytest.raises((InputError, UserWarning), match=wrap.__name__):
        rewards(env, agents.make(name, env))
    env.perturbs = True
    assert rewards(env, agents.make(name, env)) != plain(name)


def test_a_policy_made_for_the_inner_environment():
    env = wrappers.NormalizeObservation(make())
    assert rewards(env, agents.make("bt-kmeans", env.unwrapped)) == plain("bt-kmeans")
    for wrapped in env, Dimmed(make()):
        with pytest.raises((InputError, UserWarning), match="make the agent for the outermost"):
            rewards(wrapped, agents.make("ppo", wrapped.unwrapped))


def test_wrappers_of_the_association_environment():
    bare, env = make(ASSOCIATION), rescaled(make(ASSOCIATION))
    expected = rewards(bare, agents.make("optimal", bare))
    assert rewards(env, agents.make("optimal", env)) == pytest.approx(expected)
    env = Halved(make(ASSOCIATION))
    with pytest.raises(InputError, match="Halved"):
        rewards(env, agents.make("optimal", env))


@pytest.mark.parametrize(
    ("name", "played"),
    [
        ("paper", make),
        ("ppo@optimal", make),
        ("paper", lambda: wrappers.NormalizeObservation(make())),
        ("optimal", lambda: make(ASSOCIATION)),
    ],
)
def test_a_policy_played_in_another_environment_is_refused(name, played):
    own = make(ASSOCIATION) if name == "optimal" else make()
    own.reset(seed=9)
    with pytest.raises(InputError, match="made for"):
        rewards(played(), agents.make(name, own))


@pytest.mark.parametrize("name", ["ppo", "hover"])
def test_a_policy_that_reads_no_world_plays_in_any(name):
    assert rewards(make(), agents.make(name, make())) == plain(name)


@pytest.mark.parametrize("wrap", [Passing, rescaled])
@pytest.mark.parametrize("name", ["ppo", "paper", "bt-kmeans@optimal"])
def test_asking_other_baselines_changes_nothing(name, wrap):
    env = wrap(make())
    others = [agents.make(one, env) for one in ("balanced-kmeans@priority", "hover@balanced")]

    def ask(observation, action):
        for other in others:
            other.predict(observation)
        return action

    assert rewards(env, agents.make(name, env), ask) == plain(name)


@pytest.mark.parametrize("name", ["hover@balanced", "bt-kmeans"])
@pytest.mark.parametrize(
    "copy", [np.ndarray.tolist, lambda a: a + 0, lambda a: a.astype(float), lambda a: -(0 - a)]
)
def test_an_equal_action_gives_an_equal_result(name, copy):
    env = make()
    assert rewards(env, agents.make(name, env), lambda _, action: copy(action)) == plain(name)


def test_an_action_that_the_caller_edits_in_place_is_theirs():
    env = rescaled(make())
    action, _ = agents.make("bt-kmeans", env).predict(env.reset(seed=0)[0])
    action[:3] = 0.5
    with pytest.warns(UserWarning, match="association="):
        env.step(action)
    assert env.unwrapped.last_association == "paper"


@pytest.mark.parametrize(
    ("name", "parts"), [("paper", {}), ("bt-kmeans", {"association": "paper"})]
)
def test_a_changed_action_that_drops_no_rule_is_played_in_silence(name, parts):
    env = make(**parts)
    assert rewards(env, agents.make(name, env), lambda _, action: action / 2) != plain(name)


def test_of_equal_actions_the_one_asked_last_brings_its_rule():
    envs = agents.make_vec_env(n_envs=2, threads=2, **WORLD)
    policies = [agents.make(name, envs) for name in ("bt-kmeans", "bt-kmeans@optimal")]
    observations = envs.reset()
    with pytest.warns(UserWarning, match="different association rules"):
        envs.step(*[one.predict(observations)[0] for one in policies][:1])
    assert envs.get_attr("last_association") == ["optimal"] * 2
    envs.close()


def test_a_users_policy_under_a_rule_acts_through_its_own_wrapper():
    class Eastward:
        def predict(self, observation, deterministic):
            return np.tile([0.5, 0, 0], 3), None

    env, fixed = Halved(make()), Halved(make(association="balanced"))
    found = rewards(env, UnderRule("balanced", Eastward(), env))
    assert found.tolist() == rewards(fixed, Eastward()).tolist()


def test_a_rule_lasts_through_the_steps_that_a_wrapper_takes_for_one_action():
    class Twice(gym.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(0 * action)

    found = []
    for env in Twice(make()), Twice(make(association="strongest")):
        observation, _ = env.reset(seed=0)
        found.append(env.step(agents.make("bt-kmeans", env).predict(observation)[0])[1])
    assert found[0] == found[1]


def test_under_a_perturbing_wrapper_a_rule_holds_for_the_next_step_alone():
    env = wrappers.StickyAction(make(), 0.0)
    action, _ = agents.make("bt-kmeans", env).predict(env.reset(seed=0)[0])
    for rule in "strongest", "paper":
        env.step(action / 2)
        assert env.unwrapped.last_association == rule


def test_the_later_of_a_suggestion_and_a_played_policy_gives_the_rule():
    env = make().unwrapped
    policy, _ = agents.make("bt-kmeans", env), env.reset(seed=0)
    action, _ = policy.predict(None)
    env.suggest_association("optimal")
    env.step(action)
    assert env.last_association == "optimal"
    for factor, rule in [(1, "strongest"), (0, "optimal")]:
        env.suggest_association("optimal")
        with nullcontext() if factor else pytest.warns(UserWarning, match="under 'optimal'"):
            env.step(factor * policy.predict(None)[0])
        assert env.last_association == rule


def test_a_dict_observation_gets_a_batched_action_from_a_one_world_vec_env():
    class Waits:
        def space(self, config):
            return gym.spaces.Dict(wait=gym.spaces.Box(0, 1e3, (config.users.count,)))

        def __call__(self, simulator):
            return {"wait": simulator.state.wait_s.astype(np.float32)}

    envs = agents.make_vec_env(n_envs=1, threads=1, seed=0, observation=Waits(), **WORLD)
    total, _ = evaluate_policy(agents.make("paper", envs), envs, 1)
    assert total == pytest.approx(plain("paper").expected.sum(), rel=1e-4)


def test_the_association_environment_names_a_wrapper_that_changes_the_action_too():
    env = Mirrored(make(ASSOCIATION))
    with pytest.warns(UserWarning, match="Mirrored changed the action"):
        rewards(env, agents.make("paper", env))
