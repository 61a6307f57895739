"""Steps and hyperparameters for each task, laid over those of `placement_defaults.py`.

The steps are PPO's, and the hyperparameters the shared PPO's. `gamma` holds for every run.
"""

from typing import Any

STEPS = {"crowds": 38_400, "patrol": 76_800, "endurance": 46_080, "harvest": 115_200}

_ALL = {
    "n_envs": 16,
    "n_steps": 40,
    "batch_size": 160,
    "n_epochs": 2,
    "learning_rate": 2e-3,
    "max_grad_norm": 5.0,
    "ent_coef": 0.0,
    "teacher": "greedy",
    "validation_episodes": 16,
}
HYPER: dict[str, dict[str, Any]] = {
    "crowds": _ALL | {"gamma": 0.85, "gae_lambda": 0.6, "imitation_steps": 9_600},
    "patrol": _ALL | {"gamma": 0.92, "gae_lambda": 0.8, "imitation_steps": 9_600},
    "endurance": _ALL | {"gamma": 0.95, "gae_lambda": 0.8, "imitation_steps": 19_200},
    "harvest": _ALL | {"gamma": 0.98, "gae_lambda": 0.9, "imitation_steps": 9_600},
}
