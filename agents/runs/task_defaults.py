"""Steps and hyperparameters for each task, laid over those of `placement_defaults.py`.

The steps are PPO's, and the hyperparameters the shared PPO's. `gamma` holds for every run.
"""

from typing import Any

STEPS = {"crowds": 230_400, "patrol": 230_400, "endurance": 460_800, "harvest": 460_800}

HYPER: dict[str, dict[str, Any]] = {
    "crowds": {"gamma": 0.95, "gae_lambda": 0.8, "validate_every": 38_400},
    "patrol": {"gamma": 0.95, "gae_lambda": 0.8, "validate_every": 38_400},
    "endurance": {"gamma": 0.98, "gae_lambda": 0.9, "validate_every": 76_800},
    "harvest": {"gamma": 0.98, "gae_lambda": 0.9, "validate_every": 76_800},
}
