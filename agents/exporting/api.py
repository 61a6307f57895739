"""`agents.export`."""

import json
import os
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from agents.exporting.controller import Controller
from agents.parts import PartArguments, sort_parts
from agents.policies.registry import agent_folder
from agents.policies.trained import load_agent
from agents.runs.folder import WEIGHTS
from agents.runs.record import RunRecord, read_record
from agents.versions import installed_versions
from uav_gym import Config, make_config
from uav_gym.atomic_files import replacing
from uav_gym.config import ConfigLike
from uav_gym.env_ids import DEFAULT_SCENARIO
from uav_gym.envs.by_id import make_world
from uav_gym.errors import InputError, missing_extra
from uav_gym.io.digests import file_digest

FORMAT = 1  # of the inputs, the output and the metadata
_LIBRARIES = ("onnx", "onnxruntime", "onnxscript")


class Export(NamedTuple):
    path: Path
    checked: int  # observations on which the file was set against the agent
    ties: int  # of those, where it took another of the choices that the agent scores alike


def export(
    agent: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    scenario: str | None = None,
    config: ConfigLike | list[ConfigLike] = None,
    **parts: Unpack[PartArguments],
) -> Export:
    """Write an agent's deterministic policy as ONNX, once the model is seen to act as it does.

    Args:
        agent: A shipped agent's name, or a run folder.
        out: A file that ends in `.onnx`.
        scenario: The world whose spaces the file has, with the agent's kinds of observation and
            action. By default the first world of its training.
        config: Laid over that world. Those of a list are laid in turn.
    """
    target = Path(out).expanduser()
    if target.suffix.lower() != ".onnx":
        raise InputError(f"out is {str(out)!r:.80}: it should end in .onnx.")
    if not all(map(find_spec, _LIBRARIES)):
        raise missing_extra("export", "Writing ONNX")
    from agents.exporting.check import check_model, play
    from agents.exporting.conversion import to_onnx

    folder, given = agent_folder(agent), sort_parts(parts)
    record, layers = read_record(folder), config if isinstance(config, list) else [config]
    chosen = _config(record, scenario, *layers, given.settings)
    with make_world(record.env, DEFAULT_SCENARIO, chosen, **given.own) as env:
        loaded = load_agent(folder, env)
        controller = Controller(record, loaded.network, env.unwrapped)
        played = play(loaded, controller, env)
        facts = _facts(folder, record, env.unwrapped, given.names)
    model = to_onnx(controller, played.inputs)
    for key, value in facts.items():
        model.metadata_props.add(key=key, value=value)
    content = model.SerializeToString()
    ties = check_model(content, controller, played)
    with replacing(target) as scratch:
        scratch.write_bytes(content)
    return Export(target, len(played.actions), ties)


def _config(record: RunRecord, scenario: str | None, *layers: ConfigLike) -> Config:
    trained = next(iter(record.scenarios.values()))
    if scenario is None:
        return make_config("paper", trained, *layers)
    kinds = {"observation": record.config.observation, "action": record.config.action}
    return make_config(scenario, kinds, *layers)


def _facts(folder: Path, record: RunRecord, world: Any, own: dict[str, str]) -> dict[str, str]:
    """The file's metadata."""
    config = world.config
    versions = installed_versions() | {name: metadata.version(name) for name in _LIBRARIES}
    rule = record.parts.get("association") or record.config.association
    played_rule = own.get("association", config.association)
    return {
        "uav_gym_format": str(FORMAT),
        "env": record.env,
        "observation": own.get("observation", config.observation),
        "action": config.action,
        "trained_association": str(rule or ""),
        "uavs": str(config.uavs.count),
        "config": json.dumps(config.model_copy(update={"association": played_rule}).to_dict()),
        "weights_sha256": file_digest(folder / WEIGHTS["best"]),
        "versions": json.dumps(versions),
        "trained_versions": json.dumps(record.versions),
    }
