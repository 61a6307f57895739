import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import agents
from agents.policies.kmeans import balanced_kmeans, path_loss_kmeans
from agents.policies.tuned import FIRST_TUNING_SEED, Grid, best_altitude, even_spread
from tests.worlds import OPTIONS, Straight, make_env, rough_city, started
from uav_gym import City, InputError

BASELINES = [
    "paper",
    "paper-tuned",
    "bt-kmeans",
    "bt-kmeans-warm",
    "balanced-kmeans",
    "balanced-kmeans-warm",
    "grid",
    "planner",
    "greedy",
    "static",
    "hover",
    "random",
]
SHORT = {"episode_steps": 2, "users.count": 24, "uavs.capacity": 7}
ODD = {
    "one user": {"users.count": 1},
    "one UAV": {"uavs.count": 1},
    "more UAVs than users": {"users.count": 2, "uavs.count": 5},
    "uneven capacities": {"uavs.capacity": (0, 30, 2)},
    "one altitude, short reach": {"uavs.altitude_m": 60, "uavs.relocation_s": 0.5},
    "a strip of towers": {"city": {"size_m": (400, 40), "preset": "high-rise"}},
}


def episode(env, policy, seed=0):
    """The actions, and the `info` of each step with its reward."""
    observation, ended, actions, infos = env.reset(seed=seed)[0], [], [], []
    while not any(ended):
        actions.append(policy.predict(observation, deterministic=True)[0])
        observation, reward, *ended, info = env.step(actions[-1])
        assert observation in env.observation_space
        infos.append(info | {"reward": reward})
    return np.array(actions), infos


def mean(infos, name):
    return np.mean([info[name] for info in infos])


@pytest.mark.parametrize("setting", [*OPTIONS, *ODD])
def test_every_baseline_plays_any_config(setting):
    env = make_env(SHORT | (OPTIONS | ODD)[setting])
    for name in BASELINES:
        actions, infos = episode(env, agents.make(name, env))
        assert all(action in env.action_space for action in actions), name
        assert mean(infos, "reward") > 0, name


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_on_a_map_where_nobody_is_present_at_first(name):
    late = Straight(np.random.default_rng(0).uniform(0, 80, (24, 2)), arrive=12)
    env = make_env(SHORT, city=rough_city(0, cell_m=2.0), mobility=late)
    _, infos = episode(env, agents.make(name, env))
    assert [info["bits"] > 0 for info in infos] == [False, True]


@pytest.mark.parametrize("name", BASELINES)
def test_an_episode_depends_on_its_seed_alone_also_in_a_batch(name):
    env = make_env(SHORT)
    policy = agents.make(name, env)
    episode(env, policy, seed=9)
    actions, infos = episode(env, policy, seed=1)

    envs = gym.make_vec("UAVmmWave-v0", 2, scenario="small", config=SHORT)
    batched, (observations, _) = agents.make(name, envs), envs.reset(seed=0)
    for action, info in zip(actions, infos, strict=True):
        batch = batched.predict(observations)[0]
        observations, rewards, *_ = envs.step(batch)
        np.testing.assert_array_equal(batch[1], action)
        assert rewards[1] == info["reward"]
    envs.close()


@pytest.mark.parametrize("name", ["paper", "bt-kmeans", "planner", "random"])
def test_a_policys_seed_picks_its_own_random_numbers(name):
    env = make_env(SHORT)
    first, again, other = (episode(env, agents.make(name, env, seed=s))[0] for s in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "configured", "rule"),
    [
        ("paper", None, "paper"),
        ("hover", None, "paper"),
        ("bt-kmeans", None, "strongest"),
        ("balanced-kmeans-warm", None, "balanced"),
        ("bt-kmeans@optimal", None, "optimal"),
        ("bt-kmeans", "priority", "priority"),
    ],
)
def test_which_association_rule_is_in_force(name, configured, rule):
    env, fixed = make_env(SHORT, association=configured), make_env(SHORT, association=rule)
    actions, infos = episode(env, agents.make(name, env))
    fixed.reset(seed=0)
    assert [fixed.step(action)[1] for action in actions] == [info["reward"] for info in infos]


def test_sb3_scores_a_baseline():
    env = Monitor(gym.make("UAVmmWave-v0", scenario="small", config=SHORT))
    rewards, lengths = evaluate_policy(
        agents.make("paper", env), env, 2, return_episode_rewards=True
    )
    assert lengths == [2, 2]
    assert min(rewards) > 1


