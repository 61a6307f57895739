import random
import subprocess
import sys
import threading
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.scores.metrics import TIMINGS
from uav_gym import InputError

WORLD = {"scenario": "small", "config": {"episode_steps": 3}}
QUICK = {**WORLD, "episodes": 2, "workers": 1, "progress": False}


def outcomes(result):
    return [{k: v for k, v in row.items() if k not in TIMINGS} for row in result.rows()]


def by_hand(make_policy, seed, env_id="UAVmmWave-v0"):
    env = gym.make(env_id, **WORLD)
    policy, (observation, _), steps, over = make_policy(env), env.reset(seed=seed), [], False
    while not over:
        action, _ = policy.predict(observation, deterministic=True)
        observation, reward, _, over, info = env.step(action)
        steps.append(info | {"reward": reward})
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}, env.unwrapped


class Wanderer:
    """Keeps state, and draws from every stream that a careless policy might."""

    def __init__(self, env):
        self.env, self.calls = env, 0

    def predict(self, observation, deterministic=False):
        self.calls += 1
        noise = np.random.rand() * random.random()  # noqa: NPY002
        return self.env.action_space.sample() * noise / self.calls, None


def test_metrics_equal_a_loop_written_by_hand():
    result = agents.compare("paper,random", seed=7, by_slot=True, **QUICK)
    assert [row["seed"] for row in result.rows()] == [7, 8, 7, 8]
    for row in result.rows():
        steps, world = by_hand(lambda env, row=row: agents.make(row["policy"], env), row["seed"])
        bits = world.state.delivered_bits
        means = ("reward", "unserved_fraction", "deadline_miss_fraction", "service", "efficiency")
        sums = ("bits", "energy_j", "hover_energy_j", "flight_energy_j", "distance_m", "handovers")
        expected = {name: steps[name].mean() for name in means}
        expected |= {name: steps[name].sum() for name in sums}
        expected |= {
            "bits_per_joule": bits.sum() / steps["energy_j"].sum(),
            "throughput_bps": bits.sum() / 30,
            "delay_std_s": world.state.delay_s.std(),
            "fairness": 1 / (1 + bits.var() / bits.mean() ** 2),
            "control_ms": row["decision_ms"] + row["observation_ms"],
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected)
    paper, other = result.values("paper", "bits"), result.values("random", "bits")
    assert result.difference("random", metric="bits").mean == pytest.approx((other - paper).mean())
    assert result.ratio("paper", "random", "bits").mean == pytest.approx(paper.sum() / other.sum())
    assert result.slots("paper", "bits").sum(axis=1) == pytest.approx(paper)
    assert result.curve("paper", "bits_per_joule")[-1] == pytest.approx(
        result.mean("paper", "bits_per_joule")
    )


def test_any_number_of_workers_gives_the_same_numbers():
    policies = ["paper", "random", "bt-kmeans-warm", {"own": lambda env: Wanderer(env)}]
    before = random.getstate()
    alone = agents.compare(policies, **QUICK)
    assert random.getstate() == before
    later = agents.compare(policies, **QUICK | {"seed": 1, "episodes": 1})
    assert outcomes(later) == outcomes(alone)[1::2]
    with pytest.MonkeyPatch.context() as patch:  # So that workers need not import this file.
        patch.setattr(Wanderer, "__module__", "__main__")
        assert outcomes(agents.compare(policies, **QUICK | {"workers": 2})) == outcomes(alone)


def test_a_policy_brings_its_rule_unless_the_config_names_one():
    policies = ["bt-kmeans", "hover@optimal", "hover"]
    own = agents.compare(policies, **QUICK)
    assert list(map(own.association, policies)) == ["strongest", "optimal", "paper"]
    assert own.reference == "bt-kmeans"
    config = {"episode_steps": 3, "association": "optimal"}
    forced = agents.compare([*policies, "hover@strongest"], **QUICK | {"config": config})
    assert set(map(forced.association, forced.policies)) == {"optimal"}
    for policy in ("hover", "hover@strongest"):
        assert list(forced.values(policy)) == list(own.values("hover@optimal"))
    assert list(own.values("hover")) != list(own.values("hover@optimal"))


@pytest.mark.parametrize("normalised", [False, True])
def test_an_sb3_model_is_scored_as_it_acts(normalised):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    env = DummyVecEnv([lambda: gym.make("UAVmmWave-v0", **WORLD)])
    env = VecNormalize(env) if normalised else env
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0).learn(8)
    result = agents.compare({"mine": model}, **QUICK)
    scale = env.normalize_obs if normalised else np.asarray
    policy = SimpleNamespace(predict=lambda seen, **options: model.predict(scale(seen), **options))
    steps, _ = by_hand(lambda _: policy, 0)
    assert result.values("mine", "distance_m")[0] == pytest.approx(steps["distance_m"].sum())
    with pytest.raises(InputError, match=r"'mine'.*observations of shape"):
        agents.compare({"mine": model}, **QUICK | {"scenario": "paper"})


