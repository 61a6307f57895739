"""The agent that a run is to start from, and what the run takes over from it."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from agents.policies.registry import agent_folder
from agents.runs.env_profiles import PROFILES
from agents.runs.folder import WEIGHTS
from agents.runs.record import RunRecord, read_record
from uav_gym import InputError
from uav_gym.io.digests import file_digest

RATE_SHARE = 1 / 3  # of the default learning rate, so that the first updates undo little
CRITIC_SHARE = 0.1  # of the steps, in which a new critic learns before it may guide the actor
_ON_POLICY = {"ppo", "a2c"}  # These have the same networks.


class SourceAgent(NamedTuple):
    name: str
    folder: Path
    record: RunRecord
    sha256: str

    def hyper(self, defaults: dict[str, Any]) -> dict[str, Any]:
        """The defaults of a run that starts from it."""
        own = self.record.hyper
        network = {key: own[key] for key in ("width", "net_arch", "vary_probes") if key in own}
        rate = float(f"{defaults['learning_rate'] * RATE_SHARE:.3g}")
        taught = {"imitation_steps": 0} if "imitation_steps" in defaults else {}
        return defaults | network | taught | {"learning_rate": rate}

    def start_point(self, algo: str, policy: str, steps: Any) -> dict[str, Any]:
        """For `run.json`. DQN has no critic, and the stock PPO and A2C save theirs."""
        new_critic = algo != "dqn" and (policy == "shared" or algo not in _ON_POLICY)
        critic_steps = int(CRITIC_SHARE * steps) if new_critic and type(steps) is int else 0
        return {"name": self.name, "sha256": self.sha256, "critic_steps": critic_steps}

    def check_fit(self, new: RunRecord) -> None:
        """Refuse a run in which its weights would mean something else, even if their sizes fit."""
        old, profile = self.record, PROFILES[new.env]
        trained, here = (one.config for one in (old, new))
        # The shared PPO and A2C pick a probe under either action.
        picks = new.shares and new.algo in _ON_POLICY
        same_picks = picks and {trained.action, here.action} <= {"continuous", "probes"}
        pairs = {
            "env": (old.env, old.env if PROFILES[old.env] is profile else new.env),
            "algo": (old.algo, old.algo if {old.algo, new.algo} <= _ON_POLICY else new.algo),
            "observation": (
                old.parts.get("observation", trained.observation),
                new.parts.get("observation", here.observation),
            ),
            "policy": tuple(one.parts.get("policy", one.policy) for one in (old, new)),
            "vary_probes": tuple(one.hyper.get("vary_probes", False) for one in (old, new)),
            "action": (trained.action, trained.action if same_picks else here.action),
            "uavs.power_action": (trained.uavs.power_action, here.uavs.power_action),
        }
        for key, (was, asked) in pairs.items():
            if was != asked:
                raise InputError(
                    f"{key} is {asked!r}, and {self.name} was trained with {was!r}: a run that "
                    "starts from it should have the same."
                )
        sees_more = trained.has_control if profile.chooses else trained.has_queues
        if new.shares and sees_more and (misfit := profile.misfit(trained, here)):
            raise InputError(
                f"{self.name} was trained {misfit}, so this world's observation does not fit it."
            )


def source_agent(name: str | os.PathLike[str]) -> SourceAgent:
    folder = agent_folder(name)
    record, weights = read_record(folder), folder / WEIGHTS["best"]
    if not weights.is_file():
        raise InputError(f"{weights} is missing.")
    return SourceAgent(os.fspath(name), folder, record, file_digest(weights))
