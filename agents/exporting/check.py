"""Whether an ONNX model acts as its agent does, on the observations of real episodes."""

from typing import Any, NamedTuple

import numpy as np
import onnxruntime
import torch
from numpy.typing import NDArray

from agents.exporting.controller import Controller, Inputs
from agents.policies.base import Predictor
from agents.policies.tuned import FIRST_TUNING_SEED
from uav_gym.errors import InputError

EPISODES, MAX_STEPS = 3, 100
TOLERANCE = 1e-4  # of an action's values, and of the scores of choices that count as tied
_BATCH = 5


class Played(NamedTuple):
    inputs: Inputs
    actions: NDArray[Any]


def play(agent: Predictor, controller: Controller, env: Any) -> Played:
    """What the agent saw and did, step by step."""
    seen, actions = [], []
    for episode in range(EPISODES):
        observation, _ = env.reset(seed=FIRST_TUNING_SEED + episode)
        for _ in range(MAX_STEPS):
            seen.append(controller.inputs_of(observation, env.unwrapped))
            actions.append(agent.predict(observation, deterministic=True)[0])
            observation, _, terminated, truncated, _ = env.step(actions[-1])
            if terminated or truncated:
                break
    inputs = {name: np.stack([one[name] for one in seen]) for name in seen[0]}
    return Played(inputs, np.stack(actions))


def check_model(model: bytes, controller: Controller, played: Played) -> int:
    """Refuse a model that acts otherwise. Returns in how many steps it broke a tie another way."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    count = len(played.actions)
    batches = np.split(np.arange(count), range(1, count, _BATCH))  # The first is of one.
    feeds = ({name: part[batch] for name, part in played.inputs.items()} for batch in batches)
    actions = np.concatenate([session.run(None, feed)[0] for feed in feeds])
    gaps = np.abs(actions - played.actions).reshape(count, -1).max(axis=1)
    differing = np.flatnonzero(~(gaps <= TOLERANCE))
    for step in differing:
        inputs = [torch.from_numpy(part[step, None]) for part in played.inputs.values()]
        if not _tied(controller, inputs, actions[step], played.actions[step]):
            raise InputError(
                f"The ONNX model does not act as the agent does: on observation {step} of {count} "
                f"their actions differ by {gaps[step]:.3g}, and not by a tie. Nothing was written."
            )
    return len(differing)


@torch.no_grad()
def _tied(controller: Controller, inputs: list[torch.Tensor], *actions: NDArray[Any]) -> bool:
    """Whether in all these actions each UAV takes an option that torch scores as its best."""
    _, shortfalls, options = controller.decide(inputs)
    if shortfalls is None or options is None:
        return False
    values = (options.clamp(-1, 1) if options.is_floating_point() else options)[0].numpy()
    taken = np.reshape(actions, (len(actions), len(values), 1, -1))
    matches = (np.abs(taken - values) <= TOLERANCE).all(axis=-1)
    return bool((matches & (shortfalls[0].numpy() <= TOLERANCE)).any(axis=-1).all())
