"""Fine-tuning: another run's agent as the first weights of a new one."""

from contextlib import closing
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from agents.networks import sb3_models
from agents.parts import Parts
from agents.runs.folder import START, WEIGHTS
from agents.runs.record import RunRecord
from agents.runs.weights import load_into, read_tensors
from agents.training.worlds import make_worlds
from uav_gym import InputError
from uav_gym.observations.engineered import probes
from uav_gym.observations.engineered.control_probes import EXTRAS
from uav_gym.observations.status import STATUS

_FINDINGS = probes.ENTRIES - probes.SEEN
# For each input layer of the shared networks: its blocks of inputs without the control options,
# each with the number of inputs that those options add after it.
_BLOCKS = {
    "encoder.probe.weight": [(4 + _FINDINGS, EXTRAS), (_FINDINGS, EXTRAS)],
    "encoder.uav.weight": [(probes.HEADER, STATUS), (1 + _FINDINGS, EXTRAS)],
}


def fitted_weights(source: Path, record: RunRecord, parts: Parts) -> dict[str, Tensor]:
    """The best weights of `source`, for the network of `record`. Refuses any that do not fit."""
    path = source / WEIGHTS["best"]
    tensors, _ = read_tensors(path)
    least = {key: 2 for key in ("n_envs", "n_steps", "batch_size") if key in record.hyper}
    small = record.model_copy(update={"steps": 1, "hyper": record.hyper | least})
    with closing(make_worlds(small, 1, parts=parts)) as worlds:
        model = sb3_models.make_model(small, sb3_models.with_masks(record, worlds), parts.policy)
    actor = sb3_models.acting_part(record, model.policy)
    if record.shares:
        for name, wanted in actor.state_dict().items():
            if name in tensors and tensors[name].shape != wanted.shape:
                tensors[name] = _padded(name, tensors[name], wanted.shape[-1])
    load_into(actor, tensors, path)
    return tensors


def _padded(name: str, weight: Tensor, inputs: int) -> Tensor:
    """An input layer that gives the new inputs the weight 0, and so computes what it did."""
    had = weight.shape[-1]
    layer = ".".join(name.split(".")[-3:])
    blocks = [(had, inputs - had)] if layer == "encoder.user.weight" else _BLOCKS.get(layer, [])
    if inputs < had or sum(size for size, _ in blocks) != had:
        return weight
    pieces = weight.split([size for size, _ in blocks], dim=-1)
    widened = [
        torch.nn.functional.pad(piece, (0, added))
        for piece, (_, added) in zip(pieces, blocks, strict=True)
    ]
    return torch.cat(widened, dim=-1)


def load_start(folder: Path, record: RunRecord, model: Any) -> None:
    """Put the run's first weights into a new model, and into its target networks."""
    path, policy = folder / START, model.policy
    if not path.exists():
        raise InputError(f"{path} is missing. Resume with --from (start_from=) to copy it again.")
    load_into(sb3_models.acting_part(record, policy), read_tensors(path)[0], path)
    for name in ("actor", "q_net"):
        if (target := getattr(policy, f"{name}_target", None)) is not None:
            target.load_state_dict(getattr(policy, name).state_dict())
