"""Any policy by its name."""

import os
import re
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, Literal, NamedTuple

from agents.imports import imported, names_code
from agents.policies.assignment import ByRule, RandomAssignment
from agents.policies.base import Predictor, UnderRule, worlds_of
from agents.policies.by_agent import ByAgent, world_of_agents
from agents.policies.circuit import Circuit
from agents.policies.greedy import Greedy
from agents.policies.kmeans import Clustering, balanced_kmeans, path_loss_kmeans
from agents.policies.planner import Planner
from agents.policies.static import Static
from agents.policies.tour import Tour
from agents.policies.trivial import Hover, Idle, Random
from agents.policies.tuned import Grid, tuned, warm_paper
from agents.runs.record import RunRecord, read_record
from uav_gym import RULES, InputError
from uav_gym.envs.association import UAVmmWaveAssociationEnv
from uav_gym.errors import unknown
from uav_gym.navigation.cluster_targets import throughput_kmeans

Factory = Callable[[Any, int], Predictor]  # Takes the environment and a seed.

SHIPPED = Path(__file__).parents[1] / "shipped"
BUILT_IN = "built-in:"  # Before a name, it means the built-in policy whatever folders there are.


def shipped_agents() -> list[str]:
    """Each folder of `SHIPPED` that holds a run is a built-in policy, under the folder's name."""
    return sorted(run.parent.name for run in SHIPPED.glob("*/run.json"))


def _trained(folder: str | Path, env: Any, seed: int) -> Predictor:
    from agents.policies.trained import load_agent  # Only a trained agent needs torch.

    return load_agent(folder, env, seed=seed)


_bt = partial(Clustering, scheme=path_loss_kmeans, association="strongest")
_balanced = partial(Clustering, scheme=balanced_kmeans, association="balanced")

PLACEMENT: dict[str, Factory] = {
    **{name: partial(_trained, SHIPPED / name) for name in shipped_agents()},
    "paper": partial(Clustering, scheme=throughput_kmeans, association="paper"),
    "paper-tuned": partial(tuned, warm_paper),
    "bt-kmeans": partial(_bt, matched=False),
    "bt-kmeans-warm": partial(_bt, warm=True),
    "balanced-kmeans": partial(_balanced, matched=False),
    "balanced-kmeans-warm": partial(_balanced, warm=True),
    "grid": partial(tuned, Grid),
    "planner": Planner,
    "greedy": Greedy,
    "static": Static,
    "circuit": Circuit,
    "tour": Tour,
    "hover": Hover,
    "idle": Idle,
    "random": Random,
}
ASSOCIATION: dict[str, Factory] = {
    **{rule: partial(ByRule, rule=rule) for rule in RULES},
    "random": RandomAssignment,
}


def names(env: Any) -> dict[str, Factory]:
    """The built-in policies of an environment."""
    return ASSOCIATION if isinstance(worlds_of(env)[0], UAVmmWaveAssociationEnv) else PLACEMENT


class PolicySource(NamedTuple):
    """What a policy's name stands for."""

    kind: Literal["built-in", "folder", "code"]
    name: str
    rules: tuple[str, ...] = ()  # Of each `@rule`, from left to right.

    def load(self, env: Any, seed: int = 0) -> Predictor:
        """The policy, without `rules`."""
        if self.kind == "built-in":
            return names(env)[self.name](env, seed)
        if self.kind == "folder":
            if not self.rules:
                _require_rule(self.name, env)
            return _trained(self.name, env, seed)
        return _imported(self.name, env)

    def run_record(self) -> RunRecord | None:
        """Of a run folder or a shipped agent."""
        if self.kind == "folder":
            return read_record(Path(self.name))
        shipped = self.kind == "built-in" and self.name in shipped_agents()
        return read_record(SHIPPED / self.name) if shipped else None

    def under_rules(self, policy: Predictor, env: Any) -> Predictor:
        for rule in self.rules:
            policy = UnderRule(rule, policy, env)
        return policy