def test_the_papers_ordering_of_its_three_schemes():
    env, results = make_env({"episode_steps": 6}, "paper"), {}
    for name in ("paper", "bt-kmeans", "balanced-kmeans"):
        policy = agents.make(name, env)
        results[name] = [info for seed in range(2) for info in episode(env, policy, seed)[1]]
    paper = results.pop("paper")
    for other in results.values():
        assert mean(paper, "unserved_fraction") < mean(other, "unserved_fraction")
        assert mean(paper, "delay_std_s") < mean(other, "delay_std_s")
        assert mean(paper, "bits_per_joule") > mean(other, "bits_per_joule")


@pytest.mark.parametrize("name", ["bt-kmeans", "balanced-kmeans"])
def test_a_warm_start_saves_flight(name):
    env = make_env({"episode_steps": 6})
    cold, warm = (episode(env, agents.make(each, env))[1] for each in (name, f"{name}-warm"))
    assert mean(warm, "distance_m") < mean(cold, "distance_m") / 1.5


def test_bt_kmeans_minds_a_wall_and_balanced_kmeans_does_not():
    """The middle user is nearer the first centroid, but behind a wall from it."""
    heights = np.zeros((20, 150))
    heights[:, 48:50] = 200
    users = Straight([(10, 10), (55, 10), (60, 10), (120, 10)])
    simulator = started({"users.count": 4}, city=City(heights), mobility=users)
    start, capacity = np.array([(30, 10, 50), (140, 10, 50)], float), np.array([9, 9])
    assert path_loss_kmeans(simulator, start, capacity)[:, 0] == pytest.approx([10, 235 / 3])
    assert balanced_kmeans(simulator, start, capacity)[:, 0] == pytest.approx([32.5, 90])


def test_an_even_spread():
    assert even_spread(6, (300, 200)).tolist() == [
        [x, y] for y in (50, 150) for x in (50, 150, 250)
    ]
    assert even_spread(2, (10, 400)).tolist() == [[5, 100], [5, 300]]
    for count in range(1, 30):
        assert even_spread(count, (300, 200)).mean(axis=0) == pytest.approx([150, 100])


def test_grid_takes_its_places_and_stays():
    env = make_env({"episode_steps": 4, "city.preset": "open"})
    _, infos = episode(env, Grid(env, altitude_m=70))
    spots = np.insert(even_spread(3, (150, 150)), 2, 70, axis=1)
    assert np.linalg.norm(env.state.uav_xyz[:, None] - spots, axis=2).min(axis=0).max() < 1e-3
    assert infos[-1]["distance_m"] < 1e-3


def test_the_best_altitude_rises_with_the_buildings():
    def altitude_m(preset):
        return best_altitude(Grid, make_env({"city.preset": preset, "episode_steps": 6}))

    assert altitude_m("open") < 40 < altitude_m("dense")


def test_tuning_meets_no_evaluation_seed_and_leaves_the_environment_alone(monkeypatch):
    env, seeds = make_env(SHORT), []
    env.reset(seed=0)
    before, reset = env.state, type(env).reset

    def spy(self, *, seed):
        seeds.append(seed)
        return reset(self, seed=seed)

    monkeypatch.setattr(type(env), "reset", spy)
    agents.make("grid", env)
    assert min(seeds) >= FIRST_TUNING_SEED == 1_000_000
    np.testing.assert_array_equal(env.state.user_xy, before.user_xy)


def test_a_policy_from_a_module():
    env = make_env(SHORT)
    actions, _ = episode(env, agents.make("agents.policies.trivial:Hover", env))
    assert not actions.any()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("papre", "Did you mean 'paper'"),
        ("hover@optimum", "Did you mean 'optimal'"),
        ("runs/none", "no such folder"),
        ("no_such_module:policy", "Cannot load"),
        ("builtins:repr", "predict"),
        (3, "name or a path"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        agents.make(name, make_env())


def test_a_foreign_environment_and_a_bad_seed_are_refused():
    with pytest.raises(InputError, match="uav_gym environment"):
        agents.make("paper", gym.make("CartPole-v1"))
    with pytest.raises(InputError, match="seed is -1"):
        agents.make("random", make_env(), seed=-1)
