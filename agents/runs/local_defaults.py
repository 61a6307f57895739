"""Steps and hyperparameters of the shared PPO on the observation `local`, in any scenario."""

from typing import Any

STEPS = 102_400
HYPER: dict[str, Any] = {
    "credit": "share",
    "n_envs": 16,
    "n_steps": 16,
    "batch_size": 64,
    "n_epochs": 2,
    "learning_rate": 2e-3,
    "gamma": 0.85,
    "gae_lambda": 0.7,
    "ent_coef": 0.01,
    "max_grad_norm": 1.0,
    "validate_every": 25_600,
    "validation_episodes": 16,
}
