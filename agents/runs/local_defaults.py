"""Steps and hyperparameters of the shared PPO on the observation `local`, in any scenario."""

from typing import Any

STEPS = 61_440
MOST_FOR_DIFFERENCES = 12  # UAVs, since the slots are played again for each
HYPER: dict[str, Any] = {
    "n_envs": 32,
    "n_steps": 8,
    "batch_size": 64,
    "n_epochs": 3,
    "learning_rate": 2e-3,
    "gamma": 0.8,
    "gae_lambda": 0.6,
    "ent_coef": 0.03,
    "max_grad_norm": 1.0,
    "validate_every": 30_720,
    "validation_episodes": 32,
}
# The steps of each task of version 1, and what differs there.
BY_TASK: dict[str | None, tuple[int, dict[str, Any]]] = {
    "crowds-v1": (40_960, {"ent_coef": 0.02, "validate_every": 20_480}),
    "patrol-v1": (30_720, {"gamma": 0.88, "ent_coef": 0.02, "validate_every": 15_360}),
    "endurance-v1": (
        51_200,
        {"gamma": 0.85, "charge_worth": 0.7, "validate_every": 25_600},
    ),
    "harvest-v1": (
        102_400,
        {"credit": "share", "n_steps": 16, "batch_size": 256, "learning_rate": 3e-3}
        | {"gamma": 0.93, "validate_every": 51_200},
    ),
    "relief-v1": (40_960, {"ent_coef": 0.02, "validate_every": 20_480}),
}


def defaults_for(world: Any, task: str | None) -> tuple[int, dict[str, Any]]:
    """With the best credit that the world can give at a fair cost."""
    steps, own = BY_TASK.get(task, (STEPS, {}))
    exact = world.has_default_reward and world.config.uavs.count <= MOST_FOR_DIFFERENCES
    return steps, HYPER | {"credit": "difference" if exact else "share"} | own
