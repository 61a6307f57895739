"""Steps and hyperparameters of the shared PPO on the observation `local`, in any scenario."""

from typing import Any

STEPS = 25_600
MOST_FOR_DIFFERENCES = 12  # UAVs, since the slots are played again for each
HYPER: dict[str, Any] = {
    "n_envs": 32,
    "n_steps": 8,
    "batch_size": 64,
    "n_epochs": 6,
    "learning_rate": 2e-3,
    "gamma": 0.8,
    "gae_lambda": 0.6,
    "ent_coef": 0.035,
    "max_grad_norm": 1.0,
    "validate_every": 40_960,
    "validation_episodes": 32,
}
# The tasks of version 1 that differ: their steps and hyperparameters.
BY_TASK: dict[str | None, tuple[int, dict[str, Any]]] = {
    "patrol-v1": (35_840, {"ent_coef": 0.06}),
    "endurance-v1": (51_200, {"gamma": 0.85, "charge_worth": 0.7, "validate_every": 51_200}),
    "harvest-v1": (
        153_600,
        {"credit": "share", "n_steps": 16, "batch_size": 256, "n_epochs": 4}
        | {"learning_rate": 3e-3, "gamma": 0.95, "ent_coef": 0.08, "validate_every": 153_600},
    ),
}


def defaults_for(world: Any, task: str | None) -> tuple[int, dict[str, Any]]:
    """With the best credit that the world can give at a fair cost."""
    steps, own = BY_TASK.get(task, (STEPS, {}))
    exact = world.has_default_reward and world.config.uavs.count <= MOST_FOR_DIFFERENCES
    return steps, HYPER | {"credit": "difference" if exact else "share"} | own
