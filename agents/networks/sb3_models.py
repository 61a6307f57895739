"""A record's Stable-Baselines3 model, and its state as plain tensors."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import Space
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor, nn

from agents.networks.sb3_policies import SharedActorCritic, SharedSAC, SharedTD3
from agents.runs.env_profiles import PROFILES
from agents.runs.hyperparameters import OWN
from agents.runs.record import RunRecord
from agents.runs.weights import Tensors, load_into, prefixed, under

CLASSES: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "sac": SAC, "td3": TD3}
SHARED = {"ppo": SharedActorCritic, "a2c": SharedActorCritic, "sac": SharedSAC, "td3": SharedTD3}


def is_off_policy(record: RunRecord) -> bool:
    return issubclass(CLASSES[record.algo], OffPolicyAlgorithm)


def make_model(record: RunRecord, worlds: VecEnv) -> Any:
    hyper = record.hyper
    settings = {key: value for key, value in hyper.items() if key not in OWN}
    if record.policy == "shared":
        profile = PROFILES[record.env]
        rows = profile.rows(worlds.get_attr("config", 0)[0])
        policy: Any = SHARED[record.algo]
        options = {"profile": profile, "rows": rows, "log_std": hyper["log_std_init"]}
    else:
        policy, options = _stock(record, worlds.observation_space)
    if is_off_policy(record):  # No more room than the run can fill.
        settings["buffer_size"] = min(hyper["buffer_size"], record.steps + worlds.num_envs)
    if record.algo == "td3":
        sigma = np.full(worlds.action_space.shape or (), math.exp(hyper["log_std_init"]))
        settings["action_noise"] = NormalActionNoise(0 * sigma, sigma)
    model = CLASSES[record.algo](
        policy, worlds, policy_kwargs=options, seed=record.seed, device="cpu", **settings
    )
    model.set_logger(Logger(None, []))

    def learning_rate(_: float) -> float:
        """By the steps of the whole run, since SB3's own progress is that of one `learn` call."""
        done = max(0, model.num_timesteps - rollout_steps(model)) / record.steps
        return float(hyper["learning_rate"] * (1 - hyper["lr_decay"] * done))

    model.lr_schedule = learning_rate
    return model


def rollout_steps(model: Any) -> int:
    """The steps from one update to the next."""
    off_policy = isinstance(model, OffPolicyAlgorithm)
    return int(model.n_envs * (model.train_freq.frequency if off_policy else model.n_steps))


def stock_policy(record: RunRecord, observations: Space[Any], actions: Space[Any]) -> BasePolicy:
    """The untrained `MlpPolicy` or `CnnPolicy` of a run."""
    policy, options = _stock(record, observations)
    return policy(observations, actions, lambda _: 0.0, **options)


def acting_part(record: RunRecord, policy: Any) -> nn.Module:
    """What `best` and `last` hold: the actor, or all of a stock policy that has none apart."""
    return policy.actor if record.policy == "shared" or is_off_policy(record) else policy


def model_state(model: Any) -> dict[str, Tensor]:
    """The networks, their optimisers and SAC's temperature."""
    state = prefixed("policy", model.policy.state_dict())
    for name, optimizer in _optimizers(model).items():
        for index, moments in optimizer.state_dict()["state"].items():
            state |= prefixed(f"{name}/{index}", moments)
    if getattr(model, "log_ent_coef", None) is not None:
        state["log_ent_coef"] = model.log_ent_coef
    return state


def restore_model(model: Any, state: Tensors, path: Path) -> None:
    load_into(model.policy, under("policy", state), path)
    for name, optimizer in _optimizers(model).items():
        moments: dict[int, dict[str, Tensor]] = {}
        for key, tensor in under(name, state).items():
            index, moment = key.split("/")
            moments.setdefault(int(index), {})[moment] = tensor
        optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})
    if getattr(model, "log_ent_coef", None) is not None:
        model.log_ent_coef.data.copy_(state["log_ent_coef"])


def _optimizers(model: Any) -> dict[str, torch.optim.Optimizer]:
    if not isinstance(model, OffPolicyAlgorithm):
        return {"optimizer": model.policy.optimizer}
    found: dict[str, Any] = {
        "actor_optimizer": model.actor.optimizer,
        "critic_optimizer": model.policy.critic.optimizer,  # type: ignore[union-attr]
        "ent_coef_optimizer": getattr(model, "ent_coef_optimizer", None),
    }
    return {name: optimizer for name, optimizer in found.items() if optimizer is not None}


def _stock(record: RunRecord, observations: Space[Any]) -> tuple[type[BasePolicy], dict[str, Any]]:
    options: dict[str, Any] = {"normalize_images": observations.dtype == np.uint8}
    if not is_off_policy(record):
        options["log_std_init"] = record.hyper["log_std_init"]
    return CLASSES[record.algo].policy_aliases[f"{record.policy.title()}Policy"], options
