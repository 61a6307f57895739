"""Playing one episode, and measuring it."""

import math
from collections import defaultdict
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from agents.evaluation.metrics import SLOT_METRICS
from agents.policies.base import Predictor, worlds_of
from uav_gym.envs.base import SimulatorEnv
from uav_gym.envs.placement import UAVmmWaveEnv
from uav_gym.errors import InputError
from uav_gym.state import State

Record = dict[str, Any]  # `association`, each of METRICS, and `slots` if asked for

TIMED_EVERY = 4  # steps, since timing the observation means building it a second time
WARM_UP_STEPS = 2


def decide(policy: Predictor, observation: Any, memory: Any) -> tuple[Any, Any]:
    """The action, and the recurrent state to hand back at the next step."""
    # A policy without a recurrent state may leave these two arguments out.
    recurrent = {} if memory is None else {"state": memory, "episode_start": np.array([False])}
    answer = policy.predict(observation, deterministic=True, **recurrent)
    if not (isinstance(answer, tuple) and len(answer) == 2):
        raise InputError(f"predict returned {answer!r:.80}: it should return (action, None).")
    return answer


def warm_up(env: gym.Env[Any, Any], policy: Predictor, seed: int) -> None:
    """A few untimed steps, which compile or load the kernels that an episode needs."""
    (observation, _), memory = env.reset(seed=seed), None
    for _ in range(WARM_UP_STEPS):
        action, memory = decide(policy, observation, memory)
        observation, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            break


def play(env: gym.Env[Any, Any], policy: Predictor, seed: int, by_slot: bool = False) -> Record:
    """The metrics of the episode `seed`. With `by_slot`, also those of each of its slots."""
    (world,) = worlds_of(env)
    observation, _ = env.reset(seed=seed)
    steps: dict[str, list[float]] = defaultdict(list)
    slots: dict[str, list[float]] = defaultdict(list)
    rules: dict[str, None] = {}
    memory, over = None, False
    while not over:
        start = perf_counter()
        action, memory = decide(policy, observation, memory)
        steps["decision_s"].append(perf_counter() - start)
        rules[_rule_in_force(world)] = None
        observation, reward, terminated, truncated, info = env.step(action)
        over = terminated or truncated
        if len(steps["reward"]) % TIMED_EVERY == 0:
            start = perf_counter()
            world.observe()
            steps["observation_s"].append(perf_counter() - start)
        steps["reward"].append(float(reward))
        steps["efficiency"].append(info["efficiency"])
        steps["distance_m"].append(info["distance_m"])
        played = world.slot_metrics() if isinstance(world, UAVmmWaveEnv) else info
        for name in SLOT_METRICS:
            slots[name] += np.atleast_1d(played[name]).tolist()
    if not all(map(math.isfinite, steps["reward"])):
        raise InputError(f"A reward in the episode of seed {seed} is not a finite number.")

    record: Record = {"association": "+".join(rules), "fairness": jain_fairness(world.state)}
    record |= _totals(steps, slots, world.config.slot_s)
    if by_slot:
        so_far = np.cumsum(slots["bits"]) / np.maximum(np.cumsum(slots["energy_j"]), 1e-300)
        record["slots"] = slots | {"bits_per_joule": so_far.tolist()}
    return record


def jain_fairness(state: State) -> float:
    """Jain's index of the data delivered to the users that were ever present. 0 if none was."""
    # In each slot that a user is present, it gains either data or delay.
    bits = state.delivered_bits[(state.delivered_bits > 0) | (state.delay_s > 0)]
    return float(bits.sum() ** 2 / (len(bits) * (bits**2).sum())) if bits.any() else 0.0


def name_of(thing: object) -> str:
    """A name for a rule, function, class or object."""
    return thing if isinstance(thing, str) else getattr(thing, "__name__", type(thing).__name__)


def _rule_in_force(world: SimulatorEnv) -> str:
    if not isinstance(world, UAVmmWaveEnv):
        return "action"
    return name_of(world.config.association or world._suggested or "paper")


def _totals(steps: dict[str, list[float]], slots: dict[str, list[float]], slot_s: float) -> Record:
    bits, energy_j = math.fsum(slots["bits"]), math.fsum(slots["energy_j"])
    # A slot with nobody present has zero for both, and must not count as one with all served.
    peopled = int(np.count_nonzero(np.add(slots["service"], slots["unserved_fraction"]))) or 1
    decision_ms = 1e3 * float(np.mean(steps["decision_s"]))
    observation_ms = 1e3 * float(np.mean(steps["observation_s"]))
    shares = ("service", "unserved_fraction", "deadline_miss_fraction")
    return {name: math.fsum(slots[name]) / peopled for name in shares} | {
        "reward": float(np.mean(steps["reward"])),
        "total_reward": math.fsum(steps["reward"]),
        "steps": len(steps["reward"]),
        "efficiency": float(np.mean(steps["efficiency"])),
        "bits": bits,
        "energy_j": energy_j,
        "bits_per_joule": bits / energy_j if energy_j else 0.0,
        "throughput_bps": bits / (len(slots["bits"]) * slot_s),
        "hover_energy_j": math.fsum(slots["hover_energy_j"]),
        "flight_energy_j": math.fsum(slots["flight_energy_j"]),
        "distance_m": math.fsum(steps["distance_m"]),
        "handovers": int(sum(slots["handovers"])),
        "delay_std_s": slots["delay_std_s"][-1],
        "decision_ms": decision_ms,
        "observation_ms": observation_ms,
        "control_ms": decision_ms + observation_ms,
    }
