"""`UAVmmWave-v0` as its users meet it."""

import copy
import dataclasses
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

import agents
from tests.reference import energy, geometry
from tests.worlds import ALL_OPTIONS, Straight, fly_at_random, make_env
from uav_gym import RULES, SCENARIOS, City, InputError, associate
from uav_gym.observations.engineered.features import Features

STAY = np.zeros(9, np.float32)
INFO = {
    "cost",
    "bits",
    "energy_j",
    "hover_energy_j",
    "flight_energy_j",
    "bits_per_joule",
    "efficiency",
    "service",
    "unserved_fraction",
    "delay_std_s",
    "delay_mean_s",
    "delay_p95_s",
    "deadline_miss_fraction",
    "handovers",
    "distance_m",
}


def same(a, b):
    return data_equivalence(a, b, exact=True)


def running(config=None, seed=0, **parts):
    env = make_env(config, **parts)
    env.reset(seed=seed)
    return env


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("scenario", "config"), [*((name, None) for name in SCENARIOS), ("small", ALL_OPTIONS)]
)
def test_both_checkers_pass_without_a_warning(scenario, config):
    env = make_env(config, scenario)
    check_env(env, skip_render_check=True)
    sb3_check_env(env)


def test_an_episode_is_truncated_after_20_steps_with_fresh_plain_results():
    steps = list(fly_at_random(make_env(), 0, 20))
    assert [step[2:4] for step in steps] == [(False, False)] * 19 + [(False, True)]
    for _, reward, _, _, info in steps:
        assert info.pop("uav_reward").shape == info.pop("uav_cost").shape == (3,)
        assert set(info) == INFO
        assert {type(value) for value in [reward, *info.values()]} == {float, int}
        assert reward == pytest.approx((info["efficiency"] + info["service"]) / 2)
    assert not np.shares_memory(steps[0][0], steps[1][0])


def test_the_reward_takes_its_weights_from_the_config():
    env = running({"reward": {"efficiency_weight": 2, "service_weight": 0.25}})
    _, reward, _, _, info = env.step(STAY)
    assert reward == pytest.approx(2 * info["efficiency"] + 0.25 * info["service"])


def test_efficiency_is_1_for_users_at_100_m_under_a_hovering_uav():
    config = {"users.count": 2000, "uavs": {"count": 1, "capacity": 2000, "altitude_m": 101.5}}
    config["city.preset"] = "open"
    env = running(config, mobility=Straight(np.full((2000, 2), 75)))
    env.step(env.action_for([(75, 75, 101.5)]))
    info = env.step(np.zeros(3))[-1]
    assert info["efficiency"] == pytest.approx(1, abs=0.01)
    assert info["bits"] == pytest.approx(2000 * 10 * 74.584e6, rel=0.01)
    assert info["energy_j"] == pytest.approx(1684.84)
    assert (info["service"], info["unserved_fraction"]) == (pytest.approx(1), 0)


def test_slot_metrics_add_up_to_the_step():
    env = make_env()
    *_, (*_, info) = fly_at_random(env, 0, 2)
    slots = env.slot_metrics()
    for name in ("bits", "energy_j", "flight_energy_j", "handovers"):
        assert slots[name].sum() == pytest.approx(info[name])
    for name in ("service", "unserved_fraction", "deadline_miss_fraction"):
        assert slots[name].mean() == pytest.approx(info[name])
    assert slots["delay_std_s"].shape == (10,)
    assert slots["delay_std_s"][-1] == info["delay_std_s"]


