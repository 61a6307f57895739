"""The hyperparameters that can be set, and their ranges.

These are the project's own. All others go to Stable-Baselines3 under the same name.

Keys:
    n_envs: Worlds stepped together.
    validate_every: Steps in a round, which is at least one episode for each world.
    validation_episodes: In each validation.
    lr_decay: The share of the learning rate that is gone, linearly, by the last step.
    width: Of the shared network's hidden layers: by default 32, 64 for `local`, and 16 for
        association.
    net_arch: The width of each hidden layer of a stock network.
    log_std_init: log σ of the exploration at the start, and in TD3 throughout. Networks that choose
        among flights ignore it, and so do SAC's stock ones.
    vary_probes: The shared network may also fly level, or a part of a probe's way. It needs
        `action="continuous"`.
    imitation_steps: The first steps, in which the shared PPO learns what `teacher` would do, as in
        DAgger.
    teacher: The baseline that is imitated.
    credit: What the shared PPO on `local` pays each UAV. By default `difference` for up to 12 UAVs
        under the default reward, and otherwise, as in `harvest-v1`, `share`. `team` is plain PPO,
        with no cut episodes, falling `ent_coef` or `charge_worth`, and learns far more slowly.
    charge_worth: Adds to that credit so much times the change in ln(0.05 + charge). Charge beyond
        the episode's need does not count.
"""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError

from agents.runs.networks import STOCK
from uav_gym.errors import InputError, unknown

MAX_STEPS = 10**9


def _whole(least: int, most: int) -> Any:
    return Annotated[int, Field(ge=least, le=most)]


def _real(least: float, most: float) -> Any:
    return Annotated[float, Field(ge=least, le=most, allow_inf_nan=False)]


# Every run has these. All but these, `NETWORK` and `PPO_OWN` go to Stable-Baselines3.
OWN = {
    "n_envs": _whole(1, 1024),
    "validate_every": _whole(1, MAX_STEPS),
    "validation_episodes": _whole(1, 10_000),
    "lr_decay": _real(0, 1),
}
_SIZES = {
    "width": _whole(1, 512),
    "net_arch": Annotated[
        list[Annotated[int, Field(ge=1, le=1024, strict=True)]], Field(min_length=1, max_length=8)
    ],
}
_GAUSSIAN = {"log_std_init": _real(-10, 2)}
_CHOICES = {"vary_probes": bool}
NETWORK = _SIZES | _GAUSSIAN | _CHOICES
PPO_OWN = {
    "imitation_steps": _whole(0, MAX_STEPS),
    "teacher": Literal["greedy", "planner"],
    "credit": Literal["team", "share", "difference"],
    "charge_worth": _real(0, 1e6),
}
_ALL = OWN | _SIZES | {"learning_rate": _real(1e-9, 10), "gamma": _real(0, 1)}
_ON_POLICY = (
    _ALL
    | _GAUSSIAN
    | _CHOICES
    | {
        "n_steps": _whole(2, 10**6),
        "gae_lambda": _real(0, 1),
        "normalize_advantage": bool,
        "ent_coef": _real(0, 100),
        "vf_coef": _real(0, 100),
        "max_grad_norm": _real(1e-9, 1e9),
    }
)
_OFF_POLICY = _ALL | {
    "buffer_size": _whole(1024, MAX_STEPS),
    "learning_starts": _whole(0, MAX_STEPS),
    "batch_size": _whole(1, 10**5),
    "tau": _real(1e-9, 1),
    "train_freq": _whole(1, 10**5),
    "gradient_steps": _whole(1, 10**5),
}
KEYS: dict[str, dict[str, Any]] = {
    "ppo": _ON_POLICY
    | PPO_OWN
    | {
        "batch_size": _whole(2, 10**6),
        "n_epochs": _whole(1, 1000),
        "clip_range": _real(1e-6, 100),
        "target_kl": _real(1e-9, 1e9),
    },
    "sac": _OFF_POLICY
    | _GAUSSIAN
    | {
        "ent_coef": _real(0, 100) | Annotated[str, Field(pattern=r"^auto(_(1|0\.0*[1-9]\d*))?$")],
        "target_entropy": _real(-1e6, 1e6),
    },
    "td3": _OFF_POLICY
    | _GAUSSIAN
    | {
        "policy_delay": _whole(1, 100),
        "target_policy_noise": _real(0, 10),
        "target_noise_clip": _real(0, 10),
    },
    "a2c": _ON_POLICY | {"use_rms_prop": bool},
    "dqn": _OFF_POLICY
    | {
        "target_update_interval": _whole(1, MAX_STEPS),
        "exploration_fraction": _real(1e-9, 1),
        "exploration_initial_eps": _real(0, 1),
        "exploration_final_eps": _real(0, 1),
        "max_grad_norm": _real(1e-9, 1e9),
    },
}
ALGORITHMS = tuple(KEYS)
CANNOT_VARY = (
    "vary_probes is true, but only the policy 'shared' varies probes, and only in flying the UAVs "
    "on probes, with action='continuous'. Set it to false."
)


def checked_hyper(algo: str, hyper: Mapping[str, Any]) -> dict[str, Any]:
    """The values in their proper types, or an error that names the first key at fault."""
    checked = {}
    for key, value in hyper.items():
        if key not in KEYS[algo]:
            raise unknown(f"{algo} hyperparameter", key, KEYS[algo])
        if isinstance(value, bool) and KEYS[algo][key] is not bool:
            raise InputError(f"{key} is {value}: it should be a number.")
        try:
            checked[key] = _validator(algo, key).validate_python(value)
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Input ")
            raise InputError(f"{key} is {value!r:.80}: it {reason}.") from None
    return checked


@cache
def _validator(algo: str, key: str) -> TypeAdapter[Any]:
    return TypeAdapter(KEYS[algo][key])


def check_sizes(policy: str, hyper: Mapping[str, Any]) -> None:
    """Refuse the size of another kind of network, which would have no effect."""
    right, wrong = ("net_arch", "width") if policy in STOCK else ("width", "net_arch")
    if wrong in hyper:
        raise InputError(
            f"{wrong} is {hyper[wrong]}, but the policy {policy!r} is sized by {right}."
        )