def make(name: str | os.PathLike[str], env: Any, *, seed: int = 0) -> Predictor:
    """A policy for `env`, with Stable-Baselines3's `predict`.

    Args:
        name: A built-in policy, a run folder, or `module:callable`, which is called with `env` and
            returns a policy. Add `@rule` to put it under another association rule. Where a run
            folder has a built-in's name, write `./NAME` or `built-in:NAME`.
        env: The environment that the policy will act in. For a `parallel_env`, `predict` takes and
            gives dicts by agent.
        seed: Picks the random numbers of a policy that uses any. They never touch the world's.
    """
    world = world_of_agents(env)
    source = source_of(name, world or env)
    if world is None or source.kind == "code":
        return source.under_rules(source.load(env, seed), env)
    return ByAgent(make(name, world, seed=seed), env, trained=source.run_record() is not None)


def source_of(name: str | os.PathLike[str], env: Any) -> PolicySource:
    """Read a name as `make` does, and load nothing."""
    built_in = names(env)
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"The policy is {name!r:.80}: it should be a name or a path.")
    text = os.fspath(name)
    first, *rules = text.removeprefix(BUILT_IN).split("@")
    if isinstance(name, str) and first in built_in and set(rules) <= set(RULES):
        _refuse_ambiguous(text)
        return PolicySource("built-in", first, tuple(rules))
    if text and os.path.isdir(text):  # noqa: PTH112
        return PolicySource("folder", text)
    inner, at, rule = text.rpartition("@")
    if at and re.fullmatch(r"[\w-]+", rule):
        source = source_of(inner, env)
        return source._replace(rules=(*source.rules, rule))
    if text.lower().endswith(".zip") or os.path.isfile(f"{text}.zip"):  # noqa: PTH113
        raise InputError(
            f"The policy {text!r} looks like a saved Stable-Baselines3 model. Loading one runs "
            "any code in the file, so uav-gym does not. If you trust it, load it yourself: "
            f"agents.compare([PPO.load({text!r})]). On the command line, give module:callable, "
            "where the callable takes the environment and returns the loaded model."
        )
    if names_code(text):
        return PolicySource("code", text)
    if os.sep in text or "/" in text:
        raise InputError(
            f"The policy {text!r} should be a run folder, but there is no such folder."
        )
    raise unknown("policy", text.removeprefix(BUILT_IN), built_in)


def agent_folder(name: str | os.PathLike[str]) -> Path:
    """The run folder of a shipped agent's name, or of a path."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"The agent is {name!r:.80}: it should be a name or a run folder.")
    text, shipped = os.fspath(name), shipped_agents()
    if isinstance(name, str) and text.removeprefix(BUILT_IN) in shipped:
        _refuse_ambiguous(text)
        return SHIPPED / text.removeprefix(BUILT_IN)
    if not (text and Path(text).is_dir()):
        raise InputError(
            f"The agent is {text!r}: it should be a run folder, or one of {', '.join(shipped)}."
        )
    return Path(text)


def _require_rule(folder: str, env: Any) -> None:
    """An agent brings a built-in rule along, but cannot bring a user's code."""
    rule = read_record(Path(folder)).parts.get("association")
    if rule and worlds_of(env)[0].config.association is None:
        raise InputError(
            f"The agent in {folder} was trained under the association rule {rule!r:.80}, which a "
            "run folder does not hold. Give that rule with --association (association=), or "
            f"choose a built-in one, as in {folder}@paper."
        )


def _refuse_ambiguous(text: str) -> None:
    """A built-in's name, with or without some of its rules, may also be that of a run folder."""
    if any(map(_holds_a_run, accumulate(text.split("@"), "{}@{}".format))):
        raise InputError(
            f"The policy {text!r} is ambiguous: it is a built-in policy, and a run folder here. "
            f"Write './{text}' for the folder, or '{BUILT_IN}{text}'."
        )


def _holds_a_run(folder: str) -> bool:
    return os.path.isdir(folder) and any(  # noqa: PTH112
        any(Path(folder).glob(record)) for record in ("run.json", "seed-*/run.json")
    )


def _imported(name: str, env: Any) -> Predictor:
    factory = imported("policy", name)
    policy: Any = factory(env) if callable(factory) else None
    if not hasattr(policy, "predict"):
        raise InputError(
            f"{name!r} should take the environment and return an object with predict(observation)."
        )
    return policy
