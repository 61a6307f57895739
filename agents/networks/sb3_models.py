"""A record's Stable-Baselines3 model, and its state as plain tensors."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Dict, Space
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.preprocessing import is_image_space, is_image_space_channels_first
from stable_baselines3.common.utils import get_device
from stable_baselines3.common.vec_env import VecEnv, VecTransposeImage
from torch import Tensor, nn

from agents.networks.dqn import FleetDQN, ResumableDQN, SharedDQNPolicy
from agents.networks.fleet_ppo import FleetPolicy, FleetPPO, Pay
from agents.networks.imitation import ImitatingPPO
from agents.networks.masked_worlds import MaskedWorlds
from agents.networks.sb3_policies import SharedActorCritic, SharedSAC, SharedTD3
from agents.runs.env_profiles import PROFILES
from agents.runs.hyperparameters import NETWORK, OWN, PPO_OWN, check_sizes
from agents.runs.record import RunRecord
from agents.runs.weights import Tensors, load_into, prefixed, under
from uav_gym.actions.interface import is_discrete, needs_masks
from uav_gym.envs.threads import WorkerThreads
from uav_gym.errors import InputError

CLASSES: dict[str, Any] = {"ppo": PPO, "a2c": A2C, "sac": SAC, "td3": TD3, "dqn": ResumableDQN}
SHARED = {
    "ppo": SharedActorCritic,
    "a2c": SharedActorCritic,
    "sac": SharedSAC,
    "td3": SharedTD3,
    "dqn": SharedDQNPolicy,
}


def is_off_policy(record: RunRecord) -> bool:
    return issubclass(CLASSES[record.algo], OffPolicyAlgorithm)


def check_action(record: RunRecord) -> None:
    """Refuse an algorithm or a policy that cannot learn the run's kind of action."""
    algo, action, uavs = record.algo, record.config.action, record.config.uavs.count
    if algo == "dqn" and not PROFILES[record.env].chooses:
        raise InputError(f"algo is 'dqn', but {record.env} has no discrete actions: try ppo.")
    if algo == "dqn" and not is_discrete(action):
        raise InputError(
            f"action is {action!r}: for dqn it should be 'probes' or 'moves' or 'cells'."
        )
    if algo in ("sac", "td3") and is_discrete(action):
        raise InputError(
            f"action is {action!r}: for {algo} it should be 'continuous'. Discrete actions are for "
            "dqn, ppo and a2c."
        )
    if algo == "dqn" and not record.shares and uavs > 1:
        raise InputError(
            f"policy is {record.policy!r}, with which dqn flies one UAV, and uavs.count is {uavs}. "
            "Set it to 1, or use the policy 'shared' on the default observation, or ppo."
        )


def with_masks(record: RunRecord, worlds: VecEnv) -> VecEnv:
    """The worlds as the run's model should see them, in training and in validation."""
    return MaskedWorlds(worlds) if record.shares and needs_masks(record.config.action) else worlds


def check_device(record: RunRecord, device: str, local: bool) -> None:
    try:
        found = get_device(device) if device == "auto" else torch.device(device)
        if local:
            torch.empty(0, device=found)
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"device is {device!r:.80}, which torch refuses: {reason:.200}") from None
    portable = not record.shares or (record.config.observation == "local" and record.algo != "dqn")
    if found.type != "cpu" and not portable:
        raise InputError(f"device is {device!r}, but this shared network learns on the CPU alone.")


def check_own_policy(record: RunRecord, world: Any, policy: Any) -> None:
    base = CLASSES[record.algo].policy_aliases["MlpPolicy"]
    if not (isinstance(policy, type) and issubclass(policy, base)):
        raise InputError(
            f"policy is {policy!r:.80}: for {record.algo} it should be a name, or a subclass of "
            f"{base.__name__}."
        )
    try:
        stock_policy(record, world.observation_space, world.action_space, policy)
    except TypeError as error:
        raise InputError(f"{policy.__name__} should take SB3's arguments: {error}") from None


