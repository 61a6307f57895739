"""Steps and hyperparameters for `UAVmmWaveAssociation-v0`. `hyperparameters.py` has the keys."""

from typing import Any

STEPS = {"ppo": 19_200, "a2c": 19_200, "sac": 9_600, "td3": 9_600, "dqn": 9_600}

_ALL = {
    "n_envs": 8,
    "validate_every": 4_800,
    "validation_episodes": 8,
    "learning_rate": 1e-2,
    "lr_decay": 1.0,
    "gamma": 0.0,  # Nearly all of an assignment's effect is in its own slot.
    "log_std_init": -2.0,
}
_ON_POLICY = _ALL | {"gae_lambda": 0.0, "normalize_advantage": True, "max_grad_norm": 100.0}
_OFF_POLICY = _ALL | {
    "validate_every": 3_200,
    "learning_rate": 3e-3,
    "buffer_size": 4_096,
    "learning_starts": 400,
    "batch_size": 32,
    "tau": 0.02,
    "gradient_steps": 1,
}

HYPER: dict[str, dict[str, Any]] = {
    # One epoch: over thousands of bids, a small update already takes the ratio past its clip.
    "ppo": _ON_POLICY | {"n_steps": 8, "batch_size": 32, "n_epochs": 1},
    "a2c": _ON_POLICY | {"n_steps": 4},
    "sac": _OFF_POLICY | {"ent_coef": 1e-6},
    "td3": _OFF_POLICY | {"target_policy_noise": 0.1, "target_noise_clip": 0.25},
    # Bids are continuous. These make a whole record, which `check_action` then refuses.
    "dqn": {key: value for key, value in _OFF_POLICY.items() if key != "log_std_init"},
}

# What changes for Stable-Baselines3's stock networks, which learn in smaller steps.
STOCK: dict[str, dict[str, Any]] = {algo: {"learning_rate": 3e-4} for algo in HYPER}