@given(
    seed=st.integers(0, 10**6),
    scenario=st.sampled_from(["paper", "dense", "high-rise", "hotspots"]),
    rule=st.sampled_from(RULES),
    users=st.integers(1, 80),
    capacity=st.lists(st.integers(0, 25), min_size=1, max_size=5).filter(any),
    options=st.sampled_from([{}, ALL_OPTIONS]),
)
def test_what_always_holds(seed, scenario, rule, users, capacity, options):
    config = {"users.count": users, "uavs": {"count": len(capacity), "capacity": capacity}}
    env = make_env(config | options | {"city.size_m": 150}, scenario, association=rule)
    assert env.reset(seed=seed)[0] in env.observation_space
    for action in np.random.default_rng(seed).uniform(-1, 1, (4, 3 * len(capacity))):
        before = env.state
        observation, reward, _, _, info = env.step(action)
        after = env.state
        assert observation in env.observation_space
        assert np.isfinite(np.hstack([reward, *info.values()])).all()

        load = np.bincount(after.serving + 1, minlength=len(capacity) + 1)[1:]
        assert (load <= capacity).all()
        delivered = (after.delivered_bits - before.delivered_bits).sum()
        assert delivered == pytest.approx(info["bits"])
        waited = (after.delay_s - before.delay_s).mean()
        assert waited == pytest.approx(10 * info["unserved_fraction"])
        assert ((after.wait_s == 0) == (after.serving >= 0)).all()

        assert not geometry.height_at(after.city, *after.user_xy.T).any()
        assert ((after.uav_xyz >= (0, 0, 22)) & (after.uav_xyz <= 150)).all()
        legs = list(zip(before.uav_xyz, after.uav_xyz, strict=True))
        assert all(geometry.first_contact(after.city, *leg, 4.999) > 1 for leg in legs)

        flown = np.linalg.norm(after.uav_xyz - before.uav_xyz, axis=1)
        flight_j = sum(energy.flight_energy(env.config, *leg) for leg in legs)
        assert flown.max() <= 183 + 1e-9
        assert info["distance_m"] == pytest.approx(flown.sum())
        assert info["flight_energy_j"] == pytest.approx(flight_j)
        assert info["energy_j"] == pytest.approx(flight_j + 1684.84 * len(capacity))
        assert info["bits_per_joule"] == pytest.approx(info["bits"] / info["energy_j"])


# Seeds, copies and processes


@pytest.mark.parametrize("config", [{}, {"users.crowd_share": 0.8}, ALL_OPTIONS], ids=str)
def test_one_seed_gives_one_world_whatever_the_policy(config):
    def world(name, rule):
        env = running(config, seed=5, association=rule)
        policy, seen = agents.make(name, env), []
        for _ in range(2):
            for _ in range(3):
                env.step(policy.predict(env.observe())[0])
                seen += [env.state.user_xy, env.state.deadline_s, env.state.city.heights]
            env.reset()
            seen.append(env.state.uav_xyz)
        return seen

    hover = world("hover", "optimal")
    assert same(hover, world("random", "strongest"))
    assert same(hover, world("paper", None))


def test_the_fading_does_not_depend_on_what_came_before():
    """Two runs that differ in their first step deliver the same bits in the second."""

    def second_step(first_rule):
        env = running({"handover_s": 0, "uavs.capacity": 60})
        env.suggest_association(first_rule)
        env.step(STAY)
        return env.step(STAY)[-1]["bits"]

    assert second_step("paper") == second_step(lambda data, *_: np.full(len(data), -1))


def test_a_seed_is_not_touched_by_earlier_episodes_other_worlds_or_queries():
    expected = list(fly_at_random(make_env(ALL_OPTIONS), 3, 4))
    env, other = make_env(ALL_OPTIONS), running(ALL_OPTIONS)
    list(fly_at_random(env, 9, 2))
    found = []
    for step in fly_at_random(env, 3, 4):
        found.append(step)
        other.step(STAY)
        env.expected_rates([(10, 20, 90)])
        env.observe()
        env.simulator.policy_rng().random()
    assert same(found, expected)
    assert not same(list(fly_at_random(env, 4, 4)), expected)


@pytest.mark.parametrize("config", [{}, ALL_OPTIONS | {"users.crowd_share": 0.5}], ids=str)
@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env, protocol=5))]
)
def test_a_copy_made_mid_episode_goes_on_alike_and_apart(clone, config):
    def go_on(env):
        return [env.step(STAY + 0.3), env.step(STAY - 0.4), env.reset(), env.step(STAY)]

    env = gym.make("UAVmmWave-v0", scenario="small", config=config)
    list(fly_at_random(env, 0, 2))
    twin = clone(env)
    assert same(go_on(twin), go_on(env))


MAKERS = [partial(gym.make, "uav_gym:UAVmmWave-v0", scenario="small")] * 2
ACTIONS = np.random.default_rng(0).uniform(-1, 1, (23, 2, 9)).astype(np.float32)


def test_gymnasiums_spawned_workers_give_the_same_results():
    def results(envs):
        found = [envs.reset(seed=0), *(envs.step(action) for action in ACTIONS)]
        envs.close()
        return found

    expected = results(gym.vector.SyncVectorEnv(MAKERS))
    assert same(results(gym.vector.AsyncVectorEnv(MAKERS, context="spawn")), expected)


