"""Steps and hyperparameters for each task, laid over those of `placement_defaults.py`.

The steps are PPO's, and the hyperparameters the shared PPO's. `gamma` holds for every run.
"""

from typing import Any

STEPS = {"crowds": 19_200, "patrol": 25_600, "endurance": 32_000, "harvest": 102_400}

_ALL = {
    "n_envs": 16,
    "n_steps": 80,
    "batch_size": 320,
    "n_epochs": 2,
    "learning_rate": 2e-3,
    "max_grad_norm": 5.0,
    "ent_coef": 0.0,
    "teacher": "greedy",
    "imitation_steps": 7_680,
    "validate_every": 12_800,
    "validation_episodes": 16,
}
HYPER: dict[str, dict[str, Any]] = {
    "crowds": _ALL
    | {"gamma": 0.8, "gae_lambda": 0.5, "imitation_steps": 10_240, "validate_every": 10_240},
    "patrol": _ALL | {"gamma": 0.9, "gae_lambda": 0.7},
    "endurance": _ALL | {"gamma": 0.95, "gae_lambda": 0.7, "imitation_steps": 25_600},
    "harvest": _ALL
    | {"gamma": 0.97, "gae_lambda": 0.85, "validate_every": 25_600}
    | {"n_epochs": 4, "ent_coef": 0.01, "validation_episodes": 48},
}
