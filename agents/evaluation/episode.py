"""Playing one episode, and measuring it."""

import math
from collections.abc import Iterable
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from agents.evaluation.model_wrappers import rewards_beneath
from agents.evaluation.own_metrics import NO_METRICS, OwnMetrics, measure
from agents.evaluation.slot_log import SlotLog, horizon_slots
from agents.evaluation.user_log import UserLog, user_groups
from agents.parts import description
from agents.policies.base import Predictor, worlds_of
from agents.scores.metrics import EpisodeMetrics, metrics_of, option_metrics, slot_metrics
from uav_gym.algorithms.rules import Rule
from uav_gym.compiled.arrays import Bools
from uav_gym.config import RULES
from uav_gym.envs.base import StepListener
from uav_gym.errors import InputError
from uav_gym.simulation.state import State
from uav_gym.trajectory import Recorder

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


def play(
    env: gym.Env[Any, Any],
    policy: Predictor,
    seed: int,
    by_slot: bool = False,
    recorder: Recorder | None = None,
    own: OwnMetrics = NO_METRICS,
) -> EpisodeMetrics:
    """The metrics of the episode `seed`. With `by_slot`, also those of each of its slots."""
    (world,) = worlds_of(env)
    slot_log, user_log = SlotLog(world), UserLog(world, keep_slots=bool(own))
    whole = Recorder(world) if own else None  # Unlike `recorder`, it goes on to the horizon.
    to_horizon: list[StepListener] = [user_log, whole] if whole else [user_log]
    listeners: list[StepListener] = [slot_log, *to_horizon, *filter(None, [recorder])]
    world.step_listeners.extend(listeners)
    try:
        rewards, timings = _run(env, policy, seed, slot_log, filter(None, [recorder, whole]))
    finally:
        for listener in listeners:
            world.step_listeners.remove(listener)
    if not all(map(math.isfinite, rewards)):
        raise InputError(f"A reward in the episode of seed {seed} is not a finite number.")

    played = slot_log.slot_count
    if world.simulator.terminated:  # Or a policy would gain by ending early.
        slot_log.play_out(horizon_slots(env, world), to_horizon)
    share_played = played / slot_log.slot_count
    record: EpisodeMetrics = {
        "association": "+".join(dict.fromkeys(map(rule_name, slot_log.rules))),
        "reward": float(np.mean(rewards)) * share_played,
        "total_reward": math.fsum(rewards),
        "steps": len(rewards),
    }
    for suffix, members in user_groups(world.simulator).items():
        record[f"fairness{suffix}"] = jain_fairness(world.simulator.state, members)
    record |= slot_log.totals(share_played) | user_log.totals() | timings
    if whole:
        built_in = {name: record[name] for name in metrics_of(world.config)}
        record |= measure(own, whole.trajectory(""), np.vstack(user_log.has_data), built_in, seed)
    if by_slot:
        classes = [one.name for one in world.config.users.classes]
        names = slot_metrics(option_metrics(world.config), classes)
        slots = {name: slot_log.slots[name] for name in names}
        so_far = np.cumsum(slot_log.uav_bits) / np.maximum(np.cumsum(slots["energy_j"]), 1e-300)
        record["slots"] = slots | {"bits_per_joule": so_far.tolist()}
    return record


def _run(
    env: gym.Env[Any, Any],
    policy: Predictor,
    seed: int,
    slot_log: SlotLog,
    recorders: Iterable[Recorder],
) -> tuple[list[float], dict[str, float]]:
    """The reward of each step as the wrappers give it, and the mean times of a step."""
    observation, _ = env.reset(seed=seed)
    for recorder in recorders:
        recorder.note_reset()
    rewards: list[float] = []
    decision_s, observation_s = [], []
    memory, over, resets = None, False, slot_log.resets
    while not over:
        start = perf_counter()
        action, memory = decide(policy, observation, memory)
        decision_s.append(perf_counter() - start)
        observation, reward, terminated, truncated, _ = env.step(action)
        over = terminated or truncated
        if len(rewards) % TIMED_EVERY == 0:
            start = perf_counter()
            slot_log.world.observe()
            observation_s.append(perf_counter() - start)
        rewards.append(float(reward))
    if slot_log.resets > resets or slot_log.slot_count != slot_log.world.simulator.slots_played:
        raise InputError(
            "A wrapper reset the environment within an episode, so its metrics would mix two "
            "worlds. Compare without that wrapper."
        )
    if not slot_log.slot_count:
        raise InputError("A wrapper ended the episode before the environment played a step.")
    decision_ms, observation_ms = (1e3 * float(np.mean(s)) for s in (decision_s, observation_s))
    return rewards_beneath(env) or rewards, {
        "decision_ms": decision_ms,
        "observation_ms": observation_ms,
        "control_ms": decision_ms + observation_ms,
    }


def jain_fairness(state: State, members: Bools | bool = True) -> float:
    """Jain's index of the data delivered to the members that were ever present. 0 if none was."""
    # In each slot that a user is present, it gains data or delay, unless it has nothing to send.
    bits = state.delivered_bits[members & ((state.delivered_bits > 0) | (state.delay_s > 0))]
    return float(bits.sum() ** 2 / (len(bits) * (bits**2).sum())) if bits.any() else 0.0


def name_of(thing: object) -> str:
    """A name for a rule, function, class or object."""
    return thing if isinstance(thing, str) else getattr(thing, "__name__", type(thing).__name__)


def rule_name(rule: Rule) -> str:
    """A rule of one's own that has a built-in's name is given with its module."""
    name = name_of(rule)
    passes_for_built_in = callable(rule) and name in RULES
    return description(rule) if passes_for_built_in else name
