"""Steps and hyperparameters for `UAVmmWave-v0`. `hyper.py` says what each key means."""

from typing import Any

STEPS = {"ppo": 150_000, "a2c": 150_000, "sac": 50_000, "td3": 50_000}

_ALL = {
    "n_envs": 8,
    "validate_every": 9_600,
    "validation_episodes": 16,
    "learning_rate": 1e-3,
    "lr_decay": 1.0,
    "gamma": 0.85,
    "log_std_init": -1.5,
}
_ON_POLICY = _ALL | {"gae_lambda": 0.7, "normalize_advantage": True}
_OFF_POLICY = _ALL | {
    "validate_every": 4_800,
    "buffer_size": 100_000,
    "learning_starts": 1_000,
    "batch_size": 128,
    "tau": 0.02,
    "gradient_steps": 2,
}

HYPER: dict[str, dict[str, Any]] = {
    "ppo": _ON_POLICY | {"n_steps": 120, "batch_size": 240, "n_epochs": 6},
    "a2c": _ON_POLICY | {"n_steps": 10},
    "sac": _OFF_POLICY | {"ent_coef": 0.002},
    "td3": _OFF_POLICY | {"target_policy_noise": 0.1, "target_noise_clip": 0.25},
}
