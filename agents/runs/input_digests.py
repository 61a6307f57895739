"""`inputs.json`: digests of the map and trace files that a run began with."""

import json
import warnings
from pathlib import Path

from agents.runs.record import RunRecord
from uav_gym import InputError
from uav_gym.atomic_files import write_text
from uav_gym.io.digests import scene_digests

INPUTS = "inputs.json"
FORMAT = 2
_UNREAD_IN_FORMAT_1 = (".aux.xml", ".msk", "-wal")


def note_inputs(folder: Path, record: RunRecord) -> None:
    """Write the digests, unless the folder has them or the run reads no file."""
    if (folder / INPUTS).exists() or not (digests := _digests(record)):
        return
    if record.steps_done:
        warnings.warn(
            f"{folder} has no {INPUTS}, so a change to {' or '.join(digests)} since it began "
            "cannot be seen. From here on, one is refused.",
            stacklevel=2,
        )
    write_text(folder / INPUTS, json.dumps({"format": FORMAT, "sha256": digests}, indent=2) + "\n")


def check_inputs(folder: Path, record: RunRecord) -> None:
    """Refuse a map or trace whose content is not what the run began with."""
    if not (folder / INPUTS).exists():
        return
    (version, begun), now = _read(folder / INPUTS), _digests(record)
    for file in begun | now:
        if version == 1 and file.endswith(_UNREAD_IN_FORMAT_1):
            warnings.warn(
                f"{file} is read now, and was not when {folder} was begun, so its map may differ.",
                stacklevel=2,
            )
        elif begun.get(file) != now.get(file):
            raise InputError(
                f"{file} has changed since {folder} was begun: its SHA-256 was "
                f"{begun.get(file, 'none')!s:.12}, and is {now.get(file, 'none'):.12}. Put the "
                "file back as it was, or train anew in another folder."
            )


def _digests(record: RunRecord) -> dict[str, str]:
    return {
        file: digest
        for config in record.configs().values()
        for file, digest in scene_digests(config).items()
    }


def _read(path: Path) -> tuple[int, dict[str, str]]:
    try:
        fields = json.loads(path.read_bytes())
        if (found := fields["format"]) in (1, FORMAT):
            return found, dict(fields["sha256"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged: it should be JSON with the keys format and sha256. Delete it to "
            "go on with the files as they are."
        ) from None
    raise InputError(f"{path} has format {found!r:.80}, and this release reads 1 to {FORMAT}.")
