"""Steps and hyperparameters for `UAVmmWave-v0`. `hyperparameters.py` has the keys."""

from typing import Any

STEPS = {"ppo": 57_600, "a2c": 115_200, "sac": 24_000, "td3": 24_000, "dqn": 24_000}

_ALL = {"validation_episodes": 48, "lr_decay": 1.0, "log_std_init": -1.5}
# Cities differ more in reward than policies do, so each update should see many.
_ON_POLICY = _ALL | {
    "n_envs": 48,
    "validate_every": 19_200,
    "learning_rate": 3e-3,
    "gamma": 0.92,
    "gae_lambda": 0.7,
    "normalize_advantage": True,
    "ent_coef": 0.002,
}
_OFF_POLICY = _ALL | {
    "n_envs": 8,
    "validate_every": 4_800,
    "learning_rate": 1e-3,
    "gamma": 0.85,
    "buffer_size": 100_000,
    "learning_starts": 1_000,
    "batch_size": 128,
    "tau": 0.02,
    "gradient_steps": 2,
}

HYPER: dict[str, dict[str, Any]] = {
    # Small and frequent updates with a short horizon learn in the fewest steps.
    "ppo": _ON_POLICY
    | {"n_steps": 20, "batch_size": 160, "n_epochs": 1}
    | {"learning_rate": 5e-3, "gamma": 0.85, "ent_coef": 0.001},
    "a2c": _ON_POLICY | {"n_steps": 5},
    "sac": _OFF_POLICY | {"ent_coef": 0.002},
    "td3": _OFF_POLICY | {"target_policy_noise": 0.1, "target_noise_clip": 0.25},
    "dqn": {
        "n_envs": 16,
        "validate_every": 4_800,
        "validation_episodes": 48,
        "learning_rate": 3e-3,
        "lr_decay": 1.0,
        "gamma": 0.85,
        "buffer_size": 100_000,
        "learning_starts": 1_000,
        "batch_size": 96,
        "train_freq": 1,
        "gradient_steps": 1,
        "target_update_interval": 128,
        "tau": 0.2,
        "exploration_fraction": 0.3,
        "exploration_initial_eps": 0.5,
        "exploration_final_eps": 0.1,
    },
}

# What changes for Stable-Baselines3's stock networks, which learn in smaller steps.
STOCK: dict[str, dict[str, Any]] = {
    "ppo": {"n_steps": 40, "batch_size": 384, "n_epochs": 4}
    | {"learning_rate": 3e-4, "gamma": 0.92, "ent_coef": 0.0},
    "a2c": {"learning_rate": 3e-4, "ent_coef": 0.0},
    "sac": {"learning_rate": 3e-4},
    "td3": {"learning_rate": 3e-4},
    "dqn": {"learning_rate": 3e-4},
}