def test_an_environment_of_ones_own_is_played_as_it_is():
    env = gym.make("UAVmmWave-v0", **WORLD, reward=lambda info, _: info["handovers"])
    env = gym.wrappers.TransformReward(env, lambda reward: 2 * reward)
    result = agents.compare("paper", env=env, episodes=2, workers=1, progress=False)
    handovers = result.values("paper", "handovers")
    assert handovers.any() and list(result.values("paper", "total_reward")) == list(2 * handovers)


def test_the_association_environment_is_scored_slot_by_slot():
    env_id = "UAVmmWaveAssociation-v0"
    result = agents.compare(env=env_id, by_slot=True, **QUICK)
    assert {"paper", "optimal", "random"} <= set(result.policies)
    steps, _ = by_hand(lambda env: agents.make("optimal", env), 1, env_id)
    assert result.values("optimal")[1] == pytest.approx(steps["reward"].mean())
    assert result.slots("optimal", "bits")[1] == pytest.approx(steps["bits"])


def test_episodes_that_batteries_end_early_have_every_slot_of_the_horizon():
    config = {"uavs.battery_j": 12_000}
    result = agents.compare("random", by_slot=True, **QUICK | {"config": config})
    assert len(result.curve("random", "bits")) == 200
    steps, bits = result.values("random", "steps"), result.slots("random", "bits")
    for played, row in zip(10 * steps.astype(int), bits, strict=True):
        assert played < 200 and row[:played].any() and not row[played:].any()


def test_a_policy_that_cannot_be_pickled_still_plays():
    lock = threading.Lock()
    policy = SimpleNamespace(lock=lock, predict=lambda *_, **__: (np.zeros(9), None))
    with pytest.warns(UserWarning, match="runs in this one"):
        result = agents.compare([{"locked": policy}, "hover"], **QUICK | {"workers": 2})
    assert list(result.values("locked")) == list(result.values("hover"))


def test_only_the_decisions_of_the_episode_are_timed(monkeypatch):
    clock = SimpleNamespace(now=0.0, costs=iter([100.0]))  # The first call compiles.
    monkeypatch.setattr("agents.evaluation.episode.perf_counter", lambda: clock.now)

    def act(self, world):
        clock.now += next(clock.costs, 0.002)
        return np.zeros(9)

    monkeypatch.setattr("agents.policies.trivial.Hover.act", act)
    assert agents.compare("hover", **QUICK).values("hover", "decision_ms") == pytest.approx(2)


def answering(answer):
    return {"odd": SimpleNamespace(predict=lambda *_, **__: answer)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": "papr"}, "Did you mean 'paper'"),
        ({"policies": "hover,hover"}, "twice"),
        ({"policies": []}, "empty"),
        ({"policies": {"a\nb": "hover"}}, "one line"),
        ({"policies": [3]}, "should be a name"),
        ({"policies": [lambda env: None]}, "returned None"),
        ({"policies": answering(np.zeros(9))}, r"'odd'.*\(action, None\)"),
        ({"policies": answering((np.zeros(2), None))}, "'odd'.*shape"),
        ({"policies": [agents.make("paper", gym.make("UAVmmWave-v0"))]}, "another environment"),
        ({"policies": "saved.zip"}, r"runs any code.*PPO.load\('saved.zip'\)"),
        ({"resume": "no"}, "resume is 'no'"),
        ({"resume": True, "out": None}, "folder to resume"),
        ({"reference": "paper"}, "Unknown reference"),
        ({"episodes": 0}, "episodes is 0"),
        ({"episodes": 2.5}, "episodes is 2.5"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"scheduler": "tcp://127.0.0.1:0"}, "not both"),
        ({"env": "CartPole-v1"}, "Unknown environment"),
        ({"env": gym.make("UAVmmWave-v0")}, "has its config"),
        ({"out": __file__}, "should be a folder"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        agents.compare(**QUICK | {"policies": "hover", "out": tmp_path / "out"} | arguments)
    assert not list(tmp_path.iterdir())


def test_comparing_baselines_imports_neither_torch_nor_matplotlib():
    code = (
        f"import agents, sys; print(agents.compare('paper,hover', **{QUICK}));"
        "print({'torch', 'matplotlib'} & {*sys.modules})"
    )
    run = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    assert "hover" in run.stdout and run.stdout.splitlines()[-1] == "set()"