def test_sb3s_spawned_workers_give_the_same_results():
    def results(envs):
        envs.seed(0)
        found = [envs.reset(), *(envs.step(action)[:3] for action in ACTIONS[:, :1])]
        envs.close()
        return [found[0], *((obs, reward.astype("f4"), done) for obs, reward, done in found[1:])]

    assert same(results(SubprocVecEnv(MAKERS[:1], "spawn")), results(DummyVecEnv(MAKERS[:1])))


# Actions


def test_zero_means_stay():
    env = running()
    before = env.state.uav_xyz
    info = env.step(STAY)[-1]
    assert same(env.state.uav_xyz, before)
    assert info["flight_energy_j"] == info["distance_m"] == 0


@pytest.mark.parametrize(("length", "flown_m"), [(0.1, 0.183), (0.5, 4.575), (1, 18.3)])
def test_a_move_grows_with_the_square_of_the_action(length, flown_m):
    env = running({"city.preset": "open", "uavs.relocation_s": 1})
    before = env.state.uav_xyz
    env.step(np.tile([0, 0, -length], 3))
    assert before - env.state.uav_xyz == pytest.approx(np.tile([0, 0, flown_m], (3, 1)))


@given(st.integers(0, 1000))
def test_action_for_flies_to_the_targets_or_as_near_as_it_may(seed):
    env = running({"city": {"preset": "open", "size_m": 300}}, seed)
    start, targets = env.state.uav_xyz, np.random.default_rng(seed).uniform(-50, 350, (3, 3))
    action = env.action_for(targets)
    assert action in env.action_space
    env.step(action)
    legs = zip(start, targets, strict=True)
    expected = [geometry.fly(env.state.city, env.config.uavs, *leg) for leg in legs]
    assert env.state.uav_xyz == pytest.approx(np.array(expected), abs=1e-3)


def test_an_action_outside_the_box_is_clipped():
    action = np.array([5, -1e30, 0.2] * 3)
    assert same(running().step(action), running().step(action.clip(-1, 1)))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(8), r"shape \(8,\): it should be \(9,\)"),
        (np.zeros((3, 3)), "shape"),
        (0.0, "shape"),
        ([np.nan, *STAY[1:]], "NaN"),
        ([np.inf, *STAY[1:]], "infinity"),
        (["up"] * 9, "numbers"),
        ([[0, 0], [0]], "numbers"),
        (None, "numbers"),
    ],
    ids=str,
)
def test_a_refused_action_leaves_the_state_as_it_was(action, message):
    env = running()
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert same(env.step(STAY), running().step(STAY))


def test_nothing_works_before_the_first_reset():
    env = make_env()
    with pytest.raises(gym.error.ResetNeeded):
        env.step(STAY)
    for ask in (lambda: env.state, env.observe, lambda: env.action_for(np.ones((3, 3)))):
        with pytest.raises(InputError, match="reset"):
            ask()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "smal"}, "Did you mean 'small'"),
        ({"config": {"uavs": {"cuont": 2}}}, "Did you mean 'uavs.count'"),
        ({"association": "sacrifise"}, "Did you mean 'sacrifice'"),
        ({"senario": "small"}, "Did you mean 'scenario'"),
        ({"observation": len}, "observation"),
        ({"observation": Features}, "an object that has"),
        ({"reward": 1.0}, "reward"),
        ({"mobility": "walk"}, "mobility"),
        ({"city": np.zeros((9, 9))}, "City"),
    ],
    ids=str,
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make("UAVmmWave-v0", **arguments)


def test_the_state_is_a_read_only_snapshot():
    env = running()
    state = env.state
    arrays = {name: value for name, value in vars(state).items() if isinstance(value, np.ndarray)}
    kept = copy.deepcopy(arrays)
    env.step(STAY + 0.5)
    assert same(arrays, kept)
    assert not any(array.flags.writeable for array in arrays.values())
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.step = 3


@pytest.mark.parametrize("policy", ["paper", "planner"])
def test_neither_the_observation_nor_a_baseline_knows_the_future(policy):
    """Both worlds are alike up to now, and in one all users are about to leave."""

    def view(leave):
        xy, velocity = np.random.default_rng(0).uniform((0, -1), (150, 1), (60, 2, 2)).T
        env = running(mobility=Straight(xy.T, velocity.T, leave=leave))
        observation = env.step(STAY)[0]
        return observation, agents.make(policy, env).predict(observation)[0]

    assert same(view(leave=11), view(leave=99))


# Replaceable parts


def test_a_reward_of_ones_own():
    env = running(reward=lambda info, simulator: info["bits"] + simulator.state.step)
    _, reward, _, _, info = env.step(STAY)
    assert reward == info["bits"] + 1


