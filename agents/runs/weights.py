"""Tensors on disk, as safetensors files with a checksum. Reading them runs no code."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from torch import Tensor, nn

from uav_gym import InputError
from uav_gym.atomic_files import replacing

MAX_WEIGHTS_BYTES = 2**30
Tensors = Mapping[str, Tensor]


def write_tensors(path: Path, tensors: Tensors, notes: Any = None) -> None:
    """Write the tensors and any JSON `notes`. Equal content gives equal bytes."""
    apart = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    about = json.dumps({"notes": notes, "sha256": _digest(apart, notes)})
    with replacing(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(apart, {"uav-gym": about}))


def read_tensors(path: Path) -> tuple[dict[str, Tensor], Any]:
    """The tensors and the notes of a file of `write_tensors`."""
    if not path.is_file():
        raise InputError(f"{path} is missing.")
    if path.stat().st_size > MAX_WEIGHTS_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_WEIGHTS_BYTES:,} bytes.")
    try:
        with safetensors.safe_open(path, "pt") as file:
            about = json.loads((file.metadata() or {})["uav-gym"])
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
        notes, intact = about["notes"], about["sha256"] == _digest(tensors, about["notes"])
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or not from uav-gym ({error}).") from None
    if not intact:
        raise InputError(f"{path} is damaged: its content does not match its checksum.")
    if not all_finite(tensors):
        raise InputError(f"{path} is damaged: it holds NaN or infinity.")
    return tensors, notes


def load_into(module: nn.Module, tensors: Tensors, path: Path) -> None:
    """Fill a module. Its sizes come from the environment, never from the file."""
    wanted = {name: tuple(tensor.shape) for name, tensor in module.state_dict().items()}
    found = {name: tuple(tensor.shape) for name, tensor in tensors.items()}
    for name in sorted(wanted | found):
        if wanted.get(name) != found.get(name):
            raise InputError(
                f"{path} does not fit the network for this environment: {name!r:.80} is "
                f"{found.get(name, 'absent')}, and should be {wanted.get(name, 'absent')}."
            )
    module.load_state_dict(tensors)


def all_finite(tensors: Tensors) -> bool:
    return all(tensor.isfinite().all() for tensor in tensors.values())


def prefixed(prefix: str, tensors: Tensors) -> dict[str, Tensor]:
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def under(prefix: str, tensors: Tensors) -> dict[str, Tensor]:
    """The inverse of `prefixed`, which leaves out all other tensors."""
    start = f"{prefix}/"
    return {name[len(start) :]: one for name, one in tensors.items() if name.startswith(start)}


def _digest(tensors: Tensors, notes: Any) -> str:
    digest = hashlib.sha256(json.dumps(notes).encode())
    for name in sorted(tensors):
        digest.update(name.encode())
        digest.update(tensors[name].reshape(-1).view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()