def make_model(
    record: RunRecord, worlds: VecEnv, own_policy: Any = None, device: str = "cpu"
) -> Any:
    hyper, kind = record.hyper, CLASSES[record.algo]
    check_sizes(record.policy, hyper)
    settings = {key: value for key, value in hyper.items() if key not in OWN | NETWORK | PPO_OWN}
    if record.shares:
        policy: Any = SHARED[record.algo]
        options: dict[str, Any] = {"name": record.policy, "action": record.config.action}
        if not PROFILES[record.env].chooses:
            options["rows"] = worlds.get_attr("config", 0)[0].users.count
        options |= {key: hyper[key] for key in ("width", "vary_probes") if key in hyper}
        options["log_std"] = hyper.get("log_std_init", 0.0)
        kind = FleetDQN if record.algo == "dqn" else kind
        kind = ImitatingPPO if hyper.get("imitation_steps") else kind
        if hyper.get("credit", "team") != "team":
            kind, policy = FleetPPO, FleetPolicy
    else:
        policy, options = _stock(record, worlds.observation_space, own_policy)
    if is_off_policy(record):  # No more room than the run can fill.
        settings["buffer_size"] = min(hyper["buffer_size"], record.steps + worlds.num_envs)
    if record.algo == "td3":
        sigma = np.full(worlds.action_space.shape or (), math.exp(hyper["log_std_init"]))
        settings["action_noise"] = NormalActionNoise(0 * sigma, sigma)
    model = kind(policy, worlds, policy_kwargs=options, seed=record.seed, device=device, **settings)
    model.set_logger(Logger(None, []))
    if kind is FleetPPO:
        model.pay = Pay(**{key: hyper[key] for key in Pay._fields if key in hyper})
    if record.algo == "dqn":
        model.run_steps = record.steps

    def learning_rate(_: float) -> float:
        """By the steps of the whole run, since SB3's own progress is that of one `learn` call."""
        done = max(0, model.num_timesteps - rollout_steps(model)) / record.steps
        return float(hyper["learning_rate"] * (1 - hyper["lr_decay"] * done))

    model.lr_schedule = learning_rate
    return model


def share_updates(model: Any, threads: WorkerThreads) -> None:
    """Let the threads share the updates of a shared PPO or A2C that places UAVs."""
    shared = isinstance(model.policy, SharedActorCritic) and model.device.type == "cpu"
    if shared and model.policy.shape.layout.observation != "links":
        model.policy.threads = threads


def rollout_steps(model: Any) -> int:
    """The steps from one update to the next."""
    off_policy = isinstance(model, OffPolicyAlgorithm)
    return int(model.n_envs * (model.train_freq.frequency if off_policy else model.n_steps))


def stock_policy(
    record: RunRecord, observations: Space[Any], actions: Space[Any], own: Any = None
) -> BasePolicy:
    """The untrained `MlpPolicy`, `MultiInputPolicy` or `CnnPolicy` of a run, or one's `own`."""
    policy, options = _stock(record, observations, own)
    return policy(_channels_first(observations), actions, lambda _: 0.0, **options)


def acting_part(record: RunRecord, policy: Any) -> nn.Module:
    """What `best` and `last` hold: the actor, or all of a stock policy that has none apart."""
    if not record.shares and record.algo == "dqn":
        return policy.q_net
    return policy.actor if record.shares or is_off_policy(record) else policy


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
    if isinstance(model, ResumableDQN) or not isinstance(model, OffPolicyAlgorithm):
        return {"optimizer": model.policy.optimizer}
    found: dict[str, Any] = {
        "actor_optimizer": model.actor.optimizer,
        "critic_optimizer": model.policy.critic.optimizer,  # type: ignore[union-attr]
        "ent_coef_optimizer": getattr(model, "ent_coef_optimizer", None),
    }
    return {name: optimizer for name, optimizer in found.items() if optimizer is not None}


def _stock(
    record: RunRecord, observations: Space[Any], own: Any
) -> tuple[type[BasePolicy], dict[str, Any]]:
    parts = observations.values() if isinstance(observations, Dict) else [observations]
    options: dict[str, Any] = {"normalize_images": any(one.dtype == np.uint8 for one in parts)}
    if not is_off_policy(record):
        options["log_std_init"] = record.hyper.get("log_std_init", 0.0)
    if "net_arch" in record.hyper:
        options["net_arch"] = list(record.hyper["net_arch"])
    name = "MultiInput" if isinstance(observations, Dict) else record.policy.title()
    return own or CLASSES[record.algo].policy_aliases[f"{name}Policy"], options


def _channels_first(space: Any) -> Any:
    """The space that SB3 trains on, since it reorders images that have their channels last."""
    if isinstance(space, Dict):
        return Dict([(key, _channels_first(part)) for key, part in space.items()])
    if is_image_space(space) and not is_image_space_channels_first(space):
        return VecTransposeImage.transpose_space(space)
    return space