@pytest.mark.parametrize("value", [np.nan, np.inf, None, "high"])
def test_a_reward_that_is_no_finite_number_is_refused(value):
    with pytest.raises(InputError, match="reward function gave"):
        running(reward=lambda info, simulator: value).step(STAY)


def test_an_observation_of_ones_own():
    class Altitudes:
        def space(self, config):
            return gym.spaces.Box(0, 150, (config.uavs.count,), np.float64)

        def __call__(self, simulator):
            return simulator.state.uav_xyz[:, 2].copy()

    env = make_env(observation=Altitudes())
    assert env.observation_space.shape == (3,)
    assert env.reset(seed=0)[0].tolist() == [100] * 3
    assert env.step(np.tile([0, 0, 1], 3))[0].tolist() == [150] * 3


def test_a_mobility_of_ones_own_with_users_who_come_and_go():
    walk = Straight([(10, 10), (20, 20)], (1, 0), arrive=np.array([0, 15]), leave=np.array([5, 99]))
    env = running({"users.count": 2, "city.preset": "open"}, mobility=walk)
    info = env.step(STAY)[-1]
    assert env.state.user_xy.tolist() == [[20, 10], [30, 20]]
    assert (info["unserved_fraction"], info["service"]) == (0, 1)
    assert (env.slot_metrics()["bits"] > 0).tolist() == [True] * 5 + [False] * 5
    assert env.state.delivered_bits[1] == env.state.delay_s[1] == 0


def test_a_mobility_with_the_wrong_number_of_users_is_refused():
    with pytest.raises(InputError, match="mobility"):
        running(mobility=Straight(np.ones((7, 2))))


@pytest.mark.parametrize("where", ["argument", "config"])
def test_a_rule_of_ones_own(where):
    chosen = {"association": partial(associate, "strongest")}
    env = make_env(chosen) if where == "config" else make_env(**chosen)
    built_in = make_env(association="strongest")
    assert same(list(fly_at_random(env, 0, 3)), list(fly_at_random(built_in, 0, 3)))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.zeros(60, int), "gives UAV 0 60 users: it takes 18"),
        (np.full(60, 3), "names UAV 3"),
        (np.zeros(60), "integers"),
        (None, "integers"),
    ],
)
def test_an_infeasible_association_ends_the_episode(answer, message):
    env = running(association=lambda *slot: answer)
    with pytest.raises(InputError, match=message):
        env.step(STAY)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(STAY)


def test_a_suggested_rule_holds_for_one_step_and_yields_to_the_config():
    def nobody(data, priority, capacity):
        return np.full(len(data), -1)

    free, bound = running(), running(association="paper")
    for env in (free, bound):
        env.suggest_association(nobody)
    assert [env.step(STAY)[-1]["bits"] > 0 for env in (free, free, bound)] == [False, True, True]


# Edge cases


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("config", "unserved"),
    [
        ({"users.count": 1}, 0),
        ({"uavs.count": 1}, 42 / 60),
        ({"users.speed_mps": 0, "uavs.capacity": 60}, 0),
        ({"uavs.capacity": 1000}, 0),
        ({"uavs.capacity": 1000, "uavs.altitude_m": 40, "slots_per_step": 1}, 0),
    ],
    ids=str,
)
def test_without_buildings_only_capacity_leaves_users_out(config, unserved, rule):
    env = make_env(config | {"city.preset": "open"}, association=rule)
    for observation, *_, info in fly_at_random(env, 0, 2):
        assert observation in env.observation_space
        assert info["unserved_fraction"] == pytest.approx(unserved)


@pytest.mark.parametrize("rule", RULES)
def test_nobody_in_sight(rule):
    heights = np.full((60, 60), 60.0)
    heights[0, 0] = 0
    indoors = Straight(np.full((60, 2), 30))
    env = running({"users.deadline_s": 4}, city=City(heights), mobility=indoors, association=rule)
    observation, reward, _, _, info = env.step(STAY)
    assert observation in env.observation_space
    assert (reward, info["bits"], info["unserved_fraction"], info["delay_std_s"]) == (0, 0, 1, 0)
    assert info["deadline_miss_fraction"] == pytest.approx(0.6)  # Slots 5 to 10 end late.
    assert env.state.priority == pytest.approx(np.full(60, 10 / 4))


def test_a_city_without_a_street_is_refused():
    with pytest.raises(InputError, match="no street"):
        running(city=City(np.ones((40, 40))))
